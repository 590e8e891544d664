//! The settings of a compact cache, and the memory that they need.

use super::tag::Tag;
use crate::limits::Limits;
use crate::store::arena::aligned;
use crate::{ConfigError, Costs, Sectors, WriteMode};

/// A command and a sector on a card, in microseconds. These are assumed.
const DEFAULT_COSTS: Costs = Costs::new(500, 40);

/// The settings of a [`CompactCache`](crate::CompactCache). Every method is `const`.
///
/// ```
/// use finufo::{CompactConfig, Sectors};
///
/// const CONFIG: CompactConfig = CompactConfig::new().longest_command(Sectors(16));
/// assert_eq!(CONFIG.size_in(16 * 1024, 512), Sectors(31));
/// assert!(CONFIG.size(Sectors(31)).buffer_bytes(512) <= 16 * 1024);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[must_use]
pub struct CompactConfig {
    pub(crate) size: Option<Sectors>,
    pub(super) write_mode: WriteMode,
    pub(super) limits: Limits,
    pub(super) costs: Costs,
}

impl CompactConfig {
    /// The most sectors in a compact cache. It searches them one by one, so it is meant for far
    /// fewer.
    pub const MAX_SIZE: Sectors = Sectors(4096);

    /// The start of the data in a single buffer suits DMA and a Cortex-M7's cache lines.
    const DATA_ALIGN: usize = 32;

    /// A write-through cache that fills its memory, for an SD card, with no limit on commands.
    pub const fn new() -> Self {
        Self {
            size: None,
            write_mode: WriteMode::Through,
            limits: Limits::NONE,
            costs: DEFAULT_COSTS,
        }
    }

    /// Sets how many sectors the cache holds. The default is as many as its memory has room for.
    pub const fn size(self, size: Sectors) -> Self {
        Self {
            size: Some(size),
            ..self
        }
    }

    /// Sets when a write reaches the device. To merge writes safely, leave this as it is and call
    /// [`ordered`](Self::ordered).
    pub const fn write_mode(self, write_mode: WriteMode) -> Self {
        Self { write_mode, ..self }
    }

    /// Sets the most sectors that one read or write command moves. A longer request is split.
    pub const fn longest_command(mut self, longest: Sectors) -> Self {
        self.limits.longest = if longest.0 < usize::MAX as u64 {
            longest.0 as usize
        } else {
            usize::MAX
        };
        self
    }

    /// Keeps write commands from crossing a multiple of `page`, which is a power of two. Merging
    /// stops there, and a request that crosses one is split.
    pub const fn erase_page(mut self, page: Sectors) -> Self {
        self.limits.erase_page = Some(page);
        self
    }

    /// Sets what the device's commands cost, which decides how much reading ahead is worth.
    /// The default is 500 for a command and 40 for a sector.
    pub const fn costs(self, costs: Costs) -> Self {
        Self { costs, ..self }
    }

    /// Checks the settings.
    pub const fn validate(&self) -> Result<(), ConfigError> {
        let rule = match (self.size, self.limits.erase_page) {
            (Some(size), _) if size.0 == 0 || size.0 > Self::MAX_SIZE.0 => {
                "a compact cache holds 1 to 4,096 sectors"
            }
            (_, Some(page)) if !page.0.is_power_of_two() => "an erase page is a power of two",
            _ if self.limits.longest == 0 => "the longest command is at least one sector",
            _ => return Ok(()),
        };
        Err(ConfigError::Setting(rule))
    }

    /// The bytes of bookkeeping that [`with_tables`](crate::CompactCache::with_tables) needs.
    ///
    /// With no size set it is for the smallest cache, and for invalid settings it is zero.
    pub const fn table_bytes(&self) -> usize {
        self.bytes(0, align_of::<Tag>())
    }

    /// The bytes, data and bookkeeping, that [`new`](crate::CompactCache::new) needs.
    ///
    /// With no size set it is for the smallest cache, and for invalid settings it is zero.
    pub const fn buffer_bytes(&self, sector_bytes: usize) -> usize {
        self.bytes(sector_bytes, Self::DATA_ALIGN + align_of::<Tag>())
    }

    /// The size that [`new`](crate::CompactCache::new) gives the cache in a buffer of `bytes`.
    /// If not even the smallest cache fits, it is that one's.
    pub const fn size_in(&self, bytes: usize, sector_bytes: usize) -> Sectors {
        let usable = bytes.saturating_sub(Self::DATA_ALIGN + align_of::<Tag>() - 1);
        self.size_within(usable / sector_bytes.saturating_add(size_of::<Tag>()))
    }

    /// Cuts `buffer` into data and tables, and settles the size.
    pub(super) fn divide<'m, const N: usize>(
        &mut self,
        buffer: &'m mut [u8],
    ) -> Result<(&'m mut [[u8; N]], &'m mut [u8]), ConfigError> {
        const { assert!(N > 0, "a sector cannot be empty") };
        self.validate()?;
        let (given, size) = (buffer.len(), self.size_in(buffer.len(), N));
        self.size = Some(size);
        let needed = self.buffer_bytes(N);
        if needed > given {
            return Err(ConfigError::Memory { needed, given });
        }
        let (data, tables) = aligned(buffer, Self::DATA_ALIGN).split_at_mut(size.as_len() * N);
        Ok((
            bytemuck::try_cast_slice_mut(data).unwrap_or_default(),
            tables,
        ))
    }

    /// The size of a cache in `data` and `tables`, if they have room for it.
    pub(super) fn size_for<S>(&self, data: &[S], tables: &[u8]) -> Result<Sectors, ConfigError> {
        self.validate()?;
        let room = tables.len().saturating_sub(align_of::<Tag>() - 1) / size_of::<Tag>();
        let size = self.size_within(room.min(data.len()));
        let (needed, given) = match size.as_len() {
            len if len > data.len() => (len.saturating_mul(size_of::<S>()), size_of_val(data)),
            len if len > room => (self.size(size).table_bytes(), tables.len()),
            _ => return Ok(size),
        };
        Err(ConfigError::Memory { needed, given })
    }

    /// The size that was set, or else the valid one nearest to `room`.
    const fn size_within(&self, room: usize) -> Sectors {
        match self.size {
            Some(size) => size,
            None if room == 0 => Sectors(1),
            None if room as u64 > Self::MAX_SIZE.0 => Self::MAX_SIZE,
            None => Sectors(room as u64),
        }
    }

    const fn bytes(&self, sector_bytes: usize, align: usize) -> usize {
        if self.validate().is_err() {
            return 0;
        }
        sector_bytes
            .saturating_add(size_of::<Tag>())
            .saturating_mul(self.size_within(1).0 as usize)
            .saturating_add(align - 1)
    }
}

impl Default for CompactConfig {
    fn default() -> Self {
        Self::new()
    }
}
