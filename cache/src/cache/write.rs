//! Writes, through or back, and the cleaning of dirty blocks.

use core::ops::Range;

use super::Cache;
use crate::index::overlap;
use crate::slot::Slot;
use crate::staging::Stager;
use crate::{BlockDevice, Class, Lba, Sectors, WriteMode};

/// The data of a write, addressed by sector number.
struct Source<'a, S> {
    first: Lba,
    data: &'a [S],
}

impl<S> Source<'_, S> {
    fn part(&self, sectors: &Range<Lba>) -> &[S] {
        &self.data[(sectors.start - self.first).as_len()..(sectors.end - self.first).as_len()]
    }
}

impl<D: BlockDevice> Cache<'_, D> {
    pub(super) fn write_from(&mut self, first: Lba, data: &[D::Sector]) -> Result<(), D::Error> {
        if data.is_empty() {
            return Ok(());
        }
        let request = first..first + Sectors::of(data);
        let source = &Source { first, data };
        let on_medium = self.on_medium(first, Sectors::of(data)).is_some();
        let is_bypassed = self.zones.at(first).class == Class::Bypass;
        let is_held_back = on_medium && self.write_mode == WriteMode::Back;
        let mut is_kept = false;
        if let Stager::Adaptive(adaptive) = &mut self.stager {
            is_kept = on_medium && adaptive.keeps(Sectors::of(data));
            self.store.expect(if is_held_back && !is_bypassed {
                adaptive.note_use(request.clone(), false)
            } else {
                adaptive.note_write(request.clone())
            });
        }
        let outcome = if is_held_back {
            self.write_back(request, source)
        } else {
            self.write_through(request, source, is_kept)
        };
        match outcome {
            _ if is_bypassed => self.stats.bypassed += 1,
            Ok(cached) if cached == Sectors::of(data) => self.stats.write_hits += 1,
            _ => self.stats.write_misses += 1,
        }
        outcome.map(drop)
    }

    /// Returns how many of the sectors were cached.
    fn write_through(
        &mut self,
        request: Range<Lba>,
        source: &Source<D::Sector>,
        is_kept: bool,
    ) -> Result<Sectors, D::Error> {
        self.clean_range(request.clone())?;
        self.stats.device_writes += 1;
        if let Err(error) = self.device.write(source.first, source.data) {
            // Only the device knows how much of it landed.
            self.store.discard_range(request);
            return Err(error);
        }
        let mut cached = Sectors(0);
        let mut walk = self.store.index.walk(request.clone());
        while let Some(slot) = walk.next(&self.store.index) {
            let part = self.update(slot, &request, source);
            cached += part.end - part.start;
            self.store.touch(slot);
        }
        if is_kept && cached == Sectors(0) {
            self.keep(request, source);
        }
        Ok(cached)
    }

    /// Caches sectors that have just been written, while they are worth the room.
    fn keep(&mut self, mut rest: Range<Lba>, source: &Source<D::Sector>) {
        while !rest.is_empty() && !self.store.declines(|| self.zones.at(rest.start).class) {
            let Some(slot) = self.stage_for_write(&rest) else {
                return;
            };
            rest.start = self.update(slot, &rest, source).end;
        }
    }

    /// Returns how many of the sectors were cached.
    fn write_back(
        &mut self,
        mut rest: Range<Lba>,
        source: &Source<D::Sector>,
    ) -> Result<Sectors, D::Error> {
        let mut cached = Sectors(0);
        while !rest.is_empty() {
            let found = self.store.index.find(rest.start);
            let part = if let Some(slot) = found.or_else(|| self.stage_for_write(&rest)) {
                let part = self.update(slot, &rest, source);
                self.store.dirty.mark(slot, part.clone());
                part
            } else {
                let limit = rest.end.min(self.zone(rest.start).end);
                let part = rest.start..self.store.index.gap_end(rest.start..limit);
                self.stats.device_writes += 1;
                self.device.write(part.start, source.part(&part))?;
                part
            };
            if let Some(slot) = found {
                cached += part.end - part.start;
                self.store.touch(slot);
            }
            rest.start = part.end;
        }
        Ok(cached)
    }

    /// Stages the block at the start of `write`, reading only what the write does not cover.
    fn stage_for_write(&mut self, write: &Range<Lba>) -> Option<Slot> {
        let zone = self.zone(write.start);
        if zone.class == Class::Bypass {
            return None;
        }
        let limit = match self.stager {
            Stager::Adaptive(_) => zone.end.min(write.end),
            _ => zone.end,
        };
        let extent = self.block_at(write.start, limit);
        let slot = self.claim(extent.clone(), zone.class, true)?;
        if extent.end > write.end {
            self.stats.device_reads += 1;
            match self
                .device
                .read(write.end, self.store.data(slot, write.end..extent.end))
            {
                Ok(()) => self.stats.staged += extent.end - write.end,
                Err(_) => self.store.index.truncate(slot, write.end),
            }
        }
        self.store.nodes.tags[slot].empty = 0;
        self.store.admit(slot);
        Some(slot)
    }

    /// Copies into `slot` its share of `sectors`, and returns that share.
    fn update(
        &mut self,
        slot: Slot,
        sectors: &Range<Lba>,
        source: &Source<D::Sector>,
    ) -> Range<Lba> {
        let part = overlap(&self.store.index.extent(slot), sectors);
        self.store
            .data(slot, part.clone())
            .clone_from_slice(source.part(&part));
        part
    }

    /// Writes `sectors` of `slot`, if there are any, to the device.
    pub(super) fn write_out(&mut self, slot: Slot, sectors: Range<Lba>) -> Result<(), D::Error> {
        if sectors.is_empty() {
            return Ok(());
        }
        self.stats.device_writes += 1;
        let outcome = self
            .device
            .write(sectors.start, self.store.data(slot, sectors));
        self.stats.failed_write_backs += u64::from(outcome.is_err());
        outcome
    }

    /// Writes `slot` if it is dirty. It stays dirty if that fails.
    #[inline(always)]
    pub(super) fn clean(&mut self, slot: Slot) -> Result<(), D::Error> {
        if let Some(dirty) = self.store.dirty.span(slot) {
            self.write_out(slot, dirty)?;
            self.store.dirty.clear(slot);
        }
        Ok(())
    }

    #[inline]
    pub(super) fn clean_range(&mut self, range: Range<Lba>) -> Result<(), D::Error> {
        if self.store.dirty.count() > 0 {
            let mut walk = self.store.index.walk(range);
            while let Some(slot) = walk.next(&self.store.index) {
                self.clean(slot)?;
            }
        }
        Ok(())
    }

    /// Tries every dirty block once, and returns the first error.
    pub(super) fn clean_all(&mut self) -> Result<(), D::Error> {
        let mut outcome = Ok(());
        for _ in 0..self.store.dirty.count() {
            let Some(slot) = self.store.dirty.oldest() else {
                break;
            };
            let cleaned = self.clean(slot);
            if cleaned.is_err() {
                self.store.dirty.postpone(slot);
            }
            outcome = outcome.and(cleaned);
        }
        outcome
    }
}
