//! Lets staging spend only what hits have saved, and a small allowance.
//!
//! The odds learn with a delay, and a workload can change at any moment. This bounds the harm: by
//! the costs that the cache was given, reads take at most 1% longer than with no cache, plus the
//! time of one command.

use super::odds::{Gain, transfer};
use crate::Sectors;

pub(super) struct Purse {
    credit: Gain,
    /// Old savings do not excuse new waste for long.
    most: Gain,
    command: Gain,
}

impl Purse {
    /// For a cache that stages up to `reach` at a miss.
    pub fn new(command: Gain, reach: Sectors) -> Self {
        Self {
            credit: command,
            most: 3 * transfer(reach),
            command,
        }
    }

    /// Counts a read, of which the device must fetch `missing`.
    #[inline]
    pub fn earn(&mut self, read: Sectors, missing: Sectors) {
        let [spared, missing] =
            [read - missing, missing].map(|count| transfer(count.min(Sectors(1 << 16))));
        // A hit is credited with only half a command, as commands vary in cost.
        let bonus = if missing == 0 {
            self.command / 2
        } else {
            (self.command + missing) / 128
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
