//! Makes a new FAT volume, and works out how large one must be.

use alloc::vec::Vec;
use core::ops::Range;

use finufo::{Lba, Sectors};
use finufo_measure::SECTOR_BYTES;
use hadris_fat::{FatKind, FatOptions, VolumeLabel};

use super::{Window, translate};
use crate::{Error, Result, SharedDisk};

const SLOT_BYTES: u64 = 32;
const MOST_SLOTS: u64 = 65_536;
/// The usual size of FAT16's top directory, which cannot grow once it is made.
const ROOT_SLOTS: u64 = 512;

/// What a new volume must have room for.
#[derive(Debug, Default)]
pub struct Contents {
    /// The size in bytes of each file and of each directory but the top one.
    sizes: Vec<u64>,
    root_slots: u64,
}

impl Contents {
    /// Counts a file.
    pub fn add_file(&mut self, bytes: u64) {
        self.sizes.push(bytes);
    }

    /// Counts a directory with these entries.
    pub fn add_directory<'a>(&mut self, top: bool, names: impl Iterator<Item = &'a str>) -> Result {
        // A slot holds 13 characters of a long name; one more has the short name.
        let slots = |name: &str| 1 + name.encode_utf16().count().div_ceil(13) as u64;
        let slots = 2 + names.map(slots).sum::<u64>();
        if slots > MOST_SLOTS - ROOT_SLOTS {
            return Err(Error::other("more files than a FAT directory holds"));
        }
        if top {
            self.root_slots = slots;
        } else {
            self.sizes.push(slots * SLOT_BYTES);
        }
        Ok(())
    }

    /// Whether a volume of this size holds it all.
    pub fn fits(&self, size: Sectors) -> bool {
        let (_, cluster) = shape(size);
        let bytes = size.0 * SECTOR_BYTES as u64;
        // Two FATs of at most four bytes a cluster, the top directory, and reserved sectors.
        let overhead =
            bytes / cluster * 8 + (self.root_slots + ROOT_SLOTS) * SLOT_BYTES + (128 << 10);
        let data: u64 = self
            .sizes
            .iter()
            .map(|size| size.next_multiple_of(cluster))
            .sum();
        data + overhead <= bytes
    }
}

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

/// Makes an empty volume in `sectors` of `disk`, and returns its MBR partition type.
pub fn format(
    disk: SharedDisk,
    sectors: Range<Lba>,
    label: &str,
    contents: &Contents,
) -> Result<u8> {
    let (kind, cluster) = shape(sectors.end - sectors.start);
    let root_slots = (contents.root_slots / 16 * 16 + ROOT_SLOTS).min(MOST_SLOTS - 16);
    let options = FatOptions::new()
        .with_kind(kind)
        .with_cluster_size(cluster as u32)
        .with_root_entries(root_slots as u16)
        .with_label(VolumeLabel::new(label).map_err(Error::other)?)
        .with_seed(sectors.start.0);
    hadris_fat::sync::format(&mut Window::new(disk, sectors), &options).map_err(translate)?;
    Ok(match kind {
        FatKind::Fat12 => 0x01,
        FatKind::Fat16 => 0x0e,
        _ => 0x0c,
    })
}
