//! Runs a small TP1 bank in a scratch file, with its data and its log on the one disk.

use core::ops::Range;

use finufo::{BlockDevice, Lba, Sectors};
use finufo_measure::tp1::{Audit, AuditError, Bank};
use finufo_measure::{Clock, Sector, Summary};

use super::Machine;
use crate::{Error, Files, Path, Result, SharedDisk};

/// The paper's 100 branches would not fit on this disk.
const BANK: Bank = Bank {
    branches: 2,
    transactions: 256,
    ..Bank::PAPER
};

/// The name of the bank's file in the top directory, which is never written there.
const SCRATCH: &str = "tp1.tmp";

/// A file's sectors as a disk.
struct FileDisk<'a> {
    disk: SharedDisk,
    extents: &'a [Range<Lba>],
    files: &'a Files,
}

impl FileDisk<'_> {
    /// Calls `each` with where every piece of a request lies on the disk, and in its buffer.
    fn for_pieces(
        &mut self,
        first: Lba,
        len: usize,
        mut each: impl FnMut(&mut SharedDisk, Lba, Range<usize>) -> Result,
    ) -> Result {
        self.files.check_interrupt()?;
        let (mut skip, mut done) = (first - Lba(0), 0);
        for extent in self.extents {
            let start = extent.start + skip;
            let count = (extent.end - start).as_len().min(len - done);
            if count > 0 {
                each(&mut self.disk, start, done..done + count)?;
            }
            (skip, done) = (skip - (extent.end - extent.start), done + count);
        }
        (done == len)
            .then_some(())
            .ok_or_else(|| Error::other("past the end of the file"))
    }
}

impl BlockDevice for FileDisk<'_> {
    type Sector = Sector;
    type Error = Error;

    fn capacity(&self) -> Sectors {
        let lengths = self.extents.iter().map(|extent| extent.end - extent.start);
        lengths.fold(Sectors(0), |sum, length| sum + length)
    }

    fn read(&mut self, first: Lba, buffer: &mut [Sector]) -> Result {
        self.for_pieces(first, buffer.len(), |disk, at, piece| {
            disk.read(at, &mut buffer[piece])
        })
    }

    fn write(&mut self, first: Lba, data: &[Sector]) -> Result {
        self.for_pieces(first, data.len(), |disk, at, piece| {
            disk.write(at, &data[piece])
        })
    }

    fn flush(&mut self) -> Result {
        self.disk.flush()
    }
}

impl<C: Clock + Clone + 'static> Machine<C> {
    /// Returns the totals of the transactions alone, and the audit.
    pub(crate) fn run_bank(&self) -> Result<(Summary, Audit)> {
        let (path, size) = (Path::ROOT.join(SCRATCH), BANK.layout().capacity);
        (self.files).with_scratch_file(&path, size, |extents| self.run_bank_in(extents))
    }

    fn run_bank_in(&self, extents: &[Range<Lba>]) -> Result<(Summary, Audit)> {
        // Nothing of the file may still be on its way to the disk.
        self.metered().flush()?;
        let [mut metered, mut bare] = [self.metered(), self.local.clone()].map(|disk| FileDisk {
            disk,
            extents,
            files: &self.files,
        });
        BANK.load(&mut metered)?;
        let start = self.mark();
        BANK.run(&mut metered)?;
        let totals = self.since(&start);
        let audit = self
            .clock
            .stopped(|| BANK.audit(&mut bare))
            .map_err(|error| match error {
                AuditError::Device(error) => error,
                wrong => Error::other(wrong),
            })?;
        Ok((totals, audit))
    }
}
