//! Makes new disks: lays one out, and writes it with the firmware's own FAT code.

pub mod samples;
mod tree;

use alloc::vec::Vec;
use core::fmt;
use core::ops::Range;

use finufo::{BlockDevice, Lba, Sectors};
use finufo_measure::{Layout, Rotating, SECTOR_BYTES};

use self::tree::Contents;
pub use self::tree::{Item, Tree};
use crate::fat::{self, CodePage, Node, Volume};
use crate::{Error, MemoryDisk, Path, Result, SharedDisk, share};

const MIB: u64 = (1 << 20) / SECTOR_BYTES as u64;
const HEADS: u64 = Rotating::SMD.heads as u64;
const TRACK: u64 = Rotating::SMD.track as u64;
const SWAP_TYPE: u8 = 0x82;

/// A disk that is about to be made.
pub struct Plan {
    root: Partition,
    swap: Range<Lba>,
    user: Partition,
}

struct Partition {
    tree: Tree,
    contents: Contents,
    sectors: Range<Lba>,
}

fn length(range: &Range<Lba>) -> u64 {
    (range.end - range.start).0
}

impl Plan {
    /// The workstation's layout if `tree` fits it, and otherwise the same partitions, larger.
    pub fn new(mut tree: Tree, size: Option<Sectors>) -> Result<Self> {
        let user = tree.take_directory("user");
        let mut root = Partition::new(tree, "/", Layout::WORKSTATION_ROOT)?;
        let mut user = Partition::new(user, "/user", Layout::WORKSTATION_USER)?;
        let (start, swap) = (root.sectors.start, length(&Layout::WORKSTATION_SWAP));

        let [root_size, user_size] = match size {
            None => [&root, &user].map(Partition::roomy_size),
            Some(size) => {
                let least = [&root, &user].map(Partition::least_size);
                let needed = start.0 + swap + least[0] + least[1];
                let Some(spare) = size.0.checked_sub(needed) else {
                    let needed = needed.div_ceil(MIB);
                    return Err(Error::usage(format_args!(
                        "the size is too small: the files and swap need {needed}M"
                    )));
                };
                [least[0] + spare / 2, least[1] + spare.div_ceil(2)]
            }
        };
        root.sectors.end = start + Sectors(root_size);
        let swap = root.sectors.end..root.sectors.end + Sectors(swap);
        user.sectors = swap.end..swap.end + Sectors(user_size);
        if user.sectors.end.0 > u32::MAX.into() {
            return Err(Error::usage(
                "the disk must be smaller than 2048G, which is all that an MBR describes",
            ));
        }
        Ok(Self { root, swap, user })
    }

    /// The size of the disk.
    pub fn capacity(&self) -> Sectors {
        self.user.sectors.end - Lba(0)
    }

    /// Writes the disk to `disk`, which is blank.
    pub fn write(&self, mut disk: SharedDisk) -> Result {
        let entries = [
            mbr_entry(self.root.write(&disk, "ROOT")?, &self.root.sectors),
            mbr_entry(SWAP_TYPE, &self.swap),
            mbr_entry(self.user.write(&disk, "USER")?, &self.user.sectors),
        ];
        let mut table = [0; SECTOR_BYTES];
        table[446..494].copy_from_slice(&entries.concat());
        table[510..].copy_from_slice(&[0x55, 0xaa]);
        disk.write(Lba(0), &[table])
    }

    /// Writes the disk to memory.
    pub fn in_memory(&self) -> Result<SharedDisk> {
        let disk = share(MemoryDisk::new(self.capacity()));
        self.write(disk.clone()).map(|()| disk)
    }
}

impl fmt::Display for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [root, swap, user] = [&self.root.sectors, &self.swap, &self.user.sectors]
            .map(|range| length(range) as f64 / MIB as f64);
        write!(
            f,
            "a raw image with root {root:.1} MiB, swap {swap:.1} MiB and user {user:.1} MiB"
        )
    }
}

impl Partition {
    /// A partition in its usual `sectors`, for a tree that is to be mounted `at`.
    fn new(tree: Tree, at: &str, sectors: Range<Lba>) -> Result<Self> {
        Ok(Self {
            contents: tree.contents(&Path::ROOT.join(at))?,
            tree,
            sectors,
        })
    }

    /// The smallest size, in whole MiB, that holds its contents.
    fn least_size(&self) -> u64 {
        let mut mib = 1;
        while !self.contents.fits(Sectors(mib * MIB)) {
            mib += 1 + mib / 64;
        }
        mib * MIB
    }

    /// A partition that has to grow gets room to work in, too.
    fn roomy_size(&self) -> u64 {
        match (self.least_size(), length(&self.sectors)) {
            (least, usual) if least <= usual => usual,
            (least, usual) => least + least / 4 + usual,
        }
    }

    /// Returns the partition's MBR type.
    fn write(&self, disk: &SharedDisk, label: &str) -> Result<u8> {
        let kind = fat::format(
            disk.clone(),
            self.sectors.clone(),
            label,
            self.contents.root_slots,
        )?;
        let volume = Volume::mount(disk.clone(), self.sectors.clone(), CodePage::default())?;
        self.tree.write(&Node::root(&volume))?;
        volume.sync()?;
        Ok(kind)
    }
}

fn mbr_entry(kind: u8, sectors: &Range<Lba>) -> Vec<u8> {
    let chs = |Lba(lba): Lba| {
        let lba = lba.min(1024 * HEADS * TRACK - 1);
        let (cylinder, head, sector) = (lba / TRACK / HEADS, lba / TRACK % HEADS, lba % TRACK + 1);
        [
            head as u8,
            (sector | cylinder >> 8 << 6) as u8,
            cylinder as u8,
        ]
    };
    let (first, count) = (sectors.start.0 as u32, length(sectors) as u32);
    let last = sectors.end - Sectors(1);
    [
        &[0][..],
        &chs(sectors.start),
        &[kind],
        &chs(last),
        &first.to_le_bytes(),
        &count.to_le_bytes(),
    ]
    .concat()
}
