//! Counts the accesses to each file.

use alloc::collections::BTreeMap;
use core::ops::Range;

use finufo::Sectors;
use finufo_measure::SECTOR_BYTES;

use crate::Path;

/// The number of block accesses to each file during a run.
#[derive(Debug)]
pub struct Profile {
    pub block_bytes: u64,
    pub(crate) accesses: BTreeMap<Path, u64>,
}

impl Profile {
    pub(crate) fn new(block: Sectors) -> Self {
        Self {
            block_bytes: block.0 * SECTOR_BYTES as u64,
            accesses: BTreeMap::new(),
        }
    }

    pub(crate) fn count(&mut self, file: &Path, bytes: Range<u64>) {
        if !bytes.is_empty() {
            let blocks = bytes.end.div_ceil(self.block_bytes) - bytes.start / self.block_bytes;
            *self.accesses.entry(file.clone()).or_default() += blocks;
        }
    }
}
