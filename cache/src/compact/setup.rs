//! Making a cache, and the calls that give no command.

use core::fmt;
use core::ops::Range;

use super::{BlockCache, Cache, Device, WriteQueue, maybe_async};
use crate::compact::mover::Mover;
use crate::compact::read_ahead::ReadAhead;
use crate::compact::runs::Runs;
use crate::compact::slots::Slots;
use crate::compact::tag::Tag;
use crate::compact::{CompactConfig, OrderedConfig, State};
use crate::store::arena::aligned;
use crate::units::EVERYTHING;
use crate::{ConfigError, Lba, Sectors, Stats, Usage};

impl<'m, const N: usize, D: Device<Sector = [u8; N]>> Cache<'m, D> {
    /// Makes a cache with its data and its bookkeeping in `buffer`, whose contents do not matter.
    pub fn new(
        device: D,
        buffer: &'m mut [u8],
        mut config: CompactConfig,
    ) -> Result<Self, ConfigError> {
        let (data, tables) = config.divide(buffer)?;
        Ok(Self::assemble(device, data, tables, config, Mover::BYTES))
    }
}

impl<'m, const N: usize, D: Device<Sector = [u8; N]>> Cache<'m, WriteQueue<'m, D>> {
    /// As [`new`](Self::new), with a write queue between the cache and `device`.
    pub fn ordered(
        device: D,
        buffer: &'m mut [u8],
        mut config: OrderedConfig,
    ) -> Result<Self, ConfigError> {
        let (data, tables) = config.whole.divide(buffer)?;
        config.validate()?;
        Ok(Self::assemble_both(
            device,
            data,
            tables,
            config,
            Mover::BYTES,
        ))
    }
}

impl<'m, D: Device> Cache<'m, WriteQueue<'m, D>> {
    /// As [`with_tables`](Self::with_tables), with a write queue between the cache and `device`.
    pub fn ordered_with_tables(
        device: D,
        data: &'m mut [D::Sector],
        tables: &'m mut [u8],
        mut config: OrderedConfig,
    ) -> Result<Self, ConfigError> {
        let size = config.whole.size_for(data, tables)?;
        config.whole.size = Some(size);
        config.validate()?;
        let data = &mut data[..size.as_len()];
        Ok(Self::assemble_both(
            device,
            data,
            tables,
            config,
            Mover::ANY,
        ))
    }

    fn assemble_both(
        device: D,
        data: &'m mut [D::Sector],
        tables: &'m mut [u8],
        config: OrderedConfig,
        mover: Mover<D::Sector>,
    ) -> Self {
        let queued = config.queue_in(Sectors::of(data)).as_len();
        let (queue_data, data) = data.split_at_mut(queued);
        let (addresses, tables) = tables.split_at_mut(queued * size_of::<Lba>());
        let addresses = bytemuck::try_cast_slice_mut(addresses).unwrap_or_default();
        let mut queue = WriteQueue::new(device, queue_data, addresses);
        queue.set_flush_waits(config.flush_waits);
        queue.limits = config.whole.limits;
        let mut cache = Self::assemble(queue, data, tables, config.whole, mover);
        cache.state.hold_after_miss = if config.flush_waits { 0 } else { queued / 3 };
        cache
    }
}

impl<'m, D: Device> Cache<'m, D> {
    /// Makes a cache with its data in one place, say memory that DMA reaches, and its
    /// bookkeeping, of [`CompactConfig::table_bytes`], in another.
    pub fn with_tables(
        device: D,
        data: &'m mut [D::Sector],
        tables: &'m mut [u8],
        config: CompactConfig,
    ) -> Result<Self, ConfigError> {
        let len = config.size_for(data, tables)?.as_len();
        let data = &mut data[..len];
        Ok(Self::assemble(device, data, tables, config, Mover::ANY))
    }

    /// The settings have been checked, and `tables` has room for a tag for each of `data`.
    fn assemble(
        device: D,
        data: &'m mut [D::Sector],
        tables: &'m mut [u8],
        config: CompactConfig,
        mover: Mover<D::Sector>,
    ) -> Self {
        let tags = &mut aligned(tables, align_of::<Tag>())[..data.len() * size_of::<Tag>()];
        let tags = bytemuck::try_cast_slice_mut(tags).unwrap_or_default();
        let state = State {
            slots: Slots::new(tags, data, mover),
            runs: Runs::default(),
            read_ahead: ReadAhead::new(config.costs),
            lowest: Lba(0),
            hold: 0,
            hold_after_miss: 0,
            end: Lba(device.capacity().0),
            config,
            stats: Stats::default(),
        };
        Self { device, state }
    }

    #[cfg(feature = "static-cell")]
    pub(crate) fn moved_by(mut self, mover: Mover<D::Sector>) -> Self {
        self.state.slots.mover = mover;
        self
    }

    /// What the cache has done.
    pub fn stats(&self) -> Stats {
        self.state.stats
    }

    /// Sets the counts to zero.
    pub fn reset_stats(&mut self) {
        self.state.stats = Stats::default();
    }

    /// What the cache holds. Its blocks are single sectors.
    pub fn usage(&self) -> Usage {
        let slots = &self.state.slots;
        Usage {
            block: Sectors(1),
            blocks: slots.len() as u32,
            normal: slots.count(Tag::has_data) as u32,
            dirty: slots.count(Tag::is_dirty) as u32,
            ..Usage::default()
        }
    }

    /// The device.
    pub fn device(&self) -> &D {
        &self.device
    }

    /// The device. After writing to it, [`invalidate`](Self::invalidate) what was written.
    pub fn device_mut(&mut self) -> &mut D {
        &mut self.device
    }

    /// Gives the device back. Flush a write-back cache first.
    pub fn into_device(self) -> D {
        self.device
    }

    /// Forgets `range`, unflushed writes too, because it was changed behind the cache's back.
    /// Queued writes are not dropped.
    pub fn invalidate(&mut self, range: Range<Lba>) {
        self.state.slots.outdate(&range, true);
    }

    /// Forgets everything, dirty and queued sectors too, because the medium was changed.
    ///
    /// The capacity is asked for again.
    pub fn invalidate_all(&mut self) {
        self.invalidate(EVERYTHING);
        self.device.drop_queue();
        self.state.runs = Runs::default();
        self.state.end = Lba(self.device.capacity().0);
    }
}

#[maybe_async(AFIT)]
impl<D: Device> BlockCache for Cache<'_, D> {
    fn stats(&self) -> Stats {
        Self::stats(self)
    }

    fn reset_stats(&mut self) {
        Self::reset_stats(self);
    }

    fn usage(&self) -> Usage {
        Self::usage(self)
    }

    async fn invalidate(&mut self, range: Range<Lba>) -> Result<(), D::Error> {
        Self::invalidate(self, range);
        Ok(())
    }

    fn invalidate_all(&mut self) {
        Self::invalidate_all(self);
    }
}

impl<D: Device> fmt::Debug for Cache<'_, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("CompactCache")
            .field("usage", &self.usage())
            .field("stats", &self.state.stats)
            .finish_non_exhaustive()
    }
}
