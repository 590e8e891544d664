//! Decides how far a miss reads on each side, and tells the policy when a page is due again.
//!
//! It walks outwards from the miss, page by page, adding up what the [odds](super::odds) say each
//! will save less what it costs to transfer, and stops the command where that sum is greatest.

use core::ops::Range;

use super::history::{History, Page, Use, Visit};
use super::odds::{Gain, Kind, LONGEST_RUN, Length, Odds, Relation, transfer};
use super::purse::Purse;
use crate::arena::Arena;
use crate::policy::forecast::{Outlook, Period, Ticks};
use crate::{Costs, Lba, Sectors};

/// The proportions of an adaptive cache, which all follow from its size.
#[derive(Clone, Copy)]
pub(crate) struct Scale {
    /// The unit of history and of read-ahead.
    pub page: Sectors,
    /// The most pages staged after a miss, and before it.
    ahead: u32,
    behind: u32,
    /// The pages read while a bet is open.
    term: u32,
    /// A tick is a page read, or in a large cache a 64th of the cache.
    tick_shift: u32,
    /// The ticks in which a whole cache of pages is read.
    turnover: Ticks,
}

const fn min(a: u64, b: u64) -> u64 {
    if a < b { a } else { b }
}

impl Scale {
    pub const fn of(size: Sectors) -> Self {
        let page = min(8, 1 << (size.0 / 16 | 1).ilog2());
        let pages = size.0 / page;
        let tick_shift = (pages / 64 | 1).ilog2();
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
            term: min(256, pages.div_ceil(2) + 2) as u32,
            tick_shift,
            turnover: (pages >> tick_shift) as Ticks,
        }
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

/// Beyond this many sectors a command, the limit on staging is room in the cache and not time.
const DEAREST_COMMAND: u32 = 128;
/// A page that is not staged costs only its share of a command, which brings other pages too.
const PAGES_A_COMMAND: Gain = 3;
/// A walk gives up once it is this many pages' transfer below its best.
const PATIENCE: Gain = 2;
/// Uses this close together are one use.
const SAME_USE: Ticks = 4;

pub(crate) struct Adaptive<'m> {
    scale: Scale,
    history: History<'m>,
    odds: Odds<'m>,
    purse: Purse,
    /// What a command costs, in pages.
    command_pages: u32,
    /// Counts pages read.
    clock: u64,
    /// The first page of the latest request, and its use before that one.
    page: Page,
    before: Visit,
}

impl<'m> Adaptive<'m> {
    pub const fn bytes(size: Sectors) -> u64 {
        let Scale { ahead, behind, .. } = Scale::of(size);
        History::bytes(size) + Odds::bytes(ahead, ahead + behind)
    }

    pub fn new(arena: &mut Arena<'m>, size: Sectors, costs: Costs) -> Option<Self> {
        let scale = Scale::of(size);
        let sixteenths = (16 * u64::from(costs.command)).checked_div(costs.sector.into());
        let sixteenths = sixteenths
            .unwrap_or(u64::MAX)
            .min(16 * u64::from(DEAREST_COMMAND));
        let command = transfer(Sectors(sixteenths)) / 16;
        let history = History::new(arena, size, scale.page)?;
        let bets = scale.ahead + scale.behind;
        Some(Self {
            odds: Odds::new(
                arena,
                scale.ahead,
                bets,
                transfer(scale.page),
                command / PAGES_A_COMMAND,
            )?,
            purse: Purse::new(command, Sectors(scale.page.0 * u64::from(bets))),
            command_pages: (sixteenths / 16 / scale.page.0) as u32,
            clock: 0,
            page: Page(u64::MAX),
            before: history.look_up(Page(0)).visit,
            history,
            scale,
        })
    }

    #[inline]
    fn now(&self) -> Ticks {
        (self.clock >> self.scale.tick_shift) as Ticks
    }

    /// Records a request that the cache can spare the device: a read, or a write that is held back.
    #[inline]
    pub fn note_use(&mut self, request: Range<Lba>, is_read: bool) -> Outlook {
        self.odds
            .settle(&self.history, self.clock as u32, self.scale.term);
        let page = self.history.page_of(request.start);
        let pages = self
            .history
            .page_of(Lba((request.end - request.start).0 - 1))
            .0
            + 1;
        self.clock += pages - u64::from(page == self.page);
        let (now, entry) = (self.now(), self.history.look_up(page));
        let visit = entry.visit;
        let mut sectors = request.clone();
        let period = if !visit.happened() {
            None
        } else if visit.age(now) << self.scale.tick_shift.min(2) <= SAME_USE {
            let earlier = visit.sectors(self.history.start_of(page));
            sectors = earlier.start.min(sectors.start)..earlier.end.max(sectors.end);
            visit.period()
        } else {
            Some(Period::after(visit.period(), visit.age(now)))
        };
        if page != self.page {
            (self.page, self.before) = (page, visit);
        }
        let used = Use {
            now,
            period: period.unwrap_or(Period::NEVER),
            spares_a_command: is_read && pages == 1,
        };
        self.history.record(entry, sectors, used);

        // Most pages are used only once, so one that is new ranks with the rarely used.
        let mut period = period.unwrap_or(Period::of(32 * self.scale.turnover));
        if pages > 1 {
            self.note_later_pages(&request, used, is_read);
            // The pages of a long request share one command, so each saves less.
            period = period.times(pages.min(u64::from(self.command_pages) + 2) as u32);
        }
        Outlook {
            now,
            sectors: request,
            period,
            is_guess: used.period == Period::NEVER,
            wins_ties: used.period == Period::NEVER && pages == 1,
        }
    }

    #[inline(never)]
    fn note_later_pages(&mut self, request: &Range<Lba>, mut used: Use, is_read: bool) {
        let page = self.scale.page;
        // Only its end tells anything about what comes next.
        let mut at =
            (request.start + page).max(request.end - Sectors(page.0 * u64::from(LONGEST_RUN)));
        while at < request.end {
            let sectors = at..request.end.min(at + page);
            used.spares_a_command = is_read && sectors.end == request.end;
            let entry = self.history.look_up(self.history.page_of(at));
            at = sectors.end;
            self.history.record(entry, sectors, used);
        }
    }

    /// Counts a read once it is known whether it hit.
    #[inline]
    pub fn note_outcome(&mut self, read: Sectors, hit: bool) {
        self.purse.earn(read, hit);
    }

    /// When sectors that are written through will be read, by what is known of them.
    pub fn note_write(&self, request: Range<Lba>) -> Outlook {
        let visit = self
            .history
            .look_up(self.history.page_of(request.start))
            .visit;
        let is_short = request.end - request.start <= self.scale.page;
        let period = visit.period().filter(|_| is_short).unwrap_or(Period::NEVER);
        Outlook {
            now: self.now(),
            sectors: request,
            period,
            is_guess: period == Period::NEVER,
            wins_ties: false,
        }
    }

    /// Whether a write that goes through is short enough to be worth a copy.
    pub fn keeps(&self, write: Sectors) -> bool {
        write <= self.scale.page
    }

    /// The sectors to read for the `missing` part of the latest `request`: no more than `longest`,
    /// and none outside `room` but those.
    pub fn plan(
        &mut self,
        request: &Range<Lba>,
        missing: &Range<Lba>,
        room: Range<Lba>,
        longest: Sectors,
        is_held: impl Fn(Lba) -> bool,
    ) -> Range<Lba> {
        let length = match (request.end - request.start).cmp(&self.scale.page) {
            core::cmp::Ordering::Less => Length::Shorter,
            core::cmp::Ordering::Equal => Length::Same,
            core::cmp::Ordering::Greater => Length::Longer,
        };
        let betting = self.odds.takes_bets();
        let longest = longest.min(missing.end - missing.start + self.purse.affords());
        let mut span = missing.clone();
        if span.end == request.end {
            let side = Side {
                kind: Kind::ahead(self.run(request), length),
                from: span.end,
                limit: room.end,
                most: span.start + longest,
            };
            span.end = self.walk::<false>(side, betting, &is_held);
        }
        if span.start == request.start {
            let side = Side {
                kind: Kind::behind(length),
                from: span.start,
                limit: room.start,
                most: span.end - longest,
            };
            span.start = self.walk::<true>(side, betting, &is_held);
        }
        self.purse
            .spend((span.end - missing.end) + (missing.start - span.start));
        span
    }

    /// How many pages before `request` were used just now, with at most one left out.
    fn run(&self, request: &Range<Lba>) -> u32 {
        let now = self.now();
        let own =
            self.history.page_of(Lba((request.end - request.start).0)).0 >> self.scale.tick_shift;
        let lately = u64::from(self.scale.turnover * 3 / 2) + own;
        let (mut run, mut gaps) = (0, 0);
        for page in (0..self.page.0).rev().map(Page) {
            let visit = self.history.look_up(page).visit;
            if visit.happened() && u64::from(visit.age(now)) < lately {
                run += 1;
            } else {
                gaps += 1;
            }
            if gaps > 1 || run == LONGEST_RUN {
                break;
            }
        }
        run
    }

    /// Walks away from one end of a miss, and returns the best new end.
    #[inline]
    fn walk<const BEHIND: bool>(
        &mut self,
        Side {
            kind,
            from,
            limit,
            most,
        }: Side,
        betting: bool,
        is_held: impl Fn(Lba) -> bool,
    ) -> Lba {
        let (now, size) = (self.now(), self.scale.page);
        let beyond = |a: Lba, b: Lba| if BEHIND { a < b } else { a > b };
        let (mut sum, mut best, mut best_end) = (0, 0, from);
        let (mut page, mut end) = (self.history.page_of(from), from);
        for _ in 0..if BEHIND {
            self.scale.behind
        } else {
            self.scale.ahead
        } {
            let is_hopeless = beyond(end, most) || sum < best - PATIENCE * transfer(size);
            if !beyond(limit, end) || is_hopeless && !betting {
                break;
            }
            if BEHIND {
                let Some(earlier) = page.0.checked_sub(1) else {
                    break;
                };
                page = Page(earlier);
            }
            let (start, entry) = (self.history.start_of(page), self.history.look_up(page));
            let visit = if page == self.page {
                self.before
            } else {
                entry.visit
            };
            // What was used of a page last time is what will be wanted of it.
            let likely = if visit.happened() {
                visit.sectors(start)
            } else {
                start..start + size
            };
            let (reached, distance, far_sector) = if BEHIND {
                (likely.start.max(limit), from - (start + size), likely.start)
            } else {
                page.0 = page.0.saturating_add(1);
                (likely.end.min(limit), start - from, likely.end - Sectors(1))
            };
            let added = if BEHIND { end - reached } else { reached - end };
            if added == Sectors(0) {
                continue;
            }
            end = reached;
            sum -= transfer(added);
            if is_held(far_sector) {
                continue;
            }
            let quarters = self.history.page_of(Lba(4 * distance.0)).0 as u32;
            let kind = kind.at(quarters, self.relation(visit, now));
            if betting {
                self.odds.bet(entry, kind, self.clock as u32);
            }
            sum += self.odds.gain(kind);
            if sum > best && !beyond(end, most) {
                (best, best_end) = (sum, end);
            }
        }
        best_end
    }

    #[inline]
    fn relation(&self, visit: Visit, now: Ticks) -> Relation {
        let soon = self.scale.turnover * 3 / 4;
        let (age, miss_age) = (visit.age(now), self.before.age(now));
        match (visit.happened(), self.before.happened()) {
            (false, false) => Relation::BothNew,
            (false, true) => Relation::OnlyItIsNew,
            _ if age < soon => Relation::Recent,
            (true, false) => Relation::OnlyMissIsNew,
            _ if age <= miss_age && miss_age - age < soon => Relation::Followed,
            _ if age <= miss_age => Relation::UsedSince,
            _ if age - miss_age < soon => Relation::Preceded,
            _ => Relation::Older,
        }
    }
}

/// One side of a miss.
struct Side {
    kind: Kind,
    from: Lba,
    /// The walk stops here.
    limit: Lba,
    /// Past here it only places bets.
    most: Lba,
}
