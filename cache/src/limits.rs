//! What one command may cover.

use core::ops::Range;

use crate::{Lba, Sectors};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub(crate) struct Limits {
    /// The most sectors in a command.
    pub longest: usize,
    /// A power of two. No write crosses a multiple of it.
    pub erase_page: Option<Sectors>,
}

impl Limits {
    pub const NONE: Self = Self {
        longest: usize::MAX,
        erase_page: None,
    };

    /// The erase page of `lba`. With none set, the medium is one page.
    pub fn page(&self, lba: Lba) -> Range<Lba> {
        let mask = self.erase_page.map_or(u64::MAX, |page| page.0 - 1);
        Lba(lba.0 & !mask)..Lba(lba.0 | mask) + Sectors(1)
    }

    /// How many of `len` sectors from `first` on go in the first write command: at least one.
    pub fn write_len(&self, first: Lba, len: usize) -> usize {
        let in_page = (self.page(first).end - first).as_len();
        len.min(in_page).min(self.longest).max(1)
    }
}
