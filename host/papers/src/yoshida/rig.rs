//! The paper's two caches and its benchmark, at any scale. Amounts are in its megabytes.

use std::ops::Range;

use anyhow::Result;
use fastrand::Rng;
use finufo::{Lba, Policy, Sectors};
use finufo_measure::{
    CacheKind, CacheSpec, DiskModel, Layout, Nanos, NoData, NullDisk, Op, Outcome, Request,
    SimulatedClock, Stack, Timed, replay,
};

use finufo_analysis::options::Setup;

pub const FILE_MB: u64 = 4_096;
pub const UPPER_MB: u64 = 2_688;
pub const REGION_MB: u64 = 128;
pub const HISTORY: u32 = 100;
pub const INTERVAL: u32 = 10;

/// The share of the reads, in percent, that go to a hot spot if there is one.
pub const HOT_PERCENT: u32 = 80;

/// What we assume that a cache takes to hand over a megabyte. The simulator has no CPU.
pub const COPY: Nanos = Nanos::from_millis(1.0);

/// The policy of the upper cache.
#[derive(Clone, Copy, PartialEq)]
pub enum Upper {
    Lru,
    Fixed,
    /// The paper's settings, and this much hysteresis.
    Lfu(u32),
}

impl Upper {
    pub fn name(self) -> String {
        match self {
            Self::Lru => "LRU".into(),
            Self::Fixed => "fixed region".into(),
            Self::Lfu(0) => "LFU".into(),
            Self::Lfu(hysteresis) => format!("LFU, hysteresis {hysteresis}"),
        }
    }
}

/// The sectors that stand for a megabyte.
#[derive(Clone, Copy)]
pub struct Scale(Sectors);

impl Scale {
    pub const FULL: Self = Self(Sectors(2_048));
    /// A kilobyte for a megabyte, which the firmware's memory can hold.
    pub const SMALL: Self = Self(Sectors(2));

    fn of(self, megabytes: u64) -> Sectors {
        Sectors(megabytes * self.0.0)
    }

    /// `upper` over an LRU cache.
    pub fn setup(self, upper: Upper, lower_mb: u64) -> Setup {
        let policy = match upper {
            Upper::Lru => Policy::Lru,
            Upper::Fixed => Policy::FixedRegion { first: Lba(0) },
            Upper::Lfu(hysteresis) => Policy::RegionLfu {
                region: self.of(REGION_MB),
                history: HISTORY,
                interval: INTERVAL,
                hysteresis,
            },
        };
        let level = |(megabytes, policy)| CacheSpec {
            size: self.of(megabytes),
            block: self.of(1),
            policy,
            ..CacheSpec::new(CacheKind::Classic)
        };
        Setup {
            levels: [(UPPER_MB, policy), (lower_mb, Policy::Lru)]
                .map(level)
                .into(),
            belady: false,
        }
    }

    /// A read of each of these megabytes.
    pub fn requests(self, reads: &[u64]) -> impl Iterator<Item = Request> {
        reads.iter().map(move |&megabyte| Request {
            time: Nanos::ZERO,
            op: Op::Read,
            first: Lba(0) + self.of(megabyte),
            sectors: self.of(1),
            io: Nanos::ZERO,
        })
    }
}

/// Which megabyte each of `count` reads asks for: any, or more often one of `hot`.
pub fn reads(rng: &mut Rng, count: usize, hot: Option<Range<u64>>) -> Vec<u64> {
    let read = |_| match &hot {
        Some(hot) if rng.u32(..100) < HOT_PERCENT => rng.u64(hot.clone()),
        _ => rng.u64(..FILE_MB),
    };
    (0..count).map(read).collect()
}

/// What the caches did with some reads.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Score {
    reads: u64,
    pub upper_hits: u64,
    pub lower_hits: u64,
    disk_time: Nanos,
}

impl Score {
    pub fn of(outcome: &Outcome) -> Self {
        Self {
            reads: outcome.summary.reads,
            upper_hits: outcome.levels[0].read_hits,
            lower_hits: outcome.levels[1].read_hits,
            disk_time: outcome.summary.disk_time,
        }
    }

    pub fn sum<'a>(scores: impl IntoIterator<Item = &'a Self>) -> Self {
        scores.into_iter().fold(Self::default(), |sum, score| Self {
            reads: sum.reads + score.reads,
            upper_hits: sum.upper_hits + score.upper_hits,
            lower_hits: sum.lower_hits + score.lower_hits,
            disk_time: sum.disk_time + score.disk_time,
        })
    }

    fn upper_misses(&self) -> u64 {
        self.reads - self.upper_hits
    }

    pub fn upper_percent(&self) -> f64 {
        100.0 * self.upper_hits as f64 / self.reads as f64
    }

    /// Of the reads that reached the lower cache.
    pub fn lower_percent(&self) -> f64 {
        100.0 * self.lower_hits as f64 / self.upper_misses() as f64
    }

    /// The megabytes read from the disk, for each that the benchmark read.
    pub fn disk_reads(&self) -> f64 {
        (self.upper_misses() - self.lower_hits) as f64 / self.reads as f64
    }

    /// A read is copied once by each cache that it reaches.
    pub fn megabytes_a_second(&self) -> f64 {
        let time = self.disk_time + COPY.times(self.reads + self.upper_misses());
        self.reads as f64 / time.seconds()
    }
}

/// Simulates `phases` in turn at full scale, on caches that start empty, and scores each.
pub fn simulate<'a>(
    upper: Upper,
    lower_mb: u64,
    phases: impl IntoIterator<Item = &'a [u64]>,
) -> Result<Vec<Score>> {
    let (scale, model, clock) = (Scale::FULL, DiskModel::HDD, &SimulatedClock::default());
    let layout = Layout::for_trace(Lba(0) + scale.of(FILE_MB), None);
    let disk = Timed::new(NullDisk(layout.capacity), clock, model);
    let mut stack = Stack::new(disk, clock, (), layout);
    stack.set_caches(&scale.setup(upper, lower_mb).levels, model.costs())?;
    let score = |phase| {
        replay(&mut stack, scale.requests(phase), &mut NoData::default())?;
        Ok(Score::of(&stack.conclude()))
    };
    phases.into_iter().map(score).collect()
}
