//! The other ways for a block to go: it is replaced, it is stale, or its command did not finish.

use core::ops::Range;

use super::{InFlight, Pool};
use crate::store::slot::Slot;
use crate::strategy::rules::{GhostHit, Rules};
use crate::units::EVERYTHING;
use crate::{Class, Lba};

impl<'m, T, S: Rules<'m>> Pool<'m, T, S> {
    /// Takes a block off its list, if it is on one.
    pub fn detach(&mut self, slot: Slot) {
        let (class, blocks) = (self.store.class(slot), &mut self.store.directory);
        match class {
            _ if core::mem::replace(&mut blocks.tags[slot].detached, 1) != 0 => {}
            Class::Resident => self.resident -= 1,
            Class::Protected => self.protected.remove(&mut blocks.links, slot),
            Class::Normal | Class::Bypass => {
                self.normal -= 1;
                self.strategy.remove(blocks, slot);
            }
        }
    }

    /// Frees a slot, with any dirty data in it.
    pub fn free(&mut self, slot: Slot) {
        self.detach(slot);
        self.store.dirty.clear(slot);
        self.store.directory.index.remove(slot);
    }

    /// Frees every block that overlaps `range`.
    pub fn free_range(&mut self, range: &Range<Lba>) {
        let mut blocks = self.store.index().overlapping(range);
        while let Some((slot, _)) = blocks.next(self.store.index()) {
            self.free(slot);
        }
    }

    /// Frees every block that is not dirty.
    pub fn free_clean(&mut self) {
        let mut blocks = self.store.index().overlapping(&EVERYTHING);
        while let Some((slot, _)) = blocks.next(self.store.index()) {
            if self.store.dirty.span(slot).is_none() {
                self.free(slot);
            }
        }
    }

    /// Frees the reserved blocks that start outside `kept`.
    pub fn cancel_outside(&mut self, kept: &Range<Lba>) {
        let mut before = None;
        while let Some(slot) = self.store.index().reserved_after(before) {
            match kept.contains(&self.store.index().extent(slot).start) {
                true => before = Some(slot),
                false => self.free(slot),
            }
        }
    }

    /// Frees the reserved blocks, which lie in `range`, in the order that `free_range` would have.
    /// Slots are reused last freed first, and a very long request meets them in their own order.
    pub fn cancel_within(&mut self, range: &Range<Lba>) {
        let mut blocks = self.store.index().overlapping(range);
        while let Some((slot, part)) = blocks.next(self.store.index()) {
            if self.store.index().find(part.start).is_none() {
                self.free(slot);
            }
        }
        self.undo();
    }

    /// Undoes whatever a command left unfinished.
    pub fn undo(&mut self) {
        while let Some(slot) = self.store.index().reserved_after(None) {
            self.free(slot);
        }
        // Every request comes here, and the test is cheaper than the call.
        if self.in_flight.is_some() {
            self.undo_write();
        }
        debug_assert_eq!(
            self.normal + self.protected.len() + self.resident,
            self.store.index().len(),
            "a block is on no list"
        );
    }

    pub fn undo_write(&mut self) {
        match self.in_flight.take() {
            Some(InFlight::Victim(slot)) => {
                let tag = &mut self.store.directory.tags[slot];
                (tag.list, tag.uses) = (GhostHit::None as u8, 0);
                self.admit(slot);
            }
            // Only the device knows how much of it landed.
            Some(InFlight::Through(sectors)) => self.free_range(&sectors),
            None => {}
        }
    }

    /// Whether a block lies `within` and is no loss to drop.
    fn is_spare(&self, slot: Slot, within: &Range<Lba>) -> bool {
        let extent = self.store.index().extent(slot);
        let is_inside = within.start <= extent.start && extent.end <= within.end;
        is_inside
            && self.store.class(slot) == Class::Normal
            && self.store.dirty.span(slot).is_none()
    }

    /// Reserves a spare block for its own sectors.
    pub fn reserve_again(&mut self, slot: Slot, within: Range<Lba>) -> Option<Slot> {
        self.is_spare(slot, &within).then(|| {
            self.detach(slot);
            self.store.directory.index.withdraw(slot);
            slot
        })
    }

    /// Frees the spare blocks `within`.
    pub fn free_spare(&mut self, within: &Range<Lba>) {
        let mut blocks = self.store.index().overlapping(within);
        while let Some((slot, _)) = blocks.next(self.store.index()) {
            if self.is_spare(slot, within) {
                self.free(slot);
            }
        }
    }
}
