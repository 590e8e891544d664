//! Follows runs: requests that each begin where an earlier one ended.

use core::num::NonZeroU8;
use core::ops::Range;

use super::tag::Tick;
use crate::{Lba, Sectors};

/// Enough for four files, and the FAT and directory sectors that are read in between.
const RUNS: usize = 8;

/// A run that has had no request for this long is taken to have ended.
const LIVE: Tick = 24;

/// A run of fewer sectors is more likely a lookup than a file.
const SHORT: u8 = 4;

/// A short run ages this much faster, so that a new run takes its place first.
const SHORT_AGING: u32 = 4;

#[derive(Clone, Copy, Default)]
pub struct Run {
    /// The sector after its last request.
    pub next: Lba,
    pub used: Tick,
    /// Its sectors so far.
    pub len: u8,
    /// The sectors from `next` on that were staged for it.
    pub ahead: u8,
    /// The read-ahead window that its last miss used, and the sectors that were staged then.
    pub window: Option<NonZeroU8>,
    pub staged: u8,
    /// How far a read last moved it on, or 0 once the idle call has seen to it.
    pub stride: u8,
    /// It has gone over its last sector again, as reads and writes of part of a sector do.
    pub has_repeated: bool,
    /// It was moved on by a read.
    was_read: bool,
    /// It reads each sector and then writes it, as embedded-sdmmc does at the end of a file.
    pub appends: bool,
}

impl Run {
    pub fn staged_range(&self) -> Range<Lba> {
        self.next..self.next + Sectors(self.ahead.into())
    }

    pub fn is_live(&self, now: Tick) -> bool {
        self.len >= SHORT && now.wrapping_sub(self.used) < LIVE
    }
}

/// How a request relates to the runs before it.
pub enum Step {
    /// It begins a run, which takes the place of this one.
    Begins(Run),
    Continues,
    /// It ends where a live run, or the request before it, ended.
    Repeats,
}

#[derive(Default)]
pub struct Runs {
    pub all: [Run; RUNS],
    latest: usize,
}

impl Runs {
    /// The run of the latest request.
    pub fn latest(&mut self) -> &mut Run {
        &mut self.all[self.latest % RUNS]
    }

    pub fn note(&mut self, request: &Range<Lba>, is_read: bool, now: Tick) -> Step {
        let joins = |run: &Run| run.len > 0 && request.start <= run.next && run.next <= request.end;
        let mut step = Step::Continues;
        if !joins(self.latest()) {
            if let Some(index) = self.all.iter().position(joins) {
                self.latest = index;
            } else {
                self.latest = self.least_promising(now);
                step = Step::Begins(core::mem::take(self.latest()));
                self.latest().next = request.start;
            }
        }
        let run = self.latest();
        let continues = matches!(step, Step::Continues);
        let advance = (request.end - run.next).0.min(u8::MAX.into()) as u8;
        if advance > 0 {
            run.stride = if is_read && continues { advance } else { 0 };
            (run.was_read, run.appends) = (is_read, is_read && run.appends);
        } else if continues && (run.is_live(now) || now.wrapping_sub(run.used) == 1) {
            run.has_repeated = true;
            if run.was_read && !is_read {
                (run.appends, run.stride) = (true, 1);
            }
            step = Step::Repeats;
        }
        run.next = request.end;
        run.len = run.len.saturating_add(advance);
        run.ahead = run.ahead.saturating_sub(advance);
        run.used = now;
        step
    }

    /// The run that has rested longest.
    fn least_promising(&self, now: Tick) -> usize {
        let rest = |index: &usize| {
            let run = &self.all[*index];
            u32::from(now.wrapping_sub(run.used)) * if run.len < SHORT { SHORT_AGING } else { 1 }
        };
        (0..RUNS).max_by_key(rest).unwrap_or(0)
    }

    /// Whether `run` appends to a file. A short run is more likely a table's, unless it is the
    /// latest and no file is in use.
    pub fn is_log(&self, run: &Run, now: Tick) -> bool {
        let is_first = || run.used == now && !self.all.iter().any(|run| run.is_live(now));
        run.appends && (run.is_live(now) || is_first())
    }

    /// How many runs share the memory, which is at least the one that asks.
    pub fn live(&self, now: Tick) -> usize {
        let live = self.all.iter().filter(|run| run.is_live(now));
        live.count().max(1)
    }
}
