//! The proportions of an adaptive cache, which all follow from its size.

use core::ops::Range;

use super::period::Ticks;
use crate::layout::{min, up_to_eight};
use crate::{Lba, Sectors};

/// Pages shrink until the cache holds this many.
const FEWEST_PAGES: u64 = 16;
const MOST_PAGES: u64 = 1 << 24;
const TICKS_A_TURNOVER: u32 = 64;
const MOST_AHEAD: u64 = 64;
const MOST_BEHIND: u64 = 8;

/// The unit of history and of read-ahead, a run of up to 8 sectors, by its number.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Page(pub u64);

#[derive(Clone, Copy)]
pub(super) struct Scale {
    pub page_shift: u32,
    /// The pages that the cache holds.
    pub pages: u32,
    /// The most pages staged after a miss, and before it.
    pub ahead: u32,
    pub behind: u32,
    /// A tick is a page read, or in a large cache a 64th of the cache.
    pub tick_shift: u32,
    /// The ticks in which a whole cache of pages is read.
    pub turnover: Ticks,
}

impl Scale {
    pub const fn of(size: Sectors) -> Self {
        let page_shift = up_to_eight(size.0 / FEWEST_PAGES).0.ilog2();
        let pages = min(size.0 >> page_shift, MOST_PAGES) as u32;
        let tick_shift = ((pages / TICKS_A_TURNOVER) | 1).ilog2();
        Self {
            page_shift,
            pages,
            ahead: match pages {
                // A small cache has little else worth keeping, so read-ahead may take half of it.
                ..32 => pages / 2,
                _ => min(pages as u64 * 5 / 16, MOST_AHEAD) as u32,
            },
            behind: min(pages as u64 / 8, MOST_BEHIND) as u32,
            tick_shift,
            turnover: pages >> tick_shift,
        }
    }

    #[inline]
    pub fn sectors(&self, pages: u32) -> Sectors {
        Sectors(u64::from(pages) << self.page_shift)
    }

    #[inline]
    pub fn page(&self) -> Sectors {
        self.sectors(1)
    }

    #[inline]
    pub fn page_of(&self, lba: Lba) -> Page {
        Page(lba.0 >> self.page_shift)
    }

    /// How far into its page `lba` lies.
    #[inline]
    pub fn offset_of(&self, lba: Lba) -> u32 {
        lba.0 as u32 & ((1 << self.page_shift) - 1)
    }

    /// How many pages it would take to hold `sectors`, which are not empty.
    #[inline]
    pub fn pages_in(&self, sectors: &Range<Lba>) -> u32 {
        ((sectors.end.0 - sectors.start.0 - 1) >> self.page_shift).min(MOST_PAGES) as u32 + 1
    }

    /// The time at which `pages` have been read.
    #[inline]
    pub fn ticks(&self, pages: u32) -> Ticks {
        pages >> self.tick_shift
    }
}
