//! A sweep as JSON or CSV. Programs depend on these fields: add to them, and never change one.

use std::io::{self, Write};
use std::slice;

use serde_json::{Value, json};

use super::Sweep;
use crate::figures::{self, Comparison, Run, Timing};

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
    /// Each of `runs` as `sim --json` gives it, with its settings and whether it fits.
    fn described(&self, runs: &[Run]) -> Vec<Value> {
        let comparison = Comparison {
            workload: self.trace.name().to_owned(),
            timing: Timing::Simulated(self.disk),
            runs: [slice::from_ref(self.off()), runs].concat(),
        };
        let mut document = figures::document(&[comparison]);
        let described = runs.iter().zip(1..).map(|(run, place)| {
            let mut json = document["runs"][place].take();
            for setting in SETTINGS {
                json[setting] = json
                    .pointer(&format!("/levels/0/{setting}"))
                    .cloned()
                    .into();
            }
            json["within_budget"] = self.fits(run).into();
            json["cost_ms"] = json["total_ms"].clone();
            json["cost_share_of_off"] = json["total_share_of_off"].clone();
            json
        });
        described.collect()
    }

    /// The document that `sweep --json` prints.
    pub fn json(&self) -> Value {
        let with_source = |run: &Run| {
            let mut json = self.described(slice::from_ref(run)).swap_remove(0);
            json["rust"] = self.rust(run).into();
            json["c"] = self.c(run).into();
            json["command"] = self.command(run).into();
            json
        };
        json!({
            "runs": self.described(&self.runs),
            "budget_bytes": self.grid.budget.map(|budget| budget.0),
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
        self.described(&self.runs).iter().try_for_each(|run| {
            let cells = COLUMNS.map(|column| match &run[column] {
                Value::Null => String::new(),
                Value::String(word) => word.clone(),
                figure => figure.to_string(),
            });
            writeln!(out, "{}", cells.join(","))
        })
    }
}
