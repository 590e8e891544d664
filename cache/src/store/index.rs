//! Finds the block that holds a sector, in constant time.
//!
//! Blocks are not aligned, so a sector does not give away its block's address. The disk is cut
//! into chunks at least as long as a block, and a block is hashed by the chunk it starts in.
//! Whatever holds a sector starts in that sector's chunk or the one before: two buckets to try.
//!
//! A slot is free, or *reserved* for sectors whose data has not arrived, or published. Lookups
//! find only the published ones.

use core::ops::Range;
use core::{iter, mem};

use bytemuck::{Pod, Zeroable};

use super::arena::{Arena, table_bytes};
use super::slot::{Slot, Table};
use crate::{Lba, Sectors};

/// 2^64 over the golden ratio, which spreads consecutive numbers without a collision.
pub(crate) const FIBONACCI: u64 = 0x9e37_79b9_7f4a_7c15;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Entry {
    first: u64,
    /// Zero in a free slot.
    len: u32,
    /// The next in the same bucket, or the next reserved or free slot.
    chain: Slot,
}

/// A map from runs of sectors to slots, and the list of free slots.
pub(crate) struct Index<'m> {
    entries: Table<'m, Entry>,
    buckets: &'m mut [Slot],
    chunk_shift: u32,
    hash_shift: u32,
    len: u32,
    free: Slot,
    reserved: Slot,
    last_reserved: Slot,
}

/// Goes over the blocks that overlap a range. They may be removed along the way.
pub(crate) struct Cursor {
    range: Range<Lba>,
    /// A range wider than the cache is quicker to search slot by slot, reserved ones included.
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
            len: 0,
            free: Slot::NONE,
            reserved: Slot::NONE,
            last_reserved: Slot::NONE,
        };
        for slot in (0..slots).rev().map(Slot) {
            index.entries[slot].chain = mem::replace(&mut index.free, slot);
        }
        Some(index)
    }

    #[inline]
    fn bucket(&self, chunk: u64) -> usize {
        let hash = chunk.wrapping_mul(FIBONACCI) >> 32;
        // In two steps, since a table of one bucket would need a shift of 64.
        (hash >> self.hash_shift) as usize
    }

    #[inline]
    fn chain(&self, chunk: u64) -> impl Iterator<Item = (Slot, &Entry)> {
        let mut next = self.buckets[self.bucket(chunk)];
        iter::from_fn(move || {
            let slot = next;
            let entry = self.entries.0.get(slot.index())?;
            next = entry.chain;
            Some((slot, entry))
        })
    }

    /// The slot that holds `lba`.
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

    /// The block that holds `within.start`, or else where the gap there ends: at a block or at
    /// `within.end`.
    pub fn probe(&self, within: Range<Lba>) -> Result<Slot, Lba> {
        let (lba, mut end) = (within.start.0, within.end.0);
        let mut chunk = lba.saturating_sub((1 << self.chunk_shift) - 1) >> self.chunk_shift;
        loop {
            for (slot, entry) in self.chain(chunk) {
                if lba.wrapping_sub(entry.first) < u64::from(entry.len) {
                    return Ok(slot);
                } else if entry.first > lba {
                    end = end.min(entry.first);
                }
            }
            if chunk >= end.saturating_sub(1) >> self.chunk_shift {
                return Err(Lba(end));
            }
            chunk += 1;
        }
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

    /// The slots that are not free.
    pub fn len(&self) -> u32 {
        self.len
    }

    /// Gives `extent`, which is not empty, a free slot at the end of the reserved ones.
    #[inline]
    pub fn reserve(&mut self, extent: &Range<Lba>) -> Option<Slot> {
        let slot = self.free.get()?;
        self.free = self.entries[slot].chain;
        self.len += 1;
        self.entries[slot] = Entry {
            first: extent.start.0,
            len: (extent.end.0 - extent.start.0) as u32,
            chain: Slot::NONE,
        };
        self.append(slot);
        Some(slot)
    }

    /// Turns a block back into a reserved one, because it is to be read again.
    pub fn withdraw(&mut self, slot: Slot) {
        self.unlink(slot);
        self.entries[slot].chain = Slot::NONE;
        self.append(slot);
    }

    #[inline]
    fn append(&mut self, slot: Slot) {
        match self.reserved.get() {
            Some(_) => self.entries[self.last_reserved].chain = slot,
            None => self.reserved = slot,
        }
        self.last_reserved = slot;
    }

    /// The reserved slot after `slot`, or the first one.
    #[inline]
    pub fn reserved_after(&self, slot: Option<Slot>) -> Option<Slot> {
        slot.map_or(self.reserved, |slot| self.entries[slot].chain)
            .get()
    }

    /// The reserved slots, in the order of their sectors.
    pub fn reserved(&self) -> impl Iterator<Item = Slot> {
        iter::successors(self.reserved.get(), |&slot| self.entries[slot].chain.get())
    }

    /// Lets lookups find the first reserved slot, ahead of any that overlap it from its chunk.
    #[inline]
    pub fn publish(&mut self) {
        let slot = self.reserved;
        let bucket = self.bucket(self.entries[slot].first >> self.chunk_shift);
        let next = mem::replace(&mut self.buckets[bucket], slot);
        self.reserved = mem::replace(&mut self.entries[slot].chain, next);
    }

    /// Reserves and publishes, in an index that has no data to wait for.
    pub fn insert(&mut self, extent: Range<Lba>) -> Option<Slot> {
        self.reserve(&extent).inspect(|_| self.publish())
    }

    /// Cuts the block in `slot` short at `end`, which lies inside it.
    pub fn truncate(&mut self, slot: Slot, end: Lba) {
        let entry = &mut self.entries[slot];
        entry.len = (end.0 - entry.first) as u32;
    }

    /// Frees a slot, published or reserved.
    #[inline]
    pub fn remove(&mut self, slot: Slot) {
        self.unlink(slot);
        let chain = mem::replace(&mut self.free, slot);
        self.entries[slot] = Entry {
            chain,
            ..Entry::zeroed()
        };
        self.len -= 1;
    }

    #[inline]
    fn unlink(&mut self, slot: Slot) {
        let bucket = self.bucket(self.entries[slot].first >> self.chunk_shift);
        if unlink(&mut self.buckets[bucket], &mut self.entries, slot).is_none() {
            let before = unlink(&mut self.reserved, &mut self.entries, slot);
            if slot == self.last_reserved {
                self.last_reserved = before.unwrap_or(Slot::NONE);
            }
        }
    }

    /// The blocks that overlap `range`.
    pub fn overlapping(&self, range: &Range<Lba>) -> Cursor {
        let slots = self.entries.slots();
        let chunks = (range.end - range.start).0 >> self.chunk_shift;
        Cursor {
            range: range.clone(),
            slots: (chunks > u64::from(slots)).then_some(0..slots),
        }
    }
}

/// Takes `slot` out of the chain from `head` if it is there, and returns the slot before it.
#[inline]
fn unlink(head: &mut Slot, entries: &mut Table<Entry>, slot: Slot) -> Option<Slot> {
    let (next, mut before, mut link) = (entries[slot].chain, Slot::NONE, head);
    while *link != slot {
        before = link.get()?;
        link = &mut entries[before].chain;
    }
    *link = next;
    Some(before)
}

impl Cursor {
    /// The next block, and its part of the range.
    pub fn next(&mut self, index: &Index) -> Option<(Slot, Range<Lba>)> {
        let with_part = |slot, range: &Range<Lba>| (slot, overlap(&index.extent(slot), range));
        if let Some(slots) = &mut self.slots {
            let mut blocks = slots.map(|slot| with_part(Slot(slot), &self.range));
            return blocks.find(|(_, part)| !part.is_empty());
        }
        while !self.range.is_empty() {
            match index.probe(self.range.clone()) {
                Ok(slot) => {
                    let block = with_part(slot, &self.range);
                    self.range.start = block.1.end;
                    return Some(block);
                }
                Err(end) => self.range.start = end,
            }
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
    use crate::store::arena::SLACK;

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
    fn a_reserved_block_is_found_only_once_it_is_published() {
        let mut memory = [0; (SLACK + Index::bytes(3)) as usize];
        let mut index = Index::new(&mut Arena::new(&mut memory), 3, Sectors(8)).unwrap();
        let reserve = |index: &mut Index, lba| index.reserve(&(Lba(lba)..Lba(lba + 1))).unwrap();
        let [first, second, third] = [1, 2, 3].map(|lba| reserve(&mut index, lba));
        index.remove(third);
        let fourth = reserve(&mut index, 4);
        index.publish();
        assert_eq!([1, 2].map(|lba| index.find(Lba(lba))), [Some(first), None]);
        assert_eq!(index.reserved_after(None), Some(second));
        assert_eq!(index.reserved_after(Some(second)), Some(fourth));
    }
}
