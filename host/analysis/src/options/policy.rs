//! The flags that choose a classic cache's policy.

use std::str::FromStr;

use finufo::{Lba, Policy};
use finufo_measure::{CacheKind, CacheSpec, Size, parse_policy};

use super::Setup;

const REGIONS: &str = "The region policies";

/// A value of `--policy`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PolicyChoice {
    /// One that needs no further settings.
    Plain(Policy),
    /// [`Policy::FixedRegion`], set by [`RegionOptions`].
    FixedRegion,
    /// [`Policy::RegionLfu`], set by [`RegionOptions`].
    RegionLfu,
    /// The yardstick that knows the future.
    Belady,
}

impl FromStr for PolicyChoice {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        match name.trim().to_ascii_lowercase().as_str() {
            "fixed-region" => Ok(Self::FixedRegion),
            "region-lfu" => Ok(Self::RegionLfu),
            "belady" => Ok(Self::Belady),
            name => parse_policy(name).map(Self::Plain).map_err(|_| {
                "a policy is finufo (or clock), lru, fifo, lfu, sieve, s3fifo, arc, fixed-region, \
                 region-lfu or belady"
            }),
        }
    }
}

/// The settings of the `fixed-region` and `region-lfu` policies.
#[derive(Clone, Debug, clap::Args)]
#[group(skip)]
pub struct RegionOptions {
    /// fixed-region: the first sector of the stretch that is held
    #[arg(long, value_name = "SECTOR", default_value_t = 0, help_heading = REGIONS)]
    region_start: u64,

    /// region-lfu: the size of a region [default: a sixteenth of the cache]
    #[arg(long, value_name = "SIZE", help_heading = REGIONS)]
    region: Option<Size>,

    /// region-lfu: how many of the latest reads are counted
    #[arg(long, value_name = "READS", default_value_t = 100, help_heading = REGIONS)]
    history: u32,

    /// region-lfu: the misses between two checks for a hotter region
    #[arg(long, value_name = "MISSES", default_value_t = 10, help_heading = REGIONS)]
    interval: u32,

    /// region-lfu: the further reads that a region must lead by to displace one that is held
    #[arg(long, value_name = "READS", default_value_t = 0, help_heading = REGIONS)]
    hysteresis: u32,
}

impl RegionOptions {
    /// `cache` with the policy that was chosen.
    pub fn apply(&self, choice: PolicyChoice, cache: CacheSpec) -> Setup {
        let blocks = (cache.size.0 / 16).checked_div(cache.block.0).unwrap_or(0);
        let sixteenth = finufo::Sectors(blocks.max(1) * cache.block.0);
        let policy = match choice {
            PolicyChoice::Plain(policy) => policy,
            PolicyChoice::FixedRegion => Policy::FixedRegion {
                first: Lba(self.region_start),
            },
            PolicyChoice::RegionLfu => Policy::RegionLfu {
                region: self.region.map_or(sixteenth, |size| size.0),
                history: self.history,
                interval: self.interval,
                hysteresis: self.hysteresis,
            },
            PolicyChoice::Belady => cache.policy,
        };
        Setup {
            levels: vec![CacheSpec { policy, ..cache }],
            belady: choice == PolicyChoice::Belady && cache.kind == CacheKind::Classic,
        }
    }
}
