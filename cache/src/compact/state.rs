//! All of a cache but its device, and the choices that need no command.

use super::CompactConfig;
use super::read_ahead::ReadAhead;
use super::runs::{Run, Runs, Step};
use super::slots::Slots;
use super::tag::{Tag, Visit};
use crate::{Lba, Sectors, Stats, WriteMode};

pub struct State<'m, S> {
    pub slots: Slots<'m, S>,
    pub runs: Runs,
    pub read_ahead: ReadAhead,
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
        Visit {
            begins: matches!(step, Step::Begins(_)),
            streams: usize::from(self.runs.latest().len) > (self.slots.len() / 2).min(128),
            repeats: matches!(step, Step::Repeats),
        }
    }

    /// Notes that the latest request has missed, and returns how much to stage after it.
    pub fn missed(&mut self, visit: Visit) -> usize {
        let run = self.runs.latest();
        self.read_ahead.outran(run);
        let window = ReadAhead::window(run, visit.begins);
        (run.window, run.ahead, run.staged) = (Some(window), 0, 0);
        self.read_ahead.sectors(window).min(self.share())
    }

    /// The most to have staged for one run. The others have used part of theirs at any one time,
    /// so the shares together may be larger than the cache.
    fn share(&self) -> usize {
        3 * self.slots.len() / 2 / (self.runs.live(self.slots.now) + 1)
    }

    /// The run with the least staged, of those that are running low, and how much it lacks.
    pub fn neediest_run(&self) -> Option<(usize, usize)> {
        // These windows are topped up, so they are all nearly full at once.
        let share = (self.slots.len() / self.runs.live(self.slots.now)).min(self.share());
        let lack = |(index, run): (usize, &Run)| {
            let window = ReadAhead::window(run, false);
            let window = self.read_ahead.sectors(window).min(share);
            let ahead = usize::from(run.ahead);
            let is_low = 2 * ahead < window || ahead < window.min(run.stride.into());
            (run.stride > 0 && is_low).then(|| (index, window - ahead))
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
    pub fn renew(&mut self) {
        for run in &self.runs.all {
            if run.ahead > 0 {
                self.slots.renew_staged(&run.staged_range(), run.used);
            }
            if run.has_repeated && run.is_live(self.slots.now) {
                self.slots.renew_streamed(run.next - Sectors(1));
            }
        }
    }

    pub fn check(&self) {
        debug_assert!(self.slots.len() > 128 || self.slots.is_sound(self.end));
        debug_assert!(
            self.config.write_mode == WriteMode::Back || self.slots.count(Tag::is_dirty) == 0
        );
    }
}
