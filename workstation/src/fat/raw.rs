//! FAT entries and directory slots, read and written without the FAT crate's driver.

use core::ops::Range;

use finufo_measure::{SECTOR_BYTES, Sector};
use hadris_fat_raw::{FSINFO_LEAD_SIG, FatKind, Geometry};

use super::Window;
use crate::{Error, Result};

/// A byte's distance from the start of its volume.
pub(super) type Offset = u64;
pub(super) type Cluster = u32;

pub(super) const SECTOR: u64 = SECTOR_BYTES as u64;

/// The FAT's entry for a cluster that is not in use.
pub(super) const FREE: u32 = 0;
/// The entry that has the dirty flag in it, and stands for no cluster.
const FLAGS: Cluster = 1;

/// Where the count of free clusters is in FAT32's FSInfo sector.
const FREE_COUNT: Offset = 488;

/// One of the copies of the FAT.
#[derive(Clone, Copy)]
pub(super) struct Fat(u8);

impl Fat {
    /// The copy that every system reads.
    pub fn first(geometry: &Geometry) -> Self {
        Self(geometry.active_fat())
    }

    /// The copies that are kept alike, from the first on.
    pub fn all(geometry: &Geometry) -> impl Iterator<Item = Self> + use<> {
        let Self(first) = Self::first(geometry);
        (first..first + geometry.copies()).map(Self)
    }

    pub fn sectors(self, geometry: &Geometry) -> Range<u64> {
        let start = geometry.fat_copy(self.0);
        start / SECTOR..(start + geometry.fat_size()) / SECTOR
    }
}

/// Works on one sector at a time. The last change needs a [`store`](Self::store).
pub(super) struct Raw {
    window: Window,
    pub geometry: Geometry,
    loaded: Option<u64>,
    sector: Sector,
    changed: bool,
}

impl Raw {
    pub fn new(window: Window, geometry: Geometry) -> Self {
        Self {
            window,
            geometry,
            loaded: None,
            sector: [0; SECTOR_BYTES],
            changed: false,
        }
    }

    pub fn sector(&mut self, index: u64) -> Result<&Sector> {
        if self.loaded != Some(index) {
            self.store()?;
            self.sector = self.window.read_sector(index)?;
            self.loaded = Some(index);
        }
        Ok(&self.sector)
    }

    fn byte(&mut self, at: Offset) -> Result<&mut u8> {
        self.sector(at / SECTOR)?;
        Ok(&mut self.sector[(at % SECTOR) as usize])
    }

    pub fn store(&mut self) -> Result {
        match self.loaded.filter(|_| core::mem::take(&mut self.changed)) {
            Some(index) => self.window.write_sector(index, &self.sector),
            None => Ok(()),
        }
    }

    fn read(&mut self, at: Offset, bytes: &mut [u8]) -> Result {
        for (at, byte) in (at..).zip(bytes) {
            *byte = *self.byte(at)?;
        }
        Ok(())
    }

    pub fn write(&mut self, at: Offset, bytes: &[u8]) -> Result {
        for (at, byte) in (at..).zip(bytes) {
            let old = core::mem::replace(self.byte(at)?, *byte);
            self.changed |= old != *byte;
        }
        Ok(())
    }

    fn entry_bytes(&mut self, fat: Fat, cluster: Cluster) -> Result<(Offset, [u8; 4])> {
        let (kind, mut bytes) = (self.geometry.kind(), [0; 4]);
        let at = self.geometry.fat_copy(fat.0) + kind.entry_offset(cluster.into());
        self.read(at, &mut bytes[..kind.entry_len()])?;
        Ok((at, bytes))
    }

    pub fn get(&mut self, fat: Fat, cluster: Cluster) -> Result<u32> {
        let (kind, (_, bytes)) = (self.geometry.kind(), self.entry_bytes(fat, cluster)?);
        Ok(kind.decode(cluster.into(), &bytes) & kind.mask())
    }

    pub fn set(&mut self, fat: Fat, cluster: Cluster, value: u32) -> Result {
        let (kind, (at, mut bytes)) = (self.geometry.kind(), self.entry_bytes(fat, cluster)?);
        kind.encode(cluster.into(), value, &mut bytes);
        self.write(at, &bytes[..kind.entry_len()])
    }

    pub fn cluster(&self, cluster: Cluster) -> Result<Range<Offset>> {
        let start = self.geometry.cluster_offset(cluster);
        let start = start.ok_or_else(|| Error::damaged("a chain leads out of the volume"))?;
        Ok(start..start + u64::from(self.geometry.cluster_size()))
    }

    /// The bits of a cluster's entry that are in the sector where it begins.
    pub fn bits_in_first_sector(&self, cluster: Cluster) -> u32 {
        let bit = u64::from(cluster) * self.geometry.kind().entry_bits();
        let room = SECTOR * 8 - bit % (SECTOR * 8);
        !u32::MAX.unbounded_shl(room as u32)
    }

    /// Whether a FAT has its dirty flag set, or the boot sector has that of Linux and Windows NT.
    pub fn is_dirty(&mut self) -> Result<bool> {
        let (kind, mut state) = (self.geometry.kind(), [0]);
        if self.geometry.volume_serial().is_some() {
            self.read(if kind == FatKind::Fat32 { 0x41 } else { 0x25 }, &mut state)?;
        }
        let mut dirty = state[0] & 1 != 0;
        for fat in Fat::all(&self.geometry) {
            dirty |= !self.get(fat, FLAGS)? & kind.clean_bit() != 0;
        }
        Ok(dirty)
    }

    /// Sets or clears the dirty flag in every FAT.
    pub fn set_dirty(&mut self, dirty: bool) -> Result {
        let clean = self.geometry.kind().clean_bit();
        for fat in Fat::all(&self.geometry) {
            let flags = self.get(fat, FLAGS)?;
            let flags = if dirty { flags & !clean } else { flags | clean };
            self.set(fat, FLAGS, flags)?;
        }
        self.store()
    }

    pub fn set_free_count(&mut self, info_sector: u16, clusters: u32) -> Result {
        let at = u64::from(info_sector) * u64::from(self.geometry.sector_size());
        if (self.sector(at / SECTOR)?).starts_with(&FSINFO_LEAD_SIG.to_le_bytes()) {
            self.write(at + FREE_COUNT, &clusters.to_le_bytes())?;
        }
        Ok(())
    }
}
