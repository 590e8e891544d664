//! The 1987 cache on one page: linear search, and no tricks. Read this before the engine.
//!
//! `plain_agrees.rs` holds the engine to the same commands and the same bytes. The model leaves out
//! classes, the other policies, and recovery from errors.

use std::ops::Range;

use finufo::{BlockDevice, Lba, Sectors, WriteMode};

use crate::disk::{Disk, Fault, Sector};

/// A run of sectors. It starts wherever a miss did, so it is not aligned.
struct Block {
    sectors: Range<u64>,
    data: Vec<Sector>,
    /// Clear when the block comes in. A later read or write sets it.
    is_used: bool,
    /// What the disk lacks, and when the block became dirty.
    dirty: Option<(Range<u64>, u64)>,
}

impl Block {
    fn at(&mut self, sectors: &Range<u64>) -> &mut [Sector] {
        let first = self.sectors.start;
        &mut self.data[(sectors.start - first) as usize..(sectors.end - first) as usize]
    }

    fn write_back(&mut self, disk: &mut Disk) -> Result<(), Fault> {
        match self.dirty.take() {
            Some((sectors, _)) => disk.write(Lba(sectors.start), self.at(&sectors)),
            None => Ok(()),
        }
    }
}

pub struct PlainCache {
    pub disk: Disk,
    mode: WriteMode,
    block: Sectors,
    slots: usize,
    blocks: Vec<Block>,
    hand: usize,
    /// Counts the writes to blocks, to order the dirty ones.
    clock: u64,
}

impl PlainCache {
    pub fn new(disk: Disk, mode: WriteMode, block: Sectors, slots: usize) -> Self {
        Self {
            disk,
            mode,
            block,
            slots,
            blocks: Vec::new(),
            hand: 0,
            clock: 0,
        }
    }

    fn find(&self, lba: u64) -> Option<usize> {
        self.blocks.iter().position(|it| it.sectors.contains(&lba))
    }

    /// Gives a slot to a new block, with no data yet. The block stops short at `limit`, at the end
    /// of the disk, and at a sector that is cached, so no sector is held twice.
    fn allocate(&mut self, first: u64, limit: u64) -> Result<usize, Fault> {
        let most = (first + self.block.0).min(limit).min(self.disk.capacity);
        let end = (first..most).find(|&lba| self.find(lba).is_some());
        let sectors = first..end.unwrap_or(most);
        let block = Block {
            data: vec![Sector::default(); sectors.clone().count()],
            sectors,
            is_used: false,
            dirty: None,
        };
        if self.blocks.len() < self.slots {
            self.blocks.push(block);
            return Ok(self.blocks.len() - 1);
        }
        // FINUFO: the hand clears use bits as it passes, and takes the first block that had none.
        loop {
            let slot = self.hand;
            self.hand = (slot + 1) % self.slots;
            if !std::mem::take(&mut self.blocks[slot].is_used) {
                self.blocks[slot].write_back(&mut self.disk)?;
                self.blocks[slot] = block;
                return Ok(slot);
            }
        }
    }

    pub fn read(&mut self, request: Range<u64>) -> Result<Vec<Sector>, Fault> {
        let (mut found, mut missing) = (Vec::new(), Vec::new());
        for lba in request.clone() {
            let block = self.find(lba).map(|slot| &mut self.blocks[slot]);
            missing.extend(block.is_none().then_some(lba));
            found.push(block.map(|block| {
                block.is_used = true;
                block.at(&(lba..lba + 1))[0]
            }));
        }
        let (Some(&first), Some(&last)) = (missing.first(), missing.last()) else {
            return Ok(found.into_iter().flatten().collect());
        };

        // Staging: if the request ends in a miss, its last block is read to its full length.
        let is_open = last + 1 == request.end;
        let limit = if is_open { u64::MAX } else { last + 1 };
        let (mut end, mut new) = (first, Vec::new());
        while end <= last {
            let slot = match self.find(end) {
                Some(slot) => slot,
                None => self.allocate(end, limit).inspect(|&slot| new.push(slot))?,
            };
            end = self.blocks[slot].sectors.end;
        }

        // One command brings all that is missing, and all that is staged.
        let mut data = vec![Sector::default(); (end - first) as usize];
        self.disk.read(Lba(first), &mut data)?;
        let fetched = |lba: u64| data[(lba - first) as usize];
        for slot in new {
            self.blocks[slot].data = self.blocks[slot].sectors.clone().map(fetched).collect();
        }
        let sectors = request.zip(found);
        let each = sectors.map(|(lba, found)| found.unwrap_or_else(|| fetched(lba)));
        Ok(each.collect())
    }

    pub fn write(&mut self, first: u64, data: &[Sector]) -> Result<(), Fault> {
        let end = first + data.len() as u64;
        if self.mode == WriteMode::Through {
            self.disk.write(Lba(first), data)?;
        }
        let mut at = first;
        while at < end {
            let slot = match self.find(at) {
                Some(slot) => {
                    self.blocks[slot].is_used = true;
                    slot
                }
                // A write that goes through updates what is cached, and stages nothing.
                None if self.mode == WriteMode::Through => {
                    at += 1;
                    continue;
                }
                None => {
                    let slot = self.allocate(at, u64::MAX)?;
                    let rest = end..self.blocks[slot].sectors.end;
                    if !rest.is_empty() {
                        self.disk.read(Lba(end), self.blocks[slot].at(&rest))?;
                    }
                    slot
                }
            };
            let block = &mut self.blocks[slot];
            let part = at..end.min(block.sectors.end);
            let source = &data[(at - first) as usize..(part.end - first) as usize];
            block.at(&part).copy_from_slice(source);
            if self.mode == WriteMode::Back {
                self.clock += 1;
                let (dirty, _) = block.dirty.get_or_insert((part.clone(), self.clock));
                *dirty = dirty.start.min(part.start)..dirty.end.max(part.end);
            }
            at = part.end;
        }
        Ok(())
    }

    /// Writes each dirty block, the oldest first.
    pub fn flush(&mut self) -> Result<(), Fault> {
        let mut blocks: Vec<_> = self.blocks.iter_mut().collect();
        blocks.sort_by_key(|block| block.dirty.as_ref().map(|(_, since)| *since));
        for block in blocks {
            block.write_back(&mut self.disk)?;
        }
        self.disk.flush()
    }
}
