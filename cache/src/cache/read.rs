//! Reads: copy what is cached, then fetch all that is not with one command.

use core::ops::Range;

use super::Cache;
use super::fill::{Caller, Fill};
use crate::index::overlap;
use crate::policy::regions::Regions;
use crate::slot::Slot;
use crate::staging::Stager;
use crate::{BlockDevice, Class, Lba, Scatter, Sectors};

impl<D: BlockDevice> Cache<'_, D> {
    /// Whether only the policy needs to hear of a read.
    #[inline]
    fn is_plain(&self) -> bool {
        matches!(self.stager, Stager::Block) && !matches!(self.store.regions, Regions::Hottest(_))
    }

    /// The commonest hit, without the general case's loops: a read that lies wholly in `slot`,
    /// which holds `first`. Returns whether it served the read.
    #[inline]
    pub(super) fn read_from_one_block(
        &mut self,
        slot: Slot,
        first: Lba,
        buffer: &mut [D::Sector],
    ) -> bool {
        let (count, held) = (
            Sectors::of(buffer),
            self.store.index.extent(slot).end - first,
        );
        if buffer.is_empty() || count > held {
            return false;
        }
        let request = first..Lba(first.0 + count.0);
        buffer.clone_from_slice(self.store.data(slot, request.clone()));
        if self.is_plain() {
            self.stats.read_hits += 1;
            self.store.touch_inline(slot);
        } else {
            self.note_hit(slot, request);
        }
        true
    }

    #[inline(never)]
    fn note_hit(&mut self, slot: Slot, request: Range<Lba>) {
        self.announce_read(request.clone());
        self.store.touch(slot);
        self.note_read(request, Sectors(0));
    }

    /// A read whose first sector is not cached. It is apart so that a hit stays small.
    #[inline(never)]
    pub(super) fn read_from_gap(
        &mut self,
        first: Lba,
        buffer: &mut [D::Sector],
    ) -> Result<(), D::Error> {
        self.read_one_new_block(first, buffer)
            .unwrap_or_else(|| self.read_the_long_way(first, buffer))
    }

    /// Any read. It is apart so that the short ways need not put `buffer` on the stack.
    #[inline(never)]
    pub(super) fn read_the_long_way(
        &mut self,
        first: Lba,
        mut buffer: &mut [D::Sector],
    ) -> Result<(), D::Error> {
        self.read_into(first, &mut buffer)
    }

    /// The commonest miss, without the general case's loops: a read of just the block that it
    /// would stage. Returns nothing, having done nothing, for any other read.
    #[inline]
    fn read_one_new_block(
        &mut self,
        first: Lba,
        buffer: &mut [D::Sector],
    ) -> Option<Result<(), D::Error>> {
        // This way reads before it evicts, and a dirty victim's write must come first.
        if self.store.dirty.count() > 0 {
            core::hint::cold_path();
            return None;
        }
        if !self.is_plain() || Sectors::of(buffer) != self.store.block {
            return None;
        }
        let block = self.on_medium(first, self.store.block)?;
        let zone = self.zone(first);
        if zone.class == Class::Bypass || self.block_at(first, zone.end) != block {
            return None;
        }
        self.stats.read_misses += 1;
        self.stats.device_reads += 1;
        let outcome = self.device.read(first, buffer);
        if outcome.is_ok()
            && let Some(slot) = self.claim_inline(block.clone(), zone.class, true)
        {
            self.store.data(slot, block).clone_from_slice(buffer);
            self.store.nodes.tags[slot].empty = 0;
            self.store.admit_inline(slot);
        }
        Some(outcome)
    }

    #[inline(never)]
    pub(super) fn read_into<T>(&mut self, first: Lba, into: &mut T) -> Result<(), D::Error>
    where
        T: Scatter<D::Sector> + ?Sized,
    {
        let count = into.sectors();
        let caller = &mut Caller { first, into };
        if count == Sectors(0) {
            return Ok(());
        }
        let Some(request) = self.on_medium(first, count) else {
            self.clean_range(first..first + count)?;
            self.stats.device_reads += 1;
            return self.device.read_scattered(first, caller);
        };
        let is_bypassed = self.zones.at(first).class == Class::Bypass;
        if !is_bypassed {
            self.announce_read(request.clone());
        }
        let missing = self.copy_cached(request.clone(), caller);
        if is_bypassed {
            self.stats.bypassed += 1;
        } else {
            let span = missing.as_ref().map(|missing| missing.end - missing.start);
            self.note_read(request.clone(), span.unwrap_or_default());
        }
        missing.map_or(Ok(()), |missing| self.fetch(request, missing, caller))
    }

    /// Lets the stager learn from a read, before any block is touched for it.
    #[inline]
    fn announce_read(&mut self, request: Range<Lba>) {
        match &mut self.stager {
            Stager::Block => {}
            Stager::Pairs(pairs) => pairs.note_read(request.start),
            Stager::Adaptive(adaptive) => self.store.expect(adaptive.note_use(request, true)),
        }
    }

    #[inline]
    fn note_read(&mut self, read: Range<Lba>, missing: Sectors) {
        let hit = missing == Sectors(0);
        if hit {
            self.stats.read_hits += 1;
        } else {
            self.stats.read_misses += 1;
        }
        if let Stager::Adaptive(adaptive) = &mut self.stager {
            adaptive.note_outcome(read.end - read.start, missing);
        }
        if matches!(self.store.regions, Regions::Hottest(_)) {
            self.note_region(read, hit);
        }
    }

    #[inline(never)]
    fn note_region(&mut self, read: Range<Lba>, hit: bool) {
        let Regions::Hottest(hottest) = &mut self.store.regions else {
            return;
        };
        let Some(released) = hottest.note_read(read, hit) else {
            return;
        };
        let mut walk = self.store.index.walk(released);
        while let Some(slot) = walk.next(&self.store.index) {
            if self.store.class(slot) == Class::Normal && self.clean(slot).is_ok() {
                self.store.discard(slot);
            }
        }
    }

    /// Hands over the cached sectors. Returns the span from the first missing one to the last.
    #[inline]
    fn copy_cached<T>(&mut self, mut rest: Range<Lba>, caller: &mut Caller<T>) -> Option<Range<Lba>>
    where
        T: Scatter<D::Sector> + ?Sized,
    {
        let mut missing: Option<Range<Lba>> = None;
        while !rest.is_empty() {
            if let Some(slot) = self.store.index.find(rest.start) {
                let part = overlap(&self.store.index.extent(slot), &rest);
                rest.start = part.end;
                caller.put(part.start, self.store.data(slot, part));
                self.store.touch(slot);
            } else {
                let start = missing.map_or(rest.start, |missing| missing.start);
                rest.start = self.store.index.gap_end(rest.clone());
                missing = Some(start..rest.start);
            }
        }
        missing
    }

    #[inline]
    fn fetch<T>(
        &mut self,
        request: Range<Lba>,
        missing: Range<Lba>,
        caller: &mut Caller<T>,
    ) -> Result<(), D::Error>
    where
        T: Scatter<D::Sector> + ?Sized,
    {
        let mut fetch = self.prepare(&request, &missing);
        let settles = fetch.copies || self.store.dirty.count() > 0;
        if fetch.slots.len() > 0 {
            self.stats.device_reads += 1;
            let fill = &mut Fill::new(caller, &mut self.store, &fetch);
            if fill.read(&mut self.device, self.bounce).is_ok() {
                self.stats.staged +=
                    (fetch.span.end - missing.end) + (missing.start - fetch.span.start);
                if settles {
                    self.settle(fetch.direct, caller, true);
                }
                while let Some(slot) = fetch.slots.pop(&mut self.store.nodes.links) {
                    let wanted = overlap(&self.store.index.extent(slot), &missing);
                    if !wanted.is_empty() {
                        caller.put(wanted.start, self.store.data(slot, wanted));
                    }
                    self.store.nodes.tags[slot].empty = 0;
                    self.store.admit(slot);
                }
                return Ok(());
            }
            // The fault may lie in a sector that nobody asked for: try again without them.
            while let Some(slot) = fetch.slots.pop(&mut self.store.nodes.links) {
                self.store.index.remove(slot);
            }
        }
        self.stats.device_reads += 1;
        let outcome = caller.read(&mut self.device, missing.clone());
        if settles {
            self.settle(missing, caller, outcome.is_ok());
        }
        outcome
    }

    /// Squares the blocks in `direct` with what the device has put in the caller's buffer.
    #[inline]
    fn settle<T>(&mut self, direct: Range<Lba>, caller: &mut Caller<T>, arrived: bool)
    where
        T: Scatter<D::Sector> + ?Sized,
    {
        let mut walk = self.store.index.walk(direct.clone());
        while let Some(slot) = walk.next(&self.store.index) {
            let part = overlap(&self.store.index.extent(slot), &direct);
            if core::mem::take(&mut self.store.nodes.tags[slot].empty) == 0 {
                // The device's copy of a dirty block is out of date.
                if self.store.dirty.span(slot).is_some() {
                    caller.put(part.start, self.store.data(slot, part));
                }
            } else if arrived {
                caller.get(part.start, self.store.data(slot, part));
            } else {
                self.store.discard(slot);
            }
        }
    }
}
