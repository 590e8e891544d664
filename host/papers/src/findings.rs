//! What an experiment found, for the terminal, JSON and the report.

use serde::Serialize;

use finufo_analysis::report::{Compared, Plot};
use finufo_analysis::table::{Table, count};

/// What a figure counts, which decides how it is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Unit {
    /// Hundredths: 75.0 is three quarters.
    Percent,
    /// The difference between two percentages.
    Points,
    /// Milliseconds.
    Ms,
    /// Seconds.
    Seconds,
    /// Whole things.
    Count,
    /// One quantity over another.
    Ratio,
}

impl Unit {
    /// `figure` with this unit.
    pub fn show(self, figure: f64) -> String {
        match self {
            Self::Percent => format!("{figure:.1}%"),
            Self::Points => format!("{figure:.1} points"),
            Self::Ms => format!("{figure:.1} ms"),
            Self::Seconds => format!("{figure:.0} s"),
            Self::Count => count(figure.round() as u64),
            Self::Ratio => format!("{figure:.1}"),
        }
    }
}

/// One figure of a paper, beside ours. Programs depend on these fields.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Claim {
    /// What the figure is.
    pub claim: String,
    /// What the paper gives.
    pub paper: f64,
    /// What this run gave.
    pub ours: f64,
    /// The unit of both.
    pub unit: Unit,
}

impl Claim {
    /// A figure is missed if ours is further from the paper's than this share of the larger.
    pub const TOLERANCE: f64 = 0.1;

    /// Whether ours is too far from the paper's.
    pub fn is_missed(&self) -> bool {
        (self.ours - self.paper).abs() > Self::TOLERANCE * self.paper.abs().max(self.ours.abs())
    }
}

/// All that one paper's experiment has to show.
#[derive(Default, Serialize)]
pub struct Findings {
    /// The paper's figures beside ours.
    pub claims: Vec<Claim>,
    /// Figures that are ours alone, or that need more than two columns.
    pub tables: Vec<Table>,
    /// Sentences: what ran where, what is modelled, and why a figure differs.
    pub notes: Vec<String>,
    /// For the report: plots, each with the sentence under it.
    #[serde(skip)]
    pub plots: Vec<(Plot, String)>,
    /// For the report: whole sections that follow them.
    #[serde(skip)]
    pub appendix: Option<Compared>,
}

impl Findings {
    /// Sets a figure of the paper's beside ours.
    pub fn claim(&mut self, claim: impl ToString, unit: Unit, paper: f64, ours: f64) {
        self.claims.push(Claim {
            claim: claim.to_string(),
            paper,
            ours,
            unit,
        });
    }

    /// Adds a sentence.
    pub fn note(&mut self, note: impl ToString) {
        self.notes.push(note.to_string());
    }

    /// Adds a plot to the report, with a sentence under it.
    pub fn plot(&mut self, plot: Plot, sentence: impl ToString) {
        self.plots.push((plot, sentence.to_string()));
    }

    /// The claims as a table.
    pub fn claims_table(&self) -> Table {
        let mut table = Table::new(1, ["claim", "paper", "ours", ""]);
        for claim in &self.claims {
            let [paper, ours] = [claim.paper, claim.ours].map(|figure| claim.unit.show(figure));
            let mark = if claim.is_missed() { "missed" } else { "" };
            table.row([&claim.claim, &paper, &ours, mark]);
        }
        table
    }
}
