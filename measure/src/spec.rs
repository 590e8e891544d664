//! A cache as the command line, the link and the shell name it.

use alloc::vec;
use core::fmt;
use core::str::FromStr;

use finufo::{
    Cache, CompactCache, CompactConfig, Config, ConfigError, Costs, Lba, Policy, Sectors,
    WriteQueue,
};
use serde::{Deserialize, Serialize};
use strum::{Display, IntoStaticStr};

use crate::names::lookup;
use crate::{NullDisk, SECTOR_BYTES, Size, Writes, policy_name};

/// A read searches the whole queue, so a large cache does not get a large queue unasked.
const LONGEST_DEFAULT_QUEUE: Sectors = Sectors(64);

/// What a place in a queue takes: a sector and its address.
const PLACE_BYTES: usize = SECTOR_BYTES + size_of::<Lba>();

/// Which design of cache, if any.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, Hash, Display, IntoStaticStr, Serialize, Deserialize,
)]
#[strum(serialize_all = "lowercase")]
pub enum CacheKind {
    /// None.
    Off,
    /// The 1987 design.
    Classic,
    /// The one that learns.
    Adaptive,
    /// The one for a microcontroller.
    Compact,
}

impl CacheKind {
    /// Every kind.
    pub const ALL: [Self; 4] = [Self::Off, Self::Classic, Self::Adaptive, Self::Compact];

    /// What users call it.
    pub fn name(self) -> &'static str {
        self.into()
    }
}

impl FromStr for CacheKind {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        lookup(Self::ALL.map(|kind| (kind.name(), kind)), name)
            .ok_or("a cache is off, classic, adaptive or compact")
    }
}

/// The settings of one cache. Block, policy and pairs apply only to a classic one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct CacheSpec {
    /// The design.
    pub kind: CacheKind,
    /// How much data it holds, together with its queue.
    pub size: Sectors,
    /// What a miss stages.
    pub block: Sectors,
    /// Which block is evicted.
    pub policy: Policy,
    /// When writes reach the disk.
    pub write: Writes,
    /// Under ordered writes, the size of the queue, in place of the default.
    pub queue: Option<Sectors>,
    /// Whether a flush waits for that queue to empty.
    pub flush_waits: bool,
    /// Whether it follows [`Config::classic_in_pairs`].
    pub pairs: bool,
    /// Whether a classic cache merges writes, as the others always do.
    pub merge_writes: bool,
    /// The most sectors in a command.
    pub longest_command: Option<Sectors>,
    /// Merged writes cross no multiple of this.
    pub erase_page: Option<Sectors>,
    /// Whether it may scatter and gather. If not, the disk under it acts as a plain driver does.
    pub scatter: bool,
    /// How many ranges may be given a class, besides swap.
    pub ranges: u32,
    /// The share of the cache that may be resident.
    pub resident_percent: u8,
}

impl CacheSpec {
    /// A cache of this kind with the paper's settings: 256 KiB, 4 KiB, FINUFO, write-through.
    pub const fn new(kind: CacheKind) -> Self {
        Self {
            kind,
            size: Sectors(512),
            block: Sectors(8),
            policy: Policy::Finufo,
            write: Writes::Through,
            queue: None,
            flush_waits: true,
            pairs: false,
            merge_writes: false,
            longest_command: None,
            erase_page: None,
            scatter: true,
            ranges: 7,
            resident_percent: 50,
        }
    }

    /// Whether it is on, with a write queue under it.
    pub fn is_ordered(&self) -> bool {
        self.kind != CacheKind::Off && self.write == Writes::Ordered
    }

    /// The part of its size that is the queue's.
    pub fn queue_size(&self) -> Sectors {
        let share = CompactConfig::new().ordered().queue_in(self.size);
        match self.kind {
            _ if !self.is_ordered() => Sectors(0),
            CacheKind::Compact => self.queue.unwrap_or(share),
            _ => self.queue.unwrap_or(share.min(LONGEST_DEFAULT_QUEUE)),
        }
    }

    /// The part of its size that is the cache's. Beside a queue, a classic one has whole blocks.
    pub fn cache_size(&self) -> Sectors {
        let rest = self.size - self.queue_size();
        match self.kind {
            CacheKind::Off => Sectors(0),
            CacheKind::Classic if self.is_ordered() => rest - Sectors(rest.0 % self.block.0.max(1)),
            _ => rest,
        }
    }

    /// The settings of its [`Cache`], on a disk of these costs, if it is classic or adaptive.
    pub fn config(&self, costs: Costs) -> Option<Config> {
        Some(
            self.open_config(costs, Some(self.block))?
                .size(self.cache_size()),
        )
    }

    /// The same with the size left to the library, and the block too unless one is given.
    fn open_config(&self, costs: Costs, block: Option<Sectors>) -> Option<Config> {
        let classic = match self.pairs {
            true => Config::classic_in_pairs(),
            false => Config::classic(),
        };
        let classic = classic.policy(self.policy);
        let classic = block.map_or(classic, |block| classic.block(block));
        let mut config = match self.kind {
            CacheKind::Off | CacheKind::Compact => return None,
            CacheKind::Classic => classic,
            CacheKind::Adaptive => Config::adaptive(costs),
        };
        if self.merge_writes && self.kind == CacheKind::Classic {
            config = config.merge_writes();
        }
        if let Some(longest) = self.longest_command {
            config = config.longest_command(longest);
        }
        if let Some(page) = self.erase_page {
            config = config.merge_within(page);
        }
        Some(
            config
                .write_mode(self.write.of_cache())
                .ranges(self.ranges.saturating_add(1))
                .resident_percent(self.resident_percent),
        )
    }

    /// The settings of its [`CompactCache`], on a disk of these costs, if it is one.
    pub fn compact_config(&self, costs: Costs) -> Option<CompactConfig> {
        Some(self.open_compact_config(costs)?.size(self.cache_size()))
    }

    fn open_compact_config(&self, costs: Costs) -> Option<CompactConfig> {
        let mut config = CompactConfig::new()
            .costs(costs)
            .write_mode(self.write.of_cache());
        if let Some(longest) = self.longest_command {
            config = config.longest_command(longest);
        }
        if let Some(page) = self.erase_page {
            config = config.erase_page(page);
        }
        (self.kind == CacheKind::Compact).then_some(config)
    }

    /// Asks the library about whichever settings it has. With no cache there is no answer. The
    /// answer for a compact cache takes in its queue, since the two share one memory.
    fn ask<T>(&self, cache: fn(&Config) -> T, compact: fn(&CompactConfig) -> T) -> Option<T> {
        let answer = self.config(ANY_COSTS).as_ref().map(cache);
        answer.or_else(|| Some(compact(&self.compact_config(ANY_COSTS)?.size(self.size))))
    }

    /// The places of a queue that has a memory of its own.
    fn places_apart(&self) -> usize {
        match self.kind {
            CacheKind::Compact => 0,
            _ => self.queue_size().as_len(),
        }
    }

    /// Checks the settings.
    pub fn validate(&self) -> Result<(), ConfigError> {
        if self.is_ordered() && self.queue_size().min(self.cache_size()) == Sectors(0) {
            return Err(ConfigError::Setting(
                "the size must have room for a cache and a queue",
            ));
        }
        if self.queue_size() > CompactConfig::MAX_SIZE {
            return Err(ConfigError::Setting("a queue holds at most 4,096 sectors"));
        }
        self.ask(Config::validate, CompactConfig::validate)
            .unwrap_or(Ok(()))
    }

    /// The cache that the library makes of a buffer of `bytes`, or its smallest if none fits.
    /// With no `block` given, the library chooses that too.
    pub fn fitted(&self, bytes: usize, block: Option<Sectors>) -> Self {
        let mut fitted = *self;
        fitted.size = match self.open_compact_config(ANY_COSTS) {
            Some(config) => config.size_in(bytes, SECTOR_BYTES),
            None => (bytes / PLACE_BYTES).into(),
        };
        if let Some(config) = self.open_config(ANY_COSTS, block) {
            let queue = fitted.queue_size();
            let left = bytes.saturating_sub(queue.as_len().saturating_mul(PLACE_BYTES));
            let size = config.size_in(left, SECTOR_BYTES);
            let block = block.or_else(|| block_of(config.size(size), size));
            fitted.block = block.unwrap_or(self.block);
            fitted.size = size + queue;
            fitted.queue = self.is_ordered().then_some(queue);
        }
        fitted
    }

    /// The memory for its tables, and for the addresses in its queue.
    pub fn table_bytes(&self) -> usize {
        let bytes = self.ask(Config::table_bytes, CompactConfig::table_bytes);
        bytes.unwrap_or(0) + self.places_apart() * size_of::<Lba>()
    }

    /// The buffers that hold its data, its tables and its queue.
    pub fn buffer_bytes(&self) -> usize {
        let bytes = self.ask(
            |config| config.buffer_bytes(SECTOR_BYTES),
            |config| config.buffer_bytes(SECTOR_BYTES),
        );
        bytes.unwrap_or(0) + self.places_apart() * PLACE_BYTES
    }

    /// The size of the cache's own value and the queue's, on this machine.
    pub fn value_bytes(&self) -> usize {
        let bytes = self.ask(
            |_| size_of::<Cache<NullDisk>>(),
            |_| size_of::<CompactCache<NullDisk>>(),
        );
        let queue = size_of::<WriteQueue<NullDisk>>() - size_of::<NullDisk>();
        bytes.unwrap_or(0) + if self.is_ordered() { queue } else { 0 }
    }

    /// The memory that the cache takes besides its data: its tables and the value itself.
    pub fn bookkeeping_bytes(&self) -> usize {
        self.table_bytes() + self.value_bytes()
    }
}

/// Neither a cache's memory nor the checks of its settings depend on its costs.
const ANY_COSTS: Costs = Costs::new(1, 1);

/// The block that a cache chooses. Only a cache that has been made will say.
fn block_of(config: Config, size: Sectors) -> Option<Sectors> {
    let (mut data, mut tables) = (vec![(); size.as_len()], vec![0; config.table_bytes()]);
    let cache = Cache::with_tables(NullDisk(size), &mut data, &mut tables, config);
    Some(cache.ok()?.usage().block)
}

impl fmt::Display for CacheSpec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.kind == CacheKind::Off {
            return f.write_str("off");
        }
        write!(f, "{}, {}", self.kind, Size(self.size))?;
        let is_classic = self.kind == CacheKind::Classic;
        if is_classic {
            let (block, policy) = (Size(self.block), policy_name(self.policy));
            let pairs = if self.pairs {
                " read ahead in pairs"
            } else {
                ""
            };
            write!(f, " in {block} blocks{pairs}, {policy}")?;
        }
        write!(f, ", write-{}", self.write)?;
        if self.is_ordered() {
            write!(f, " with {} of it for the queue", Size(self.queue_size()))?;
        }
        if self.is_ordered() && !self.flush_waits {
            f.write_str(", flushes that do not wait")?;
        }
        if is_classic && self.merge_writes {
            f.write_str(", merged writes")?;
        }
        if let Some(longest) = self.longest_command {
            write!(f, ", commands of at most {}", Size(longest))?;
        }
        if let Some(page) = self.erase_page {
            write!(f, ", erase pages of {}", Size(page))?;
        }
        Ok(())
    }
}
