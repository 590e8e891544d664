//! Requests that really take long: on a throttled disk, and under `--wait`.
//!
//! Only lower bounds on time are checked, which a busy host cannot break.

use std::time::{Duration, Instant};

use finufo::{BlockDevice, Lba, Sectors};
use finufo_link::Cpu;
use finufo_measure::{CacheKind, CacheSpec, DiskModel, Writes};
use finufo_qemu::serve::Controller;
use finufo_qemu::{Drive, Format, Machine};

use crate::server::{Bench, MIB, kill};

const IOPS: u64 = 10;
const BLOCK: usize = 4096;
/// The distance between two writes, in sectors, so that none can be merged.
const STRIDE: u64 = 64;

fn blocks_written(bench: &Bench) -> u64 {
    let is_written = |part: &&[u8]| part[..BLOCK] == [7; BLOCK];
    let contents = bench.contents();
    contents
        .chunks(STRIDE as usize * 512)
        .filter(is_written)
        .count() as u64
}

/// Gives `work` a controller whose disk is throttled, and the commands that outlast its patience.
fn outlasts_patience(pio: bool, work: fn(&mut Controller<()>, u64) -> bool) {
    // A busy host may use up a short patience while it boots. No patience lasts the whole work.
    let survives = |seconds: u64| {
        let bench = Bench::new(MIB);
        bench.resize(64 << 20);
        let drive = Drive::named(bench.image.clone(), Format::Raw);
        let machine = Machine::default().cpu(Cpu::WallClock).pio(pio);
        let machine = machine.drive(drive).throttle(Some(IOPS as u32));
        let machine = machine.patience(Some(Duration::from_secs(seconds)));
        let cache = CacheSpec {
            size: Sectors(32_768),
            write: if pio { Writes::Through } else { Writes::Back },
            ..CacheSpec::new(CacheKind::Classic)
        };
        Controller::boot(machine, &[cache], DiskModel::Raw, ()).is_ok_and(|mut controller| {
            work(&mut controller, (2 * seconds + 2) * IOPS) && controller.finish().is_ok()
        })
    };
    assert!([1, 4, 16].into_iter().any(survives));
}

#[test]
fn a_flush_that_outlasts_the_patience_is_no_hang() {
    outlasts_patience(false, |disk, commands| {
        (0..commands).all(|n| disk.write(Lba(n * STRIDE), &[[7; 512]; 8]).is_ok())
            && disk.settle().is_ok()
    });
}

#[test]
fn one_pio_command_that_outlasts_the_patience_is_no_hang() {
    outlasts_patience(true, |disk, sectors| {
        disk.write(Lba(0), &vec![[7; 512]; sectors as usize])
            .is_ok()
    });
}

#[test]
fn a_long_flush_shows_its_progress_and_one_cut_short_says_what_is_lost() {
    const WRITES: u64 = 240;
    let bench = Bench::new(8 * MIB);
    let mut server = bench.serve(&format!(
        "--write back --size 2M --disk raw --throttle {IOPS}"
    ));
    let client = &mut bench.connect();
    for n in 0..WRITES {
        client.write(n * STRIDE * 512, &[7; BLOCK]).unwrap();
    }
    server.send(libc::SIGINT);
    server.await_note("Flushing: ");
    kill(server.qemu(), libc::SIGKILL);
    let ended = server.wait();
    assert_eq!(ended.status, Some(1));
    let said = ended
        .stderr
        .split_once(" KiB of acknowledged writes are lost");
    let kib = said.expect(&ended.stderr).0.rsplit(' ').next().unwrap();
    let blocks = kib.parse::<f64>().unwrap() as u64 / 4;
    let lost = WRITES - blocks_written(&bench);
    assert!((lost..WRITES).contains(&blocks), "{lost}: {}", ended.stderr);
}

#[test]
fn under_wait_a_client_spends_the_modelled_time() {
    let bench = Bench::new(MIB);
    let server = bench.serve("--wait --cache off --json");
    let client = &mut bench.connect();
    let start = Instant::now();
    for sector in 0..60 {
        assert!(
            client.read(sector * 512, 512).unwrap()
                == bench.original[sector as usize * 512..][..512]
        );
    }
    let waited_ms = start.elapsed().as_secs_f64() * 1e3;
    let modelled_ms = server.stop().figures()["total_io_ms"].as_f64().unwrap();
    // Each read takes at least its overhead and its transfer.
    assert!(
        modelled_ms > 60.0 * 0.69 && waited_ms >= modelled_ms,
        "{waited_ms} {modelled_ms}"
    );
}
