//! Counts the instructions that the firmware spends on a read, from the meter down to the driver.

use finufo::{Lba, Sectors};
use finufo_analysis::options::Setup;
use finufo_link::Cpu;
use finufo_measure::{CacheKind, Completed, DiskModel, Nanos, Observer, Op, Request};
use finufo_qemu::{Machine, replay};
use finufo_trace::Trace;

/// The instructions of some requests.
#[derive(Debug)]
pub struct Spread {
    /// Those of the middle request.
    pub median: u64,
    /// Those of the dearest.
    pub most: u64,
}

/// What reads cost, the copy included and the driver not.
#[derive(Debug)]
pub struct Instructions {
    /// A read that needs no disk command. Zero if there was none.
    pub hit: Spread,
    /// A read that needs one.
    pub miss: Spread,
}

#[derive(Default)]
struct Counts {
    hits: Vec<u64>,
    misses: Vec<u64>,
}

impl Observer for Counts {
    fn request(&mut self, done: &Completed) {
        // At 1,000 MIPS an instruction is a nanosecond.
        let Nanos(count) = done.request.io - done.disk.time;
        match done.is_hit() {
            true => self.hits.push(count),
            false => self.misses.push(count),
        }
    }
}

fn spread(mut counts: Vec<u64>) -> Spread {
    counts.sort_unstable();
    Spread {
        median: counts.get(counts.len() / 2).copied().unwrap_or(0),
        most: counts.last().copied().unwrap_or(0),
    }
}

/// Reads `length` sectors three times at each of enough scattered places to fill the cache.
///
/// Under DMA, what is done while the disk works is left out. With `pio` it is all counted.
pub fn instructions(kind: CacheKind, length: Sectors, pio: bool) -> Instructions {
    let reads = (0..3 * 300).map(|number| Request {
        time: Nanos::ZERO,
        op: Op::Read,
        first: Lba(number / 3 * 7919 % 2000 * 64),
        sectors: length,
        io: Nanos::ZERO,
    });
    let trace = Trace::from_requests("reads", reads, None).expect("the reads are valid");
    let machine = Machine::default().cpu(Cpu::Mips(1000.0)).pio(pio);
    let mut counts = Counts::default();
    replay::run(
        machine,
        &trace,
        &Setup::of(kind).levels,
        DiskModel::SMD,
        &mut counts,
    )
    .expect("the replay works");
    Instructions {
        hit: spread(counts.hits),
        miss: spread(counts.misses),
    }
}
