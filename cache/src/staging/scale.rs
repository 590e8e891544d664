//! The proportions of an adaptive cache, which all follow from its size.

use crate::Sectors;
use crate::policy::forecast::Ticks;

#[derive(Clone, Copy)]
pub(crate) struct Scale {
    /// The unit of history and of read-ahead.
    pub page: Sectors,
    /// The most pages staged after a miss, and before it.
    pub ahead: u32,
    pub behind: u32,
    /// The pages read while a bet is open.
    pub term: u32,
    /// A tick is a page read, or in a large cache a 64th of the cache.
    pub tick_shift: u32,
    /// The ticks in which a whole cache of pages is read.
    pub turnover: Ticks,
}

const fn min(a: u64, b: u64) -> u64 {
    if a < b { a } else { b }
}

impl Scale {
    pub const fn of(size: Sectors) -> Self {
        let page = min(8, 1 << ((size.0 / 16) | 1).ilog2());
        let pages = size.0 / page;
        let tick_shift = ((pages / 64) | 1).ilog2();
        // A small cache has little else worth keeping, so read-ahead may take half of it.
        let ahead = if pages < 32 {
            pages / 2
        } else {
            min(64, pages * 5 / 16)
        };
        Self {
            page: Sectors(page),
            ahead: ahead as u32,
            behind: min(8, pages / 8) as u32,
            term: min(256, pages * 5 / 8 + 1) as u32,
            tick_shift,
            turnover: (pages >> tick_shift) as Ticks,
        }
    }

    /// Longer blocks take less CPU time, but short requests waste their room.
    pub const fn block(size: Sectors) -> Sectors {
        Sectors(min(8, 1 << ((size.0 / 64) | 1).ilog2()))
    }

    /// The sectors set aside to read into, for a device that cannot scatter.
    pub const fn bounce(size: Sectors) -> Sectors {
        Sectors(if size.0 < 128 {
            min(32, size.0 / 2)
        } else {
            min(256, size.0 / 4)
        })
    }
}
