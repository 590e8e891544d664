//! What a cache holds and has done, as C reads it.

use finufo::BlockDevice;

use crate::open::Open;

/// A cache's shape and state, in sectors.
#[repr(C)]
pub struct Info {
    /// The size of the medium.
    pub capacity: u64,
    /// How many the cache and its queue have room for.
    pub size: u32,
    /// How many hold writes that the device has not seen.
    pub dirty: u32,
    /// As in `finufo_config`.
    pub erase_page: u32,
}

impl From<&Open> for Info {
    fn from(open: &Open) -> Self {
        Self {
            capacity: open.cache.capacity().0,
            size: open.cache.usage().blocks + open.cache.device().size().0 as u32,
            dirty: open.unwritten(),
            erase_page: open.erase_page,
        }
    }
}

/// Counts since `finufo_init`.
#[repr(C)]
pub struct Stats {
    /// Reads that needed no command.
    pub read_hits: u64,
    /// Reads that needed one.
    pub read_misses: u64,
    /// Writes whose sectors were all cached.
    pub write_hits: u64,
    /// All other writes.
    pub write_misses: u64,
    /// Read commands given to the device.
    pub device_reads: u64,
    /// Write commands given to the device.
    pub device_writes: u64,
    /// Times that dirty sectors could not be written, and were kept.
    pub failed_write_backs: u64,
}

impl From<&Open> for Stats {
    fn from(open: &Open) -> Self {
        let stats = open.cache.stats();
        Self {
            read_hits: stats.read_hits,
            read_misses: stats.read_misses,
            write_hits: stats.write_hits,
            write_misses: stats.write_misses,
            device_reads: stats.device_reads,
            device_writes: open.cache.device().stats().device_writes,
            failed_write_backs: stats.failed_write_backs,
        }
    }
}

/// What has become of the writes that wait. The counts are since `finufo_init`.
#[repr(C)]
pub struct Pending {
    /// If `has_refused`, a sector that was acknowledged and that the device would not take.
    pub refused_sector: u64,
    /// Writes that found too little room in the queue, and so waited for the device.
    pub times_full: u64,
    /// How many sectors the queue has room for.
    pub queue_sectors: u32,
    /// The most sectors that the queue has held at once.
    pub most_queued: u32,
    /// Unwritten sectors that a mount or `finufo_drop_writes` has dropped.
    pub dropped: u32,
    /// Whether there is a `refused_sector`.
    pub has_refused: bool,
}

impl From<&Open> for Pending {
    fn from(open: &Open) -> Self {
        let (queue, refused) = (open.cache.device(), open.cache.refused_sector());
        let (size, stats) = (queue.size().0 as u32, queue.stats());
        Self {
            refused_sector: refused.map_or(0, |lba| lba.0),
            times_full: if size > 0 { stats.times_full } else { 0 },
            queue_sectors: size,
            most_queued: stats.most_queued.0 as u32,
            dropped: open.dropped,
            has_refused: refused.is_some(),
        }
    }
}
