//! Writes, through or held back, and the writing back of dirty blocks.
//!
//! A cache that merges writes back a whole run of dirty sectors in one command. It lets no run grow
//! past what one command can take, so none is ever cut, and no caller's write is split.

use core::ops::Range;

use super::{Cache, Device, maybe_async};
use crate::pool::InFlight;
use crate::store::slot::Slot;
use crate::strategy::Strategy;
use crate::transfer::{Cached, Part, Through, Write};
use crate::{Class, Gather, Lba, Sectors};

/// How writes reach the device.
#[derive(Clone, Copy)]
pub(super) enum Writes {
    Through,
    /// The 1987 rule: a write stages its block, and each dirty block takes a command.
    ByBlock,
    Merged(RunLimit),
}

/// What one merged write may cover.
#[derive(Clone, Copy)]
pub(super) struct RunLimit {
    pub longest: Sectors,
    pub erase_page: Option<Sectors>,
}

impl RunLimit {
    fn allows(self, run: &Range<Lba>) -> bool {
        let len = run.end - run.start;
        let is_in = |page: Sectors| len.0 <= page.0 - run.start.0 % page.0;
        len <= self.longest && self.erase_page.is_none_or(is_in)
    }

    fn is_unbounded(self) -> bool {
        self.longest == Sectors(u64::MAX) && self.erase_page.is_none()
    }
}

#[maybe_async]
impl<'m, D: Device, S: Strategy<'m>> Cache<'m, D, S> {
    pub(super) async fn write_from(
        &mut self,
        first: Lba,
        row: &mut dyn Gather<D::Sector>,
    ) -> Result<(), D::Error> {
        self.pool.undo();
        let count = row.sectors();
        if count == Sectors(0) {
            return Ok(());
        }
        let write = &mut Write {
            sectors: first..first + count,
            row,
        };
        let is_bypassed = self.pool.store.ranges.at(first).class == Class::Bypass;
        let is_on_medium = count <= self.pool.end - first;
        let is_held_back = is_on_medium && !matches!(self.writes, Writes::Through);
        if is_held_back && !is_bypassed {
            self.pool.note_write(&write.sectors, true);
        }
        let cached = match self.writes {
            Writes::ByBlock if is_held_back => self.hold_by_block(write).await,
            Writes::Merged(limit) if S::MERGES && is_held_back => {
                match self.hold_whole(write, limit).await {
                    Some(cached) => Ok(cached),
                    None => self.write_through(write, false).await,
                }
            }
            _ => self.write_through(write, is_on_medium).await,
        };
        match cached {
            _ if is_bypassed => self.pool.stats.bypassed += 1,
            Ok(cached) if cached == count => self.pool.stats.write_hits += 1,
            _ => self.pool.stats.write_misses += 1,
        }
        cached.map(drop)
    }

    /// Returns how many of the sectors were cached, as the two below do.
    async fn write_through(
        &mut self,
        write: &mut Write<'_, D::Sector>,
        may_keep: bool,
    ) -> Result<Sectors, D::Error> {
        self.write_back_range(&write.sectors).await?;
        self.pool.in_flight = Some(InFlight::Through(write.sectors.clone()));
        let (pool, first) = (&mut self.pool, write.sectors.start);
        let through = &mut Through {
            pool,
            write,
            may_keep,
            cached: None,
        };
        if let Err(error) = self.port.write(first, through).await {
            self.pool.undo();
            return Err(error);
        }
        through.while_waiting();
        through.pool.in_flight = None;
        Ok(through.cached.unwrap_or_default())
    }

    async fn hold_by_block(
        &mut self,
        write: &mut Write<'_, D::Sector>,
    ) -> Result<Sectors, D::Error> {
        let (Range { start: mut at, end }, mut cached) = (write.sectors.clone(), Sectors(0));
        while at < end {
            if let Some(slot) = self.pool.store.index().find(at) {
                let part = self.make_dirty(write, slot);
                self.pool.touch(slot);
                (at, cached) = (part.end, cached + (part.end - part.start));
            } else if let Some(slot) = self.stage_for_write(at..end).await {
                at = self.make_dirty(write, slot).end;
                self.pool.publish(slot);
            } else {
                let limit = end.min(self.pool.range_at(at).sectors.end);
                let gap_end = self.pool.store.index().probe(at..limit).err();
                let (first, gap_end) = (write.sectors.start, gap_end.unwrap_or(limit));
                let gap = &mut Part::new(&mut *write.row, at - first..gap_end - first);
                self.port.write(at, gap).await?;
                at = gap_end;
            }
        }
        Ok(cached)
    }

    /// Reserves the block at the start of `write`, and reads what the write does not cover of it.
    async fn stage_for_write(&mut self, write: Range<Lba>) -> Option<Slot> {
        let block = self
            .pool
            .next_block(write.start..write.start + Sectors(1), Lba(u64::MAX))?;
        let slot = self.allocate(&block, true).await?;
        let rest = write.end..block.sectors.end;
        if !rest.is_empty() {
            let mut memory = self.pool.store.data_mut(slot, &rest);
            match self.port.read(rest.start, &mut memory).await {
                Ok(()) => self.pool.stats.staged += rest.end - rest.start,
                Err(_) => self.pool.store.directory.index.truncate(slot, write.end),
            }
        }
        Some(slot)
    }

    /// Holds all of the write back, or else none of it.
    async fn hold_whole(
        &mut self,
        write: &Write<'_, D::Sector>,
        limit: RunLimit,
    ) -> Option<Sectors> {
        let (Range { start, end }, store) = (write.sectors.clone(), &self.pool.store);
        // A write that would empty the cache has nothing to gain by waiting.
        let room = store.block.0 * u64::from(self.pool.usage().blocks.div_ceil(2));
        if !limit.allows(&write.sectors) || (end - start).0 > room {
            return None;
        }
        // A block's dirty sectors are one span, so the write takes in those of its outer blocks.
        let first = store
            .dirty_in_block_of(start)
            .map_or(start, |span| span.start.min(start));
        let last = store
            .dirty_in_block_of(end - Sectors(1))
            .map_or(end, |span| span.end.max(end));
        if !limit.is_unbounded() && !limit.allows(&store.dirty_run(first..last, |_| true)) {
            self.write_back_range(&(start - Sectors(1)..end + Sectors(1)))
                .await
                .ok()?;
        }

        let (mut at, mut reserved) = (start, Sectors(0));
        while let Some(block) = self.pool.next_block(at..end, end) {
            if self.allocate(&block, true).await.is_none() {
                break;
            }
            at = block.sectors.end;
            reserved += at - block.sectors.start;
        }
        // Making room may have evicted one of the write's own blocks.
        let cached = self.pool.store.cached(&write.sectors);
        if cached + reserved < end - start {
            self.pool.undo();
            return None;
        }
        at = start;
        while at < end {
            let held = self.pool.store.index().find(at);
            let slot = held.or(self.pool.store.index().reserved_after(None))?;
            at = self.make_dirty(write, slot).end;
            match held {
                Some(_) => self.pool.touch(slot),
                None => self.pool.publish(slot),
            }
        }
        Some(cached)
    }

    fn make_dirty(&mut self, write: &Write<D::Sector>, slot: Slot) -> Range<Lba> {
        let part = write.copy_into(&mut self.pool.store, slot);
        self.pool.store.dirty.mark(slot, part.clone());
        part
    }

    /// Writes a block if it is dirty. It stays dirty if that fails.
    pub(super) async fn write_back(&mut self, slot: Slot) -> Result<(), D::Error> {
        let Some(dirty) = self.pool.store.dirty.span(slot) else {
            return Ok(());
        };
        let run = self.run_around(dirty.clone());
        // The fault may lie in a neighbour: then try again without them.
        if !S::MERGES || run == dirty || self.write_run(&run).await.is_err() {
            self.write_cached(&dirty).await?;
            self.pool.store.dirty.clear(slot);
        }
        Ok(())
    }

    /// The sectors that go in one command with a block's `dirty` ones.
    pub(super) fn run_around(&self, dirty: Range<Lba>) -> Range<Lba> {
        match self.writes {
            Writes::Merged(limit) if S::MERGES => {
                self.pool.store.dirty_run(dirty, |run| limit.allows(run))
            }
            _ => dirty,
        }
    }

    /// Writes the dirty sectors of one or more blocks, which are then clean.
    pub(super) async fn write_run(&mut self, sectors: &Range<Lba>) -> Result<(), D::Error> {
        let store = &mut self.pool.store;
        self.port
            .write(sectors.start, &mut Cached { store, sectors })
            .await?;
        let mut blocks = store.index().overlapping(sectors);
        while let Some((slot, _)) = blocks.next(store.index()) {
            store.dirty.clear(slot);
        }
        Ok(())
    }

    /// Writes `sectors`, which are cached, and leaves them as dirty as they were.
    pub(super) async fn write_cached(&mut self, sectors: &Range<Lba>) -> Result<(), D::Error> {
        let store = &self.pool.store;
        let outcome = self
            .port
            .write(sectors.start, &mut Cached { store, sectors })
            .await;
        self.pool.stats.failed_write_backs += u64::from(outcome.is_err());
        outcome
    }

    pub(super) async fn write_back_range(&mut self, range: &Range<Lba>) -> Result<(), D::Error> {
        if self.pool.store.dirty.count() > 0 {
            let mut blocks = self.pool.store.index().overlapping(range);
            while let Some((slot, _)) = blocks.next(self.pool.store.index()) {
                self.write_back(slot).await?;
            }
        }
        Ok(())
    }

    /// Tries every dirty block, the oldest first, and returns the first error.
    pub(super) async fn write_back_all(&mut self) -> Result<(), D::Error> {
        let (mut outcome, mut first_failed) = (Ok(()), None);
        self.refused = None;
        for _ in 0..self.pool.store.dirty.count() {
            let oldest = self.pool.store.dirty.oldest();
            let Some(slot) = oldest.filter(|_| oldest != first_failed) else {
                break;
            };
            if self.write_back(slot).await.is_ok() {
                continue;
            }
            if let Err(error) = self.write_singly(slot).await {
                self.pool.store.dirty.postpone(slot);
                (outcome, first_failed) = (outcome.and(Err(error)), first_failed.or(oldest));
            }
        }
        outcome
    }

    /// Writes a dirty block sector by sector, and leaves dirty what lies among the refused ones.
    async fn write_singly(&mut self, slot: Slot) -> Result<(), D::Error> {
        let dirty = self.pool.store.dirty.span(slot).unwrap_or_default();
        let (mut outcome, mut rest) = (Ok(()), dirty.end..dirty.start);
        for lba in (dirty.start.0..dirty.end.0).map(Lba) {
            let (store, sectors) = (&self.pool.store, &(lba..lba + Sectors(1)));
            if let Err(error) = self.port.write(lba, &mut Cached { store, sectors }).await {
                (outcome, rest) = (outcome.and(Err(error)), rest.start.min(lba)..sectors.end);
            }
        }
        if outcome.is_ok() {
            self.pool.store.dirty.clear(slot);
        } else {
            self.refused = self.refused.or(Some(rest.end - Sectors(1)));
            self.pool.store.dirty.narrow(slot, rest);
        }
        outcome
    }
}
