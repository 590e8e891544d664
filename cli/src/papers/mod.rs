//! The papers' experiments. Each computes its figures afresh, and sets them beside the paper's.

mod findings;

use std::fmt;

use anyhow::{Context, Result};
use serde::Serialize;

pub use findings::{Claim, Exhibit, Findings, Unit};

/// A paper, and the experiment that repeats it.
pub struct Paper {
    /// Its first author, in lower case.
    pub name: &'static str,
    /// Its authors and subject.
    pub title: &'static str,
    experiment: fn() -> Result<Findings>,
}

/// Every paper, in the order shown.
pub const PAPERS: &[Paper] = &[];

impl Paper {
    /// Runs the experiment.
    pub fn reproduce(&self) -> Result<Reproduction> {
        Ok(Reproduction {
            name: self.name,
            title: self.title,
            findings: (self.experiment)().context(self.name)?,
        })
    }
}

/// A paper with what its experiment found.
#[derive(Serialize)]
pub struct Reproduction {
    /// As [`Paper::name`].
    pub name: &'static str,
    /// As [`Paper::title`].
    pub title: &'static str,
    /// What was found.
    #[serde(flatten)]
    pub findings: Findings,
}

impl fmt::Display for Reproduction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Findings { tables, notes, .. } = &self.findings;
        writeln!(f, "{}", self.findings.claims_table(self.title))?;
        tables.iter().try_for_each(|table| writeln!(f, "{table}"))?;
        notes.iter().try_for_each(|note| writeln!(f, "  {note}"))
    }
}
