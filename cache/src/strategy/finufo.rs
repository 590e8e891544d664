//! FINUFO, better known as CLOCK: a hand goes round the blocks, clears reference bits as it passes,
//! and takes the first block whose bit was clear.

use core::mem;

use super::rules::{GhostHit, Replace, Rules};
use crate::config::Staging;
use crate::layout::Layout;
use crate::store::Directory;
use crate::store::arena::Arena;
use crate::store::slot::{List, Slot};
use crate::{Config, Policy};

/// The classic cache with [`Policy::Finufo`] or [`Policy::Sieve`].
///
/// Only `Finufo<true>` has the code for [`Config::merge_writes`].
pub struct Finufo<const MERGES: bool = false> {
    queue: List,
    /// `None` stands for the oldest block.
    hand: Option<Slot>,
    /// A new block takes its victim's place, just behind the hand. SIEVE's joins the end.
    is_sieve: bool,
}

#[cfg(feature = "unstable-replacement")]
impl Finufo {
    pub(super) fn hand(&self) -> Option<Slot> {
        self.hand.or(self.queue.oldest())
    }
}

impl<'m, const MERGES: bool> Rules<'m> for Finufo<MERGES> {
    const MERGES: bool = MERGES;

    fn suits(config: &Config) -> bool {
        config.staging == Staging::Block && matches!(config.policy, Policy::Finufo | Policy::Sieve)
    }

    fn new(_: &mut Arena<'m>, config: &Config, _: Layout) -> Option<Self> {
        Some(Self {
            queue: List::default(),
            hand: None,
            is_sieve: matches!(config.policy, Policy::Sieve),
        })
    }
}

impl<const MERGES: bool> Replace for Finufo<MERGES> {
    #[inline]
    fn evict(&mut self, blocks: &mut Directory, _: GhostHit) -> Option<Slot> {
        loop {
            let slot = self.hand.or(self.queue.oldest())?;
            self.hand = blocks.links[slot].newer.get();
            if mem::take(&mut blocks.tags[slot].uses) == 0 {
                self.queue.remove(&mut blocks.links, slot);
                return Some(slot);
            }
        }
    }

    #[inline]
    fn admit(&mut self, blocks: &mut Directory, slot: Slot) {
        match self.hand {
            Some(hand) if !self.is_sieve => {
                let behind = blocks.links[hand].older.get();
                self.queue.insert_after(&mut blocks.links, behind, slot);
            }
            _ => self.queue.push(&mut blocks.links, slot),
        }
    }

    #[inline]
    fn touch(&mut self, blocks: &mut Directory, slot: Slot) {
        blocks.tags[slot].uses = 1;
    }

    fn remove(&mut self, blocks: &mut Directory, slot: Slot) {
        if self.hand == Some(slot) {
            self.hand = blocks.links[slot].newer.get();
        }
        self.queue.remove(&mut blocks.links, slot);
    }
}
