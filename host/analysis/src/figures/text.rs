//! A comparison as a table: a row for each measure and a column for each run.

use std::fmt;

use finufo::{QueueStats, Stats};
use finufo_measure::Nanos;

use super::{Comparison, Run, Timing};
use crate::options::Bytes;
use crate::table::{Table, count, footnotes, percent, printable};

pub(crate) const NONE: &str = "-";

/// A time in milliseconds, with its unit.
pub fn millis(millis: f64) -> String {
    let decimals = if millis < 1.0 && millis > 0.0 { 3 } else { 2 };
    format!("{millis:.decimals$} ms")
}

/// A time with its unit: seconds, unless it is too short to show in them.
pub fn seconds(time: Nanos) -> String {
    match time {
        short if short < Nanos::from_millis(100.0) => millis(short.millis()),
        long => format!("{:.2} s", long.seconds()),
    }
}

fn read_hits(level: Option<&Stats>) -> String {
    level.map_or(NONE.into(), |stats| {
        percent(stats.read_hits as f64 / stats.reads().max(1) as f64)
    })
}

fn memory(bytes: Bytes) -> String {
    match bytes {
        Bytes(0) => NONE.into(),
        _ => bytes.to_string(),
    }
}

impl Comparison {
    /// A column for each run.
    pub(crate) fn table(&self) -> Table {
        let mut table = Table::new(1, [""]);
        for run in &self.runs {
            table.column(run.kind().name(), self.measures(run));
        }
        table
    }

    /// Each measure's name and its value in `run`. Those that apply to no run are left out.
    fn measures(&self, run: &Run) -> Vec<(&str, String)> {
        let (outcome, summary) = (&run.outcome, run.summary());
        let any = |test: fn(&Run) -> bool| self.runs.iter().any(test);
        let mut cells = Vec::new();
        let mut add = |name, cell| cells.push((name, cell));
        let stalls = self.timing.disk().and_then(|disk| disk.model.stalls());
        if stalls.is_some() {
            add("longest call", millis(summary.longest_call.millis()));
        }
        if let Some(off) = self.off() {
            let share = run.share_of(off).map_or(NONE.into(), percent);
            add("total time, as a share of off", share);
        }
        add("total time", seconds(outcome.total_time()));
        if any(|run| run.setup.risk().is_some()) {
            add("  in reads and writes", seconds(summary.io_time));
            add("  in flushes", seconds(summary.flush_time));
            let last_flush = seconds(outcome.last_flush.time);
            add("  writing what was left at the end", last_flush);
        }
        if let Timing::Firmware(..) = self.timing {
            add("  the CPU's part", percent(run.cpu_share()));
        }
        add("reads and writes", count(summary.requests()));
        let hits = percent(summary.hit_ratio());
        add("hit ratio (of reads and writes)", hits);
        add("  of reads alone", percent(summary.read_hit_ratio()));
        if any(|run| run.outcome.levels.len() > 1) {
            add("  in the upper cache", read_hits(outcome.levels.first()));
            add("  in the lower cache", read_hits(outcome.levels.get(1)));
        }
        add("disk commands", count(outcome.total_commands()));
        add("mean I/O time", millis(summary.mean_io_ms()));
        add("median I/O time", millis(summary.median.millis()));
        add("p99 I/O time", millis(summary.p99.millis()));
        let busy = percent(summary.busy_ratio());
        add("busy ratio (I/O time / elapsed)", busy);
        add("elapsed, with pauses", seconds(summary.elapsed));
        if any(|run| run.summary().flushes > 0) {
            add("flushes", count(summary.flushes));
        }
        if any(|run| run.setup.writes_back()) {
            let dirty = count(outcome.dirty_blocks.into());
            add("blocks left to write at the end", dirty);
        }
        if any(|run| run.outcome.queue.is_some()) {
            let queue =
                |of: fn(QueueStats) -> u64| outcome.queue.map(of).map_or(NONE.into(), count);
            add("most sectors in the queue", queue(|it| it.most_queued.0));
            add("writes that found it full", queue(|it| it.times_full));
        }
        if any(|run| run.summary().failures > 0) {
            add("failed requests", count(summary.failures));
        }
        if any(|run| run.summary().swap_requests > 0) {
            add("swap requests, never cached", count(summary.swap_requests));
        }
        add("memory", memory(run.setup.memory()));
        add("  for bookkeeping", memory(run.bookkeeping()));
        cells
    }
}

impl fmt::Display for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (title, notes) = (printable(&self.workload), footnotes(&self.notes()));
        write!(f, "{title}\n{}\n{notes}", self.table())
    }
}
