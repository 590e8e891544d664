//! The data disk and the log disk, end to end, so that one cache serves both.

use finufo::{BlockDevice, Lba, Scatter, Sectors};

use crate::{Tallied, Tally};

/// The data disk, then the log disk. A request that spans both fails on the first.
pub struct Disks<D>(pub [D; 2]);

impl<D: BlockDevice> Disks<D> {
    /// The disk that holds `lba`, and its own address for it.
    fn route(&mut self, lba: Lba) -> (&mut D, Lba) {
        let [data, log] = &mut self.0;
        match lba.0.checked_sub(data.capacity().0) {
            None => (data, lba),
            Some(beyond) => (log, Lba(beyond)),
        }
    }
}

impl<D: Tallied> Tallied for Disks<D> {
    fn tally(&self) -> Tally {
        self.0[0].tally() + self.0[1].tally()
    }
}

impl<D: BlockDevice> BlockDevice for Disks<D> {
    type Sector = D::Sector;
    type Error = D::Error;

    fn capacity(&self) -> Sectors {
        self.0[0].capacity() + self.0[1].capacity()
    }

    fn read(&mut self, first: Lba, buffer: &mut [D::Sector]) -> Result<(), D::Error> {
        let (disk, first) = self.route(first);
        disk.read(first, buffer)
    }

    fn read_scattered(
        &mut self,
        first: Lba,
        into: &mut dyn Scatter<D::Sector>,
    ) -> Result<(), D::Error> {
        let (disk, first) = self.route(first);
        disk.read_scattered(first, into)
    }

    fn write(&mut self, first: Lba, data: &[D::Sector]) -> Result<(), D::Error> {
        let (disk, first) = self.route(first);
        disk.write(first, data)
    }

    /// The log goes first.
    fn flush(&mut self) -> Result<(), D::Error> {
        let [data, log] = &mut self.0;
        log.flush().and(data.flush())
    }
}
