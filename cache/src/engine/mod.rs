//! The cache's calls. This module is written once, with `async`, and compiled twice: as it stands
//! for `AsyncCache`, and with `async` and `await` stripped for `Cache`, which so pays nothing for it.

mod classes;
mod port;
mod read;
mod write;

use core::fmt;
use core::marker::PhantomData;
use core::ops::Range;

use self::port::Port;
use self::write::{RunLimit, Writes};
use super::control::BlockCache;
use super::{Device, maybe_async};
use crate::layout::Layout;
use crate::pool::Pool;
use crate::store::Store;
use crate::store::arena::{Arena, aligned};
use crate::strategy::{Dynamic, Strategy};
use crate::units::EVERYTHING;
use crate::{Config, ConfigError, Gather, Lba, Scatter, Sectors, Stats, Usage};

/// A cache in front of the device `D`, in memory that it borrows for `'m`, with the
/// [strategy](crate::strategy) `S`.
///
/// It is a device itself, with its device's sectors and errors. A request past the end of the
/// medium goes to the device, which refuses it in its own words.
///
/// [`Cache`](crate::Cache) and [`AsyncCache`](crate::AsyncCache) have the same calls and give the
/// same commands. A future may be dropped at any time: its call then counts as one that failed.
pub struct Cache<'m, D: Device, S = Dynamic<'m>> {
    pool: Pool<'m, D::Sector, S>,
    port: Port<'m, D, S>,
    writes: Writes,
    /// A dirty sector that the last flush could not write: the last such in its block.
    refused: Option<Lba>,
}

impl<'m, const N: usize, D: Device<Sector = [u8; N]>> Cache<'m, D> {
    /// Makes a cache with its data and its bookkeeping in `buffer`, whose contents do not matter.
    pub fn new(device: D, buffer: &'m mut [u8], config: Config) -> Result<Self, ConfigError> {
        Self::with_strategy(device, buffer, config)
    }
}

impl<'m, D: Device> Cache<'m, D> {
    /// Makes a cache with its data in one place, say memory that DMA reaches, and its
    /// bookkeeping, of [`Config::table_bytes`], in another.
    pub fn with_tables(
        device: D,
        data: &'m mut [D::Sector],
        tables: &'m mut [u8],
        config: Config,
    ) -> Result<Self, ConfigError> {
        Self::with_strategy_and_tables(device, data, tables, config)
    }

    /// Hands eviction to `policy`, and forgets all that is cached, as
    /// [`invalidate_all`](Self::invalidate_all) does. **Not stable.**
    #[cfg(feature = "unstable-replacement")]
    pub fn replace_by(&mut self, policy: &'m mut dyn crate::Replacement) {
        self.invalidate_all();
        self.pool.strategy.replace_by(policy);
    }

    /// What each slot holds. **Not stable.**
    #[cfg(feature = "unstable-replacement")]
    pub fn blocks(&self) -> impl Iterator<Item = crate::BlockState> {
        let (store, hand) = (&self.pool.store, self.pool.strategy.hand());
        let slots = (0..store.directory.tags.slots()).map(crate::store::slot::Slot);
        slots.map(move |slot| crate::BlockState {
            sectors: store.index().extent(slot),
            class: store.class(slot),
            is_used: store.directory.tags[slot].uses > 0,
            is_dirty: store.dirty.span(slot).is_some(),
            is_at_hand: hand == Some(slot),
        })
    }
}

impl<'m, const N: usize, D: Device<Sector = [u8; N]>, S: Strategy<'m>> Cache<'m, D, S> {
    /// As [`new`](Cache::new), with no code but that of `S`, which `config` must ask for.
    pub fn with_strategy(
        device: D,
        buffer: &'m mut [u8],
        config: Config,
    ) -> Result<Self, ConfigError> {
        const { assert!(N > 0, "a sector cannot be empty") };
        let needs = |layout: Layout| layout.buffer_bytes(N, config.table_bytes_of::<S>(layout));
        let given = buffer.len();
        let layout = Self::layout(config, |layout| needs(layout) <= given)?;
        let needed = needs(layout);
        if needed > given {
            return Err(ConfigError::Memory { needed, given });
        }
        let (data, tables) =
            aligned(buffer, Config::DATA_ALIGN).split_at_mut(layout.size().as_len() * N);
        Self::assemble(
            device,
            bytemuck::cast_slice_mut(data),
            tables,
            &config,
            layout,
        )
    }
}

#[maybe_async]
impl<'m, D: Device, S: Strategy<'m>> Cache<'m, D, S> {
    /// As [`with_tables`](Cache::with_tables), with no code but that of `S`.
    pub fn with_strategy_and_tables(
        device: D,
        data: &'m mut [D::Sector],
        tables: &'m mut [u8],
        config: Config,
    ) -> Result<Self, ConfigError> {
        let layout = Self::layout(config, |layout| {
            layout.size() <= Sectors::of(data) && config.table_bytes_of::<S>(layout) <= tables.len()
        })?;
        let size = layout.size().as_len();
        let (needed, given) = (
            size.saturating_mul(size_of::<D::Sector>()),
            size_of_val(data),
        );
        let data = data
            .get_mut(..size)
            .ok_or(ConfigError::Memory { needed, given })?;
        Self::assemble(device, data, tables, &config, layout)
    }

    /// The layout of the size that was set, or else the largest that `fits`.
    fn layout(config: Config, fits: impl Fn(Layout) -> bool) -> Result<Layout, ConfigError> {
        if !S::suits(&config) || (config.merges() && !S::MERGES) {
            return Err(ConfigError::Setting(
                "the settings ask for another strategy",
            ));
        }
        Layout::of(&config.size(config.largest_size(fits)))
    }

    fn assemble(
        device: D,
        data: &'m mut [D::Sector],
        tables: &'m mut [u8],
        config: &Config,
        mut layout: Layout,
    ) -> Result<Self, ConfigError> {
        let (needed, given) = (config.table_bytes_of::<S>(layout), tables.len());
        let (scatters, gathers) = (device.can_scatter(), device.can_gather());
        let longest = config.longest_command;
        if S::MERGES && ((config.is_adaptive() && !scatters) || (config.merges() && !gathers)) {
            layout = layout.with_bounce(longest);
        }
        let (data, bounce) = data.split_at_mut((layout.size() - layout.bounce).as_len());
        let arena = &mut Arena::new(tables);
        let too_small = ConfigError::Memory { needed, given };
        let store = Store::new(arena, data, config, layout).ok_or(too_small)?;
        let strategy = S::new(arena, config, layout).ok_or(too_small)?;
        let pool = Pool::new(store, strategy, device.capacity(), config.resident_percent);
        let port = Port {
            device,
            scatters,
            gathers,
            bounce,
            longest,
            reads: 0,
            writes: 0,
            strategy: PhantomData,
        };
        let writes = match config.writes_back() {
            _ if S::MERGES && config.merges() => Writes::Merged(RunLimit {
                longest: port.longest_in_pieces(gathers).max(layout.block),
                erase_page: config.erase_page,
            }),
            true => Writes::ByBlock,
            false => Writes::Through,
        };
        Ok(Self {
            pool,
            port,
            writes,
            refused: None,
        })
    }

    /// What the cache has done.
    pub fn stats(&self) -> Stats {
        Stats {
            device_reads: self.port.reads,
            device_writes: self.port.writes,
            ..self.pool.stats
        }
    }

    /// Sets the counts to zero.
    pub fn reset_stats(&mut self) {
        (self.pool.stats, self.port.reads, self.port.writes) = Default::default();
    }

    /// What the cache holds.
    pub fn usage(&self) -> Usage {
        self.pool.usage()
    }

    /// The device.
    pub fn device(&self) -> &D {
        &self.port.device
    }

    /// The device. After writing to it, [`invalidate`](Self::invalidate) what was written.
    pub fn device_mut(&mut self) -> &mut D {
        &mut self.port.device
    }

    /// Gives the device back. Flush a write-back cache first.
    pub fn into_device(self) -> D {
        self.port.device
    }

    /// Spends an idle moment on at most one command, and returns whether more is due.
    ///
    /// It writes back the oldest dirty sectors. After an error they stay dirty, and others go
    /// first. With nothing dirty, the device gets the moment.
    pub async fn idle(&mut self) -> Result<bool, D::Error> {
        self.pool.undo();
        let dirty = &mut self.pool.store.dirty;
        let oldest = dirty.oldest();
        let Some((slot, span)) = oldest.and_then(|slot| Some((slot, dirty.span(slot)?))) else {
            return self.port.device.idle().await;
        };
        if !self.port.device.would_block().await {
            dirty.postpone(slot);
            let outcome = self.write_run(&self.run_around(span)).await;
            outcome.inspect_err(|_| self.pool.stats.failed_write_backs += 1)?;
        }
        Ok(self.pool.store.dirty.count() > 0 || self.queued_sectors() > Sectors(0))
    }

    /// Forgets `range`, because it was changed behind the cache's back.
    ///
    /// Unflushed writes inside it are dropped. Those beside it, in the same blocks, are written
    /// first; only that can fail, and then their block stays. Of two stacked caches, tell the lower
    /// one first: those writes could make it evict what is stale. Queued writes are not dropped.
    pub async fn invalidate(&mut self, range: Range<Lba>) -> Result<(), D::Error> {
        self.pool.undo();
        let refused = self.refused.take_if(|refused| range.contains(refused));
        let (mut blocks, mut outcome) = (self.pool.store.index().overlapping(&range), Ok(()));
        while let Some((slot, _)) = blocks.next(self.pool.store.index()) {
            let dirty = self.pool.store.dirty.span(slot).unwrap_or_default();
            let is_last_refused = refused == Some(dirty.end - Sectors(1));
            let mut saved = self
                .write_cached(&(dirty.start..dirty.end.min(range.start)))
                .await;
            if saved.is_ok() {
                saved = self
                    .write_cached(&(dirty.start.max(range.end)..dirty.end))
                    .await;
            }
            match saved {
                Ok(()) => self.pool.free(slot),
                // The block has several bad sectors. They are given up from the last to the first.
                Err(_) if is_last_refused && dirty.start < range.start => {
                    self.pool.store.directory.index.truncate(slot, range.start);
                    self.pool.store.dirty.narrow(slot, dirty.start..range.start);
                }
                Err(error) => outcome = Err(error),
            }
        }
        outcome
    }

    /// Forgets everything, dirty and queued sectors too, because the medium was changed.
    ///
    /// The capacity is asked for again. Classes and fences stay.
    pub fn invalidate_all(&mut self) {
        self.pool.undo();
        self.pool.free_range(&EVERYTHING);
        self.refused = None;
        self.port.device.drop_queue();
        self.pool.end = Lba(self.port.device.capacity().0);
    }
}

#[maybe_async(AFIT)]
impl<'m, D: Device, S: Strategy<'m>> Device for Cache<'m, D, S> {
    type Sector = D::Sector;
    type Error = D::Error;

    fn capacity(&self) -> Sectors {
        Sectors(self.pool.end.0)
    }

    async fn read(&mut self, first: Lba, mut buffer: &mut [D::Sector]) -> Result<(), D::Error> {
        if self.read_from_one_block(first, buffer) {
            return Ok(());
        }
        self.read_into(first, &mut buffer).await
    }

    async fn write(&mut self, first: Lba, mut data: &[D::Sector]) -> Result<(), D::Error> {
        self.write_from(first, &mut data).await
    }

    /// Writes every dirty block, then flushes the device. A sector that cannot be written is kept
    /// for the next flush; the others still go, and the first error is returned.
    async fn flush(&mut self) -> Result<(), D::Error> {
        self.pool.undo();
        let written = self.write_back_all().await;
        written.and(self.port.device.flush().await)
    }

    /// Forgets `range`, as [`invalidate`](Self::invalidate) does, and passes the word on.
    async fn discard(&mut self, range: Range<Lba>) -> Result<(), D::Error> {
        self.invalidate(range.clone()).await?;
        self.port.device.discard(range).await
    }

    fn can_scatter(&self) -> bool {
        self.port.scatters
    }

    async fn read_scattered(
        &mut self,
        first: Lba,
        into: &mut dyn Scatter<D::Sector>,
    ) -> Result<(), D::Error> {
        self.read_into(first, into).await
    }

    fn can_gather(&self) -> bool {
        self.port.gathers
    }

    async fn write_gathered(
        &mut self,
        first: Lba,
        from: &mut dyn Gather<D::Sector>,
    ) -> Result<(), D::Error> {
        self.write_from(first, from).await
    }

    async fn would_block(&mut self) -> bool {
        self.port.device.would_block().await
    }

    async fn idle(&mut self) -> Result<bool, D::Error> {
        Self::idle(self).await
    }

    fn queued_sectors(&self) -> Sectors {
        self.port.device.queued_sectors()
    }

    fn refused_sector(&self) -> Option<Lba> {
        let is_dirty = |&lba: &Lba| self.pool.store.dirty_in_block_of(lba).is_some();
        self.port
            .device
            .refused_sector()
            .or(self.refused.filter(is_dirty))
    }

    fn drop_queue(&mut self) {
        if self.queued_sectors() > Sectors(0) || self.port.device.refused_sector().is_some() {
            self.port.device.drop_queue();
            // The cache has copies of what the medium will now never hold.
            self.revalidate();
        }
    }

    fn revalidate(&mut self) {
        self.port.device.revalidate();
        self.pool.undo();
        self.pool.free_clean();
        if self.pool.store.dirty.count() == 0 {
            self.pool.end = Lba(self.port.device.capacity().0);
        }
    }
}

#[maybe_async(AFIT)]
impl<'m, D: Device, S: Strategy<'m>> BlockCache for Cache<'m, D, S> {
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
        Self::invalidate(self, range).await
    }

    fn invalidate_all(&mut self) {
        Self::invalidate_all(self);
    }
}

impl<'m, D: Device, S: Strategy<'m>> fmt::Debug for Cache<'m, D, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Cache")
            .field("usage", &self.usage())
            .field("stats", &self.stats())
            .finish_non_exhaustive()
    }
}
