//! The distribution of I/O times, in fixed memory.

use alloc::vec;
use alloc::vec::Vec;

use crate::Nanos;

/// Each power of two is cut into 2^8 bins, so a bin's middle is within 0.2% of its members.
const FINE_BITS: u32 = 8;

/// Counts of durations.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Histogram(Vec<u64>);

impl Default for Histogram {
    fn default() -> Self {
        Self(vec![0; bin(Nanos(u64::MAX)) + 1])
    }
}

#[inline]
fn bin(time: Nanos) -> usize {
    let shift = (time.0 | 1 << FINE_BITS).ilog2() - FINE_BITS;
    ((shift as usize) << FINE_BITS) + (time.0 >> shift) as usize
}

fn middle(bin: usize) -> Nanos {
    let shift = (bin >> FINE_BITS).saturating_sub(1);
    let leading = (bin - (shift << FINE_BITS)) as u64;
    Nanos((leading << shift) + (1 << shift) / 2)
}

impl Histogram {
    /// Counts one duration.
    #[inline]
    pub fn add(&mut self, time: Nanos) {
        self.0[bin(time)] += 1;
    }

    /// The middle and the count of each bin that is not empty, shortest first.
    pub fn bins(&self) -> impl Iterator<Item = (Nanos, u64)> + '_ {
        self.0
            .iter()
            .enumerate()
            .filter(|&(_, &count)| count > 0)
            .map(|(bin, &count)| (middle(bin), count))
    }

    /// The duration that `percent` of those counted do not exceed; zero if there are none.
    pub fn percentile(&self, percent: u64) -> Nanos {
        let rank = (self.0.iter().sum::<u64>() * percent).div_ceil(100);
        let mut seen = 0;
        let reached = self.bins().find(|(_, count)| {
            seen += count;
            seen >= rank
        });
        reached.map_or(Nanos::ZERO, |(time, _)| time)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bin_is_within_a_fifth_of_a_percent() {
        for time in (0..64).flat_map(|bits| [(1 << bits) - 1, 1 << bits, (u64::MAX / 3) >> bits]) {
            assert!(
                middle(bin(Nanos(time))).0.abs_diff(time) <= time / 500,
                "{time}"
            );
        }
    }

    #[test]
    fn percentiles_are_by_nearest_rank() {
        let mut times = Histogram::default();
        assert_eq!(times.percentile(50), Nanos::ZERO);
        (1..=200).for_each(|time| times.add(Nanos(time)));
        assert_eq!(
            [50, 99, 100].map(|percent| times.percentile(percent).0),
            [100, 198, 200]
        );
    }
}
