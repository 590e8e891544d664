//! The whole stack: the meter, over up to two caches, over a write queue, over a timed disk.

use alloc::boxed::Box;
use alloc::vec;
use alloc::vec::Vec;
use core::ops::Range;

use bytemuck::Zeroable;
use bytemuck::allocation::try_zeroed_vec;
use finufo::strategy::{Dynamic, Strategy};
use finufo::{
    BlockDevice, Class, ClassError, ConfigError, Costs, Lba, QueueStats, Replacement, Sectors,
    Stats, Usage,
};
use replace_with::replace_with;
use serde::{Deserialize, Serialize};

use crate::driver::Driver;
use crate::level::Level;
use crate::loans::Loans;
use crate::queued::Queued;
use crate::summary::share;
use crate::{
    CacheKind, CacheSpec, Card, Clock, LastFlush, Layout, Meter, Nanos, Observer, Summary, Tallied,
    Tally,
};

/// The most caches in a stack.
pub const MAX_LEVELS: usize = 2;

const OFF: CacheSpec = CacheSpec::new(CacheKind::Off);

/// A meter over the caches over the disk `D`, which is as a rule a [`Timed`](crate::Timed).
///
/// Classes, usage and the strategy `S` are the upper cache's. Its settings say if there is a queue.
pub type Stack<D, C, O = (), S = Dynamic<'static>> = Meter<Layers<D, S>, C, O>;

pub(crate) type Layers<D, S = Dynamic<'static>> = Level<Level<Queued<D>>, S>;

impl<D: Tallied<Sector: 'static>, S: Strategy<'static>> Tallied for Layers<D, S> {
    #[inline]
    fn tally(&self) -> Tally {
        self.below().below().disk().tally()
    }

    fn card(&self) -> Option<&Card> {
        self.below().below().disk().card()
    }
}

/// Why a stack's caches could not be set. They are then as they were.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum StackError<E> {
    /// A cache's settings are invalid.
    #[error("{0}")]
    Config(#[from] ConfigError),
    /// More than [`MAX_LEVELS`] caches were asked for.
    #[error("a stack has at most {MAX_LEVELS} caches")]
    TooManyLevels,
    /// The heap is too small.
    #[error("there is not enough memory for a cache of {0} sectors")]
    OutOfMemory(Sectors),
    /// The old caches could not be flushed.
    #[error("{0}")]
    Device(E),
}

/// All that a run has to show.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Outcome {
    /// The meter's totals.
    pub summary: Summary,
    /// The counts of each cache that was on, the upper first.
    pub levels: Vec<Stats>,
    /// The counts of the write queue, if there was one.
    pub queue: Option<QueueStats>,
    /// Blocks still to be written back at the end, which the totals leave out.
    pub dirty_blocks: u32,
    /// The flush that wrote them and emptied the queue, if the run ended with [`Stack::flush_and_conclude`].
    pub last_flush: LastFlush,
}

impl Outcome {
    /// All the time spent waiting, swap aside: I/O time, the flushes, and the last flush.
    pub fn total_time(&self) -> Nanos {
        self.summary.io_time + self.summary.flush_time + self.last_flush.time
    }

    /// The part of that time that was the CPU's.
    pub fn cpu_time(&self) -> Nanos {
        let Summary {
            disk_time,
            flush_disk_time,
            ..
        } = self.summary;
        self.total_time() - (disk_time + flush_disk_time + self.last_flush.disk.time)
    }

    /// The disk commands in that time.
    pub fn total_commands(&self) -> u64 {
        self.summary.disk_commands + self.last_flush.disk.commands
    }

    /// The total time over that of `baseline`, unless that had none.
    pub fn total_share_of(&self, baseline: &Self) -> Option<f64> {
        let whole = baseline.total_time();
        (whole > Nanos::ZERO).then(|| share(self.total_time().0, whole.0))
    }
}

impl<D, C, O> Stack<D, C, O>
where
    D: Tallied<Sector: Zeroable + 'static>,
    C: Clock,
    O: Observer,
{
    /// A stack with no cache, which starts measuring now.
    pub fn new(disk: D, clock: C, observer: O, layout: Layout) -> Self {
        Self::with_strategy(disk, clock, observer, layout)
    }

    /// Hands the upper cache's evictions to `policy`. Call it before the first request.
    pub fn replace_by(&mut self, policy: Box<dyn Replacement>) {
        if let Level::On(cache) = &mut self.device {
            // SAFETY: as in `set_caches`.
            cache.replace_by(&mut *unsafe { self.loans.lend(vec![policy]) }[0]);
        }
    }
}

impl<D, C, O, S> Stack<D, C, O, S>
where
    D: Tallied<Sector: Zeroable + 'static>,
    C: Clock,
    O: Observer,
    S: Strategy<'static>,
{
    /// As [`new`](Stack::new), but quicker: the upper cache has no code but that of `S`.
    /// [`set_caches`](Self::set_caches) panics at settings that ask for another strategy.
    pub fn with_strategy(disk: D, clock: C, observer: O, layout: Layout) -> Self {
        let disk = Queued::Off(Driver::new(disk, &OFF, &layout));
        Self::over(Level::Off(Level::Off(disk)), clock, observer, layout)
    }

    /// Flushes the caches and replaces them with empty ones, the upper first in `caches`.
    ///
    /// Swap is bypassed and staging stops at partition ends. No other class carries over.
    pub fn set_caches(
        &mut self,
        caches: &[CacheSpec],
        costs: Costs,
    ) -> Result<(), StackError<D::Error>> {
        if caches.len() > MAX_LEVELS {
            return Err(StackError::TooManyLevels);
        }
        let spec = |level| *caches.get(level).unwrap_or(&OFF);
        let (mut loans, layout) = (Loans::default(), &self.layout);
        let mut memory = |size: Sectors, table_bytes| {
            let zeroed = (try_zeroed_vec(size.as_len()), try_zeroed_vec(table_bytes));
            let (Ok(data), Ok(tables)) = zeroed else {
                return Err(StackError::OutOfMemory(size));
            };
            // SAFETY: only the layers keep the references, and they go before their loans do.
            Ok(unsafe { (loans.lend(data), loans.lend(tables)) })
        };
        let (upper, lower, queue) = self.clock.stopped(|| {
            let mut level = |mut spec: CacheSpec| {
                spec.ranges += layout.partition_ends.len().div_ceil(2) as u32;
                spec.validate()?;
                memory(spec.cache_size(), spec.table_bytes()).map(|memory| (spec, memory))
            };
            let (upper, lower, size) = (level(spec(0))?, level(spec(1))?, spec(0).queue_size());
            memory(size, size.as_len() * size_of::<Lba>()).map(|queue| (upper, lower, queue))
        })?;
        if self.dirty_blocks() > 0 || self.queued_sectors() > Sectors(0) {
            let flushed = self.flush().and_then(|()| self.queue_mut().drain());
            flushed.map_err(StackError::Device)?;
        }
        let layout = &self.layout;
        let rebuild = |old: Layers<D, S>| {
            let disk = old.into_below().into_below().into_disk();
            let below = Queued::new(disk, &spec(0), queue, layout);
            let below = Level::new(below, lower, costs, layout);
            Level::new(below, upper, costs, layout)
        };
        self.clock.stopped(|| {
            replace_with(&mut self.device, || panic!("the disk is lost"), rebuild);
            self.loans = loans;
        });
        Ok(())
    }

    /// The counts of each cache that is on, the upper first.
    pub fn cache_stats(&self) -> Vec<Stats> {
        let levels = [self.device.stats(), self.device.below().stats()];
        levels.into_iter().flatten().collect()
    }

    /// The counts of the write queue, if there is one.
    pub fn queue_stats(&self) -> Option<QueueStats> {
        match self.device.below().below() {
            Queued::Off(_) => None,
            Queued::On(queue, _) => Some(queue.stats()),
        }
    }

    fn queue_mut(&mut self) -> &mut Queued<D> {
        self.device.below_mut().below_mut()
    }

    /// Ends a run, as [`Meter::finish`] does, and sets the caches' counts to zero too.
    pub fn conclude(&mut self) -> Outcome {
        let outcome = Outcome {
            summary: self.finish(),
            levels: self.cache_stats(),
            queue: self.queue_stats(),
            dirty_blocks: self.dirty_blocks(),
            last_flush: LastFlush::default(),
        };
        self.reset_cache_stats();
        outcome
    }

    /// Ends a run as [`conclude`](Self::conclude) does, but also writes what is still dirty. That
    /// flush is no request of the run's, so it shows only in [`Outcome::last_flush`].
    pub fn flush_and_conclude(&mut self) -> Result<Outcome, D::Error> {
        let outcome = self.conclude();
        Ok(Outcome {
            last_flush: self.last_flush(|upper| {
                upper.flush()?;
                upper.below_mut().below_mut().drain()
            })?,
            ..outcome
        })
    }

    /// Sets the caches' counts to zero.
    pub fn reset_cache_stats(&mut self) {
        self.device.reset_stats();
        self.device.below_mut().reset_stats();
        if let Queued::On(queue, _) = self.queue_mut() {
            queue.reset_stats();
        }
    }

    /// What the cache holds, if it is on.
    pub fn usage(&self) -> Option<Usage> {
        self.device.usage()
    }

    fn dirty_blocks(&self) -> u32 {
        let levels = [self.device.usage(), self.device.below().usage()];
        levels.iter().flatten().map(|usage| usage.dirty).sum()
    }

    /// As [`finufo::Cache::set_class`]. With the cache off or compact it does nothing.
    pub fn set_class(
        &mut self,
        range: Range<Lba>,
        class: Class,
    ) -> Result<(), ClassError<D::Error>> {
        match &mut self.device {
            Level::On(cache) => cache.set_class(range, class),
            _ => Ok(()),
        }
    }

    /// As [`finufo::Cache::set_resident_percent`].
    pub fn set_resident_percent(&mut self, percent: u8) {
        if let Level::On(cache) = &mut self.device {
            cache.set_resident_percent(percent);
        }
    }

    /// As [`finufo::Cache::invalidate`], in every cache.
    pub fn invalidate(&mut self, range: Range<Lba>) -> Result<(), D::Error> {
        let lower = self.device.below_mut().invalidate(range.clone());
        lower.and(self.device.invalidate(range))
    }

    /// The disk under the caches.
    pub fn disk(&self) -> &D {
        self.device.below().below().disk()
    }

    /// The disk under the caches. After writing to it, [`invalidate`](Self::invalidate).
    pub fn disk_mut(&mut self) -> &mut D {
        self.queue_mut().disk_mut()
    }
}
