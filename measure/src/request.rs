//! A disk request, and the layout of the disk that it is aimed at.

use alloc::vec::Vec;
use core::ops::Range;

use finufo::{Lba, Sectors};
use serde::{Deserialize, Serialize};

use crate::Nanos;

/// The size of a sector on every disk and in every trace.
pub const SECTOR_BYTES: usize = 512;

/// The contents of a sector.
pub type Sector = [u8; SECTOR_BYTES];

/// The longest request: 32 MiB, which is the most that one ATA command carries.
pub const MAX_REQUEST: Sectors = Sectors(65_536);

/// What a request asks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Op {
    /// Read sectors.
    Read,
    /// Write sectors.
    Write,
    /// Make all earlier writes durable. Its address and length are zero.
    Flush,
}

/// One line of a trace.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Request {
    /// When it was issued.
    pub time: Nanos,
    /// What it asks for.
    pub op: Op,
    /// Its first sector.
    pub first: Lba,
    /// Its length.
    pub sectors: Sectors,
    /// How long it took when it was recorded; zero if the trace does not say.
    pub io: Nanos,
}

impl Request {
    /// The sector after its last.
    #[inline]
    pub fn end(&self) -> Lba {
        self.first + self.sectors
    }
}

/// What a stack needs to know of the disk under it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Layout {
    /// The size of the disk.
    pub capacity: Sectors,
    /// The swap partition, which is never cached and is metered apart.
    pub swap: Option<Range<Lba>>,
    /// The sector after each partition, where staging stops.
    pub partition_ends: Vec<Lba>,
}

impl Layout {
    /// The size of the 1987 disk: 573 cylinders, 7 heads and 34 sectors a track.
    pub const WORKSTATION_CAPACITY: Sectors = Sectors(573 * 7 * 34);
    /// Its root file system.
    pub const WORKSTATION_ROOT: Range<Lba> = Lba(238)..Lba(52_360);
    /// Its swap partition.
    pub const WORKSTATION_SWAP: Range<Lba> = Lba(52_360)..Lba(76_160);
    /// Its user file system.
    pub const WORKSTATION_USER: Range<Lba> = Lba(76_160)..Lba(136_374);

    /// The disk that a trace is replayed on: the workstation's, grown to reach `end` if need be.
    pub fn for_trace(end: Lba, swap: Option<Range<Lba>>) -> Self {
        let end = swap.as_ref().map_or(end, |swap| end.max(swap.end));
        Self {
            capacity: (end - Lba(0)).max(Self::WORKSTATION_CAPACITY),
            swap,
            partition_ends: Vec::new(),
        }
    }

    /// Whether a request that begins at `first` counts as swap.
    #[inline]
    pub fn is_swap(&self, first: Lba) -> bool {
        self.swap.as_ref().is_some_and(|swap| swap.contains(&first))
    }
}
