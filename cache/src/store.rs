//! The blocks: their data, their addresses, and the order in which they go. It does no I/O.
//!
//! A slot is free, or it is in the index. One in the index is in its class's pool, or *loose*:
//! just claimed or just chosen for eviction, and so on no list.

use core::ops::Range;

use crate::arena::{Arena, table_bytes};
use crate::config::Geometry;
use crate::dirty::Dirty;
use crate::index::Index;
use crate::policy::forecast::Outlook;
use crate::policy::regions::Regions;
use crate::policy::{Nodes, Origin, Replace, Replacer, Tag};
use crate::slot::{Link, List, Slot, Table};
use crate::{Class, Config, Lba, Sectors, Usage, WriteMode};

pub(crate) struct Store<'m, S> {
    pub index: Index<'m>,
    pub nodes: Nodes<'m>,
    pub dirty: Dirty<'m>,
    pub policy: Replacer<'m>,
    pub regions: Regions<'m>,
    pub block: Sectors,
    data: &'m mut [S],
    normal: u32,
    protected: List,
    resident: u32,
}

const fn dirty_slots(config: &Config, geometry: Geometry) -> u32 {
    match config.write_mode {
        WriteMode::Through => 0,
        WriteMode::Back => geometry.slots,
    }
}

impl<'m, S> Store<'m, S> {
    pub const fn bytes(config: &Config, geometry: Geometry) -> u64 {
        Index::bytes(geometry.slots)
            + table_bytes::<Link>(geometry.slots)
            + table_bytes::<Tag>(geometry.slots)
            + Dirty::bytes(dirty_slots(config, geometry))
            + Replacer::bytes(config, geometry.slots)
            + Regions::bytes(config.policy, geometry)
    }

    pub fn new(
        arena: &mut Arena<'m>,
        data: &'m mut [S],
        config: &Config,
        geometry: Geometry,
    ) -> Option<Self> {
        let Geometry { slots, block } = geometry;
        Some(Self {
            index: Index::new(arena, slots, block)?,
            nodes: Nodes {
                links: Table::new(arena, slots)?,
                tags: Table::new(arena, slots)?,
            },
            dirty: Dirty::new(arena, dirty_slots(config, geometry))?,
            policy: Replacer::new(arena, config, geometry)?,
            regions: Regions::new(arena, config.policy, geometry)?,
            block,
            data,
            normal: 0,
            protected: List::default(),
            resident: 0,
        })
    }

    #[inline]
    pub fn usage(&self) -> Usage {
        Usage {
            block: self.block,
            blocks: self.nodes.tags.slots(),
            normal: self.normal,
            protected: self.protected.len(),
            resident: self.resident,
            dirty: self.dirty.count(),
        }
    }

    /// The memory of `sectors`, which begin in `slot`. They may run on into the slots after it.
    #[inline(always)]
    pub fn data(&mut self, slot: Slot, sectors: Range<Lba>) -> &mut [S] {
        let offset = (sectors.start.0 - self.index.extent(slot).start.0) as usize;
        let start = slot.index() * self.block.0 as usize + offset;
        &mut self.data[start..start + (sectors.end.0 - sectors.start.0) as usize]
    }

    #[inline]
    pub fn class(&self, slot: Slot) -> Class {
        Class::from_byte(self.nodes.tags[slot].class)
    }

    /// Gives `extent` a free slot, which is loose and empty.
    #[inline(always)]
    pub fn claim(&mut self, extent: Range<Lba>, class: Class, origin: Origin) -> Option<Slot> {
        let slot = self.index.insert(extent)?;
        self.nodes.tags[slot] = Tag {
            class: class as u8,
            empty: 1,
            list: origin as u8,
            uses: 0,
        };
        Some(slot)
    }

    /// Puts a loose slot in its pool.
    #[inline]
    pub fn admit(&mut self, slot: Slot) {
        self.admit_inline(slot);
    }

    /// For the commonest miss alone, since each use is a copy of the policies' code.
    #[inline(always)]
    pub fn admit_inline(&mut self, slot: Slot) {
        match self.class(slot) {
            Class::Resident => self.resident += 1,
            Class::Protected => self.protected.push(&mut self.nodes.links, slot),
            Class::Normal | Class::Bypass => {
                self.normal += 1;
                self.policy
                    .admit(&mut self.nodes, slot, self.index.extent(slot));
            }
        }
    }

    #[inline]
    pub fn touch(&mut self, slot: Slot) {
        self.touch_inline(slot);
    }

    /// For a hit in one block alone, as above.
    #[inline(always)]
    pub fn touch_inline(&mut self, slot: Slot) {
        match self.class(slot) {
            Class::Resident => {}
            Class::Protected => self.protected.renew(&mut self.nodes.links, slot),
            Class::Normal | Class::Bypass => self.policy.touch(&mut self.nodes, &self.index, slot),
        }
    }

    /// Chooses the next block to go, and leaves it loose. A protected one goes only if `at_any_cost`.
    #[inline(always)]
    pub fn victim(&mut self, incoming: Origin, at_any_cost: bool) -> Option<Slot> {
        if let Some(slot) = self.policy.evict(&mut self.nodes, &self.index, incoming) {
            self.normal -= 1;
            return Some(slot);
        }
        at_any_cost.then(|| self.protected.pop(&mut self.nodes.links))?
    }

    /// Tells an adaptive cache's policy about the request in hand.
    #[inline]
    pub fn expect(&mut self, outlook: Outlook) {
        if let Replacer::Forecast(forecast) = &mut self.policy {
            forecast.outlook = outlook;
        }
    }

    /// Lets an adaptive cache's policy notice the blocks that are overdue.
    #[inline]
    pub fn age(&mut self) {
        if let Replacer::Forecast(forecast) = &mut self.policy {
            forecast.age(&mut self.nodes);
        }
    }

    /// Whether the sectors of the request in hand, of this class, are not worth an eviction.
    #[inline]
    pub fn declines(&self, class: impl FnOnce() -> Class) -> bool {
        let Replacer::Forecast(forecast) = &self.policy else {
            return false;
        };
        self.index.is_full() && forecast.declines() && class() == Class::Normal
    }

    /// Takes a block out of its pool, if it could be dropped and admitted again at no loss.
    #[inline]
    pub fn loosen(&mut self, slot: Slot) -> bool {
        let Replacer::Forecast(forecast) = &mut self.policy else {
            return false;
        };
        let is_normal = self.nodes.tags[slot].class == Class::Normal as u8;
        if !is_normal || self.dirty.span(slot).is_some() {
            return false;
        }
        self.normal -= 1;
        forecast.remove(&mut self.nodes, slot);
        true
    }

    /// Puts back a victim that cannot go.
    pub fn reprieve(&mut self, slot: Slot) {
        self.nodes.tags[slot].list = Origin::New as u8;
        self.nodes.tags[slot].uses = 0;
        self.admit(slot);
    }

    /// Frees a slot that is in its pool, with any dirty data in it.
    pub fn discard(&mut self, slot: Slot) {
        match self.class(slot) {
            Class::Resident => self.resident -= 1,
            Class::Protected => self.protected.remove(&mut self.nodes.links, slot),
            Class::Normal | Class::Bypass => {
                self.normal -= 1;
                self.policy.remove(&mut self.nodes, slot);
            }
        }
        self.dirty.clear(slot);
        self.index.remove(slot);
    }

    /// Frees every block that overlaps `range`.
    pub fn discard_range(&mut self, range: Range<Lba>) {
        let mut walk = self.index.walk(range);
        while let Some(slot) = walk.next(&self.index) {
            self.discard(slot);
        }
    }
}
