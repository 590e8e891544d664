//! Re-use: requests for sectors that have been read or written before.

use finufo::{Lba, Sectors};
use finufo_measure::{Op, Request};
use rangemap::RangeSet;

/// How much of a trace goes back over old ground.
#[derive(Clone, Debug, Default)]
pub struct Reuse {
    /// Requests with at least one sector that was used before.
    pub requests: u64,
    /// Reads of nothing but such sectors: all that a cache could hit without reading ahead.
    pub whole_reads: u64,
    /// The sectors that were used at all.
    pub footprint: Sectors,
    seen: RangeSet<Lba>,
}

impl Reuse {
    pub(super) fn add(&mut self, request: &Request) {
        let (first, end) = (request.first, request.end());
        let mut old = Sectors(0);
        for seen in self.seen.overlapping(first..end) {
            old += seen.end.min(end) - seen.start.max(first);
        }
        if old < request.sectors {
            self.seen.insert(first..end);
        } else if request.op == Op::Read {
            self.whole_reads += 1;
        }
        self.requests += u64::from(old > Sectors(0));
        self.footprint += request.sectors - old;
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use finufo_measure::Nanos;
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn stretches_count_as_single_sectors_do(reads in vec((0..150u64, 1..12u64), 1..50)) {
            let mut reuse = Reuse::default();
            let (mut seen, mut partly, mut wholly) = (HashSet::new(), 0, 0);
            for (first, sectors) in reads {
                let new = (first..first + sectors).filter(|&lba| seen.insert(lba)).count() as u64;
                partly += u64::from(new < sectors);
                wholly += u64::from(new == 0);
                reuse.add(&Request {
                    time: Nanos::ZERO,
                    op: Op::Read,
                    first: Lba(first),
                    sectors: Sectors(sectors),
                    io: Nanos::ZERO,
                });
            }
            prop_assert_eq!(
                (reuse.requests, reuse.whole_reads, reuse.footprint),
                (partly, wholly, Sectors::from(seen.len()))
            );
        }
    }
}
