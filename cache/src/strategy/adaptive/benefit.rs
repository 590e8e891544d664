//! Estimates what staging a page saves, from what became of pages like it.
//!
//! A miss samples the pages around it, whether or not they are staged. A sample is resolved when
//! nearly half a cache has been read, by whether its page has been used. So learning costs no I/O,
//! and goes on while nothing is staged.

use bytemuck::{Pod, Zeroable};

use super::history::{Entry, History};
use super::ring::Ring;
use super::scale::Scale;
use crate::Sectors;
use crate::store::arena::{Arena, table_bytes};

const GAIN_FRACTION_BITS: u32 = 10;
/// A longer run counts as this long, so that its [`Gain`] does not overflow.
pub(super) const LONGEST_COUNTED: Sectors = Sectors(1 << 16);
/// A cache of fewer than [`TINY_PAGES`] has this many estimates. It is prime, as is the next.
const TINY_ESTIMATES: u32 = 61;
const TINY_PAGES: u32 = 16;
/// The estimates of a cache whose pages are single sectors.
const SMALL_ESTIMATES: u32 = 127;
/// The most pages read before a sample is judged.
const LONGEST_TERM: u32 = 256;
const SURVEYS_A_TERM: u32 = 4;

/// Time saved or spent, in fractions of the time to transfer a sector.
pub(super) type Gain = i32;

/// The transfer of `count` sectors, which are few.
#[inline]
pub(super) const fn transfer(count: Sectors) -> Gain {
    (count.0 as Gain) << GAIN_FRACTION_BITS
}

/// A page that is not staged costs only its share of a command, which brings other pages too.
pub(super) const PAGES_A_COMMAND: Gain = 3;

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

impl Relation {
    const ALL: [Self; 8] = [
        Self::BothNew,
        Self::OnlyItIsNew,
        Self::OnlyMissIsNew,
        Self::Recent,
        Self::Followed,
        Self::Preceded,
        Self::UsedSince,
        Self::Older,
    ];
}

/// How long the missed request is, beside a page.
#[derive(Clone, Copy)]
pub(super) enum Length {
    Shorter,
    Same,
    Longer,
}

/// The lengths of run that are told apart. Each is about twice the one before.
pub(super) const RUNS: u32 = 6;

/// Pages are alike if they share a side of their miss, its run and length, a distance and a
/// relation.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(transparent)]
pub(super) struct Kind(u32);

impl Kind {
    const NEW: u32 = Relation::OnlyMissIsNew as u32;
    const USED: u32 = Relation::Older as u32 + 1 - Self::NEW;
    const OF_A_LENGTH: u32 = Self::NEW * (RUNS + 1) + Self::USED * 3;
    const AT_A_DISTANCE: u32 = Self::OF_A_LENGTH * (Length::Longer as u32 + 1);

    /// A page so many `quarters` of a page ahead of a `run`, or with none behind the miss.
    #[inline]
    pub fn of(run: Option<u32>, length: Length, quarters: u32, relation: Relation) -> Self {
        let (side, relation) = (run.map_or(0, |run| run + 1), relation as u32);
        let place = match relation.checked_sub(Self::NEW) {
            None => Self::USED * 3 + Self::NEW * side + relation,
            // A page's own past says more than the length of the run.
            Some(used) => Self::USED * side.min(2) + used,
        };
        Self(
            (quarters + 1).ilog2() * Self::AT_A_DISTANCE
                + length as u32 * Self::OF_A_LENGTH
                + place,
        )
    }
}

/// The mean gain of the pages of a kind.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Estimate {
    gain: u16,
    /// The samples that it rests on, up to [`MEMORY`].
    samples: u16,
}

/// An estimate follows about this many of its latest samples.
const MEMORY: u16 = 128;
/// A kind is sampled at every chance until it has this many, and then only in surveys.
const KNOWN: u16 = 16;
/// There is room for the samples of this many whole windows.
const OPEN_WINDOWS: u32 = 4;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Sample {
    entry: Entry,
    kind: Kind,
    /// On the clock of pages read.
    taken: u32,
}

pub(super) struct Benefits<'m> {
    estimates: &'m mut [Estimate],
    samples: Ring<'m, Sample>,
    /// The pages read by the latest survey, and while a sample is open.
    surveyed: u32,
    term: u32,
    page: Gain,
    share_of_command: Gain,
}

impl<'m> Benefits<'m> {
    /// A cache of a few sectors cannot spare the memory, so there kinds share estimates.
    const fn estimates(scale: &Scale) -> u32 {
        match scale.pages {
            ..TINY_PAGES => TINY_ESTIMATES,
            _ if scale.page_shift == 0 => SMALL_ESTIMATES,
            _ => ((4 * scale.ahead).ilog2() + 1) * Kind::AT_A_DISTANCE,
        }
    }

    const fn samples(scale: &Scale) -> u32 {
        OPEN_WINDOWS * (scale.ahead + scale.behind)
    }

    pub const fn bytes(scale: &Scale) -> u64 {
        table_bytes::<Estimate>(Self::estimates(scale))
            + table_bytes::<Sample>(Self::samples(scale))
    }

    /// A page that is used gains its transfer, and a share of `command` if it spares one.
    pub fn new(arena: &mut Arena<'m>, scale: &Scale, command: Gain) -> Option<Self> {
        let (page, share) = (transfer(scale.page()), command / PAGES_A_COMMAND);
        // A kind starts as if it had failed once, so that one stroke of luck does not set it staging.
        let doubt = Estimate {
            gain: 0,
            samples: 1,
        };
        let benefits = Self {
            estimates: arena.table(Self::estimates(scale), doubt)?,
            samples: Ring::new(arena, Self::samples(scale))?,
            surveyed: 0,
            term: (scale.pages * 7 / 16 + 1).min(LONGEST_TERM),
            page,
            share_of_command: share,
        };
        // Until samples show otherwise, a run of reads is taken to go on as far again.
        for length in [Length::Shorter, Length::Same, Length::Longer] {
            for run in 0..RUNS {
                let pages = (1 << run) - 1;
                let (quarters, gain) = match length {
                    Length::Shorter => (8 * pages + 1, page + share),
                    Length::Same => (8 * pages, page + share),
                    Length::Longer => (4 * pages, page + share / 4),
                };
                for quarters in 0..quarters.min(4 * scale.ahead) {
                    for relation in Relation::ALL {
                        let place = benefits.place(Kind::of(Some(run), length, quarters, relation));
                        benefits.estimates[place].gain = gain as u16;
                    }
                }
            }
        }
        Some(benefits)
    }

    #[inline]
    fn place(&self, kind: Kind) -> usize {
        kind.0 as usize % self.estimates.len()
    }

    /// What staging a page of this kind should save, before its own transfer.
    #[inline]
    pub fn gain(&self, kind: Kind) -> Gain {
        self.estimates[self.place(kind)].gain.into()
    }

    /// Whether the gain rests on enough samples.
    pub fn knows(&self, kind: Kind) -> bool {
        self.estimates[self.place(kind)].samples >= KNOWN
    }

    /// What a page saves at best.
    pub fn best_gain(&self) -> Gain {
        self.page + self.share_of_command
    }

    /// Whether this miss should sample every page. That takes CPU time, so few misses do.
    pub fn starts_a_survey(&mut self, clock: u32) -> bool {
        let is_due = clock.wrapping_sub(self.surveyed) >= self.term / SURVEYS_A_TERM;
        if is_due {
            self.surveyed = clock;
        }
        is_due
    }

    pub fn has_room(&self) -> bool {
        !self.samples.is_full()
    }

    pub fn sample(&mut self, entry: Entry, kind: Kind, clock: u32) {
        self.samples.push(Sample {
            entry,
            kind,
            taken: clock,
        });
    }

    /// Resolves the samples whose term had ended before `clock` pages were read.
    pub fn resolve(&mut self, history: &History, clock: u32) {
        let is_due = |sample: &Sample| clock.wrapping_sub(sample.taken) > self.term;
        while let Some(Sample { entry, kind, .. }) = self.samples.oldest().filter(is_due) {
            self.samples.pop();
            let visit = history.reread(entry).visit;
            let gained = match visit.happened() && visit != entry.visit {
                true => self.page + self.share_of_command * Gain::from(visit.spares_a_command()),
                false => 0,
            };
            let estimate = &mut self.estimates[self.place(kind)];
            estimate.samples = MEMORY.min(estimate.samples + 1);
            let mean = Gain::from(estimate.gain);
            estimate.gain = (mean + (gained - mean) / Gain::from(estimate.samples)) as u16;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Lba;
    use crate::store::arena::SLACK;

    const SIZE: Sectors = Sectors(512);
    const SCALE: Scale = Scale::of(SIZE);

    #[test]
    fn each_kind_has_an_estimate_of_its_own() {
        let mut taken = [0; Benefits::estimates(&SCALE) as usize];
        for length in [Length::Shorter, Length::Same, Length::Longer] {
            for quarters in [0, 1, 3, 7, 15, 31, 4 * SCALE.ahead - 1] {
                for relation in Relation::ALL {
                    let runs = if (relation as u32) < Kind::NEW {
                        RUNS
                    } else {
                        2
                    };
                    for run in (0..runs).map(Some).chain([None]) {
                        taken[Kind::of(run, length, quarters, relation).0 as usize] += 1;
                    }
                }
            }
        }
        assert!(taken.iter().all(|&kinds| kinds == 1));
    }

    #[test]
    fn a_kind_gains_the_mean_of_its_own_samples_and_surveys_are_rare() {
        let mut memory = [0; (SLACK + History::bytes(SIZE) + Benefits::bytes(&SCALE)) as usize];
        let arena = &mut Arena::new(&mut memory);
        let mut history = History::new(arena, SIZE).unwrap();
        let (page, command) = (transfer(SCALE.page()), transfer(Sectors(30)));
        let mut benefits = Benefits::new(arena, &SCALE, command).unwrap();
        let kinds =
            [0, 1, 3].map(|quarters| Kind::of(None, Length::Same, quarters, Relation::Older));

        // The first kind's page is never used, and only the last one's spares a command.
        for (number, kind) in (0..).zip(kinds) {
            let sectors = Lba(8 * number)..Lba(8 * number + 8);
            benefits.sample(history.look_up(SCALE.page_of(sectors.start)), kind, 0);
            if number > 0 {
                history.record(&sectors, 1, number == 2);
            }
        }
        let term = benefits.term;
        benefits.resolve(&history, term);
        assert_eq!(kinds.map(|kind| benefits.gain(kind)), [0; 3]);
        benefits.resolve(&history, term + 1);
        let best = page + command / PAGES_A_COMMAND;
        assert_eq!(
            kinds.map(|kind| benefits.gain(kind)),
            [0, page / 2, best / 2]
        );

        let surveys = (1..=70).filter(|&clock| benefits.starts_a_survey(clock));
        assert_eq!(surveys.count(), 10);
    }
}
