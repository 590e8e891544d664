//! When each page of the disk was last used, and how often, in four bytes a page.
//!
//! It remembers 64 times as many pages as the cache holds. Pages push each other out and times
//! wrap, so it is sometimes wrong, which can cost a hit and nothing else.

use core::ops::Range;

use bytemuck::{Pod, Zeroable};

use super::period::{Period, Ticks};
use super::scale::{Page, Scale};
use crate::layout::min;
use crate::store::arena::{Arena, table_bytes};
use crate::store::index::FIBONACCI;
use crate::{Lba, Sectors};

const VISITS_A_SECTOR: u64 = 8;
/// Past this many visits, the history grows by one for each sector of the cache.
const AMPLE_VISITS: u64 = 4096;
const MOST_VISITS: u64 = 1 << 24;

/// Uses this close together are one use.
const SAME_USE: Ticks = 4;
/// One gap says little of the next, so a page's first period is this many cachefuls longer.
const DOUBT: Ticks = 5;
/// Only the end of a long request tells anything about what comes next: this many pages.
const TAIL: u32 = 31;

/// The latest use of a page. All zero but for the tag, it stands for none.
#[derive(Clone, Copy, PartialEq, Eq, Pod, Zeroable)]
#[repr(transparent)]
pub(super) struct Visit(u32);

/// The lowest bit and the width of a part of a [`Visit`].
struct Field(u32, u32);

/// Tells apart the pages that share a place in the table.
const TAG: Field = Field(0, 6);
const PERIOD: Field = Field(6, 6);
/// Where in the page the use began.
const OFFSET: Field = Field(12, 3);
/// Its length less one. It may run on into the next page.
const LENGTH: Field = Field(15, 3);
/// Set if holding this page would have spared a command, and not just part of a transfer.
const SPARES: Field = Field(18, 1);
const TIME: Field = Field(19, 13);

impl Field {
    #[inline]
    const fn mask(&self) -> u32 {
        (1 << self.1) - 1
    }

    #[inline]
    const fn of(&self, value: u32) -> u32 {
        (value & self.mask()) << self.0
    }
}

impl Visit {
    #[inline]
    fn get(self, field: Field) -> u32 {
        self.0 >> field.0 & field.mask()
    }

    #[inline]
    pub fn happened(self) -> bool {
        self.get(PERIOD) != 0
    }

    #[inline]
    pub fn age(self, now: Ticks) -> Option<Ticks> {
        self.happened()
            .then(|| now.wrapping_sub(self.get(TIME)) & TIME.mask())
    }

    fn is_same_use(self, now: Ticks, scale: &Scale) -> bool {
        self.age(now)
            .is_some_and(|age| age << scale.tick_shift.min(2) <= SAME_USE)
    }

    /// What its [`period`](Self::period) becomes with a use at `now`.
    pub fn period_if_used(self, now: Ticks, scale: &Scale) -> Option<Period> {
        let gap = self.age(now)?;
        match self.period() {
            usual if self.is_same_use(now, scale) => usual,
            Some(usual) => Some(usual.after(gap)),
            None => Some(Period::of(gap + DOUBT * scale.turnover)),
        }
    }

    /// The usual time between uses, once there have been two.
    #[inline]
    pub fn period(self) -> Option<Period> {
        let period = Period(self.get(PERIOD) as u8);
        (self.happened() && period != Period::NEVER).then_some(period)
    }

    #[inline]
    pub fn spares_a_command(self) -> bool {
        self.get(SPARES) != 0
    }

    /// The sectors that were used, counted from the start of the page.
    #[inline]
    pub fn offsets(self) -> Range<u32> {
        self.get(OFFSET)..self.get(OFFSET) + self.get(LENGTH) + 1
    }
}

/// A page's place in the table, and what was there for it when it was looked up.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Entry {
    place: u32,
    pub visit: Visit,
}

pub(super) struct History<'m> {
    visits: &'m mut [Visit],
    pub scale: Scale,
}

impl<'m> History<'m> {
    /// Past 256 KiB, a longer memory is not worth a sixteenth of the cache.
    const fn len(size: Sectors) -> u32 {
        let wanted = match size.0 {
            ..=AMPLE_VISITS => min(VISITS_A_SECTOR * size.0, AMPLE_VISITS),
            _ => min(size.0, MOST_VISITS),
        };
        1 << wanted.ilog2()
    }

    pub const fn bytes(size: Sectors) -> u64 {
        table_bytes::<Visit>(Self::len(size))
    }

    pub fn new(arena: &mut Arena<'m>, size: Sectors) -> Option<Self> {
        Some(Self {
            visits: arena.table(Self::len(size), Visit(0))?,
            scale: Scale::of(size),
        })
    }

    /// The latest use of the page of `lba`.
    #[inline]
    pub fn visit_at(&self, lba: Lba) -> Visit {
        self.look_up(self.scale.page_of(lba)).visit
    }

    #[inline]
    pub fn look_up(&self, page: Page) -> Entry {
        // Neighbours never collide: 64 pages in a row take 64 places in a row.
        let hash = ((page.0 >> 6).wrapping_mul(FIBONACCI) >> 32) as u32;
        let place = (hash >> TAG.1).wrapping_add(page.0 as u32) & (self.visits.len() as u32 - 1);
        let none = Visit(TAG.of(hash));
        self.reread(Entry { place, visit: none })
    }

    /// What is there now for the page of `entry`.
    #[inline]
    pub fn reread(&self, entry: Entry) -> Entry {
        let (found, tag) = (self.visits[entry.place as usize], entry.visit.get(TAG));
        Entry {
            visit: if found.get(TAG) == tag {
                found
            } else {
                Visit(TAG.of(tag))
            },
            ..entry
        }
    }

    /// Records a use of `request`. Its later pages take the period of the first.
    pub fn record(&mut self, request: &Range<Lba>, now: Ticks, is_read: bool) {
        let (scale, mut at) = (self.scale, request.start);
        let period = self
            .visit_at(at)
            .period_if_used(now, &scale)
            .unwrap_or(Period::NEVER);
        while at < request.end {
            let (Entry { place, visit }, end) = (
                self.look_up(scale.page_of(at)),
                request.end.min(at + scale.page()),
            );
            let mut offsets = scale.offset_of(at)..scale.offset_of(at) + (end - at).0 as u32;
            if at == request.start && visit.happened() {
                let both =
                    visit.offsets().start.min(offsets.start)..visit.offsets().end.max(offsets.end);
                // Short uses add up, so that the next miss fetches them together.
                if both.len() <= scale.page().as_len() || visit.is_same_use(now, &scale) {
                    offsets = both;
                }
            }
            self.visits[place as usize] = Visit(
                TAG.of(visit.get(TAG))
                    | PERIOD.of(period.0.into())
                    | OFFSET.of(offsets.start)
                    | LENGTH.of((offsets.end - offsets.start).min(8) - 1)
                    | SPARES.of((is_read && end == request.end).into())
                    | TIME.of(now),
            );
            at = end.max(request.end - scale.sectors(TAIL));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::store::arena::SLACK;

    #[test]
    fn a_use_reads_back_as_it_was_recorded_and_only_for_its_own_page() {
        let mut memory = [0; (SLACK + History::bytes(Sectors(512))) as usize];
        let mut history = History::new(&mut Arena::new(&mut memory), Sectors(512)).unwrap();
        for (first, is_read) in [(8003, true), (8008, false)] {
            assert!(!history.visit_at(Lba(first)).happened());
            history.record(&(Lba(first)..Lba(first + 1)), 8090, is_read);
            assert_eq!(history.visit_at(Lba(first)).period(), None);
            history.record(&(Lba(first + 2)..Lba(first + 4)), 8190, is_read);

            let (visit, offset) = (history.visit_at(Lba(first)), first as u32 % 8);
            assert_eq!(visit.offsets(), offset..offset + 4);
            assert_eq!(visit.period(), Some(Period::of(100 + DOUBT * 64)));
            assert_eq!(
                (visit.age(8200), visit.spares_a_command()),
                (Some(10), is_read)
            );
        }
        let pages = (0..100_000).map(Page);
        let known = pages.filter(|&page| history.look_up(page).visit.happened());
        assert!(known.count() <= 4, "a tag is shared by one page in 64");
    }
}
