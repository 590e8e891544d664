//! ARC: blocks used once and blocks used again each have an LRU list and a list of ghosts.
//! A miss on a ghost shows that its list was too short, and moves the border between them.

use core::ops::Range;

use super::ghosts::Ghosts;
use super::{Nodes, Origin, Replace};
use crate::Lba;
use crate::arena::Arena;
use crate::config::Geometry;
use crate::index::Index;
use crate::slot::{List, Slot};

const ONCE: usize = 0;
const AGAIN: usize = 1;

pub(crate) struct Arc<'m> {
    /// The paper's T1 and T2.
    lists: [List; 2],
    /// The paper's B1 and B2.
    ghosts: [Ghosts<'m>; 2],
    /// The paper's p: how long the list of blocks used once should be.
    target: f64,
    slots: u32,
}

impl<'m> Arc<'m> {
    pub const fn bytes(slots: u32) -> u64 {
        2 * Ghosts::bytes(slots)
    }

    pub fn new(arena: &mut Arena<'m>, Geometry { slots, block }: Geometry) -> Option<Self> {
        Some(Self {
            lists: Default::default(),
            ghosts: [
                Ghosts::new(arena, slots, block)?,
                Ghosts::new(arena, slots, block)?,
            ],
            target: 0.0,
            slots,
        })
    }

    fn push(&mut self, nodes: &mut Nodes, slot: Slot, list: usize) {
        nodes.tags[slot].list = list as u8;
        self.lists[list].push(&mut nodes.links, slot);
    }

    /// Blocks and ghosts together.
    fn known(&self, list: usize) -> u32 {
        self.lists[list].len() + self.ghosts[list].len()
    }
}

impl Replace for Arc<'_> {
    #[inline(never)]
    fn expect(&mut self, first: Lba) -> Origin {
        let [once, again] = [ONCE, AGAIN].map(|list| f64::from(self.ghosts[list].len()));
        if self.ghosts[ONCE].take(first) {
            self.target = (self.target + (again / once).max(1.0)).min(f64::from(self.slots));
            Origin::Recent
        } else if self.ghosts[AGAIN].take(first) {
            self.target = (self.target - (once / again).max(1.0)).max(0.0);
            Origin::Frequent
        } else {
            Origin::New
        }
    }

    #[inline(never)]
    fn evict(&mut self, nodes: &mut Nodes, index: &Index, incoming: Origin) -> Option<Slot> {
        if incoming == Origin::New {
            if self.lists[ONCE].len() == self.slots {
                return self.lists[ONCE].pop(&mut nodes.links);
            } else if self.known(ONCE) >= self.slots {
                self.ghosts[ONCE].forget_oldest();
            } else if self.known(ONCE) + self.known(AGAIN) >= 2 * self.slots {
                self.ghosts[AGAIN].forget_oldest();
            }
        }
        let once = f64::from(self.lists[ONCE].len());
        let too_long = once > self.target || (once == self.target && incoming == Origin::Frequent);
        let from_once = (once > 0.0 && too_long) || self.lists[AGAIN].len() == 0;
        let list = if from_once { ONCE } else { AGAIN };
        let slot = self.lists[list].pop(&mut nodes.links)?;
        self.ghosts[list].add(index.extent(slot));
        Some(slot)
    }

    #[inline(never)]
    fn admit(&mut self, nodes: &mut Nodes, slot: Slot, _: Range<Lba>) {
        let new = nodes.tags[slot].list == Origin::New as u8;
        self.push(nodes, slot, if new { ONCE } else { AGAIN });
    }

    #[inline(never)]
    fn touch(&mut self, nodes: &mut Nodes, _: &Index, slot: Slot) {
        self.remove(nodes, slot);
        self.push(nodes, slot, AGAIN);
    }

    fn remove(&mut self, nodes: &mut Nodes, slot: Slot) {
        self.lists[usize::from(nodes.tags[slot].list)].remove(&mut nodes.links, slot);
    }
}
