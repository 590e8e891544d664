//! All of a cache but its device, and the choices that need no command.

use super::CompactConfig;
use super::read_ahead::ReadAhead;
use super::runs::{Run, Runs, Step};
use super::slots::Slots;
use super::tag::{Tag, Tick, Visit};
use crate::{Lba, Sectors, Stats, WriteMode};

/// A debug build checks every slot after each call, up to this many.
const MOST_SLOTS_CHECKED: usize = 128;

/// A run of more sectors streams past any compact cache.
const LONG_RUN: usize = 128;

/// A reader that pages backwards begins each page less than this before the last.
const LONGEST_STEP_BACK: usize = 12;

/// An age at which a staged sector is the first to be evicted.
const LONG_AGO: Tick = 1000;

pub struct State<'m, S> {
    pub slots: Slots<'m, S>,
    pub runs: Runs,
    pub read_ahead: ReadAhead,
    /// Where the last miss began to read that lay just before cached sectors.
    pub lowest: Lba,
    /// `idle` leaves the device's queue alone while it has fewer sectors than this.
    pub hold: usize,
    pub hold_after_miss: usize,
    /// The end of the medium.
    pub end: Lba,
    pub config: CompactConfig,
    pub stats: Stats,
}

impl<S: Clone> State<'_, S> {
    /// Notes a request.
    pub fn begin(&mut self, first: Lba, len: usize, is_read: bool) -> Visit {
        self.check();
        self.slots.now = self.slots.now.wrapping_add(1);
        let request = first..first + Sectors::from(len);
        let step = self.runs.note(&request, is_read, self.slots.now);
        if let Step::Begins(ended) = &step {
            self.read_ahead.ended(ended);
        }
        let run = self.runs.latest();
        // What a log has finished is not read again.
        let long = if run.appends {
            1
        } else {
            (self.slots.len() / 2).min(LONG_RUN)
        };
        Visit {
            begins: matches!(step, Step::Begins(_)),
            streams: usize::from(run.len) > long,
            repeats: matches!(step, Step::Repeats),
        }
    }

    /// Notes that the latest request has missed `asked` sectors from `first` on. Returns how many
    /// sectors to read before `first`, and how many from there on.
    pub fn missed(&mut self, first: Lba, asked: usize, visit: Visit) -> (usize, usize) {
        let run = self.runs.latest();
        self.read_ahead.outran(run);
        let window = ReadAhead::window(run, visit.begins);
        (run.window, run.ahead, run.staged) = (Some(window), 0, 0);
        let share = self.share();
        let wanted = asked.saturating_add(self.read_ahead.sectors(window).min(share));
        let near = if visit.begins { LONGEST_STEP_BACK } else { 0 };
        let gap = self.stageable(first, wanted.max(near));
        if (1..near).contains(&gap) {
            let lowest = core::mem::replace(&mut self.lowest, first);
            let behind = self.read_ahead.behind(first + gap.into() == lowest);
            let most = self.config.limits.longest.min(share).saturating_sub(gap);
            if let behind @ 1.. = self.slots.gap_behind(first, behind.min(most)) {
                return (behind, gap);
            }
        }
        (0, gap.min(wanted))
    }

    /// Notes that the latest miss has staged `ahead` sectors past its request.
    pub fn staged(&mut self, ahead: usize) {
        let run = self.runs.latest();
        (run.ahead, run.staged) = (ahead as u8, ahead as u8);
    }

    /// The most to have staged for one run. The others have used part of theirs at any one time,
    /// so the shares together may be larger than the cache.
    fn share(&self) -> usize {
        3 * self.slots.len() / 2 / (self.runs.live(self.slots.now) + 1)
    }

    /// The run with the least staged, of those that are running low, and how much it lacks.
    ///
    /// A writer that reads each sector before it appends to it would wait for the card if a write
    /// stalled. So while the device `may_stall`, such a run has half the cache staged.
    pub fn neediest_run(&self, may_stall: bool) -> Option<(usize, usize)> {
        // These windows are topped up, so they are all nearly full at once.
        let share = (self.slots.len() / self.runs.live(self.slots.now)).min(self.share());
        let lack = |(index, run): (usize, &Run)| {
            let ahead = usize::from(run.ahead);
            let (window, low) = if may_stall && self.runs.is_log(run, self.slots.now) {
                let window = share.min(self.slots.len() / 2);
                (window, window - window / 8)
            } else {
                let window = self
                    .read_ahead
                    .sectors(ReadAhead::window(run, false))
                    .min(share);
                let low = window.div_ceil(2).max(window.min(run.stride.into()));
                (window, if run.len > 1 { low } else { 0 })
            };
            (run.stride > 0 && ahead < low).then(|| (index, window - ahead))
        };
        let runs = &self.runs.all;
        let needy = runs.iter().enumerate().filter_map(lack);
        needy.min_by_key(|&(index, _)| runs[index].ahead)
    }

    /// How many of `wanted` sectors from `first` on one command could read into free slots.
    pub fn stageable(&self, first: Lba, wanted: usize) -> usize {
        let limit = wanted
            .min(self.config.limits.longest)
            .min(self.slots.len())
            .min((self.end - first).as_len());
        self.slots.gap(first, limit)
    }

    /// Brings the ages of what the runs will need up to date. Only eviction looks at them, so
    /// doing it here spares every hit the work.
    pub fn renew_staged(&mut self) {
        for run in &self.runs.all {
            if run.ahead > 0 {
                // One sector that was read and written, and then left, was a table's.
                let is_table = run.appends && run.len == 1 && run.used != self.slots.now;
                let used = run.used.wrapping_sub(if is_table { LONG_AGO } else { 0 });
                self.slots.renew_staged(&run.staged_range(), used);
            }
        }
    }

    /// As [`renew_staged`](Self::renew_staged), for last sectors that runs may go over again.
    pub fn renew_streamed(&mut self) {
        for run in &self.runs.all {
            if run.has_repeated && run.is_live(self.slots.now) {
                self.slots.renew_streamed(run.next - Sectors(1));
            }
        }
    }

    pub fn check(&self) {
        debug_assert!(self.slots.len() > MOST_SLOTS_CHECKED || self.slots.is_sound(self.end));
        debug_assert!(
            self.config.write_mode == WriteMode::Back || self.slots.count(Tag::is_dirty) == 0
        );
    }
}
