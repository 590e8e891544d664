//! Sequential runs: requests that each begin where the one before ended.

use finufo::{Lba, Sectors};
use finufo_measure::Request;

/// The longest run in each class but the last. Up to ten tracks of 34 they are the paper's.
const LONGEST: [u64; 14] = [1, 2, 3, 4, 5, 10, 17, 34, 68, 102, 169, 340, 2_048, 16_384];

/// The runs of some lengths.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct RunClass {
    /// The least length.
    pub shortest: Sectors,
    /// The greatest, but for the last class.
    pub longest: Option<Sectors>,
    /// How many runs there were.
    pub runs: u64,
    /// The requests in them.
    pub requests: u64,
}

/// Runs by their length in sectors.
#[derive(Clone, Debug)]
pub struct Runs {
    /// The shortest first.
    pub classes: Vec<RunClass>,
    /// The run in progress: where it began and ends, and its requests.
    open: (Lba, Lba, u64),
}

impl Default for Runs {
    fn default() -> Self {
        let shorter = [0].into_iter().chain(LONGEST).enumerate();
        let classes = shorter.map(|(class, shorter)| RunClass {
            shortest: Sectors(shorter + 1),
            longest: LONGEST.get(class).copied().map(Sectors),
            ..RunClass::default()
        });
        Self {
            classes: classes.collect(),
            open: Default::default(),
        }
    }
}

impl Runs {
    pub(super) fn add(&mut self, request: &Request) {
        if request.first != self.open.1 {
            self.end_run();
            self.open.0 = request.first;
        }
        self.open.1 = request.end();
        self.open.2 += 1;
    }

    pub(super) fn end_run(&mut self) {
        let (first, end, requests) = std::mem::take(&mut self.open);
        let class = LONGEST.partition_point(|&longest| longest < (end - first).0);
        self.classes[class].runs += u64::from(requests > 0);
        self.classes[class].requests += requests;
    }
}
