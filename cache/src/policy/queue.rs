//! The policies that need only one queue: FIFO, LRU, FINUFO and SIEVE.

use core::mem;
use core::ops::Range;

use super::{Nodes, Origin, Replace};
use crate::Lba;
use crate::index::Index;
use crate::slot::{List, Slot};

pub(crate) type Fifo = Queue<false>;
pub(crate) type Lru = Queue<true>;

/// Evicts from the old end. With `RENEW`, a use sends a block back to the new end.
#[derive(Default)]
pub(crate) struct Queue<const RENEW: bool>(List);

impl<const RENEW: bool> Replace for Queue<RENEW> {
    #[inline]
    fn evict(&mut self, nodes: &mut Nodes, _: &Index, _: Origin) -> Option<Slot> {
        self.0.pop(&mut nodes.links)
    }

    #[inline]
    fn admit(&mut self, nodes: &mut Nodes, slot: Slot, _: Range<Lba>) {
        self.0.push(&mut nodes.links, slot);
    }

    #[inline]
    fn touch(&mut self, nodes: &mut Nodes, _: &Index, slot: Slot) {
        if RENEW {
            self.0.renew(&mut nodes.links, slot);
        }
    }

    fn remove(&mut self, nodes: &mut Nodes, slot: Slot) {
        self.0.remove(&mut nodes.links, slot);
    }
}

pub(crate) type Finufo = Hand<true>;
pub(crate) type Sieve = Hand<false>;

/// A hand goes round the queue, clears set bits as it passes, and takes the first clear block.
///
/// With `IN_PLACE` the new block takes its victim's place, just behind the hand; that is FINUFO.
/// Without, it joins the end of the queue; that is SIEVE.
#[derive(Default)]
pub(crate) struct Hand<const IN_PLACE: bool> {
    queue: List,
    /// `None` stands for the oldest block.
    hand: Option<Slot>,
}

impl<const IN_PLACE: bool> Replace for Hand<IN_PLACE> {
    #[inline]
    fn evict(&mut self, nodes: &mut Nodes, _: &Index, _: Origin) -> Option<Slot> {
        loop {
            let slot = self.hand.or(self.queue.oldest())?;
            self.hand = nodes.links[slot].newer.get();
            if mem::take(&mut nodes.tags[slot].uses) == 0 {
                self.queue.remove(&mut nodes.links, slot);
                return Some(slot);
            }
        }
    }

    #[inline]
    fn admit(&mut self, nodes: &mut Nodes, slot: Slot, _: Range<Lba>) {
        match self.hand {
            Some(hand) if IN_PLACE => {
                let behind = nodes.links[hand].older.get();
                self.queue.insert_after(&mut nodes.links, behind, slot);
            }
            _ => self.queue.push(&mut nodes.links, slot),
        }
    }

    #[inline]
    fn touch(&mut self, nodes: &mut Nodes, _: &Index, slot: Slot) {
        nodes.tags[slot].uses = 1;
    }

    fn remove(&mut self, nodes: &mut Nodes, slot: Slot) {
        if self.hand == Some(slot) {
            self.hand = nodes.links[slot].newer.get();
        }
        self.queue.remove(&mut nodes.links, slot);
    }
}
