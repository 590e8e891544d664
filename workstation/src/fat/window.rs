//! One partition of a shared disk, in the shape that the FAT crate reads and writes.

use alloc::boxed::Box;
use alloc::collections::{BTreeMap, BTreeSet};
use alloc::rc::Rc;
use alloc::vec::Vec;
use core::cell::{Cell, RefCell};
use core::ops::Range;

use finufo::{BlockDevice, Lba, Sectors};
use finufo_measure::{Op, SECTOR_BYTES, Sector};
use hadris_fs::FsResult;
use hadris_storage::{BlockIndex, BlockSize};

use super::translate;
use crate::disk::BLANK;
use crate::{Error, Result, SharedDisk};

/// Is told of each request that goes to the disk.
type Observer = Box<dyn FnMut(Op, Range<Lba>)>;

/// Writes that are held back in memory, where reads see them.
pub(super) struct Overlay {
    pub held: BTreeMap<u64, Sector>,
    /// From this sector on, writes that nothing leads to yet may go to the disk at once.
    clusters: u64,
    /// Whether the bytes of a file are being written.
    writing_file: bool,
}

impl Overlay {
    pub fn new(clusters: u64) -> Self {
        Self {
            held: BTreeMap::new(),
            clusters,
            writing_file: false,
        }
    }

    pub fn of_everything() -> Self {
        Self::new(u64::MAX)
    }

    fn hold(&mut self, index: u64, sector: &Sector) -> bool {
        // A directory's new cluster is blanked before anything leads to it.
        let unreachable = index >= self.clusters && (self.writing_file || *sector == BLANK);
        let holds = !unreachable || self.held.contains_key(&index);
        if holds {
            self.held.insert(index, *sector);
        }
        holds
    }
}

#[derive(Clone)]
pub(super) struct Window {
    pub disk: SharedDisk,
    pub sectors: Range<Lba>,
    pub overlay: Rc<RefCell<Option<Overlay>>>,
    /// The sectors that the journal has. They read as blank until they are written.
    pub borrowed: Rc<RefCell<BTreeSet<u64>>>,
    /// Whether [`write_sector`](Self::write_sector) flushes before and after.
    pub ordered: Rc<Cell<bool>>,
    observer: Rc<RefCell<Option<Observer>>>,
}

impl Window {
    pub fn new(disk: SharedDisk, sectors: Range<Lba>) -> Self {
        Self {
            disk,
            sectors,
            overlay: Rc::default(),
            borrowed: Rc::default(),
            ordered: Rc::default(),
            observer: Rc::default(),
        }
    }

    /// The same sectors as the disk has them, whatever is held back.
    pub fn bare(&self) -> Self {
        Self {
            overlay: Rc::default(),
            ..self.clone()
        }
    }

    pub fn held(&self) -> Vec<u64> {
        let overlay = self.overlay.borrow();
        let held = overlay.iter().flat_map(|overlay| overlay.held.keys());
        held.copied().collect()
    }

    pub fn set_writing_file(&self, writing_file: bool) {
        if let Some(overlay) = &mut *self.overlay.borrow_mut() {
            overlay.writing_file = writing_file;
        }
    }

    pub fn observing<T>(
        &self,
        observer: impl FnMut(Op, Range<Lba>) + 'static,
        work: impl FnOnce() -> T,
    ) -> T {
        let outer = self.observer.replace(Some(Box::new(observer)));
        let outcome = work();
        self.observer.replace(outer);
        outcome
    }

    pub fn read_sector(&self, index: u64) -> Result<Sector> {
        let mut buffer = [BLANK];
        self.read(index, &mut buffer).map_err(translate)?;
        Ok(buffer[0])
    }

    pub fn write_sector(&self, index: u64, sector: &Sector) -> Result {
        let barrier = || match self.ordered.get() && self.overlay.borrow().is_none() {
            true => self.disk.clone().flush(),
            false => Ok(()),
        };
        barrier()?;
        self.write(index, &[*sector]).map_err(translate)?;
        barrier()
    }

    // The FAT and the directories are read and written a sector at a time.
    fn read(&self, first: u64, buffer: &mut [Sector]) -> FsResult<(), Error> {
        if let [sector] = buffer {
            let overlay = self.overlay.borrow();
            let held = overlay.as_ref().and_then(|it| it.held.get(&first));
            if let Some(known) = held.or(self.borrowed.borrow().get(&first).map(|_| &BLANK)) {
                *sector = *known;
                return Ok(());
            }
        }
        let first = self.locate(Op::Read, first, Sectors::of(buffer))?;
        self.disk.0.borrow_mut().read(first, buffer).map_err(failed)
    }

    fn write(&self, first: u64, data: &[Sector]) -> FsResult<(), Error> {
        if let ([sector], Some(overlay)) = (data, &mut *self.overlay.borrow_mut())
            && overlay.hold(first, sector)
        {
            return Ok(());
        }
        let lba = self.locate(Op::Write, first, Sectors::of(data))?;
        self.disk.0.borrow_mut().write(lba, data).map_err(failed)?;
        let written = first..first + data.len() as u64;
        (self.borrowed.borrow_mut()).retain(|index| !written.contains(index));
        Ok(())
    }

    /// Whatever a damaged volume says, it never reaches its neighbours.
    fn locate(&self, op: Op, first: u64, count: Sectors) -> FsResult<Lba, Error> {
        let first = self.sectors.start + Sectors(first);
        if first + count > self.sectors.end {
            return Err(failed(Error::damaged("it reaches past its partition")));
        }
        if let Some(observer) = &mut *self.observer.borrow_mut() {
            observer(op, first..first + count);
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
        self.read(first.get(), bytes.as_chunks_mut().0)
    }

    fn write_blocks(&mut self, first: BlockIndex, bytes: &[u8]) -> FsResult<(), Error> {
        self.write(first.get(), bytes.as_chunks().0)
    }

    /// In a transaction the FAT crate flushes only the dirty flag, which is held back too.
    fn flush(&mut self) -> FsResult<(), Error> {
        match *self.overlay.borrow() {
            Some(_) => Ok(()),
            None => self.disk.flush().map_err(failed),
        }
    }
}
