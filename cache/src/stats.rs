//! What a cache has done, and what it holds.

use crate::Sectors;

/// Counts since the cache was made or its counts were reset.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Stats {
    /// Reads that needed no device command.
    pub read_hits: u64,
    /// Reads that needed one.
    pub read_misses: u64,
    /// Writes whose sectors were all cached.
    pub write_hits: u64,
    /// All other writes.
    pub write_misses: u64,
    /// Reads and writes that began in a bypass range. They are neither hits nor misses.
    pub bypassed: u64,
    /// Read commands given to the device.
    pub device_reads: u64,
    /// Write commands given to the device.
    pub device_writes: u64,
    /// Sectors read ahead of any request for them.
    pub staged: Sectors,
    /// Blocks put out to make room.
    pub evictions: u64,
    /// Times that a dirty block could not be written, and was kept.
    pub failed_write_backs: u64,
}

impl Stats {
    /// Read hits and misses together.
    pub const fn reads(&self) -> u64 {
        self.read_hits.saturating_add(self.read_misses)
    }

    /// Write hits and misses together.
    pub const fn writes(&self) -> u64 {
        self.write_hits.saturating_add(self.write_misses)
    }
}

/// How a cache's blocks are used at one moment.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Usage {
    /// The most sectors that a block holds.
    pub block: Sectors,
    /// Blocks in all, free ones included.
    pub blocks: u32,
    /// Blocks of the normal class.
    pub normal: u32,
    /// Blocks of the protected class.
    pub protected: u32,
    /// Blocks of the resident class.
    pub resident: u32,
    /// Blocks, of any class, that hold writes which the device has not seen.
    pub dirty: u32,
}

/// Counts of a [`WriteQueue`](crate::WriteQueue), since it was made or its counts were reset.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct QueueStats {
    /// The most sectors that it has held at once.
    pub most_queued: Sectors,
    /// Writes that found too little room, and so waited for the device.
    pub times_full: u64,
    /// Write commands given to the device.
    pub device_writes: u64,
}
