//! A sweep as JSON or CSV. Programs depend on these fields: add to them, and never change one.

use std::io::{self, Write};

use serde_json::{Value, json};

use super::Sweep;
use crate::figures::{Run, Timing};

/// The fields of a run's cache that are repeated in the run itself.
const SETTINGS: [&str; 4] = ["size_bytes", "block_bytes", "policy", "write"];

/// Each is a number, or a word of ours, so none needs quoting.
const COLUMNS: [&str; 21] = [
    "cache",
    "size_bytes",
    "block_bytes",
    "policy",
    "write",
    "memory_bytes",
    "within_budget",
    "requests",
    "reads",
    "read_hits",
    "hit_ratio",
    "disk_commands",
    "mean_io_ms",
    "total_io_ms",
    "flush_ms",
    "dirty_blocks",
    "last_flush_commands",
    "last_flush_ms",
    "cost_ms",
    "cost_share_of_off",
    "total_share_of_off",
];

impl Sweep<'_> {
    /// `run` as `sim --json` gives it, with its settings and whether it fits.
    fn described(&self, run: &Run) -> Value {
        let timing = Timing::Simulated(self.disk);
        let mut json = run.json(&self.trace.name, timing, Some(self.off()));
        for setting in SETTINGS {
            json[setting] = json["levels"][0][setting].clone();
        }
        json["within_budget"] = self.fits(run).into();
        json["cost_ms"] = json["total_ms"].clone();
        json["cost_share_of_off"] = json["total_share_of_off"].clone();
        json
    }

    /// The document that `sweep --json` prints.
    pub fn json(&self) -> Value {
        let with_source = |run: &Run| {
            let mut json = self.described(run);
            json["rust"] = self.rust(run).into();
            json["c"] = self.c(run).into();
            json["command"] = self.command(run).into();
            json
        };
        json!({
            "runs": Value::from_iter(self.runs.iter().map(|run| self.described(run))),
            "budget_bytes": self.grid.options.budget.map(|budget| budget.0),
            "recommended": with_source(self.recommended()),
            "best": with_source(self.best()),
            "best_write_through": with_source(self.best_write_through()),
            "best_for_c": self.best_for_c(true).map(with_source),
            "verdict": self.verdict().join(" "),
        })
    }

    /// Writes a header, and a row for each run.
    pub fn write_csv(&self, out: &mut impl Write) -> io::Result<()> {
        writeln!(out, "{}", COLUMNS.join(","))?;
        self.runs.iter().try_for_each(|run| {
            let json = self.described(run);
            let cells = COLUMNS.map(|column| match &json[column] {
                Value::Null => String::new(),
                Value::String(word) => word.clone(),
                figure => figure.to_string(),
            });
            writeln!(out, "{}", cells.join(","))
        })
    }
}
