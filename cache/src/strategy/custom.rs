//! A way in for a policy that cannot live in this crate, such as one that knows the future.

use core::ops::Range;

use super::rules::{GhostHit, Replace};
use crate::store::Directory;
use crate::store::slot::Slot;
use crate::{Class, Lba};

/// What one slot of a cache holds. **Not stable**: it may change in any release.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct BlockState {
    /// Its sectors. A free slot has none.
    pub sectors: Range<Lba>,
    /// Its class.
    pub class: Class,
    /// Whether the policy has marked it as used.
    pub is_used: bool,
    /// Whether it has sectors that the device lacks.
    pub is_dirty: bool,
    /// Whether the policy has a hand, and looks here first for its next victim.
    pub is_at_hand: bool,
}

/// A replacement policy from outside. **Not stable**: it may change in any release.
///
/// Slots are numbered from zero, below the number of blocks.
pub trait Replacement: Send {
    /// `slot` now holds `sectors`, and may be evicted.
    fn admit(&mut self, slot: usize, sectors: Range<Lba>);

    /// The block in `slot` was read or written.
    fn touch(&mut self, slot: usize);

    /// The block in `slot` has gone, though it was not chosen.
    fn remove(&mut self, slot: usize);

    /// Chooses a slot to evict, and forgets it.
    fn evict(&mut self) -> Option<usize>;
}

/// The tag's `list` while a slot is the policy's to give up. It is no [`GhostHit`].
const ADMITTED: u8 = u8::MAX;

pub(crate) struct Custom<'m>(pub &'m mut dyn Replacement);

impl Replace for Custom<'_> {
    fn evict(&mut self, blocks: &mut Directory, _: GhostHit) -> Option<Slot> {
        let slot = self.0.evict()?;
        let tag = blocks
            .tags
            .0
            .get_mut(slot)
            .filter(|tag| tag.list == ADMITTED)?;
        tag.list = 0;
        Some(Slot(slot as u32))
    }

    fn admit(&mut self, blocks: &mut Directory, slot: Slot) {
        blocks.tags[slot].list = ADMITTED;
        self.0.admit(slot.index(), blocks.index.extent(slot));
    }

    fn touch(&mut self, _: &mut Directory, slot: Slot) {
        self.0.touch(slot.index());
    }

    fn remove(&mut self, blocks: &mut Directory, slot: Slot) {
        blocks.tags[slot].list = 0;
        self.0.remove(slot.index());
    }
}
