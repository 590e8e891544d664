//! Makes a new FAT volume.

use core::ops::Range;

use finufo::{Lba, Sectors};
use finufo_measure::SECTOR_BYTES;
use hadris_fat::{FatKind, FatOptions, VolumeLabel};

use super::{Window, translate};
use crate::{Error, Result, SharedDisk};

/// The kind of FAT for a volume, and its cluster size in bytes.
fn shape(size: Sectors) -> (FatKind, u64) {
    const MIB: u64 = (1 << 20) / SECTOR_BYTES as u64;
    match size.0 / MIB {
        ..7 => (FatKind::Fat12, 2 << 10),
        7..16 => (FatKind::Fat16, 1 << 10),
        16..127 => (FatKind::Fat16, 2 << 10),
        127..254 => (FatKind::Fat16, 4 << 10),
        254..508 => (FatKind::Fat16, 8 << 10),
        508..8192 => (FatKind::Fat32, 4 << 10),
        _ => (FatKind::Fat32, 32 << 10),
    }
}

/// The size of a cluster in a new volume of this size.
pub fn cluster_bytes(size: Sectors) -> u64 {
    shape(size).1
}

/// Makes an empty volume in `sectors` of `disk`, and returns its MBR partition type.
pub fn format(disk: SharedDisk, sectors: Range<Lba>, label: &str, root_slots: u16) -> Result<u8> {
    let (kind, cluster) = shape(sectors.end - sectors.start);
    let options = FatOptions::new()
        .with_kind(kind)
        .with_cluster_size(cluster as u32)
        .with_root_entries(root_slots)
        .with_label(VolumeLabel::new(label).map_err(Error::other)?)
        .with_seed(sectors.start.0);
    hadris_fat::sync::format(&mut Window::new(disk, sectors), &options).map_err(translate)?;
    Ok(match kind {
        FatKind::Fat12 => 0x01,
        FatKind::Fat16 => 0x0e,
        _ => 0x0c,
    })
}
