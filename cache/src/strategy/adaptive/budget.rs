//! The read-ahead budget: staging may spend only what hits have saved, and a small allowance.
//!
//! Benefits are learnt with a delay, and a workload can change at any moment. This bounds the harm: by
//! the costs that the cache was given, reads take at most 1% longer than with no cache, plus the
//! time of one command.

use super::benefit::{Gain, LONGEST_COUNTED, transfer};
use crate::Sectors;

/// Savings pay for at most this many of the widest windows.
const WINDOWS_SAVED: Gain = 3;
/// Each miss earns this fraction of its own cost, which is under 1%.
const ALLOWANCE_DIVISOR: Gain = 128;

pub(super) struct Budget {
    credit: Gain,
    /// Old savings do not excuse new waste for long.
    most: Gain,
    command: Gain,
}

impl Budget {
    /// For a cache that stages up to `widest` at a miss.
    pub fn new(command: Gain, widest: Sectors) -> Self {
        Self {
            credit: command,
            most: WINDOWS_SAVED * transfer(widest),
            command,
        }
    }

    /// Counts a read, of which the device must fetch `missing`.
    #[inline]
    pub fn earn(&mut self, read: Sectors, missing: Sectors) {
        let [spared, missing] =
            [read - missing, missing].map(|count| transfer(count.min(LONGEST_COUNTED)));
        // A hit is credited with only half a command, as commands vary in cost.
        let bonus = if missing == 0 {
            self.command / 2
        } else {
            (self.command + missing) / ALLOWANCE_DIVISOR
        };
        self.credit = self.most.min(self.credit + spared + bonus);
    }

    /// The most that may be staged now.
    #[inline]
    pub fn affords(&self) -> Sectors {
        Sectors((self.credit / transfer(Sectors(1))) as u64)
    }

    /// Pays for no more than it [`affords`](Self::affords).
    #[inline]
    pub fn spend(&mut self, staged: Sectors) {
        self.credit -= transfer(staged);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// One for a command that costs 32 sectors, with nothing left.
    fn empty() -> Budget {
        let mut budget = Budget::new(transfer(Sectors(32)), Sectors(100));
        assert_eq!(budget.affords(), Sectors(32));
        budget.spend(Sectors(32));
        budget
    }

    #[test]
    fn misses_earn_under_a_percent_of_their_cost() {
        let mut budget = empty();
        (0..128).for_each(|_| budget.earn(Sectors(8), Sectors(8)));
        assert_eq!(budget.affords(), Sectors(32 + 8));
    }

    #[test]
    fn a_hit_earns_its_transfer_and_half_a_command_and_a_partial_hit_the_transfer() {
        let mut budget = empty();
        budget.earn(Sectors(8), Sectors(0));
        assert_eq!(budget.affords(), Sectors(8 + 16));
        budget.earn(Sectors(8), Sectors(3));
        assert_eq!(budget.affords(), Sectors(8 + 16 + 5));
    }

    #[test]
    fn savings_stop_at_three_of_the_longest_stagings() {
        let mut budget = empty();
        budget.earn(Sectors(u64::MAX), Sectors(0));
        assert_eq!(budget.affords(), Sectors(300));
    }
}
