//! The settings of a cache.

use crate::{Lba, Sectors};

/// When a write reaches the device.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum WriteMode {
    /// Before it is acknowledged.
    #[default]
    Through,
    /// When its block is evicted or the cache is flushed, in any order. **A power cut can then
    /// damage a volume**, and not only lose the writes since the last flush: a file may hold a mix
    /// of old and new data, or share clusters with another. To merge writes safely, write through
    /// to a [`WriteQueue`](crate::WriteQueue).
    Back,
}

/// What a device's commands cost, in any one unit: only the ratio matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Costs {
    pub(crate) command: u32,
    pub(crate) sector: u32,
}

impl Costs {
    /// A device on which a typical command takes `command`, plus `sector` for each sector.
    pub const fn new(command: u32, sector: u32) -> Self {
        Self { command, sector }
    }
}

/// Which block is evicted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum Policy {
    /// First in, not used, first out; better known as CLOCK.
    #[default]
    Finufo,
    /// The least recently used.
    Lru,
    /// The oldest.
    Fifo,
    /// The least often used since it came in, and of those the least recently.
    Lfu,
    /// SIEVE (Zhang et al., 2024): like FINUFO, but a spared block keeps its place.
    Sieve,
    /// S3-FIFO (Yang et al., 2023): a small queue on probation before a main one.
    S3Fifo,
    /// ARC (Megiddo and Modha, 2003): balances blocks used once against blocks used again.
    Arc,
    /// Holds one stretch of the disk, as long as the cache, and nothing else.
    FixedRegion {
        /// Where the stretch begins.
        first: Lba,
    },
    /// Holds the regions of the disk that were read most of late (Yoshida et al.).
    RegionLfu {
        /// The length of a region.
        region: Sectors,
        /// How many of the latest reads are counted.
        history: u32,
        /// After this many misses, the coldest region held may give way to the hottest other.
        interval: u32,
        /// How many reads that region must lead by, beyond one.
        hysteresis: u32,
    },
}

/// How far past a missed read the cache reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub(crate) enum Staging {
    Block,
    Pairs,
    Adaptive(Costs),
}

/// The settings of a cache. Every method is `const`, so a buffer can be sized at compile time.
///
/// ```
/// use finufo::{Config, Policy, Sectors};
///
/// const CONFIG: Config = Config::classic().size(Sectors(512)).policy(Policy::Sieve);
/// let buffer = [0u8; CONFIG.buffer_bytes(512)];
/// assert!(buffer.len() < (256 + 4) * 1024);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[must_use]
pub struct Config {
    pub(crate) size: Option<Sectors>,
    pub(crate) block: Option<Sectors>,
    pub(crate) policy: Policy,
    pub(crate) staging: Staging,
    pub(crate) write_mode: WriteMode,
    merges_writes: bool,
    pub(crate) longest_command: Sectors,
    pub(crate) erase_page: Option<Sectors>,
    pub(crate) ranges: u32,
    pub(crate) resident_percent: u8,
}

impl Config {
    /// The longest block.
    pub const MAX_BLOCK: Sectors = Sectors(1 << 16);
    /// The most blocks in a cache.
    pub const MAX_BLOCKS: u32 = 1 << 24;

    /// The 1987 design: a miss stages a block of 8 sectors, FINUFO evicts, writes go through.
    pub const fn classic() -> Self {
        Self {
            size: None,
            block: None,
            policy: Policy::Finufo,
            staging: Staging::Block,
            write_mode: WriteMode::Through,
            merges_writes: false,
            longest_command: Sectors(u64::MAX),
            erase_page: None,
            ranges: 8,
            resident_percent: 50,
        }
    }

    /// The classic cache, but a miss that begins one block after a recent read stages two blocks.
    pub const fn classic_in_pairs() -> Self {
        Self {
            staging: Staging::Pairs,
            ..Self::classic()
        }
    }

    /// A write-through cache that learns how far to read ahead and what to keep.
    pub const fn adaptive(costs: Costs) -> Self {
        Self {
            staging: Staging::Adaptive(costs),
            ..Self::classic()
        }
    }

    /// Sets how many sectors the cache holds. The default is as many as its memory has room for.
    pub const fn size(mut self, size: Sectors) -> Self {
        self.size = Some(size);
        self
    }

    /// Sets the unit of staging and eviction. The default shrinks to suit a very small cache.
    pub const fn block(mut self, block: Sectors) -> Self {
        self.block = Some(block);
        self
    }

    /// Sets which normal block a classic cache evicts.
    pub const fn policy(self, policy: Policy) -> Self {
        Self { policy, ..self }
    }

    /// Sets when a write reaches the device.
    pub const fn write_mode(self, write_mode: WriteMode) -> Self {
        Self { write_mode, ..self }
    }

    /// Makes a classic write-back cache send neighbouring dirty sectors in one command, and never
    /// split a caller's write, as an adaptive one does. The 1987 rule is a command a block.
    pub const fn merge_writes(mut self) -> Self {
        self.merges_writes = true;
        self
    }

    /// Bounds every command, and so how long the device is busy. Longer requests are split.
    pub const fn longest_command(mut self, sectors: Sectors) -> Self {
        self.longest_command = sectors;
        self
    }

    /// Merges no writes across a multiple of `sectors`. A caller's own write is never split.
    pub const fn merge_within(mut self, sectors: Sectors) -> Self {
        self.erase_page = Some(sectors);
        self
    }

    /// The old name of [`merge_within`](Self::merge_within).
    #[deprecated(note = "use `merge_within`: `CompactConfig::erase_page` also splits writes")]
    pub const fn erase_page(self, sectors: Sectors) -> Self {
        self.merge_within(sectors)
    }

    /// Turns any cache into [`classic_in_pairs`](Self::classic_in_pairs), an adaptive one too.
    #[deprecated(note = "start from `Config::classic_in_pairs()`")]
    pub const fn read_ahead_in_pairs(mut self) -> Self {
        self.staging = Staging::Pairs;
        self
    }

    /// Sets how many ranges may have a class. Two fences count as one range. The default is 8.
    pub const fn ranges(self, ranges: u32) -> Self {
        Self { ranges, ..self }
    }

    /// Sets the share of the blocks that may be resident. The default is 50.
    pub const fn resident_percent(mut self, resident_percent: u8) -> Self {
        self.resident_percent = resident_percent;
        self
    }

    pub(crate) const fn is_adaptive(&self) -> bool {
        matches!(self.staging, Staging::Adaptive(_))
    }

    pub(crate) const fn writes_back(&self) -> bool {
        matches!(self.write_mode, WriteMode::Back)
    }

    pub(crate) const fn merges(&self) -> bool {
        self.writes_back() && (self.merges_writes || self.is_adaptive())
    }
}
