//! The read-ahead window: how far a miss reads on each side.
//!
//! It steps outwards page by page, adds up what each page should save, less its transfer, and ends
//! the command where that sum is greatest.

use core::cmp::Ordering;
use core::ops::Range;

use super::benefit::{Benefits, Gain, Kind, LONGEST_COUNTED, Length, RUNS, Relation, transfer};
use super::history::{Entry, History, Visit};
use super::period::Ticks;
use super::scale::Page;
use crate::store::Directory;
use crate::store::index::Index;
use crate::strategy::rules::Miss;
use crate::{Lba, Sectors};

/// A miss, with what was known when it came.
pub(super) struct Site {
    pub request: Range<Lba>,
    missing: Range<Lba>,
    /// The sectors that may be read.
    pub room: Range<Lba>,
    /// The latest use of its first page.
    pub before: Visit,
    /// It carries on a run of about 2^`run` - 1 pages.
    pub run: u32,
    now: Ticks,
}

impl Site {
    pub fn of(
        miss: &Miss,
        room: Range<Lba>,
        now: Ticks,
        history: &History,
        blocks: &Directory,
    ) -> Self {
        let (scale, request) = (&history.scale, miss.request.clone());
        let lately = scale.turnover * 3 / 2 + scale.ticks(scale.pages_in(&request));
        let was_just_used = |doublings: &u32| {
            let lba = request.start - scale.sectors((1 << doublings) - 1);
            // The history does not know of the latest hits yet, but their blocks are marked.
            history
                .visit_at(lba)
                .age(now)
                .is_some_and(|age| age < lately)
                || blocks
                    .index
                    .find(lba)
                    .is_some_and(|slot| blocks.tags[slot].uses != 0)
        };
        Self {
            run: (1..RUNS).take_while(was_just_used).count() as u32,
            before: history.visit_at(request.start),
            missing: miss.missing.clone(),
            request,
            room,
            now,
        }
    }
}

const AHEAD: bool = true;
const BEHIND: bool = false;

/// What may be wanted of one page.
struct Step {
    entry: Entry,
    kind: Kind,
    /// How far from the miss it ends.
    distance: Sectors,
    farthest: Lba,
}

pub(super) struct Window<'a, 'm> {
    pub site: &'a Site,
    pub history: &'a History<'m>,
    pub index: &'a Index<'m>,
}

impl Window<'_, '_> {
    /// The missing sectors, and no more than `affordable` around them.
    pub fn choose(&self, benefits: &Benefits, affordable: Sectors) -> Range<Lba> {
        let ahead = self.best_distance::<AHEAD>(benefits, affordable);
        let behind = self.best_distance::<BEHIND>(benefits, affordable - ahead);
        self.site.missing.start - behind..self.site.missing.end + ahead
    }

    fn best_distance<const SIDE: bool>(&self, benefits: &Benefits, affordable: Sectors) -> Sectors {
        let page = transfer(self.history.scale.page());
        let (mut gained, mut best) = (0, (0, Sectors(0)));
        self.step_while::<SIDE>(|step| {
            let (gain, cost) = (benefits.gain(step.kind), transfer(step.distance));
            if gained + gain - cost < best.0 - page || step.distance > affordable {
                return false;
            }
            if gain >= page / 2 && self.index.find(step.farthest).is_none() {
                gained += gain;
                if gained - cost > best.0 {
                    best = (gained - cost, step.distance);
                }
            }
            true
        });
        best.1
    }

    /// Samples the pages around the miss, further out than would pay, to learn what lies there.
    pub fn sample(&self, benefits: &mut Benefits, clock: u32) {
        let is_survey = benefits.starts_a_survey(clock);
        self.sample_side::<AHEAD>(benefits, is_survey, clock);
        self.sample_side::<BEHIND>(benefits, is_survey, clock);
    }

    fn sample_side<const SIDE: bool>(&self, benefits: &mut Benefits, is_survey: bool, clock: u32) {
        let page = transfer(self.history.scale.page());
        let (mut gained, mut best): (Gain, Gain) = (0, 0);
        self.step_while::<SIDE>(|step| {
            let (gain, cost) = (benefits.gain(step.kind), transfer(step.distance));
            let is_wanted = benefits.has_room() && (is_survey || !benefits.knows(step.kind));
            let patience = if is_wanted {
                benefits.best_gain()
            } else {
                page
            };
            if gained + gain - cost < best - patience {
                return false;
            }
            if self.index.find(step.farthest).is_none() {
                if is_wanted {
                    benefits.sample(step.entry, step.kind, clock);
                }
                gained += gain;
                best = best.max(gained - cost);
            }
            true
        });
    }

    /// Places are counted in sectors outwards from the miss.
    fn step_while<const SIDE: bool>(&self, mut goes_on: impl FnMut(Step) -> bool) {
        let (site, scale) = (self.site, &self.history.scale);
        let (
            Site {
                request,
                missing,
                room,
                ..
            },
            size,
        ) = (site, 1 << scale.page_shift);
        let (from, room, pages) = match SIDE {
            AHEAD if missing.end == request.end => {
                (missing.end, room.end - missing.end, scale.ahead)
            }
            BEHIND if missing.start == request.start => {
                (missing.start, missing.start - room.start, scale.behind)
            }
            _ => return,
        };
        let (room, offset) = (
            room.0.min(LONGEST_COUNTED.0) as i32,
            scale.offset_of(from) as i32,
        );
        let (length, phase) = match (request.end - request.start).cmp(&scale.page()) {
            Ordering::Less => (Length::Shorter, 0),
            Ordering::Equal => (Length::Same, offset),
            // What lies beside a lone long read seldom repays the time to look.
            Ordering::Greater if site.run == 0 => return,
            Ordering::Greater => (Length::Longer, offset),
        };
        let (run, own) = (
            (SIDE == AHEAD).then_some(site.run),
            scale.page_of(request.start),
        );
        let (first, miss_age, mut reached) = (scale.page_of(from).0, site.before.age(site.now), 0);
        for turn in 0..pages as i32 {
            let (page, near) = match SIDE {
                AHEAD => (Page(first.wrapping_add(turn as u64)), turn * size - offset),
                BEHIND => (
                    Page(first.wrapping_sub(turn as u64 + 1)),
                    turn * size + offset,
                ),
            };
            let entry = self.history.look_up(page);
            let visit = if page == own {
                site.before
            } else {
                entry.visit
            };
            // What was used of a page is what will be wanted of it. A new one is read in step.
            let far = room.min(match (SIDE, visit.happened()) {
                (AHEAD, true) => near + visit.offsets().end as i32,
                (AHEAD, false) => near + size + phase,
                (BEHIND, true) => near + size - visit.offsets().start as i32,
                (BEHIND, false) => near + size - phase,
            });
            if far <= reached {
                continue;
            }
            reached = far;
            let relation = relation(visit.age(site.now), miss_age, scale.turnover * 3 / 4);
            let quarters = (4 * near.max(0) as u32) >> scale.page_shift;
            let step = Step {
                entry,
                kind: Kind::of(run, length, quarters, relation),
                distance: Sectors(far as u64),
                farthest: Lba(if SIDE == AHEAD {
                    from.0 + far as u64 - 1
                } else {
                    from.0 - far as u64
                }),
            };
            if !goes_on(step) {
                return;
            }
        }
    }
}

/// From the ages of a page's latest use and of the missed page's, if they have had one.
#[inline]
fn relation(age: Option<Ticks>, miss_age: Option<Ticks>, soon: Ticks) -> Relation {
    match (age, miss_age) {
        (None, None) => Relation::BothNew,
        (None, Some(_)) => Relation::OnlyItIsNew,
        (Some(age), _) if age < soon => Relation::Recent,
        (Some(_), None) => Relation::OnlyMissIsNew,
        (Some(age), Some(miss_age)) => match (age <= miss_age, age.abs_diff(miss_age) < soon) {
            (true, true) => Relation::Followed,
            (true, false) => Relation::UsedSince,
            (false, true) => Relation::Preceded,
            (false, false) => Relation::Older,
        },
    }
}

#[cfg(test)]
mod tests {
    use super::Relation::*;
    use super::relation;

    #[test]
    fn a_page_is_related_to_the_miss_by_their_ages() {
        let cases = [
            (None, None, BothNew),
            (None, Some(100), OnlyItIsNew),
            (Some(9), None, Recent),
            (Some(9), Some(100), Recent),
            (Some(10), None, OnlyMissIsNew),
            (Some(90), Some(100), UsedSince),
            (Some(91), Some(100), Followed),
            (Some(100), Some(100), Followed),
            (Some(109), Some(100), Preceded),
            (Some(110), Some(100), Older),
        ];
        for (age, miss_age, expected) in cases {
            assert_eq!(
                relation(age, miss_age, 10) as u8,
                expected as u8,
                "{age:?} beside {miss_age:?}"
            );
        }
    }
}
