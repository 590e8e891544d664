//! The kernel, its driver and the replay job, on QEMU's hardware.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::time::Duration;

use finufo::{Lba, Policy, Sectors};
use finufo_analysis::options::Setup;
use finufo_analysis::sim::simulate;
use finufo_analysis::workload;
use finufo_link::{Cpu, Crash, Job};
use finufo_measure::{
    CacheKind, CacheSpec, DiskModel, Flash, NAMED_POLICIES, Nanos, Op, Summary, Writes,
};
use finufo_qemu::{Machine, Scratch, replay};
use finufo_tests::{Sandbox, instructions};
use finufo_trace::{Options, Trace};

const CLASSIC: CacheSpec = CacheSpec::new(CacheKind::Classic);

/// A trace from rows of `op,lba,sectors`.
fn trace(rows: &[&str]) -> Trace {
    let rows: String = rows.iter().map(|row| format!("0,{row}\n")).collect();
    let text = format!("time_us,op,lba,sectors\n{rows}");
    Trace::from_reader("rows", text.as_bytes(), &Options::default()).unwrap()
}

/// A stretch of a built-in workload that has reads, writes and swap.
fn excerpt(name: &str, length: usize) -> Trace {
    let whole = workload::named(name, &Options::default()).unwrap();
    let layout = whole.layout();
    let first_swap = whole.requests().position(|r| layout.is_swap(r.first));
    let requests = whole
        .requests()
        .skip(first_swap.unwrap().saturating_sub(length / 2));
    Trace::from_requests(name, requests.take(length), whole.swap()).unwrap()
}

fn run(machine: Machine, trace: &Trace, setup: &Setup) -> Summary {
    let run = replay::run(machine, trace, &setup.levels, DiskModel::SMD, ());
    run.unwrap().summary
}

/// The error of a replay on `scratch` with no cache.
fn failure(machine: Machine, scratch: &Scratch, trace: &Trace) -> String {
    let off = Setup::of(CacheKind::Off);
    let run = replay::run_on(machine, scratch, trace, &off.levels, DiskModel::SMD, ());
    format!("{:#}", run.unwrap_err())
}

#[test]
fn a_panic_or_a_cpu_exception_ends_qemu_with_its_cause() {
    let causes = [
        (Crash::Panic, "the host asked for a panic"),
        (Crash::NullPointer, "page fault on address 0x0,"),
        (Crash::StackOverflow, "page fault on address 0x1ff"),
    ];
    for (crash, cause) in causes {
        let guest = Machine::default().boot(&Job::Crash(crash)).unwrap();
        let error = guest.finish().unwrap_err().to_string();
        assert!(
            error.contains("exit status: 3") && error.contains(cause),
            "{error}"
        );
    }
}

#[test]
fn a_hung_guest_is_timed_out_with_its_last_lines() {
    // A busy host may use up a short patience before the firmware has said anything.
    let error = [1, 8, 64].into_iter().find_map(|seconds| {
        let machine = Machine::default().patience(Some(Duration::from_secs(seconds)));
        let guest = machine.boot(&Job::Crash(Crash::Hang)).unwrap();
        let error = guest.finish().unwrap_err().to_string();
        error.contains("| crashing: Hang").then_some(error)
    });
    assert!(error.unwrap().starts_with("the firmware hung"));
}

#[test]
fn a_disk_is_found_in_each_of_the_four_places() {
    let trace = trace(&["W,5,3", "R,4,8"]);
    let places = [
        "primary master",
        "primary slave",
        "secondary master",
        "secondary slave",
    ];
    for (empty, place) in places.into_iter().enumerate() {
        let sandbox = Sandbox::default();
        let machine = (0..empty).fold(Machine::default(), |machine, _| machine.no_drive());
        let machine = machine.console(File::create(sandbox.path("log")).unwrap());
        assert_eq!(run(machine, &trace, &CLASSIC.into()).disk_commands, 2);
        let log = sandbox.read("log");
        assert!(
            log.contains(&format!("{place}: QEMU HARDDISK, 136374 sectors, DMA")),
            "{log}"
        );
        assert_eq!(log.matches("HARDDISK").count(), 1, "{log}");
    }
}

#[test]
fn a_machine_with_no_disk_says_so() {
    let trace = trace(&["R,0,1"]);
    let error = failure(Machine::default(), &Scratch::new(&trace).unwrap(), &trace);
    assert_eq!(error, "no disk was found on the IDE controller");
}

#[test]
fn qemu_logs_as_many_commands_as_the_firmware_counts_and_every_swap_request() {
    let trace = excerpt("short", 600);
    let layout = trace.layout();
    let swap: Vec<_> = trace
        .requests()
        .filter(|r| layout.is_swap(r.first))
        .collect();
    assert!(swap.iter().any(|request| request.op == Op::Read));
    let swap: Vec<_> = swap.iter().map(|r| (r.first, r.sectors)).collect();
    for kind in CacheKind::ALL {
        let sandbox = Sandbox::default();
        let machine = Machine::default().ide_log(File::create(sandbox.path("log")).unwrap());
        let summary = run(machine, &trace, &Setup::of(kind));

        let log = sandbox.read("log");
        let commands = ["0xc8", "0xca", "0x25", "0x35"]
            .map(|code| log.matches(&format!("cmd {code}")).count());
        let commands = commands.iter().sum::<usize>() as u64;
        assert_eq!(
            commands,
            summary.disk_commands + summary.swap_commands,
            "{kind}"
        );

        let field = |line: &str, key| {
            line.split(' ')
                .find_map(|word| word.strip_prefix(key)?.parse().ok())
        };
        let transfers = log.lines().filter_map(|line| {
            Some((
                Lba(field(line, "sector_num=")?),
                Sectors(field(line, "n=")?),
            ))
        });
        let logged: Vec<_> = transfers
            .filter(|&(first, _)| layout.is_swap(first))
            .collect();
        assert_eq!(logged, swap, "{kind}");
    }
}

#[test]
fn the_simulator_and_the_firmware_agree() {
    let small = CacheSpec {
        size: Sectors(64),
        ..CLASSIC
    };
    let adaptive = CacheSpec::new(CacheKind::Adaptive);
    let back = |spec| CacheSpec {
        write: Writes::Back,
        ..spec
    };
    let mut setups = vec![Setup::of(CacheKind::Off), CLASSIC.into(), adaptive.into()];
    setups.extend(NAMED_POLICIES.map(|(_, policy)| CacheSpec { policy, ..small }.into()));
    setups.extend([back(small).into(), back(adaptive).into()]);
    let lower = CacheSpec {
        policy: Policy::Lru,
        block: Sectors(16),
        ..CLASSIC
    };
    setups.push(Setup {
        levels: vec![small, lower],
        belady: false,
    });
    // At a size that it is meant for: in a large one, its search takes CPU time that would show.
    let compact = CacheSpec {
        size: Sectors(32),
        ..CacheSpec::new(CacheKind::Compact)
    };
    setups.extend([compact.into(), back(compact).into()]);
    let write = Writes::Ordered;
    setups.extend([small, adaptive, compact].map(|spec| CacheSpec { write, ..spec }.into()));

    let traces = [excerpt("office", 500), excerpt("short", 500)];
    let models = [DiskModel::SMD, DiskModel::HDD, DiskModel::SD];
    for (index, setup) in setups.iter().enumerate() {
        let (trace, model) = (&traces[index % 2], models[index / 3 % 3]);
        let machine = Machine::default().cpu(Cpu::Mips(1000.0));
        let real = replay::run(machine, trace, &setup.levels, model, ()).unwrap();
        let simulated = simulate(trace, setup, model, ()).unwrap().outcome;
        assert_eq!(real.levels, simulated.levels, "{setup}");
        assert_eq!(real.queue, simulated.queue, "{setup}");
        let counts = |s: &Summary| {
            (
                s.reads,
                s.writes,
                s.read_hits,
                s.disk_commands,
                s.swap_commands,
            )
        };
        assert_eq!(counts(&real.summary), counts(&simulated.summary), "{setup}");
        let ratio = real.summary.mean_io_ms() / simulated.summary.mean_io_ms();
        assert!((0.97..=1.03).contains(&ratio), "{setup}: {ratio}");
    }
}

#[test]
fn pio_gives_the_same_bytes_and_commands_as_dma() {
    let (trace, setup) = (excerpt("short", 100), Setup::of(CacheKind::Adaptive));
    let sandbox = Sandbox::default();
    let machine = Machine::default().ide_log(File::create(sandbox.path("log")).unwrap());
    let [by_pio, by_dma] = [machine.pio(true), Machine::default()].map(|machine| {
        let run = replay::run(machine, &trace, &setup.levels, DiskModel::SD, ()).unwrap();
        (run.levels, run.summary.disk_commands, run.summary.disk_time)
    });
    assert!(!sandbox.read("log").contains("ide_dma_cb"));
    assert_eq!(by_pio, by_dma);
}

#[test]
fn a_command_takes_the_longer_of_the_disks_time_and_the_cpus_unless_it_is_by_pio() {
    let (trace, setup) = (excerpt("short", 100), Setup::of(CacheKind::Adaptive));
    let cpu_time = |pio, command| {
        let disk = DiskModel::Flash(Flash::new(command, command));
        let run = replay::run(Machine::default().pio(pio), &trace, &setup.levels, disk, ());
        let summary = run.unwrap().summary;
        (summary.io_time - summary.disk_time).millis()
    };
    let [slow, quick] = [Nanos::SECOND, Nanos(1)];
    let all = cpu_time(true, slow);
    assert_eq!(all, cpu_time(true, quick));
    assert!(cpu_time(false, slow) < 0.7 * all);
    assert!((cpu_time(false, quick) / all - 1.0).abs() < 0.03);
    assert_eq!(cpu_time(false, quick), cpu_time(false, quick));
}

#[test]
fn sectors_beyond_28_and_32_bits_and_the_last_of_the_disk_keep_their_data() {
    let trace = trace(&[
        "W,268435450,12",
        "W,4294967290,12",
        "R,0,8",
        "R,268435448,16",
        "R,4294967288,20",
        "R,4294967307,1",
        "W,140737488355320,12",
        "R,140737488355331,1",
    ]);
    for pio in [false, true] {
        assert_eq!(
            run(Machine::default().pio(pio), &trace, &CLASSIC.into()).reads,
            5
        );
    }
}

#[test]
fn the_longest_request_keeps_its_data() {
    let trace = trace(&["W,3,65536", "R,1,65536"]);
    assert_eq!(
        run(Machine::default(), &trace, &CLASSIC.into()).requests(),
        2
    );
}

#[test]
fn replay_catches_one_wrong_byte_in_a_read_or_anywhere_in_the_image() {
    let trace = trace(&["W,50,1", "R,100,4"]);
    let findings = [
        (
            102,
            "request 2: wrong data: expected sector 102 as it was at the start",
        ),
        (
            9000,
            "the image is wrong after the run: sector 9000 changed",
        ),
    ];
    for (sector, finding) in findings {
        let scratch = Scratch::new(&trace).unwrap();
        scratch
            .file()
            .write_all_at(b"x", sector * 512 + 300)
            .unwrap();
        let error = failure(Machine::default().drive(scratch.drive()), &scratch, &trace);
        assert!(error.starts_with(finding), "{error}");
    }
}

#[test]
fn replay_catches_a_write_that_never_reached_the_image() {
    let trace = trace(&["W,50,1", "R,50,1"]);
    let scratch = Scratch::new(&trace).unwrap();
    let machine = Machine::default().drive(scratch.drive().snapshot(true));
    let error = failure(machine, &scratch, &trace);
    assert!(
        error.contains("expected sector 50 as request 1 wrote it"),
        "{error}"
    );
}

#[test]
fn a_hit_of_one_sector_takes_few_instructions() {
    for (kind, most) in [(CacheKind::Classic, 300), (CacheKind::Adaptive, 350)] {
        let hit = instructions(kind, Sectors(1), false).hit;
        // The copy alone takes 64.
        assert!((64..=most).contains(&hit.most), "{kind}: {hit:?}");
    }
}
