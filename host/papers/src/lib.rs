//! The papers' experiments. Each computes its figures afresh, and sets them beside the paper's.

mod findings;
mod hatashita;
mod matsubara;
mod nakano;
mod ohta;
mod recording;
mod yoshida;

use std::fmt;

use anyhow::{Context, Result};
use serde::Serialize;

use finufo_analysis::report::Page;
use finufo_analysis::table::footnotes;

pub use findings::{Claim, Findings, Unit};

/// A paper, and the experiment that repeats it.
pub struct Paper {
    /// Its first author, in lower case.
    pub name: &'static str,
    /// Its authors and subject.
    pub title: &'static str,
    experiment: fn() -> Result<Findings>,
}

/// Every paper, in the order shown.
pub const PAPERS: &[Paper] = &[
    Paper {
        name: "hatashita",
        title: "Hatashita, Shiga, Kazama and Watanabe: a disk cache for a UNIX workstation",
        experiment: hatashita::run,
    },
    Paper {
        name: "matsubara",
        title: "Matsubara, Tsuchiya, Yamauchi and Taniguchi: choosing priority directories",
        experiment: matsubara::run,
    },
    Paper {
        name: "yoshida",
        title: "Yoshida, Kourai and Yamaguchi: one cache above another",
        experiment: yoshida::run,
    },
    Paper {
        name: "nakano",
        title: "Nakano, Domyo, Arai and Yoshizawa: resident files",
        experiment: nakano::run,
    },
    Paper {
        name: "ohta",
        title: "Ohta, Saeki and Matsumura: a model of a disk cache for transactions",
        experiment: ohta::run,
    },
];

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

impl Reproduction {
    /// How many of the paper's figures were met, in a sentence.
    pub fn verdict(&self) -> String {
        let claims = &self.findings.claims;
        let met = claims.iter().filter(|claim| !claim.is_missed()).count();
        format!("{}: {met} of {} figures.", self.title, claims.len())
    }

    /// Adds its section to the report.
    pub fn add_to(&self, page: &mut Page) -> Result<()> {
        let findings = &self.findings;
        page.heading(self.title);
        page.table(&findings.claims_table());
        page.notes(&findings.notes);
        findings.tables.iter().for_each(|table| page.table(table));
        for (plot, sentence) in &findings.plots {
            page.plot(plot, sentence)?;
        }
        (findings.appendix.iter()).try_for_each(|more| more.add_to(page, "The"))
    }
}

impl fmt::Display for Reproduction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Findings { tables, notes, .. } = &self.findings;
        writeln!(f, "{}\n{}", self.title, self.findings.claims_table())?;
        tables.iter().try_for_each(|table| writeln!(f, "{table}"))?;
        f.write_str(&footnotes(notes))
    }
}
