//! Learns what staging a page saves, from what became of pages like it.
//!
//! A miss places bets on the pages around it, whether or not they are staged. A bet is settled
//! half a cache of reads later, by whether its page has been used. So learning costs no I/O, and
//! goes on while nothing is staged.

use bytemuck::{Pod, Zeroable};

use super::history::{Entry, History};
use crate::Sectors;
use crate::arena::{Arena, table_bytes};

/// Time saved or spent, in fractions of the time to transfer a sector.
pub(super) type Gain = i32;

/// The transfer of `count` sectors, which are few.
#[inline]
pub(super) const fn transfer(count: Sectors) -> Gain {
    (count.0 as Gain) << 10
}

/// How a page's latest use stands to that of the page that was missed.
#[derive(Clone, Copy)]
pub(super) enum Relation {
    BothNew,
    OnlyItIsNew,
    OnlyMissIsNew,
    /// It was used just now, and is no longer held.
    Recent,
    /// It came soon after the missed page, the last time.
    Followed,
    /// It came shortly before.
    Preceded,
    UsedSince,
    Older,
}

/// How long the missed request is, beside a page.
#[derive(Clone, Copy)]
pub(super) enum Length {
    Shorter,
    Same,
    Longer,
}

/// The pages in a row before a miss that were just used are counted up to this.
pub(super) const LONGEST_RUN: u32 = 31;

const RELATIONS: u32 = Relation::Older as u32 + 1;
const LENGTHS: u32 = Length::Longer as u32 + 1;
/// Runs double from one kind to the next. One kind more stands for the side behind the miss.
const RUNS: u32 = (LONGEST_RUN + 1).ilog2() + 1;
const KINDS_AT_A_DISTANCE: u32 = (RUNS + 1) * LENGTHS * RELATIONS;

/// Pages are alike if they share a side of their miss, its run and length, a distance and a
/// relation.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(transparent)]
pub(super) struct Kind(u32);

impl Kind {
    /// What the pages after a miss share, if it ends a run of so many pages.
    #[inline]
    pub fn ahead(run: u32, length: Length) -> Self {
        Self(((run + 1).ilog2() * LENGTHS + length as u32) * RELATIONS)
    }

    /// What those before it share.
    #[inline]
    pub fn behind(length: Length) -> Self {
        Self((RUNS * LENGTHS + length as u32) * RELATIONS)
    }

    /// The page on this side that is so many quarter pages away.
    #[inline]
    pub fn at(self, quarters: u32, relation: Relation) -> Self {
        Self((quarters + 1).ilog2() * KINDS_AT_A_DISTANCE + self.0 + relation as u32)
    }
}

/// The mean gain of the pages of a kind.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Record {
    gain: u16,
    /// The bets that it rests on, up to [`MEMORY`].
    bets: u16,
}

/// A record follows about this many of its latest bets.
const MEMORY: u16 = 128;
/// A kind starts as if it had lost this many, so that one stroke of luck does not set it staging.
const DOUBT: u16 = 1;
/// The misses that may have bets open at once. More would learn sooner, for more CPU time.
const OPEN_MISSES: u32 = 4;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Bet {
    entry: Entry,
    kind: Kind,
    /// On the clock of pages read.
    placed: u32,
}

pub(super) struct Odds<'m> {
    records: &'m mut [Record],
    /// A ring.
    bets: &'m mut [Bet],
    oldest: usize,
    open: usize,
    page: Gain,
    command: Gain,
}

impl<'m> Odds<'m> {
    /// A cache of a few sectors cannot spare the memory, so there kinds share records.
    const fn records(reach: u32) -> u32 {
        match reach {
            ..8 => 127,
            _ => ((4 * reach).ilog2() + 1) * KINDS_AT_A_DISTANCE,
        }
    }

    /// For pages up to `reach` away, and `bets` of them at a miss.
    pub const fn bytes(reach: u32, bets: u32) -> u64 {
        table_bytes::<Record>(Self::records(reach)) + table_bytes::<Bet>(OPEN_MISSES * bets)
    }

    /// A page that is used gains `page`, and `command` besides if it spares one.
    pub fn new(
        arena: &mut Arena<'m>,
        reach: u32,
        bets: u32,
        page: Gain,
        command: Gain,
    ) -> Option<Self> {
        let mut odds = Self {
            records: arena.table(
                Self::records(reach),
                Record {
                    gain: 0,
                    bets: DOUBT,
                },
            )?,
            bets: arena.table(OPEN_MISSES * bets, Bet::zeroed())?,
            oldest: 0,
            open: 0,
            page,
            command,
        };
        // Until bets show otherwise, a run of reads is taken to go on as far again.
        for length in [Length::Shorter, Length::Same] {
            for run in (0..RUNS).map(|doublings| (1 << doublings) - 1) {
                let quarters = match length {
                    Length::Shorter => 8 * run + 1,
                    _ => 8 * run,
                };
                for quarters in 0..quarters.min(4 * reach) {
                    let first = Kind::ahead(run, length).at(quarters, Relation::BothNew).0;
                    for kind in (first..first + RELATIONS).map(Kind) {
                        odds.record(kind).gain = (page + command) as u16;
                    }
                }
            }
        }
        Some(odds)
    }

    #[inline]
    fn record(&mut self, kind: Kind) -> &mut Record {
        &mut self.records[kind.0 as usize % self.records.len()]
    }

    /// What staging a page of this kind is expected to save, before its own transfer.
    #[inline]
    pub fn gain(&mut self, kind: Kind) -> Gain {
        self.record(kind).gain.into()
    }

    /// Whether there is room for the bets of one more miss.
    #[inline]
    pub fn takes_bets(&self) -> bool {
        let free = self.bets.len() - self.open;
        free * OPEN_MISSES as usize >= self.bets.len()
    }

    #[inline]
    pub fn bet(&mut self, entry: Entry, kind: Kind, placed: u32) {
        let place = (self.oldest + self.open) % self.bets.len();
        self.bets[place] = Bet {
            entry,
            kind,
            placed,
        };
        self.open += 1;
    }

    /// Settles the bets that are at least `term` old.
    #[inline]
    pub fn settle(&mut self, history: &History, clock: u32, term: u32) {
        while self.open > 0 && clock.wrapping_sub(self.bets[self.oldest].placed) >= term {
            self.settle_oldest(history);
        }
    }

    #[inline]
    fn settle_oldest(&mut self, history: &History) {
        let Bet { entry, kind, .. } = self.bets[self.oldest];
        self.oldest = (self.oldest + 1) % self.bets.len();
        self.open -= 1;
        let visit = history.reread(entry).visit;
        let gained = if visit.happened() && visit != entry.visit {
            self.page + self.command * Gain::from(visit.spares_a_command())
        } else {
            0
        };
        let record = self.record(kind);
        record.bets = MEMORY.min(record.bets + 1);
        let mean = Gain::from(record.gain);
        record.gain = (mean + (gained - mean) / Gain::from(record.bets)) as u16;
    }
}
