//! Seeks: requests that begin on another cylinder than the one where the last ended.

use finufo::Sectors;
use finufo_measure::{Request, Rotating};

use super::share;

const MOST_BINS: u64 = 120;

/// Counts by cylinders, in bins of one width from zero.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Bins {
    /// The cylinders in a bin.
    pub width: u64,
    /// The count in each.
    pub counts: Vec<u64>,
}

impl Bins {
    fn new(cylinders: u64) -> Self {
        let width = cylinders.div_ceil(MOST_BINS);
        Self {
            width,
            counts: vec![0; cylinders.div_ceil(width) as usize],
        }
    }

    fn add(&mut self, cylinders: u64) {
        self.counts[(cylinders / self.width) as usize] += 1;
    }

    /// The sum of the counts.
    pub fn total(&self) -> u64 {
        self.counts.iter().sum()
    }
}

/// Where the arm goes, and how far. It starts on cylinder 0.
#[derive(Clone, Debug)]
pub struct Seeks {
    /// The cylinders on the disk.
    pub cylinders: u64,
    /// The targets of seeks outside swap.
    pub targets: Bins,
    /// The targets of seeks into swap.
    pub swap_targets: Bins,
    /// The distances of both.
    pub distances: Bins,
    /// The longest distance.
    pub longest: u64,
    travel: u128,
    requests: u64,
    pub(super) geometry: Rotating,
    arm: u64,
}

impl Seeks {
    pub(super) fn new(geometry: Rotating, capacity: Sectors) -> Self {
        let cylinders = capacity.0.div_ceil(geometry.cylinder_size().0);
        Self {
            cylinders,
            targets: Bins::new(cylinders),
            swap_targets: Bins::new(cylinders),
            distances: Bins::new(cylinders),
            longest: 0,
            travel: 0,
            requests: 0,
            geometry,
            arm: 0,
        }
    }

    pub(super) fn add(&mut self, request: &Request, swap: bool) {
        let target = self.geometry.cylinder_of(request.first);
        let distance = target.abs_diff(self.arm);
        self.arm = self.geometry.cylinder_of(request.end() - Sectors(1));
        self.requests += 1;
        if distance == 0 {
            return;
        }
        if swap {
            self.swap_targets.add(target);
        } else {
            self.targets.add(target);
        }
        self.distances.add(distance);
        self.longest = self.longest.max(distance);
        self.travel += u128::from(distance);
    }

    /// How many there were.
    pub fn count(&self) -> u64 {
        self.distances.total()
    }

    /// `count` as a share of them.
    pub fn share(&self, count: u64) -> f64 {
        share(count, self.count())
    }

    /// The share of reads and writes, swap included, that seek.
    pub fn share_of_requests(&self) -> f64 {
        share(self.count(), self.requests)
    }

    /// In cylinders.
    pub fn mean_distance(&self) -> f64 {
        self.travel as f64 / self.count().max(1) as f64
    }
}
