//! The record of what finufo has begun on a volume, and the sectors that it borrows.
//!
//! FAT has no place for a journal. So a record borrows blank sectors at the end of the fixed root
//! directory, or on FAT32 at the end of the reserved sectors. Those are there on a full volume too.
//! If they are too few, it goes on in the last free clusters. A sync blanks all of them again.

use alloc::collections::BTreeSet;
use alloc::vec::Vec;
use core::cell::RefCell;
use core::iter::zip;
use core::ops::Range;

use crc::{CRC_32_ISCSI, Crc};
use finufo_measure::Sector;
use hadris_fat_raw::{ENTRY_SIZE, FIRST_DATA_CLUSTER, FatKind, Geometry, RootLocation};
use serde::{Deserialize, Serialize};

use super::change::Change;
use super::raw::{FREE, Fat, Raw, SECTOR};
use super::window::Window;
use crate::disk::BLANK;
use crate::{Error, Path, Result};

pub(super) static DIGEST: Crc<u32> = Crc::<u32>::new(&CRC_32_ISCSI);

const MAGIC: [u8; 8] = *b"FINUFOJ1";
/// How much of a record fits in a sector, beside the longest header.
const PART_BYTES: usize = 448;
/// How many sectors outside the clusters may be borrowed.
const MOST_BORROWED: usize = 32;
/// FAT32 keeps its backups, and Windows its boot code, in this many of the reserved sectors.
const BOOT_SECTORS: u64 = 16;
/// A name can use up this many sectors of the root directory.
const LONGEST_NAME_SECTORS: usize = 2;
/// A change may free clusters above its record. Boot looks past this many, which is all of FAT16's.
const MOST_PROBES: usize = 1 << 16;

/// A record is this in `postcard`'s encoding. Images hold it, so the format must stay readable.
#[derive(Serialize, Deserialize)]
pub(super) enum Record {
    Change(Change),
    Move(Duplicate),
}

/// The two ends of a move between volumes. One is to be removed if the other has all of it.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Duplicate {
    pub remove: Path,
    pub keep: Path,
}

/// A sector of a record. The first byte of every 32 is zero, so a directory sees only free slots.
#[derive(Serialize, Deserialize)]
struct Part {
    /// A copy in another sector, or on another volume, is not a part.
    label: ([u8; 8], Option<u32>, u64),
    next: Option<u64>,
    /// Of the whole record.
    digest: u32,
    bytes: Vec<u8>,
}

pub(super) struct Journal {
    disk: Window,
    geometry: Geometry,
    /// The sectors that the disk failed to write. They are not borrowed again.
    refused: RefCell<BTreeSet<u64>>,
}

impl Journal {
    pub fn new(window: &Window, geometry: Geometry) -> Self {
        Self {
            disk: window.bare(),
            geometry,
            refused: RefCell::default(),
        }
    }

    /// The sectors outside the clusters where a record may be, the last first.
    fn home(&self) -> impl Iterator<Item = u64> {
        let boot_bytes = BOOT_SECTORS * u64::from(self.geometry.sector_size());
        let bytes = match self.geometry.root() {
            RootLocation::Fixed { start, size } => start..start + size,
            RootLocation::Cluster(_) => boot_bytes..self.geometry.fat_start(),
        };
        sectors(bytes).rev().take(MOST_BORROWED)
    }

    /// Those of them that come after the last one in use, and can be read.
    fn blank_sectors(&self, window: &Window) -> impl Iterator<Item = u64> {
        let read = |index| Some((index, window.read_sector(index).ok()?));
        let readable = self.home().filter_map(read);
        readable.map_while(|(index, sector)| (sector == BLANK).then_some(index))
    }

    /// The sectors of each cluster that is free before and after a transaction, the last first.
    fn free_clusters(&self, window: &Window) -> impl Iterator<Item = Result<Range<u64>>> {
        let fat = Fat::first(&self.geometry);
        let [mut before, mut after] =
            [&self.disk, window].map(|window| Raw::new(window.clone(), self.geometry));
        let mut if_free = move |cluster| {
            let is_free = before.get(fat, cluster)? == FREE && after.get(fat, cluster)? == FREE;
            Ok(is_free.then_some(sectors(before.cluster(cluster)?)))
        };
        let clusters = (FIRST_DATA_CLUSTER..=self.geometry.max_cluster()).rev();
        clusters.filter_map(move |cluster| if_free(cluster).transpose())
    }

    /// Replaces the last record, and says whether there was room for the new one.
    pub fn write(&self, window: &Window, record: &Record) -> Result<bool> {
        let bytes = postcard::to_allocvec(record).map_err(Error::other)?;
        let (digest, count) = (DIGEST.checksum(&bytes), bytes.len().div_ceil(PART_BYTES));
        let is_good = |index: &u64| !self.refused.borrow().contains(index);
        let mut places = Vec::from_iter(self.blank_sectors(window).filter(is_good).take(count));
        let mut clusters = self.free_clusters(window);
        while places.len() < count {
            match clusters.next() {
                Some(cluster) => places.extend(cluster?.filter(is_good)),
                None => return self.erase().map(|()| false),
            }
        }
        places.truncate(count);
        for (number, bytes) in bytes.chunks(PART_BYTES).enumerate() {
            let part = Part {
                label: self.label(places[number]),
                next: places.get(number + 1).copied(),
                digest,
                bytes: bytes.into(),
            };
            let encoded = postcard::to_allocvec(&part).map_err(Error::other)?;
            let mut sector = BLANK;
            zip(payload(&mut sector), encoded).for_each(|(place, byte)| *place = byte);
            self.put(places[number], &sector)?;
            self.disk.borrowed.borrow_mut().insert(places[number]);
        }
        self.erase_all_but(&places).map(|()| true)
    }

    fn put(&self, index: u64, sector: &Sector) -> Result {
        self.disk.write_sector(index, sector).map_err(|error| {
            // The sector may hold a part all the same, and this is the last chance to erase it.
            let _ = self.disk.write_sector(index, &BLANK);
            self.disk.borrowed.borrow_mut().remove(&index);
            self.refused.borrow_mut().insert(index);
            error.about("the journal")
        })
    }

    pub fn erase(&self) -> Result {
        self.erase_all_but(&[])
    }

    fn erase_all_but(&self, kept: &[u64]) -> Result {
        let borrowed = self.disk.borrowed.borrow().clone();
        let mut erased = borrowed.into_iter().filter(|index| !kept.contains(index));
        erased.try_for_each(|index| self.put(index, &BLANK))
    }

    /// Whether the disk has a record, or a part of one.
    pub fn is_in_use(&self) -> bool {
        !self.disk.borrowed.borrow().is_empty()
    }

    /// Looks for the record that a power cut left. It writes nothing.
    pub fn find(&self, dirty: bool) -> Option<Record> {
        let has_part = |index: &u64| self.part(*index).is_some();
        let mut parts: Vec<_> = self.home().filter(has_part).collect();
        let blank = self.blank_sectors(&self.disk).nth(LONGEST_NAME_SECTORS);
        if parts.is_empty() && blank.is_none() {
            // FAT12 has no dirty flag.
            let may_be_cut = dirty || self.geometry.kind() == FatKind::Fat12;
            let probes = if may_be_cut { MOST_PROBES } else { 1 };
            let clusters = self.free_clusters(&self.disk).take(probes);
            let mut starts = clusters.map_while(|cluster| Some(cluster.ok()?.start));
            parts.extend(starts.find(has_part));
        }
        let record = parts.iter().find_map(|&first| self.read(first));
        self.disk.borrowed.borrow_mut().extend(parts);
        record
    }

    /// The record that begins in sector `first`, if all of it is there.
    fn read(&self, first: u64) -> Option<Record> {
        let (mut bytes, mut seen, mut index) = (Vec::new(), BTreeSet::new(), first);
        while seen.insert(index) {
            let part = self.part(index)?;
            bytes.extend(part.bytes);
            match part.next {
                Some(next) if next < self.geometry.data_end() / SECTOR => index = next,
                None if DIGEST.checksum(&bytes) == part.digest => {
                    return postcard::from_bytes(&bytes).ok();
                }
                _ => break,
            }
        }
        None
    }

    /// A sector that cannot be read has no part, so that it does not stop the mount.
    fn part(&self, index: u64) -> Option<Part> {
        let mut sector = self.disk.read_sector(index).ok()?;
        let bytes: Vec<_> = payload(&mut sector).map(|byte| *byte).collect();
        let part: Part = postcard::from_bytes(&bytes).ok()?;
        (part.label == self.label(index)).then_some(part)
    }

    fn label(&self, index: u64) -> ([u8; 8], Option<u32>, u64) {
        (MAGIC, self.geometry.volume_serial(), index)
    }
}

fn sectors(bytes: Range<u64>) -> Range<u64> {
    bytes.start / SECTOR..bytes.end / SECTOR
}

fn payload(sector: &mut Sector) -> impl Iterator<Item = &mut u8> {
    sector
        .chunks_mut(ENTRY_SIZE)
        .flat_map(|slot| &mut slot[1..])
}
