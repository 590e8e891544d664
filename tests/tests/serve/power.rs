//! Power cuts: QEMU is killed at seeded points during writes, and then the image is checked.
//!
//! A seed fixes the requests, the one at which the cut is aimed, and the delay after it is sent.
//! Just where that lands is up to the host's timing, so each check goes by what was acknowledged.

use std::io::{self, Write};
use std::os::unix::fs::FileExt;
use std::thread::sleep;
use std::time::Duration;

use fastrand::Rng;
use finufo::{Lba, Sectors};
use finufo_link::replay::Progress;
use finufo_measure::{DiskModel, Nanos, Op, Request, Writes};
use finufo_qemu::{Machine, Scratch, replay};
use finufo_trace::Trace;

use crate::client::{Client, FLUSH, FUA, READ, WRITE};
use crate::ledger::{Audit, Ledger, pattern};
use crate::server::{Bench, MIB, kill};
use crate::setups::{self, Setup};

/// Four times the cache, so that dirty blocks are evicted.
const DISK_BYTES: usize = MIB;
/// How many requests are left when the fuse is lit.
const LEFT: usize = 12;

/// Mostly writes, many of them to sectors that were just used.
fn workload(random: &mut Rng) -> Vec<Request> {
    let (count, capacity) = (LEFT + random.usize(10..150), DISK_BYTES as u64 / 512);
    let mut near = 0;
    let request = |index| {
        let op = match random.u8(..20) {
            _ if index == count - LEFT => Op::Write,
            0 => Op::Flush,
            1..7 => Op::Read,
            _ => Op::Write,
        };
        let longest = [4, 4, 24, 128][random.usize(..4)];
        let sectors = random.u64(1..=longest);
        near = match random.bool() {
            true => near + random.u64(..8),
            false => random.u64(..capacity),
        };
        let (first, sectors) = match op {
            Op::Flush => (0, 0),
            _ => (near.min(capacity - sectors), sectors),
        };
        Request {
            time: Nanos::ZERO,
            op,
            first: Lba(first),
            sectors: Sectors(sectors),
            io: Nanos::ZERO,
        }
    };
    (0..count).map(request).collect()
}

/// What a cut left behind.
struct Cut {
    requests: Vec<Request>,
    acknowledged: usize,
    before: Vec<u8>,
    after: Vec<u8>,
}

impl Cut {
    fn audit(&self, needs_flush: bool) -> Audit {
        // Requests are taken one at a time, so only one can have been in flight.
        let begun = self.requests.len().min(self.acknowledged + 1);
        let ledger = Ledger {
            begun: &self.requests[..begun],
            acknowledged: self.acknowledged,
            needs_flush,
        };
        ledger.audit(&self.before, &self.after)
    }
}

/// One in three is qcow2, whose tables QEMU would keep in memory if it were allowed to.
fn bench(random: &mut Rng) -> Bench {
    [Bench::new, Bench::new, Bench::qcow2][random.usize(..3)](DISK_BYTES)
}

fn fuse(random: &mut Rng) -> Duration {
    Duration::from_micros(random.u64(..3000))
}

fn send(client: &mut Client, generation: usize, request: &Request) {
    let (offset, length) = (request.first.0 * 512, request.sectors.as_len() * 512);
    match request.op {
        Op::Read => client.request(0, READ, offset, length),
        Op::Flush => client.request(0, FLUSH, 0, 0),
        Op::Write => {
            client.request(0, WRITE, offset, length);
            let sectors = request.first.0..request.end().0;
            client.put(&Vec::from_iter(
                sectors.flat_map(|lba| pattern(lba, generation)),
            ));
        }
    }
}

/// Takes steps one by one until the power goes, and returns how many were acknowledged.
fn until_cut(
    count: usize,
    fuse: Duration,
    pull_the_plug: impl FnOnce() + Send,
    mut step: impl FnMut(usize) -> bool,
) -> usize {
    let calm = count - LEFT;
    assert!((0..calm).all(&mut step), "a request failed before the cut");
    std::thread::scope(|scope| {
        scope.spawn(|| {
            sleep(fuse);
            pull_the_plug();
        });
        (calm..count).find(|&index| !step(index)).unwrap_or(count)
    })
}

fn under_a_client(setup: &Setup, random: &mut Rng) -> Cut {
    let (requests, bench) = (workload(random), bench(random));
    let server = bench.serve(&setup.flags);
    let (qemu, client) = (server.qemu(), &mut bench.connect());
    let cut = || kill(qemu, libc::SIGKILL);
    let acknowledged = until_cut(requests.len(), fuse(random), cut, |index| {
        let request = &requests[index];
        send(client, index + 1, request);
        let sectors = usize::from(request.op == Op::Read) * request.sectors.as_len();
        matches!(client.try_reply(sectors * 512), Ok(Ok(_)))
    });
    assert_eq!(server.wait().status, Some(1));
    Cut {
        requests,
        acknowledged,
        after: bench.contents(),
        before: bench.original,
    }
}

fn in_replay(setup: &Setup, random: &mut Rng) -> Cut {
    let requests = workload(random);
    let trace = Trace::from_requests("cut", requests.iter().copied(), None).unwrap();
    let scratch = Scratch::new(&trace).unwrap();
    let contents = || {
        let mut bytes = vec![0; DISK_BYTES];
        scratch.file().read_exact_at(&mut bytes, 0).unwrap();
        bytes
    };
    let (before, mut ledger) = (contents(), scratch.ledger());
    let machine = Machine::default()
        .pio(random.u8(..4) == 0)
        .drive(scratch.drive());
    let mut guest = replay::boot(machine, &trace, &setup.parsed().levels, DiskModel::SMD).unwrap();
    let plug = guest.plug();
    let acknowledged = until_cut(
        requests.len(),
        fuse(random),
        || plug.pull(),
        |index| {
            let batch = vec![ledger.enter(requests[index])];
            guest.send(&batch).is_ok() && guest.receive::<Progress>().is_ok()
        },
    );
    // A replay's disk is larger than the part that the requests use.
    let is_audited = |lba: Lba, _: &_| lba.0 < DISK_BYTES as u64 / 512;
    scratch.verify(&scratch.ledger(), is_audited).unwrap();
    Cut {
        requests,
        acknowledged,
        before,
        after: contents(),
    }
}

/// Makes `count` cuts, going round the setups, and says on stderr what was checked.
fn cuts(count: usize, place: &str, cut: fn(&Setup, &mut Rng) -> Cut) {
    let (mut total, mut in_writes) = (Audit::default(), 0);
    for (seed, setup) in (0..count as u64).zip(setups::all().iter().cycle()) {
        let cut = cut(setup, &mut Rng::with_seed(seed));
        let audit = cut.audit(setup.write != Writes::Through);
        assert_eq!(audit.wrong_bytes, 0, "seed {seed}, {}", setup.flags);
        let in_flight = cut.requests.get(cut.acknowledged);
        in_writes += usize::from(in_flight.is_some_and(|request| request.op == Op::Write));
        total += audit;
    }
    let Audit {
        sectors,
        promised,
        wrong_bytes,
    } = total;
    assert!(in_writes > 0 && promised > 0);
    // Not `eprintln!`, which the test runner would hide.
    let _ = writeln!(
        io::stderr(),
        "{count} power cuts {place}, {in_writes} with a write in flight: {sectors} sectors \
         checked, {promised} holding promised writes, {wrong_bytes} wrong bytes"
    );
}

#[test]
fn power_cuts_under_a_client_lose_no_promised_write() {
    cuts(setups::all().len(), "under a client", under_a_client);
}

#[test]
fn power_cuts_in_replay_lose_no_promised_write() {
    cuts(setups::all().len(), "in replay", in_replay);
}

#[test]
#[ignore = "takes minutes: `cargo xtask test --all` runs it"]
fn five_hundred_power_cuts_under_a_client() {
    cuts(500, "under a client", under_a_client);
}

#[test]
#[ignore = "takes minutes: `cargo xtask test --all` runs it"]
fn five_hundred_power_cuts_in_replay() {
    cuts(500, "in replay", in_replay);
}

#[test]
fn the_check_catches_lost_writes_and_a_stray_byte() {
    let write_back = setups::all()
        .into_iter()
        .find(|setup| setup.write == Writes::Back);
    for cut in [under_a_client, in_replay] {
        let mut cuts =
            (0..8).map(|seed| cut(write_back.as_ref().unwrap(), &mut Rng::with_seed(seed)));
        // Held to write-through's promise, a write-back cache must fail.
        let mut cut = cuts.find(|cut| cut.audit(false).wrong_bytes > 0).unwrap();
        assert_eq!(cut.audit(true).wrong_bytes, 0);

        let is_written = |lba| {
            cut.requests
                .iter()
                .any(|r| (r.first..r.end()).contains(&lba))
        };
        let bystander = (0..).find(|&lba| !is_written(Lba(lba))).unwrap();
        cut.after[bystander as usize * 512 + 7] ^= 1;
        assert_eq!(cut.audit(true).wrong_bytes, 1);
    }
}

#[test]
fn a_write_with_fua_survives_a_cut_that_a_plain_one_does_not() {
    for bench in [Bench::new(MIB), Bench::qcow2(MIB)] {
        let server = bench.serve("--write back");
        let client = &mut bench.connect();
        client.write_with(FUA, 0, &[1; 512]).unwrap();
        client.write(512, &[2; 512]).unwrap();
        kill(server.qemu(), libc::SIGKILL);
        server.wait();
        assert!(bench.contents() == [&[1; 512], &bench.original[512..]].concat());
    }
}
