//! S3-FIFO: a block must be used twice in a small queue, or return soon after it was evicted
//! from there, to enter the main queue.

use core::ops::Range;

use super::ghosts::Ghosts;
use super::{Nodes, Origin, Replace};
use crate::Lba;
use crate::arena::Arena;
use crate::config::Geometry;
use crate::index::Index;
use crate::slot::{List, Slot};

const SMALL: usize = 0;
const MAIN: usize = 1;

const USES_TO_PROMOTE: u8 = 2;
const MOST_USES: u8 = 3;

pub(crate) struct S3Fifo<'m> {
    queues: [List; 2],
    /// The share of the slots that is each queue's.
    shares: [u32; 2],
    ghosts: Ghosts<'m>,
    /// Until the first eviction, the small queue overflows into the main one.
    warm: bool,
}

impl<'m> S3Fifo<'m> {
    const fn ghost_capacity(slots: u32) -> u32 {
        slots * 9 / 10
    }

    pub const fn bytes(slots: u32) -> u64 {
        Ghosts::bytes(Self::ghost_capacity(slots))
    }

    pub fn new(arena: &mut Arena<'m>, Geometry { slots, block }: Geometry) -> Option<Self> {
        let small = slots / 10;
        Some(Self {
            queues: Default::default(),
            shares: [small, slots - small],
            ghosts: Ghosts::new(arena, Self::ghost_capacity(slots), block)?,
            warm: false,
        })
    }

    fn push(&mut self, nodes: &mut Nodes, slot: Slot, queue: usize, uses: u8) {
        nodes.tags[slot].list = queue as u8;
        nodes.tags[slot].uses = uses;
        self.queues[queue].push(&mut nodes.links, slot);
    }
}

impl Replace for S3Fifo<'_> {
    #[inline(never)]
    fn expect(&mut self, first: Lba) -> Origin {
        if self.ghosts.take(first) {
            Origin::Recent
        } else {
            Origin::New
        }
    }

    #[inline(never)]
    fn evict(&mut self, nodes: &mut Nodes, index: &Index, _: Origin) -> Option<Slot> {
        self.warm = true;
        if self.queues[MAIN].len() <= self.shares[MAIN] {
            while let Some(slot) = self.queues[SMALL].pop(&mut nodes.links) {
                if nodes.tags[slot].uses < USES_TO_PROMOTE {
                    self.ghosts.add(index.extent(slot));
                    return Some(slot);
                }
                self.push(nodes, slot, MAIN, 0);
            }
        }
        loop {
            let slot = self.queues[MAIN].pop(&mut nodes.links)?;
            match nodes.tags[slot].uses.checked_sub(1) {
                Some(uses) => self.push(nodes, slot, MAIN, uses),
                None => return Some(slot),
            }
        }
    }

    #[inline(never)]
    fn admit(&mut self, nodes: &mut Nodes, slot: Slot, _: Range<Lba>) {
        let returned = nodes.tags[slot].list != Origin::New as u8;
        let overflows = !self.warm && self.queues[SMALL].len() >= self.shares[SMALL];
        self.push(
            nodes,
            slot,
            if returned || overflows { MAIN } else { SMALL },
            0,
        );
    }

    #[inline(never)]
    fn touch(&mut self, nodes: &mut Nodes, _: &Index, slot: Slot) {
        let uses = &mut nodes.tags[slot].uses;
        *uses = MOST_USES.min(*uses + 1);
    }

    fn remove(&mut self, nodes: &mut Nodes, slot: Slot) {
        self.queues[usize::from(nodes.tags[slot].list)].remove(&mut nodes.links, slot);
    }
}
