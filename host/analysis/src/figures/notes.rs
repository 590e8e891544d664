//! The sentences under a table, which say what its figures rest on.

use finufo_measure::CacheKind;

use super::{Comparison, Run, Timing};
use crate::table::percent;

/// From this share of a run's time on, the CPU's speed may decide which cache wins.
const LARGE_CPU_SHARE: f64 = 0.1;

/// What was assumed of the driver, where that matters and may not be true of the reader's.
pub(crate) fn driver_note(runs: &[Run], timing: Timing) -> Option<&'static str> {
    let may_scatter = |run: &&Run| matches!(run.kind(), CacheKind::Classic | CacheKind::Adaptive);
    let is_card = timing.disk().and_then(|disk| disk.model.card()).is_some();
    if runs.iter().find(may_scatter)?.setup.upper().scatter {
        is_card.then_some(
            "The driver here moves several buffers in one command. Most SD drivers cannot: \
             for those, add --no-scatter.",
        )
    } else {
        Some(
            "The driver here takes a command for each buffer. If yours can scatter, add --scatter.",
        )
    }
}

impl Comparison {
    /// The sentences that belong under the table.
    pub fn notes(&self) -> Vec<String> {
        let cached = self.runs.iter().filter(|run| run.kind() != CacheKind::Off);
        let mut notes: Vec<_> = cached.map(|run| format!("Cache: {}.", run.setup)).collect();
        if self.runs.iter().any(|run| run.summary().swap_requests > 0) {
            notes.push(
                "Swap goes straight to the disk, and counts only in the elapsed time.".into(),
            );
        }
        notes.extend(driver_note(&self.runs, self.timing).map(Into::into));
        notes.push(self.timing.to_string());
        notes.extend(self.cpu_warning());
        notes.extend(self.risk());
        notes
    }

    /// What a power cut would do in its runs, which share one write mode.
    pub(crate) fn risk(&self) -> Option<String> {
        self.runs
            .iter()
            .find_map(|run| run.setup.risk())
            .map(Into::into)
    }

    /// A warning, if CPU time at the speed that was chosen is a large part of any run's time.
    pub fn cpu_warning(&self) -> Option<String> {
        let mips = self.timing.cpu_mips()?;
        let most = self
            .runs
            .iter()
            .max_by(|a, b| a.cpu_share().total_cmp(&b.cpu_share()))?;
        (most.cpu_share() >= LARGE_CPU_SHARE).then(|| {
            format!(
                "At {mips} MIPS, CPU time is {} of the total for {}. Give your own CPU's speed \
                 with --cpu-mips.",
                percent(most.cpu_share()),
                most.kind()
            )
        })
    }
}
