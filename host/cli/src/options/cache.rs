//! The flags that set up a cache, or two stacked.

use anyhow::Result;
use finufo::Policy;
use finufo_measure::{CacheKind, CacheSpec, Size, Writes};

use finufo_analysis::options::{Bytes, CommandOptions, PolicyChoice, RegionOptions, Setup};
use finufo_analysis::table::count;
use finufo_trace::failure::bad_input;

const HEADING: &str = "The cache";
const LOWER: &str = "A second cache below it";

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
        let each = self.cache.iter().map(|&kind| self.options.setup(kind));
        each.collect()
    }
}
