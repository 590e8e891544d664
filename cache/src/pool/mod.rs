//! The life of a block: reserved, admitted, published, touched and evicted.
//!
//! It joins the store to the strategy, and never waits for the device.

mod free;

use core::ops::Range;

use crate::store::ranges::ClassRange;
use crate::store::slot::{List, Slot};
use crate::store::{Store, Tag};
use crate::strategy::rules::{GhostHit, Rules};
use crate::{Class, Lba, Sectors, Stats, Usage};

pub(crate) struct Pool<'m, T, S> {
    pub store: Store<'m, T>,
    pub strategy: S,
    pub stats: Stats,
    /// The end of the medium.
    pub end: Lba,
    pub resident_percent: u8,
    pub in_flight: Option<InFlight>,
    /// The strategy orders the normal blocks. The protected ones are in order of use.
    normal: u32,
    protected: List,
    resident: u32,
}

/// A write that must be undone if it fails, or if its caller stops waiting for it.
pub(crate) enum InFlight {
    /// Of a dirty block that has been chosen for eviction.
    Victim(Slot),
    /// Of the caller's own sectors, which no dirty block overlaps.
    Through(Range<Lba>),
}

/// A free slot, or one whose block may go once it is clean.
pub(crate) struct Room {
    pub victim: Option<Slot>,
    ghost: GhostHit,
}

impl<'m, T, S: Rules<'m>> Pool<'m, T, S> {
    pub fn new(store: Store<'m, T>, strategy: S, capacity: Sectors, resident_percent: u8) -> Self {
        Self {
            store,
            strategy,
            stats: Stats::default(),
            end: Lba(capacity.0),
            resident_percent,
            in_flight: None,
            normal: 0,
            protected: List::default(),
            resident: 0,
        }
    }

    /// How the sectors around `lba` are cached.
    pub fn range_at(&self, lba: Lba) -> ClassRange {
        self.narrow(lba, self.store.ranges.at(lba))
    }

    /// The part of `range` around `lba` that is on the medium, and that the strategy treats alike.
    pub fn narrow(&self, lba: Lba, mut range: ClassRange) -> ClassRange {
        range.sectors.end = range.sectors.end.min(self.end);
        match range.class {
            Class::Normal => self.strategy.narrow(lba, range),
            _ => range,
        }
    }

    /// The block that holds `lba`, or else the one that a miss there makes. That stops short at
    /// `limit`, at the end of its `range`, and at a sector that is cached.
    #[inline]
    pub fn block_at(&self, lba: Lba, range: &ClassRange, limit: Lba) -> Result<Slot, ClassRange> {
        let end = range.sectors.end.min(limit).min(lba + self.store.block);
        let class = range.class;
        self.store
            .index()
            .probe(lba..end)
            .map_err(|end| ClassRange {
                class,
                sectors: lba..end,
            })
    }

    /// The first block that `sectors` lack and may have.
    #[inline]
    pub fn next_block(&self, mut sectors: Range<Lba>, limit: Lba) -> Option<ClassRange> {
        while !sectors.is_empty() {
            let range = self.range_at(sectors.start);
            sectors.start = match self.block_at(sectors.start, &range, limit) {
                Ok(slot) => self.store.index().extent(slot).end,
                Err(_) if range.class == Class::Bypass => range.sectors.end,
                Err(block) => return Some(block),
            };
        }
        None
    }

    #[inline]
    pub fn count_hit(&mut self, sectors: &Range<Lba>) {
        self.stats.read_hits += 1;
        self.strategy.note_read(sectors, Sectors(0));
    }

    pub fn note_write(&mut self, sectors: &Range<Lba>, is_held_back: bool) -> bool {
        self.strategy
            .note_write(&mut self.store.directory, sectors, is_held_back)
    }

    /// Whether the request in hand is not worth an eviction, from `lba` on.
    pub fn declines(&self, lba: Lba) -> bool {
        self.store.index().is_full()
            && !self.strategy.admits()
            && self.range_at(lba).class == Class::Normal
    }

    /// Finds room for a block that starts at `first`. Only demand displaces a protected block.
    pub fn find_room(&mut self, first: Lba, is_demanded: bool) -> Option<Room> {
        let (ghost, blocks) = (self.strategy.take_ghost(first), &mut self.store.directory);
        if !blocks.index.is_full() {
            return Some(Room {
                victim: None,
                ghost,
            });
        }
        let victim = match self.strategy.evict(blocks, ghost) {
            Some(slot) => {
                self.normal -= 1;
                slot
            }
            None if is_demanded => self.protected.pop(&mut blocks.links)?,
            None => return None,
        };
        blocks.tags[victim].detached = 1;
        Some(Room {
            victim: Some(victim),
            ghost,
        })
    }

    /// Gives `block` its room. It is detached, and no lookup finds it.
    pub fn reserve(&mut self, room: Room, block: &ClassRange) -> Option<Slot> {
        if let Some(victim) = room.victim {
            debug_assert!(
                self.store.dirty.span(victim).is_none(),
                "a dirty block is evicted"
            );
            self.store.directory.index.remove(victim);
            self.stats.evictions += 1;
        }
        let class = match block.class {
            Class::Resident if self.resident >= self.resident_limit() => Class::Protected,
            class => class,
        };
        let slot = self.store.directory.index.reserve(&block.sectors)?;
        self.store.directory.tags[slot] = Tag {
            class: class as u8,
            detached: 1,
            list: room.ghost as u8,
            uses: 0,
        };
        Some(slot)
    }

    /// Reserves the blocks that `sectors` lack, as far as they are worth the room, and gives each to
    /// `then`. No block may be dirty, since this cannot write a victim back.
    pub fn reserve_each(&mut self, sectors: Range<Lba>, mut then: impl FnMut(&mut Self, Slot)) {
        let Range { mut start, end } = sectors;
        while start < end && !self.declines(start) {
            let Some(block) = self.next_block(start..end, end) else {
                return;
            };
            let room = self.find_room(block.sectors.start, true);
            let Some(slot) = room.and_then(|room| self.reserve(room, &block)) else {
                return;
            };
            then(self, slot);
            start = block.sectors.end;
        }
    }

    /// Puts a block on its list, if it is detached.
    pub fn admit(&mut self, slot: Slot) {
        if core::mem::take(&mut self.store.directory.tags[slot].detached) == 0 {
            return;
        }
        let (class, blocks) = (self.store.class(slot), &mut self.store.directory);
        match class {
            Class::Resident => self.resident += 1,
            Class::Protected => self.protected.push(&mut blocks.links, slot),
            Class::Normal | Class::Bypass => {
                self.normal += 1;
                self.strategy.admit(blocks, slot);
            }
        }
    }

    /// The first reserved block has its data, and is now cached.
    pub fn publish(&mut self, slot: Slot) {
        let index = self.store.index();
        debug_assert_eq!(index.reserved_after(None), Some(slot));
        debug_assert_eq!(
            self.store.cached(&index.extent(slot)),
            Sectors(0),
            "held twice"
        );
        self.admit(slot);
        self.store.directory.index.publish();
    }

    pub fn touch(&mut self, slot: Slot) {
        let (class, blocks) = (self.store.class(slot), &mut self.store.directory);
        match class {
            Class::Resident => {}
            Class::Protected => self.protected.renew(&mut blocks.links, slot),
            Class::Normal | Class::Bypass => self.strategy.touch(blocks, slot),
        }
    }

    pub fn resident_limit(&self) -> u32 {
        self.store.directory.tags.slots() * u32::from(self.resident_percent) / 100
    }

    pub fn usage(&self) -> Usage {
        Usage {
            block: self.store.block,
            blocks: self.store.directory.tags.slots(),
            normal: self.normal,
            protected: self.protected.len(),
            resident: self.resident,
            dirty: self.store.dirty.count(),
        }
    }
}
