//! The settings, as C gives them.

use finufo::{CompactConfig, Costs, OrderedConfig, Sectors, WriteMode};

use crate::status::{FINUFO_ERROR_SETTING, Status};

/// A write reaches the device before it returns.
pub const FINUFO_WRITE_THROUGH: u32 = 0;
/// Writes wait, and reach the device in any order. A power cut loses every write since the last
/// flush, and can damage the volume.
pub const FINUFO_WRITE_BACK: u32 = 1;
/// Writes wait in a queue, and reach the device in order. A power cut leaves the medium in a state
/// that it also passes through with no cache.
pub const FINUFO_WRITE_ORDERED: u32 = 3;

/// A file system's sync returns when its writes would survive a power cut.
pub const FINUFO_SYNC_WAITS: u32 = 0;
/// A file system's sync only keeps the order of writes. A power cut loses all that is in the queue,
/// even from files that were synced or closed.
pub const FINUFO_SYNC_KEEPS_ORDER: u32 = 1;

/// The settings of a cache. A field that is 0 has its default.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Config {
    /// `FINUFO_WRITE_ORDERED`, `FINUFO_WRITE_BACK`, or the default, `FINUFO_WRITE_THROUGH`.
    pub write_mode: u32,
    /// The most sectors that one command moves. By default there is no limit.
    pub longest_command: u32,
    /// Merged writes do not cross a multiple of this many sectors, a power of two.
    pub erase_page: u32,
    /// What a command costs, in any unit. If both costs are 0, they are 500 and 40.
    pub command_cost: u32,
    /// What each sector adds to that.
    pub sector_cost: u32,
    /// Under ordered writes, how many of the memory's sectors are the queue's. `finufo_get_pending`
    /// gives the default.
    pub queue_sectors: u32,
    /// Under ordered writes, `FINUFO_SYNC_WAITS`, the default, or `FINUFO_SYNC_KEEPS_ORDER`.
    pub sync_mode: u32,
}

impl Config {
    pub(crate) fn sync_waits(&self) -> bool {
        self.write_mode != FINUFO_WRITE_ORDERED || self.sync_mode == FINUFO_SYNC_WAITS
    }

    /// Every mode has a queue, so that only one cache is linked. An empty one passes writes on.
    pub(crate) fn settings(&self) -> Result<OrderedConfig, Status> {
        let mut config = CompactConfig::new();
        if self.longest_command != 0 {
            config = config.longest_command(Sectors(self.longest_command.into()));
        }
        if self.erase_page != 0 {
            config = config.erase_page(Sectors(self.erase_page.into()));
        }
        if (self.command_cost, self.sector_cost) != (0, 0) {
            config = config.costs(Costs::new(self.command_cost, self.sector_cost));
        }
        let (mode, queue) = match self.write_mode {
            FINUFO_WRITE_THROUGH => (WriteMode::Through, Some(0)),
            FINUFO_WRITE_BACK => (WriteMode::Back, Some(0)),
            FINUFO_WRITE_ORDERED if self.sync_mode <= FINUFO_SYNC_KEEPS_ORDER => (
                WriteMode::Through,
                Some(self.queue_sectors).filter(|&n| n != 0),
            ),
            _ => return Err(FINUFO_ERROR_SETTING),
        };
        let config = (config.write_mode(mode).ordered()).flush_waits(self.sync_waits());
        Ok(queue.map_or(config, |queue| config.queue(Sectors(queue.into()))))
    }
}
