//! A comparison as a table: a row for each measure and a column for each run.

use std::fmt;

use finufo::Stats;
use finufo_measure::Nanos;

use super::{Comparison, Run, Timing};
use crate::options::Bytes;
use crate::table::{Table, count, percent, printable};

const NONE: &str = "-";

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

impl Comparison {
    /// Each measure's name, then its value in each run. Measures that do not apply are left out.
    pub fn rows(&self) -> Vec<Vec<String>> {
        let any = |test: fn(&Run) -> bool| self.runs.iter().any(test);
        let mut rows = Vec::new();
        let mut row = |name: &str, cell: &dyn Fn(&Run) -> String| {
            rows.push(
                [name.to_owned()]
                    .into_iter()
                    .chain(self.runs.iter().map(cell))
                    .collect(),
            );
        };
        if self
            .timing
            .disk()
            .and_then(|disk| disk.model.stalls())
            .is_some()
        {
            row("longest call", &|run| {
                millis(run.summary().longest_call.millis())
            });
        }
        if self.off().is_some() {
            row("total time, as a share of off", &|run| {
                self.total_share_of_off(run).map_or(NONE.into(), percent)
            });
        }
        row("total time", &|run| seconds(run.outcome.total_time()));
        if any(|run| run.setup.risk().is_some()) {
            row("  in reads and writes", &|run| {
                seconds(run.summary().io_time)
            });
            row("  in flushes", &|run| seconds(run.summary().flush_time));
            row("  writing what was left at the end", &|run| {
                seconds(run.outcome.last_flush.time)
            });
        }
        if let Timing::Firmware(..) = self.timing {
            row("  the CPU's part", &|run| percent(run.cpu_share()));
        }
        row("reads and writes", &|run| count(run.summary().requests()));
        row("hit ratio (of reads and writes)", &|run| {
            percent(run.summary().hit_ratio())
        });
        row("  of reads alone", &|run| {
            percent(run.summary().read_hit_ratio())
        });
        if any(|run| run.outcome.levels.len() > 1) {
            row("  in the upper cache", &|run| {
                read_hits(run.outcome.levels.first())
            });
            row("  in the lower cache", &|run| {
                read_hits(run.outcome.levels.get(1))
            });
        }
        row("disk commands", &|run| count(run.outcome.total_commands()));
        row("mean I/O time", &|run| millis(run.summary().mean_io_ms()));
        row("median I/O time", &|run| {
            millis(run.summary().median.millis())
        });
        row("p99 I/O time", &|run| millis(run.summary().p99.millis()));
        row("busy ratio (I/O time / elapsed)", &|run| {
            percent(run.summary().busy_ratio())
        });
        row("elapsed, with pauses", &|run| {
            seconds(run.summary().elapsed)
        });
        if any(|run| run.summary().flushes > 0) {
            row("flushes", &|run| count(run.summary().flushes));
        }
        if any(|run| run.setup.writes_back()) {
            row("blocks left to write at the end", &|run| {
                count(run.outcome.dirty_blocks.into())
            });
        }
        if any(|run| run.outcome.queue.is_some()) {
            row("most sectors in the queue", &|run| {
                (run.outcome.queue).map_or(NONE.into(), |queue| count(queue.most_queued.0))
            });
            row("writes that found it full", &|run| {
                (run.outcome.queue).map_or(NONE.into(), |queue| count(queue.times_full))
            });
        }
        if any(|run| run.summary().failures > 0) {
            row("failed requests", &|run| count(run.summary().failures));
        }
        if any(|run| run.summary().swap_requests > 0) {
            row("swap requests, never cached", &|run| {
                count(run.summary().swap_requests)
            });
        }
        let memory = |bytes: Bytes| {
            if bytes == Bytes(0) {
                NONE.into()
            } else {
                bytes.to_string()
            }
        };
        row("memory", &|run| memory(run.setup.memory()));
        row("  for bookkeeping", &|run| {
            memory(Bytes(run.bookkeeping_bytes() as u64))
        });
        rows
    }
}

impl fmt::Display for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let kinds = self.runs.iter().map(|run| run.kind().name());
        let mut table = Table::new(1, [""].into_iter().chain(kinds));
        self.rows().into_iter().for_each(|row| table.row(row));
        writeln!(f, "{}", printable(&self.workload))?;
        writeln!(f, "{table}")?;
        self.notes()
            .iter()
            .try_for_each(|note| writeln!(f, "  {note}"))
    }
}
