//! Giving ranges of sectors a class, and loading the resident ones.

use core::ops::Range;

use super::Cache;
use crate::index::overlap;
use crate::zones::Full;
use crate::{BlockDevice, Class, ClassError, Lba, Sectors};

impl<E> From<Full> for ClassError<E> {
    fn from(_: Full) -> Self {
        Self::TooManyRanges
    }
}

impl<D: BlockDevice> Cache<'_, D> {
    /// Sets how `range` is treated. Its blocks of another class are written back and dropped.
    ///
    /// A [resident](Class::Resident) range is read in before this returns; calling again reads
    /// what has since been invalidated. If that reading fails, the range keeps its new class and
    /// the rest comes in as it is used. After any other error the classes are as they were.
    pub fn set_class(
        &mut self,
        range: Range<Lba>,
        class: Class,
    ) -> Result<(), ClassError<D::Error>> {
        if range.is_empty() {
            return Ok(());
        }
        if !self.zones.has_room(&range, class) {
            return Err(ClassError::TooManyRanges);
        }
        let on_medium = overlap(&range, &(Lba(0)..Lba(self.capacity.0)));
        if class == Class::Resident {
            self.check_resident_limit(on_medium.clone())?;
        }
        let mut walk = self.store.index.walk(range.clone());
        while let Some(slot) = walk.next(&self.store.index) {
            if self.store.class(slot) != class {
                self.clean(slot).map_err(ClassError::Device)?;
                self.store.discard(slot);
            }
        }
        self.zones.set(range, class)?;
        if class == Class::Resident {
            self.load(on_medium)
        } else {
            Ok(())
        }
    }

    /// The class of the sector `lba`.
    pub fn class(&self, lba: Lba) -> Class {
        self.zones.at(lba).class
    }

    /// Keeps staging from running on into `lba` from before it, as at the end of a partition.
    pub fn fence(&mut self, lba: Lba) -> Result<(), ClassError<D::Error>> {
        Ok(self.zones.fence(lba)?)
    }

    /// Sets the share of the blocks that may be resident. Those that are resident now stay so.
    pub fn set_resident_percent(&mut self, percent: u8) {
        self.resident_percent = percent.min(100);
    }

    /// Whether every sector of `range` is cached. Asking does not count as a use.
    pub fn contains(&self, mut range: Range<Lba>) -> bool {
        while !range.is_empty() {
            let Some(slot) = self.store.index.find(range.start) else {
                return false;
            };
            range.start = self.store.index.extent(slot).end;
        }
        true
    }

    pub(super) fn resident_limit(&self) -> u32 {
        self.usage().blocks * u32::from(self.resident_percent) / 100
    }

    fn check_resident_limit(&self, mut rest: Range<Lba>) -> Result<(), ClassError<D::Error>> {
        let (index, block) = (&self.store.index, self.store.block.0);
        let (resident, limit) = (
            u64::from(self.usage().resident),
            u64::from(self.resident_limit()),
        );
        let mut blocks = resident;
        if (rest.end - rest.start).0 / block > u64::from(self.usage().blocks) {
            // Hopeless, and too long to walk.
            blocks = (rest.end - rest.start).0.div_ceil(block);
            return Err(ClassError::ResidentLimit { blocks, limit });
        }
        // Count the blocks that `load` will make: they stop at fences and at resident blocks.
        let mut run = Sectors(0);
        while !rest.is_empty() {
            let held = index.find(rest.start);
            let stop = rest.end.min(self.zones.at(rest.start).end);
            let end = held.map_or_else(
                || index.gap_end(rest.start..stop),
                |slot| index.extent(slot).end.min(stop),
            );
            let stays = held.is_some_and(|slot| self.store.class(slot) == Class::Resident);
            if !stays {
                run += end - rest.start;
            }
            if stays || end == rest.end || self.zones.is_fence(end) {
                blocks += core::mem::take(&mut run).0.div_ceil(block);
            }
            rest.start = end;
        }
        if blocks > limit.max(resident) {
            Err(ClassError::ResidentLimit { blocks, limit })
        } else {
            Ok(())
        }
    }

    fn load(&mut self, mut rest: Range<Lba>) -> Result<(), ClassError<D::Error>> {
        while !rest.is_empty() {
            if let Some(slot) = self.store.index.find(rest.start) {
                rest.start = self.store.index.extent(slot).end;
                continue;
            }
            let extent = self.block_at(rest.start, rest.end.min(self.zone(rest.start).end));
            let slot = self
                .claim(extent.clone(), Class::Resident, true)
                .ok_or(ClassError::NoRoom)?;
            rest.start = extent.end;
            self.stats.device_reads += 1;
            if let Err(error) = self
                .device
                .read(extent.start, self.store.data(slot, extent))
            {
                self.store.index.remove(slot);
                return Err(ClassError::Device(error));
            }
            self.store.nodes.tags[slot].empty = 0;
            self.store.admit(slot);
        }
        Ok(())
    }
}
