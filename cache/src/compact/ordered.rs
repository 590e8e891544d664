//! The settings of a compact cache over a write queue, which share one memory.

use super::CompactConfig;
use crate::{ConfigError, Sectors, WriteMode};

/// In 16 KiB this is 13 sectors: what a logger of 10 KB/s writes in a stall of 250 ms, if it also
/// takes a new cluster and syncs meanwhile.
const QUEUE_PERCENT: usize = 45;

/// The settings of an [`OrderedCache`](crate::OrderedCache), from [`CompactConfig::ordered`].
///
/// The size is that of the cache and the queue together. Every method is `const`.
///
/// ```
/// use finufo::{CompactConfig, OrderedConfig, Sectors};
///
/// const CONFIG: OrderedConfig = CompactConfig::new().size(Sectors(31)).ordered();
/// assert!(CONFIG.buffer_bytes(512) <= 16 * 1024);
/// assert_eq!(CONFIG.queue_in(Sectors(31)), Sectors(13));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[must_use]
pub struct OrderedConfig {
    pub(crate) whole: CompactConfig,
    queue: Option<Sectors>,
    pub(super) flush_waits: bool,
}

impl CompactConfig {
    /// Gives part of the memory to a [`WriteQueue`](crate::WriteQueue) under the cache.
    pub const fn ordered(self) -> OrderedConfig {
        OrderedConfig {
            whole: self,
            queue: None,
            flush_waits: true,
        }
    }
}

impl OrderedConfig {
    /// Sets how many of the sectors are the queue's. The default is 45% of them.
    pub const fn queue(mut self, queue: Sectors) -> Self {
        self.queue = Some(queue);
        self
    }

    /// With `false`, a flush keeps the order and does not wait. Read
    /// [`set_flush_waits`](crate::WriteQueue::set_flush_waits) for what a power cut then loses.
    ///
    /// After a read that misses, `idle` then sends nothing until the next flush, or until a third
    /// of the queue is in use. Misses come in bursts, and a stall would hold up the next one.
    pub const fn flush_waits(mut self, flush_waits: bool) -> Self {
        self.flush_waits = flush_waits;
        self
    }

    /// The sectors that the queue gets, out of `size`.
    pub const fn queue_in(&self, size: Sectors) -> Sectors {
        match self.queue {
            Some(queue) => queue,
            None => Sectors(
                (size.0 as usize)
                    .saturating_mul(QUEUE_PERCENT)
                    .div_euclid(100) as u64,
            ),
        }
    }

    /// Checks the settings.
    pub const fn validate(&self) -> Result<(), ConfigError> {
        let has_queue = !matches!(self.queue, Some(Sectors(0)));
        let rule = match (self.whole.write_mode, self.whole.size) {
            (WriteMode::Back, _) if has_queue => "write-back would undo the order of the queue",
            (_, Some(size)) if size.0 > 0 && self.queue_in(size).0 >= size.0 => {
                "the queue must leave at least one sector for the cache"
            }
            _ => return self.whole.validate(),
        };
        Err(ConfigError::Setting(rule))
    }

    /// As [`CompactConfig::table_bytes`].
    pub const fn table_bytes(&self) -> usize {
        self.whole.table_bytes()
    }

    /// As [`CompactConfig::buffer_bytes`].
    pub const fn buffer_bytes(&self, sector_bytes: usize) -> usize {
        self.whole.buffer_bytes(sector_bytes)
    }
}
