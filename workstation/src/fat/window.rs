//! One partition of a shared disk, in the shape that the FAT crate reads and writes.

use alloc::rc::Rc;
use alloc::vec::Vec;
use core::cell::RefCell;
use core::ops::Range;

use finufo::{BlockDevice, Lba, Sectors};
use finufo_measure::{Op, SECTOR_BYTES};
use hadris_fs::{ErrorKind, FsResult};
use hadris_storage::{BlockIndex, BlockSize};

use crate::{Error, SharedDisk};

/// While it is `Some`, the sectors that a window reads, or those that it writes.
pub(super) type Log = Rc<RefCell<Option<(Op, Vec<Range<Lba>>)>>>;

#[derive(Clone)]
pub(super) struct Window {
    pub disk: SharedDisk,
    pub sectors: Range<Lba>,
    pub log: Log,
}

impl Window {
    pub fn new(disk: SharedDisk, sectors: Range<Lba>) -> Self {
        Self {
            disk,
            sectors,
            log: Log::default(),
        }
    }

    /// Whatever a damaged volume says, it never reaches its neighbours.
    fn locate(&self, op: Op, first: BlockIndex, count: Sectors) -> FsResult<Lba, Error> {
        let first = self.sectors.start + Sectors(first.get());
        if first + count > self.sectors.end {
            return Err(hadris_fs::Error::new(
                ErrorKind::Corrupt,
                "it reaches past its partition",
            ));
        }
        if let Some((_, ranges)) = self
            .log
            .borrow_mut()
            .as_mut()
            .filter(|(logged, _)| *logged == op)
        {
            ranges.push(first..first + count);
        }
        Ok(first)
    }
}

fn failed(error: Error) -> hadris_fs::Error<Error> {
    hadris_fs::Error::device(error, "")
}

impl hadris_io::ErrorType for Window {
    type Error = Error;
}

impl hadris_storage::sync::BlockDevice for Window {
    fn block_size(&self) -> BlockSize {
        const { BlockSize::new(SECTOR_BYTES as u32).unwrap() }
    }

    fn block_count(&self) -> u64 {
        (self.sectors.end - self.sectors.start).0
    }

    fn disk_offset(&self) -> u64 {
        self.sectors.start.0.saturating_mul(SECTOR_BYTES as u64)
    }

    fn writable(&self) -> bool {
        true
    }

    fn read_blocks(&mut self, first: BlockIndex, bytes: &mut [u8]) -> FsResult<(), Error> {
        let (buffer, _) = bytes.as_chunks_mut();
        let first = self.locate(Op::Read, first, Sectors::of(buffer))?;
        self.disk.read(first, buffer).map_err(failed)
    }

    fn write_blocks(&mut self, first: BlockIndex, bytes: &[u8]) -> FsResult<(), Error> {
        let (data, _) = bytes.as_chunks();
        let first = self.locate(Op::Write, first, Sectors::of(data))?;
        self.disk.write(first, data).map_err(failed)
    }

    fn flush(&mut self) -> FsResult<(), Error> {
        self.disk.flush().map_err(failed)
    }
}
