//! The cache: a block device in front of a block device.
//!
//! Whatever fails, two things hold between calls: no sector is in two blocks, and a cached sector
//! that is not dirty equals the device's.

mod classes;
mod fill;
mod read;
mod stage;
mod write;

use core::fmt;
use core::ops::Range;

use crate::arena::{Arena, aligned};
use crate::policy::Replace;
use crate::slot::Slot;
use crate::staging::Stager;
use crate::staging::scale::Scale;
use crate::store::Store;
use crate::zones::{Zone, Zones};
use crate::{
    BlockDevice, Class, Config, ConfigError, Lba, Scatter, Sectors, Stats, Usage, WriteMode,
};

/// A cache in front of the device `D`, in memory that it borrows for `'m`.
///
/// It is a [`BlockDevice`] itself, with its device's sectors and errors. A request past the end
/// of the medium goes to the device, which refuses it in its own words.
pub struct Cache<'m, D: BlockDevice> {
    device: D,
    capacity: Sectors,
    store: Store<'m, D::Sector>,
    zones: Zones<'m>,
    stager: Stager<'m>,
    /// Whether the device can scatter. If not, a command that stages is read into `bounce`.
    scatters: bool,
    bounce: &'m mut [D::Sector],
    write_mode: WriteMode,
    resident_percent: u8,
    stats: Stats,
}

impl<'m, const N: usize, D: BlockDevice<Sector = [u8; N]>> Cache<'m, D> {
    /// Makes a cache with its data and its bookkeeping in `buffer`, whose contents do not matter.
    pub fn new(device: D, buffer: &'m mut [u8], config: Config) -> Result<Self, ConfigError> {
        const { assert!(N > 0, "a sector cannot be empty") };
        let given = buffer.len();
        let config = config.fitted(|config, _| config.buffer_bytes(N) <= given);
        let size = config.geometry()?.size().as_len();
        let needed = config.buffer_bytes(N);
        if needed > given {
            return Err(ConfigError::Memory { needed, given });
        }
        let (data, tables) = aligned(buffer, Config::DATA_ALIGN).split_at_mut(size * N);
        Self::with_tables(device, data.as_chunks_mut().0, tables, config)
    }
}

impl<'m, D: BlockDevice> Cache<'m, D> {
    /// Makes a cache with its data in one place, say memory that DMA reaches, and its
    /// bookkeeping, of [`Config::table_bytes`], in another.
    pub fn with_tables(
        device: D,
        data: &'m mut [D::Sector],
        tables: &'m mut [u8],
        config: Config,
    ) -> Result<Self, ConfigError> {
        let (sectors, given) = (Sectors::of(data), tables.len());
        let config = config.fitted(|config, size| size <= sectors && config.table_bytes() <= given);
        let geometry = config.geometry()?;
        if geometry.size() > sectors {
            let needed = geometry
                .size()
                .as_len()
                .saturating_mul(size_of::<D::Sector>());
            return Err(ConfigError::Memory {
                needed,
                given: size_of_val(data),
            });
        }
        let too_small = ConfigError::Memory {
            needed: config.table_bytes(),
            given,
        };
        let scatters = device.can_scatter();
        let mut blocks = geometry;
        if config.is_adaptive() && !scatters {
            blocks.slots -= (Scale::bounce(geometry.size()).0 / geometry.block.0) as u32;
        }
        let (data, bounce) = data[..geometry.size().as_len()].split_at_mut(blocks.size().as_len());
        let arena = &mut Arena::new(tables);
        Ok(Self {
            scatters,
            bounce,
            store: Store::new(arena, data, &config, blocks).ok_or(too_small)?,
            zones: Zones::new(arena, config.ranges).ok_or(too_small)?,
            stager: Stager::new(arena, config.staging, geometry).ok_or(too_small)?,
            write_mode: config.write_mode,
            resident_percent: config.resident_percent,
            stats: Stats::default(),
            capacity: device.capacity(),
            device,
        })
    }

    /// Hands eviction to `policy`, and forgets all that is cached, as
    /// [`invalidate_all`](Self::invalidate_all) does. **Not stable.**
    #[cfg(feature = "unstable-replacement")]
    pub fn replace_by(&mut self, policy: &'m mut dyn crate::Replacement) {
        self.invalidate_all();
        self.store.policy = crate::policy::Replacer::Custom(crate::policy::custom::Custom(policy));
    }

    /// What the cache has done.
    pub fn stats(&self) -> Stats {
        self.stats
    }

    /// Sets the counts to zero.
    pub fn reset_stats(&mut self) {
        self.stats = Stats::default();
    }

    /// What the cache holds.
    pub fn usage(&self) -> Usage {
        self.store.usage()
    }

    /// The device.
    pub fn device(&self) -> &D {
        &self.device
    }

    /// The device. After writing to it, [`invalidate`](Self::invalidate) what was written.
    pub fn device_mut(&mut self) -> &mut D {
        &mut self.device
    }

    /// Gives the device back. [`flush`](BlockDevice::flush) a write-back cache first.
    pub fn into_device(self) -> D {
        self.device
    }

    /// Forgets `range`, because it was changed behind the cache's back.
    ///
    /// Unflushed writes inside it are dropped. Those beside it, in the same blocks, are written
    /// first; only that can fail, and then their block stays. Of two stacked caches, tell the lower
    /// one first: those writes could make it evict what is stale.
    pub fn invalidate(&mut self, range: Range<Lba>) -> Result<(), D::Error> {
        let mut outcome = Ok(());
        let mut walk = self.store.index.walk(range.clone());
        while let Some(slot) = walk.next(&self.store.index) {
            let saved = self.store.dirty.span(slot).map_or(Ok(()), |dirty| {
                self.write_out(slot, dirty.start..dirty.end.min(range.start))?;
                self.write_out(slot, dirty.start.max(range.end)..dirty.end)
            });
            match saved {
                Ok(()) => self.store.discard(slot),
                Err(error) => outcome = Err(error),
            }
        }
        outcome
    }

    /// Forgets everything, unflushed writes too, because the medium was changed.
    ///
    /// The capacity is asked for again. Classes and fences stay.
    pub fn invalidate_all(&mut self) {
        self.store.discard_range(Lba(0)..Lba(u64::MAX));
        self.capacity = self.device.capacity();
    }

    /// The request's sectors, if all of them are on the medium.
    #[inline]
    fn on_medium(&self, first: Lba, count: Sectors) -> Option<Range<Lba>> {
        (count <= Lba(self.capacity.0) - first).then(|| first..first + count)
    }

    /// How the sectors from `lba` on are cached.
    #[inline(always)]
    fn zone(&self, lba: Lba) -> Zone {
        let mut zone = self.zones.at(lba);
        zone.end = zone.end.min(Lba(self.capacity.0));
        match zone.class {
            Class::Normal => self.store.regions.narrow(lba, zone),
            _ => zone,
        }
    }

    /// The block that a miss at `lba` stages: it stops short at `limit` or a cached sector.
    #[inline]
    fn block_at(&self, lba: Lba, limit: Lba) -> Range<Lba> {
        lba..self
            .store
            .index
            .gap_end(lba..limit.min(lba + self.store.block))
    }

    /// Finds a slot for `extent`, by eviction if need be. The slot is loose and empty.
    fn claim(&mut self, extent: Range<Lba>, class: Class, demanded: bool) -> Option<Slot> {
        self.claim_inline(extent, class, demanded)
    }

    /// For the commonest miss alone, since each use is a copy of the policies' code.
    #[inline(always)]
    fn claim_inline(
        &mut self,
        extent: Range<Lba>,
        mut class: Class,
        demanded: bool,
    ) -> Option<Slot> {
        if class == Class::Resident && self.usage().resident >= self.resident_limit() {
            class = Class::Protected;
        }
        let origin = self.store.policy.expect(extent.start);
        if self.store.index.is_full() {
            let victim = self.store.victim(origin, demanded)?;
            // The request can do without a slot, and `flush` will report this block.
            if self.clean(victim).is_err() {
                self.store.reprieve(victim);
                return None;
            }
            self.store.index.remove(victim);
            self.stats.evictions += 1;
        }
        self.store.claim(extent, class, origin)
    }
}

impl<D: BlockDevice> BlockDevice for Cache<'_, D> {
    type Sector = D::Sector;
    type Error = D::Error;

    fn capacity(&self) -> Sectors {
        self.capacity
    }

    #[inline]
    fn read(&mut self, first: Lba, buffer: &mut [D::Sector]) -> Result<(), D::Error> {
        match self.store.index.find(first) {
            Some(slot) if self.read_from_one_block(slot, first, buffer) => Ok(()),
            Some(_) => self.read_the_long_way(first, buffer),
            None => self.read_from_gap(first, buffer),
        }
    }

    fn can_scatter(&self) -> bool {
        self.scatters
    }

    fn read_scattered(
        &mut self,
        first: Lba,
        into: &mut dyn Scatter<D::Sector>,
    ) -> Result<(), D::Error> {
        self.read_into(first, into)
    }

    fn write(&mut self, first: Lba, data: &[D::Sector]) -> Result<(), D::Error> {
        self.write_from(first, data)
    }

    /// Writes every dirty block, then flushes the device. A block that cannot be written is kept
    /// for the next flush; the others still go, and the first error is returned.
    fn flush(&mut self) -> Result<(), D::Error> {
        let cleaned = self.clean_all();
        cleaned.and(self.device.flush())
    }
}

impl<D: BlockDevice> fmt::Debug for Cache<'_, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Cache")
            .field("usage", &self.usage())
            .field("stats", &self.stats)
            .finish_non_exhaustive()
    }
}
