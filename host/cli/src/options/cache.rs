//! The flags that set up a cache, or two stacked.

use std::str::FromStr;

use anyhow::Result;
use finufo::{Lba, Policy};
use finufo_measure::{CacheKind, CacheSpec, Size, Writes, parse_policy};

use super::{Bytes, CommandOptions, Setup};
use crate::failure::bad_input;
use crate::table::count;

const HEADING: &str = "The cache";
const LOWER: &str = "A second cache below it";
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

/// Every setting of a cache but its kind, which a verb takes as `--cache`.
#[derive(Clone, Debug, clap::Args)]
#[group(skip)]
pub struct CacheOptions {
    /// How much data the cache holds, together with its queue
    #[arg(long, default_value = "256K", help_heading = HEADING)]
    size: Size,

    /// In place of --size: the cache that the library makes of a buffer this large, which holds
    /// its bookkeeping too, over a driver that cannot scatter
    #[arg(long, value_name = "SIZE", conflicts_with = "size", help_heading = HEADING)]
    memory: Option<Bytes>,

    /// classic: how much a miss reads [default: 4K; with --memory, the library's choice]
    #[arg(long, value_name = "SIZE", help_heading = HEADING)]
    block: Option<Size>,

    /// classic: finufo (or clock), lru, fifo, lfu, sieve, s3fifo, arc, fixed-region, region-lfu,
    /// or in the simulator belady
    #[arg(long, default_value = "finufo", help_heading = HEADING)]
    policy: PolicyChoice,

    /// through; ordered, which merges writes in a queue and keeps their order; or back, with which
    /// a power cut can damage a volume
    #[arg(long, value_name = "MODE", default_value = "through", help_heading = HEADING)]
    write: Writes,

    /// classic: read one block more after two reads a block apart
    #[arg(long, help_heading = HEADING)]
    pairs: bool,

    /// Put a classic write-through cache of this size under each cache that is on
    #[arg(long, value_name = "SIZE", help_heading = LOWER)]
    lower_size: Option<Size>,

    /// Its block [default: the same as --block]
    #[arg(long, value_name = "SIZE", requires = "lower_size", help_heading = LOWER)]
    lower_block: Option<Size>,

    /// Its policy [default: lru]
    #[arg(long, value_name = "POLICY", requires = "lower_size", help_heading = LOWER)]
    lower_policy: Option<PolicyChoice>,

    #[command(flatten)]
    commands: CommandOptions,

    #[command(flatten)]
    regions: RegionOptions,
}

impl CacheOptions {
    /// The checked settings for a cache of this kind.
    pub fn setup(&self, kind: CacheKind) -> Result<Setup> {
        if kind == CacheKind::Off {
            return Ok(Setup::of(kind));
        }
        let plain = self.commands.cache(kind, self.memory.is_none());
        let block = self.block.map_or(plain.block, |block| block.0);
        let upper = CacheSpec {
            size: self.memory.map_or(self.size.0, Bytes::sectors),
            block,
            write: self.write,
            pairs: self.pairs,
            ..plain
        };
        let mut setup = self.regions.apply(self.policy, upper);
        if let Some(memory) = self.memory {
            setup.levels[0] = self.fitted(setup.upper(), memory)?;
        }
        if let Some(size) = self.lower_size {
            let lower = CacheSpec {
                size: size.0,
                block: self.lower_block.map_or(block, |block| block.0),
                scatter: plain.scatter,
                ..CacheSpec::new(CacheKind::Classic)
            };
            let policy = self
                .lower_policy
                .unwrap_or(PolicyChoice::Plain(Policy::Lru));
            if policy == PolicyChoice::Belady {
                return Err(bad_input("only the upper cache can have the policy belady"));
            }
            setup
                .levels
                .extend(self.regions.apply(policy, lower).levels);
        }
        setup.validate()?;
        Ok(setup)
    }

    fn fitted(&self, cache: &CacheSpec, memory: Bytes) -> Result<CacheSpec> {
        let cache = cache.fitted(memory.as_len(), self.block.map(|block| block.0));
        match cache.buffer_bytes() as u64 {
            needed if needed > memory.0 => Err(bad_input(format_args!(
                "--memory {memory} is too little: the smallest such {} cache takes {} bytes",
                cache.kind,
                count(needed)
            ))),
            _ => Ok(cache),
        }
    }
}

/// `--cache KIND` and the settings, for a verb that runs one cache.
#[derive(Clone, Debug, clap::Args)]
#[group(skip)]
pub struct OneCache {
    /// off, classic, adaptive or compact
    #[arg(long = "cache", value_name = "KIND", default_value = "classic", help_heading = HEADING)]
    pub kind: CacheKind,

    #[command(flatten)]
    options: CacheOptions,
}

impl OneCache {
    /// The checked settings for a cache of `kind` over a user's image.
    pub fn setup(&self, kind: CacheKind) -> Result<Setup> {
        let setup = self.options.setup(kind)?;
        if !setup.upper().flush_waits {
            return Err(bad_input(
                "`run` and `serve` promise that a flush stores every write, so they do not take \
                 --no-flush-wait; record a trace, and give the flag to `sim` or `compare`",
            ));
        }
        setup.for_firmware()
    }
}

/// `--cache LIST` and the settings, for a verb that runs several caches in turn.
#[derive(Clone, Debug, clap::Args)]
#[group(skip)]
pub struct CacheList {
    /// The caches to run, out of off, classic, adaptive and compact
    #[arg(long, value_name = "LIST", value_delimiter = ',', default_value = "off,classic,adaptive", action = clap::ArgAction::Set, help_heading = HEADING)]
    cache: Vec<CacheKind>,

    #[command(flatten)]
    options: CacheOptions,
}

impl CacheList {
    /// The checked settings of each run.
    pub fn setups(&self) -> Result<Vec<Setup>> {
        self.cache
            .iter()
            .map(|&kind| self.options.setup(kind))
            .collect()
    }
}
