//! The rules of libfat's cache, as a model to compare with.

use finufo::{BlockDevice, Lba, Sectors};

const PAGE: [(); 8] = [(); 8];

struct Page {
    first: Lba,
    is_dirty: bool,
}

/// Aligned pages of 4 KiB in LRU order, written back. Each moves whole, in a command of its own.
pub struct Libfat<D> {
    disk: D,
    limit: usize,
    /// The least recently used first.
    pages: Vec<Page>,
}

impl<D: BlockDevice<Sector = ()>> Libfat<D> {
    /// All of `bytes` holds pages, if there is room for one: its bookkeeping is free.
    pub fn new(disk: D, bytes: usize) -> Option<Self> {
        let limit = bytes / (PAGE.len() * finufo_measure::SECTOR_BYTES);
        let pages = Vec::new();
        (limit > 0).then_some(Self { disk, limit, pages })
    }

    fn visit(&mut self, first: Lba, count: Sectors, is_write: bool) -> Result<(), D::Error> {
        let start = first.0 - first.0 % PAGE.len() as u64;
        for first in (start..(first + count).0).step_by(PAGE.len()).map(Lba) {
            let mut is_dirty = is_write;
            if let Some(place) = self.pages.iter().position(|page| page.first == first) {
                is_dirty |= self.pages.remove(place).is_dirty;
            } else {
                if self.pages.len() == self.limit {
                    self.pages.remove(0).clean(&mut self.disk)?;
                }
                self.disk.read(first, &mut { PAGE })?;
            }
            self.pages.push(Page { first, is_dirty });
        }
        Ok(())
    }
}

impl Page {
    fn clean<D: BlockDevice<Sector = ()>>(&mut self, disk: &mut D) -> Result<(), D::Error> {
        if std::mem::take(&mut self.is_dirty) {
            disk.write(self.first, &PAGE)?;
        }
        Ok(())
    }
}

impl<D: BlockDevice<Sector = ()>> BlockDevice for Libfat<D> {
    type Sector = ();
    type Error = D::Error;

    fn capacity(&self) -> Sectors {
        self.disk.capacity()
    }

    fn read(&mut self, first: Lba, buffer: &mut [()]) -> Result<(), D::Error> {
        self.visit(first, Sectors::of(buffer), false)
    }

    fn write(&mut self, first: Lba, data: &[()]) -> Result<(), D::Error> {
        self.visit(first, Sectors::of(data), true)
    }

    fn flush(&mut self) -> Result<(), D::Error> {
        for page in &mut self.pages {
            page.clean(&mut self.disk)?;
        }
        self.disk.flush()
    }
}
