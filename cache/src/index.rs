//! Finds the block that holds a sector, in constant time.
//!
//! Blocks are not aligned, so a sector does not give away its block's address. The disk is cut
//! into chunks at least as long as a block, and a block is hashed by the chunk it starts in.
//! Whatever holds a sector starts in that sector's chunk or the one before: two buckets to try.

use core::ops::Range;

use bytemuck::{Pod, Zeroable};

use crate::arena::{Arena, table_bytes};
use crate::slot::{Slot, Table};
use crate::{Lba, Sectors};

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Entry {
    first: u64,
    /// Zero in a free slot.
    len: u32,
    /// The next in the same bucket, or the next free slot.
    chain: Slot,
}

/// A map from runs of sectors to slots, and the list of free slots.
pub(crate) struct Index<'m> {
    entries: Table<'m, Entry>,
    buckets: &'m mut [Slot],
    chunk_shift: u32,
    hash_shift: u32,
    free: Slot,
}

/// A walk over the blocks that overlap a range. Blocks may be removed along the way.
pub(crate) struct Walk {
    range: Range<Lba>,
    /// A range wider than the cache is quicker to walk slot by slot.
    slots: Option<Range<u32>>,
}

impl<'m> Index<'m> {
    const fn bucket_count(slots: u32) -> u32 {
        (2 * slots).next_power_of_two()
    }

    pub const fn bytes(slots: u32) -> u64 {
        table_bytes::<Entry>(slots) + table_bytes::<Slot>(Self::bucket_count(slots))
    }

    /// An empty index for runs of up to `longest` sectors.
    pub fn new(arena: &mut Arena<'m>, slots: u32, longest: Sectors) -> Option<Self> {
        let buckets = Self::bucket_count(slots);
        let mut index = Self {
            entries: Table::new(arena, slots)?,
            buckets: arena.table(buckets, Slot::NONE)?,
            chunk_shift: longest.0.next_power_of_two().ilog2(),
            hash_shift: 32 - buckets.ilog2(),
            free: Slot::NONE,
        };
        for slot in (0..slots).rev().map(Slot) {
            index.release(slot);
        }
        Some(index)
    }

    #[inline]
    fn bucket(&self, chunk: u64) -> usize {
        // Fibonacci hashing spreads consecutive chunks without a collision.
        let hash = chunk.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32;
        // In two steps, since a table of one bucket would need a shift of 64.
        (hash >> self.hash_shift) as usize
    }

    #[inline]
    fn chain(&self, chunk: u64) -> impl Iterator<Item = (Slot, &Entry)> {
        let mut next = self.buckets[self.bucket(chunk)];
        core::iter::from_fn(move || {
            let slot = next;
            let entry = self.entries.0.get(slot.index())?;
            next = entry.chain;
            Some((slot, entry))
        })
    }

    /// The slot that holds `lba`.
    #[inline]
    pub fn find(&self, lba: Lba) -> Option<Slot> {
        let chunk = lba.0 >> self.chunk_shift;
        let search = |chunk| {
            self.chain(chunk)
                .find(|(_, entry)| lba.0.wrapping_sub(entry.first) < u64::from(entry.len))
                .map(|(slot, _)| slot)
        };
        match search(chunk) {
            None if self.chunk_shift > 0 => search(chunk.wrapping_sub(1)),
            found => found,
        }
    }

    /// Where the gap at `within.start`, which is not held, ends: at a block or at `within.end`.
    #[inline]
    pub fn gap_end(&self, within: Range<Lba>) -> Lba {
        let (from, mut end) = (within.start.0 + 1, within.end.0);
        let mut at = from;
        while at < end {
            let chunk = at >> self.chunk_shift;
            for (_, entry) in self.chain(chunk) {
                if (from..end).contains(&entry.first) {
                    end = entry.first;
                }
            }
            at = (chunk + 1).saturating_mul(1 << self.chunk_shift);
        }
        Lba(end)
    }

    /// The sectors in `slot`.
    #[inline]
    pub fn extent(&self, slot: Slot) -> Range<Lba> {
        let entry = &self.entries[slot];
        Lba(entry.first)..Lba(entry.first + u64::from(entry.len))
    }

    #[inline]
    pub fn is_full(&self) -> bool {
        self.free == Slot::NONE
    }

    /// In the chain for `first`, points the link to `from` at `to`. [`Slot::NONE`] is its end.
    #[inline]
    fn relink(&mut self, first: Lba, from: Slot, to: Slot) {
        let mut link = &mut self.buckets[self.bucket(first.0 >> self.chunk_shift)];
        while *link != from {
            let before = *link;
            link = &mut self.entries[before].chain;
        }
        *link = to;
    }

    /// Gives `extent`, which is not empty, a free slot.
    #[inline]
    pub fn insert(&mut self, extent: Range<Lba>) -> Option<Slot> {
        // Last, since the blocks that have outlived others are the ones that lookups want.
        self.insert_before(Slot::NONE, extent)
    }

    /// As `insert`, for a run that may overlap others: it hides those that start in its chunk.
    pub fn insert_over(&mut self, extent: Range<Lba>) -> Option<Slot> {
        let head = self.buckets[self.bucket(extent.start.0 >> self.chunk_shift)];
        self.insert_before(head, extent)
    }

    #[inline]
    fn insert_before(&mut self, next: Slot, extent: Range<Lba>) -> Option<Slot> {
        let slot = self.free.get()?;
        self.free = self.entries[slot].chain;
        self.entries[slot] = Entry {
            first: extent.start.0,
            len: (extent.end - extent.start).0 as u32,
            chain: next,
        };
        self.relink(extent.start, next, slot);
        Some(slot)
    }

    /// Cuts the block in `slot` short at `end`, which lies inside it.
    pub fn truncate(&mut self, slot: Slot, end: Lba) {
        let entry = &mut self.entries[slot];
        entry.len = (end.0 - entry.first) as u32;
    }

    #[inline]
    pub fn remove(&mut self, slot: Slot) {
        let Entry { first, chain, .. } = self.entries[slot];
        self.relink(Lba(first), slot, chain);
        self.release(slot);
    }

    #[inline]
    fn release(&mut self, slot: Slot) {
        let chain = core::mem::replace(&mut self.free, slot);
        self.entries[slot] = Entry {
            first: 0,
            len: 0,
            chain,
        };
    }

    pub fn walk(&self, range: Range<Lba>) -> Walk {
        let slots = self.entries.slots();
        let chunks = (range.end - range.start).0 >> self.chunk_shift;
        Walk {
            range,
            slots: (chunks > u64::from(slots)).then_some(0..slots),
        }
    }
}

impl Walk {
    pub fn next(&mut self, index: &Index) -> Option<Slot> {
        if let Some(slots) = &mut self.slots {
            return slots
                .map(Slot)
                .find(|&slot| !overlap(&index.extent(slot), &self.range).is_empty());
        }
        while !self.range.is_empty() {
            if let Some(slot) = index.find(self.range.start) {
                self.range.start = index.extent(slot).end;
                return Some(slot);
            }
            self.range.start = index.gap_end(self.range.clone());
        }
        None
    }
}

/// The sectors that two ranges share.
#[inline]
pub(crate) fn overlap(a: &Range<Lba>, b: &Range<Lba>) -> Range<Lba> {
    a.start.max(b.start)..a.end.min(b.end)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::arena::SLACK;

    #[test]
    fn a_lookup_meets_few_blocks_however_many_are_held() {
        const SLOTS: u32 = 4096;
        for stride in [8, 9, 64, 1 << 20] {
            let mut memory = [0; (SLACK + Index::bytes(SLOTS)) as usize];
            let mut index = Index::new(&mut Arena::new(&mut memory), SLOTS, Sectors(8)).unwrap();
            let firsts = (0..u64::from(SLOTS)).map(|block| Lba(block * stride));
            for first in firsts.clone() {
                index.insert(first..first + Sectors(8)).unwrap();
            }
            let longest = firsts.map(|first| index.chain(first.0 / 8).count()).max();
            assert!(longest <= Some(3), "{longest:?} at a stride of {stride}");
        }
    }

    #[test]
    fn a_lookup_meets_the_oldest_block_first() {
        let mut memory = [0; (SLACK + Index::bytes(3)) as usize];
        let mut index = Index::new(&mut Arena::new(&mut memory), 3, Sectors(8)).unwrap();
        let insert = |index: &mut Index, lba| index.insert(Lba(lba)..Lba(lba + 1)).unwrap();
        let [_, second, _] = [5, 1, 3].map(|lba| insert(&mut index, lba));
        index.remove(second);
        insert(&mut index, 2);
        assert!(index.chain(0).map(|(_, entry)| entry.first).eq([5, 3, 2]));
    }
}
