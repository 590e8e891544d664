//! The measures, the replay loop and the stack, on a disk whose every command takes 100 ms.

use std::ops::Range;

use finufo::{BlockDevice, Costs, Gather, Lba, Sectors};
use finufo_measure::{
    CacheKind, CacheSpec, Completed, DiskModel, Flash, Layout, Nanos, NoData, NullDisk, Observer,
    Op, Outcome, Request, Second, SimulatedClock, Stack, StackError, Tallied, Tally, Timed, Writes,
    replay, workload,
};

const SWAP: u64 = 1000;
const CLASSIC: CacheSpec = CacheSpec::new(CacheKind::Classic);

fn ms(millis: u64) -> Nanos {
    Nanos::from_micros(1000 * millis)
}

#[derive(Default)]
struct Heard {
    starts: Vec<Nanos>,
    seconds: Vec<Second>,
}

impl Observer for Heard {
    fn request(&mut self, completed: &Completed) {
        self.starts.push(completed.request.time);
    }

    fn second(&mut self, second: &Second) {
        self.seconds.push(*second);
    }
}

type Rig<'a> = Stack<Timed<NullDisk, &'a SimulatedClock>, &'a SimulatedClock, Heard>;

fn stack<'a>(clock: &'a SimulatedClock, caches: &[CacheSpec]) -> Rig<'a> {
    let layout = Layout {
        partition_ends: vec![Lba(503)],
        ..Layout::for_trace(Lba(0), Some(Lba(SWAP)..Lba(2000)))
    };
    let model = DiskModel::Flash(Flash::new(ms(100), Nanos::ZERO));
    let disk = Timed::new(NullDisk(layout.capacity), clock, model);
    let mut stack = Stack::new(disk, clock, Heard::default(), layout);
    stack.set_caches(caches, model.costs()).unwrap();
    stack
}

/// Replays one-sector requests: their time and recorded I/O time in milliseconds, kind and sector.
fn run(caches: &[CacheSpec], rows: &[(u64, u64, Op, u64)]) -> (Outcome, Heard) {
    let clock = SimulatedClock::default();
    let mut stack = stack(&clock, caches);
    let requests = rows.iter().map(|&(time, io, op, first)| Request {
        time: ms(time),
        op,
        first: Lba(first),
        sectors: Sectors((op != Op::Flush).into()),
        io: ms(io),
    });
    replay(&mut stack, requests, &mut NoData::default()).unwrap();
    (stack.conclude(), std::mem::take(stack.observer_mut()))
}

#[test]
fn think_time_is_the_gap_less_the_recorded_io_time_and_never_negative() {
    let rows = [(500, 0), (530, 10), (560, 99), (570, 0)].map(|(time, io)| (time, io, Op::Read, 0));
    assert_eq!(run(&[], &rows).1.starts, [0, 130, 250, 350].map(ms));
}

#[test]
fn swap_and_flushes_count_only_in_elapsed_time() {
    let (read, write) = (Op::Read, Op::Write);
    let rows = [
        (read, 0),
        (read, 1),
        (write, 2),
        (read, SWAP),
        (read, SWAP),
        (Op::Flush, 0),
        (read, 3),
    ];
    let summary = run(&[CLASSIC], &rows.map(|(op, first)| (0, 0, op, first)))
        .0
        .summary;
    assert_eq!((summary.requests(), summary.disk_commands), (4, 2));
    assert_eq!(
        (
            summary.swap_requests,
            summary.swap_commands,
            summary.flushes
        ),
        (2, 2, 1)
    );
    assert_eq!(
        (summary.hit_ratio(), summary.read_hit_ratio()),
        (0.5, 2.0 / 3.0)
    );
    assert_eq!(
        (summary.mean_io_ms(), summary.elapsed, summary.busy_ratio()),
        (50.0, ms(400), 0.5)
    );
}

#[test]
fn a_request_that_spans_two_seconds_is_shared_between_them() {
    let (_, heard) = run(&[], &[0, 870, 2870].map(|time| (time, 0, Op::Read, 0)));
    let seconds = heard.seconds.iter().map(|second| {
        (
            second.number,
            second.requests,
            second.io_time,
            second.length,
        )
    });
    let expected = [
        (0, 1, 130, 1000),
        (1, 1, 70, 1000),
        (2, 0, 0, 1000),
        (3, 1, 100, 170),
    ];
    assert!(seconds.eq(expected.map(|(number, requests, io, length)| (
        number,
        requests,
        ms(io),
        ms(length)
    ))));
}

#[test]
fn a_pause_of_a_year_is_logged_for_a_minute_and_counted_in_full() {
    let year = 365 * 86_400;
    let (outcome, heard) = run(&[], &[0, 1000 * year].map(|time| (time, 0, Op::Read, 0)));
    assert_eq!(outcome.summary.elapsed, ms(1000 * year + 200));
    assert_eq!((heard.seconds.len(), heard.seconds[61].number), (62, year));
}

#[test]
fn each_level_has_its_own_counts_and_staging_stops_at_a_partition() {
    let upper = CacheSpec {
        size: Sectors(8),
        ..CLASSIC
    };
    let (outcome, _) = run(
        &[upper, CLASSIC],
        &[0, 1, 500, 0, 503].map(|first| (0, 0, Op::Read, first)),
    );
    let levels = outcome
        .levels
        .iter()
        .map(|stats| (stats.read_hits, stats.read_misses));
    assert!(levels.eq([(1, 4), (1, 3)]));
    assert_eq!(
        (outcome.summary.read_hits, outcome.summary.disk_commands),
        (2, 3)
    );
}

#[test]
fn switching_caches_flushes_first_and_a_refusal_changes_nothing() {
    let clock = SimulatedClock::default();
    let mut stack = stack(
        &clock,
        &[CacheSpec {
            write: Writes::Back,
            ..CLASSIC
        }],
    );
    stack.write(Lba(0), &[(); 8]).unwrap();
    let (costs, ragged) = (
        Costs::new(1, 1),
        CacheSpec {
            size: Sectors(9),
            ..CLASSIC
        },
    );
    assert!(matches!(
        stack.set_caches(&[ragged], costs),
        Err(StackError::Config(_))
    ));
    assert_eq!(
        stack.set_caches(&[CLASSIC; 3], costs),
        Err(StackError::TooManyLevels)
    );
    assert_eq!(
        (stack.usage().unwrap().dirty, stack.summary().disk_commands),
        (1, 0)
    );
    stack.set_caches(&[], costs).unwrap();
    assert_eq!((stack.usage(), stack.summary().disk_commands), (None, 1));
}

#[test]
fn the_built_in_recording_is_whole() {
    let requests = workload("short").unwrap();
    let is_file = |request: &&Request| {
        request.op != Op::Flush && !Layout::WORKSTATION_SWAP.contains(&request.first)
    };
    assert_eq!(
        (requests.len(), requests.iter().filter(is_file).count()),
        (4191, 3893)
    );
}

#[test]
fn the_last_flush_counts_only_in_the_total() {
    let clock = SimulatedClock::default();
    let back = CacheSpec {
        write: Writes::Back,
        ..CLASSIC
    };
    let mut stack = stack(&clock, &[back]);
    stack.write(Lba(0), &[(); 8]).unwrap();
    stack.flush().unwrap();
    stack.write(Lba(0), &[(); 8]).unwrap();
    let outcome = stack.flush_and_conclude().unwrap();
    let summary = outcome.summary;
    assert_eq!(
        (summary.io_time, summary.flushes, summary.disk_commands),
        (ms(0), 1, 1)
    );
    assert_eq!((outcome.dirty_blocks, outcome.total_commands()), (1, 2));
    assert_eq!((outcome.total_time(), outcome.cpu_time()), (ms(200), ms(0)));
    assert_eq!(stack.observer_mut().starts.len(), 3);
}

/// Six sectors, each a piece of its own.
struct Singles;

impl Gather<()> for Singles {
    fn sectors(&self) -> Sectors {
        Sectors(6)
    }

    fn piece(&self, offset: Sectors) -> &[()] {
        if offset < self.sectors() { &[()] } else { &[] }
    }
}

#[test]
fn a_gathered_write_is_one_request_and_one_command() {
    let clock = SimulatedClock::default();
    let mut stack = stack(&clock, &[]);
    assert!(stack.can_gather());
    stack.write_gathered(Lba(0), &mut Singles).unwrap();
    let summary = stack.summary();
    assert_eq!(
        (summary.writes, summary.disk_commands, summary.io_time),
        (1, 1, ms(100))
    );
}

#[test]
fn a_cache_that_may_not_scatter_may_not_gather_either() {
    let clock = SimulatedClock::default();
    let stack = stack(
        &clock,
        &[CacheSpec {
            scatter: false,
            ..CLASSIC
        }],
    );
    assert!(!stack.can_scatter() && !stack.can_gather());
}

/// A disk that is out of reach: it refuses each request without a command, and notes discards.
#[derive(Default)]
struct Offline(Vec<Range<Lba>>);

impl BlockDevice for Offline {
    type Sector = ();
    type Error = ();

    fn capacity(&self) -> Sectors {
        Layout::WORKSTATION_CAPACITY
    }

    fn read(&mut self, _: Lba, _: &mut [()]) -> Result<(), ()> {
        Err(())
    }

    fn write(&mut self, _: Lba, _: &[()]) -> Result<(), ()> {
        Err(())
    }

    fn flush(&mut self) -> Result<(), ()> {
        Err(())
    }

    fn discard(&mut self, range: Range<Lba>) -> Result<(), ()> {
        self.0.push(range);
        Ok(())
    }
}

impl Tallied for Offline {
    fn tally(&self) -> Tally {
        Tally::default()
    }
}

#[test]
fn a_failed_request_is_counted_apart_and_is_no_hit() {
    for caches in [&[][..], &[CLASSIC]] {
        let clock = SimulatedClock::default();
        let layout = Layout::for_trace(Lba(0), None);
        let mut stack = Stack::new(Offline::default(), &clock, (), layout);
        stack.set_caches(caches, Costs::new(1, 1)).unwrap();
        stack.read(Lba(0), &mut [()]).unwrap_err();
        stack.write(Lba(0), &[()]).unwrap_err();
        stack.flush().unwrap_err();
        let summary = stack.summary();
        assert_eq!(
            (summary.failures, summary.requests(), summary.read_hits),
            (3, 0, 0)
        );
    }
}

#[test]
fn a_discard_reaches_the_disk_and_takes_no_time() {
    let clock = SimulatedClock::default();
    let disk = Timed::new(Offline::default(), &clock, DiskModel::SD);
    let mut stack = Stack::new(disk, &clock, (), Layout::for_trace(Lba(0), None));
    let range = Lba(8)..Lba(16);
    stack.discard(range.clone()).unwrap();
    assert_eq!(stack.disk().device().0, [range]);
    assert_eq!(stack.disk().tally(), Tally::default());
}

#[test]
fn a_compact_cache_leaves_swap_alone_and_merges_nothing_across_partitions() {
    let compact = CacheSpec {
        write: Writes::Back,
        ..CacheSpec::new(CacheKind::Compact)
    };
    let writes = (500..506)
        .chain([SWAP; 2])
        .map(|first| (0, 0, Op::Write, first));
    let rest = [(Op::Read, SWAP), (Op::Read, 501), (Op::Flush, 0)];
    let rows: Vec<_> = writes
        .chain(rest.map(|(op, first)| (0, 0, op, first)))
        .collect();
    let summary = run(&[compact], &rows).0.summary;
    assert_eq!(
        (
            summary.swap_commands,
            summary.read_hits,
            summary.disk_commands
        ),
        (3, 1, 2)
    );
}
