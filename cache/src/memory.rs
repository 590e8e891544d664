//! The memory that settings need, and the largest cache that some memory holds.

use crate::layout::{Layout, min};
use crate::store::Store;
use crate::store::arena::SLACK;
use crate::strategy::Dynamic;
use crate::strategy::rules::Rules;
use crate::{Config, ConfigError, Sectors};

impl Config {
    /// The start of the data in a single buffer suits DMA engines and the CPU's cache lines.
    pub(crate) const DATA_ALIGN: usize = 64;

    /// Checks the settings.
    pub const fn validate(&self) -> Result<(), ConfigError> {
        match Layout::of(self) {
            Ok(_) => Ok(()),
            Err(error) => Err(error),
        }
    }

    /// The bytes of bookkeeping that [`Cache::with_tables`](crate::Cache::with_tables) needs.
    ///
    /// With no size set it is for the smallest cache, and for invalid settings it is zero.
    pub const fn table_bytes(&self) -> usize {
        let Ok(layout) = Layout::of(self) else {
            return 0;
        };
        self.tables_beside(layout, Dynamic::bytes(self, layout))
    }

    /// As [`table_bytes`](Self::table_bytes), with no code for a strategy but `S`.
    pub(crate) fn table_bytes_of<'m, S: Rules<'m>>(&self, layout: Layout) -> usize {
        self.tables_beside(layout, S::table_bytes(self, layout))
    }

    const fn tables_beside(&self, layout: Layout, strategy: u64) -> usize {
        saturate(SLACK + Store::<()>::bytes(self, layout) + strategy)
    }

    /// The bytes, data and bookkeeping, that [`Cache::new`](crate::Cache::new) needs.
    ///
    /// With no size set it is for the smallest cache, and for invalid settings it is zero.
    pub const fn buffer_bytes(&self, sector_bytes: usize) -> usize {
        let Ok(layout) = Layout::of(self) else {
            return 0;
        };
        layout.buffer_bytes(sector_bytes, self.table_bytes())
    }

    /// The size that [`Cache::new`](crate::Cache::new) gives the cache in a buffer of `bytes`.
    /// If not even the smallest cache fits, it is that one's.
    pub fn size_in(&self, bytes: usize, sector_bytes: usize) -> Sectors {
        let tables = |layout| self.table_bytes_of::<Dynamic>(layout);
        self.largest_size(|layout| layout.buffer_bytes(sector_bytes, tables(layout)) <= bytes)
    }

    /// The size that was set, or else the largest that `fits`.
    pub(crate) fn largest_size(&self, fits: impl Fn(Layout) -> bool) -> Sectors {
        if let Some(size) = self.size {
            return size;
        }
        let whole_blocks = |size: u64| {
            let block = Layout::block(self, Sectors(size)).0.max(1);
            Sectors((size - size % block).max(block))
        };
        let (mut largest, mut too_large) = (0, u64::from(Self::MAX_BLOCKS) * Self::MAX_BLOCK.0 + 1);
        while too_large - largest > 1 {
            let middle = largest.midpoint(too_large);
            let may_grow = match Layout::of(&self.size(whole_blocks(middle))) {
                Ok(layout) => fits(layout),
                Err(error) => !matches!(error, ConfigError::TooManyBlocks),
            };
            if may_grow {
                largest = middle;
            } else {
                too_large = middle;
            }
        }
        whole_blocks(largest)
    }
}

impl Layout {
    /// The bytes of a single buffer: the data, room to align them, and `table_bytes`.
    pub const fn buffer_bytes(self, sector_bytes: usize, table_bytes: usize) -> usize {
        let data = saturate(self.size().0).saturating_mul(sector_bytes);
        (data.saturating_add(Config::DATA_ALIGN - 1)).saturating_add(table_bytes)
    }
}

const fn saturate(count: u64) -> usize {
    min(count, usize::MAX as u64) as usize
}
