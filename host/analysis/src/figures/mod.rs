//! What some caches did with one workload, as a table or as JSON.

mod json;
mod notes;
mod text;
mod verdict;

use std::io::{self, Write};

use finufo_measure::{CacheKind, CacheSpec, Nanos, Outcome, Summary};
use itertools::Itertools;

use crate::options::{Bytes, Setup};

pub use crate::options::Timing;
pub use json::print_json;
pub(crate) use notes::driver_note;
pub(crate) use text::{NONE, millis, seconds};
pub(crate) use verdict::verdict;

/// One pass over a workload.
#[derive(Clone, Debug, PartialEq)]
pub struct Run {
    /// Its caches.
    pub setup: Setup,
    /// What was measured.
    pub outcome: Outcome,
}

impl Run {
    /// The kind of its upper cache.
    pub fn kind(&self) -> CacheKind {
        self.setup.upper().kind
    }

    /// The meter's totals.
    pub fn summary(&self) -> &Summary {
        &self.outcome.summary
    }

    /// The lower the better: its total time, and between equals its memory.
    pub fn rank(&self) -> (Nanos, Bytes) {
        (self.outcome.total_time(), self.setup.memory())
    }

    /// The CPU's part of its total time.
    pub fn cpu_share(&self) -> f64 {
        self.outcome.cpu_time().0 as f64 / self.outcome.total_time().0.max(1) as f64
    }

    /// The memory that its caches take besides their data.
    fn bookkeeping(&self) -> Bytes {
        let each = self.setup.levels.iter().map(CacheSpec::bookkeeping_bytes);
        Bytes(each.sum::<usize>() as u64)
    }

    /// Its total time over that of `off`, the run with no cache, unless that had none.
    pub(crate) fn share_of(&self, off: &Self) -> Option<f64> {
        self.outcome.total_share_of(&off.outcome)
    }
}

/// Runs of one workload. Its `Display` is a title, the table and the notes under it.
#[derive(Clone, Debug, PartialEq)]
pub struct Comparison {
    /// The workload's name or path.
    pub workload: String,
    /// Where the times come from.
    pub timing: Timing,
    /// The runs, in the order asked for.
    pub runs: Vec<Run>,
}

impl Comparison {
    fn off(&self) -> Option<&Run> {
        self.runs.iter().find(|run| run.kind() == CacheKind::Off)
    }

    /// Two sentences that name the best of its runs.
    pub(crate) fn verdict(&self) -> String {
        match self.runs.iter().min_by_key(|run| run.rank()) {
            Some(only) if self.runs.len() == 1 && only.kind() != CacheKind::Off => format!(
                "One cache was run: {}. To see what it saves, add off to --cache.",
                only.setup
            ),
            Some(best) if self.runs.iter().any(|run| run.kind() != CacheKind::Off) => {
                verdict(best, self.off())
            }
            _ => "No cache was run, so none can be advised. Name some with --cache.".into(),
        }
    }
}

/// Prints the comparisons on stdout, as one JSON document or as a table each.
pub fn print(comparisons: &[&Comparison], as_json: bool) -> io::Result<()> {
    match as_json {
        true => print_json(&json::document(comparisons)),
        false => write!(io::stdout(), "{}", comparisons.iter().join("\n")),
    }
}
