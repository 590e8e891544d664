//! Disks that several owners share, and one that lives in memory.

use alloc::collections::BTreeMap;
use alloc::rc::Rc;
use alloc::string::ToString;
use core::cell::RefCell;
use core::fmt::Display;

use delegate::delegate;
use finufo::{BlockDevice, Lba, Scatter, Sectors};
use finufo_measure::{SECTOR_BYTES, Sector};

use crate::{Error, Result};

/// A disk with several owners, such as the volumes on it.
#[derive(Clone)]
pub struct SharedDisk(pub(crate) Rc<RefCell<dyn BlockDevice<Sector = Sector, Error = Error>>>);

/// Shares `disk`, whose errors become [`Error::Disk`].
pub fn share(disk: impl BlockDevice<Sector = Sector, Error: Display> + 'static) -> SharedDisk {
    SharedDisk(Rc::new(RefCell::new(Worded(disk))))
}

impl BlockDevice for SharedDisk {
    type Sector = Sector;
    type Error = Error;

    delegate! {
        to self.0.borrow_mut() {
            fn capacity(&self) -> Sectors;
            fn can_scatter(&self) -> bool;
            fn read(&mut self, first: Lba, buffer: &mut [Sector]) -> Result;
            fn read_scattered(&mut self, first: Lba, into: &mut dyn Scatter<Sector>) -> Result;
            fn write(&mut self, first: Lba, data: &[Sector]) -> Result;
            fn flush(&mut self) -> Result;
        }
    }
}

/// A disk whose errors are put into words.
struct Worded<D>(D);

impl<D: BlockDevice<Sector = Sector, Error: Display>> BlockDevice for Worded<D> {
    type Sector = Sector;
    type Error = Error;

    delegate! {
        to self.0 {
            fn capacity(&self) -> Sectors;
            fn can_scatter(&self) -> bool;
        }
        #[expr($.map_err(|error| Error::Disk(error.to_string())))]
        to self.0 {
            fn read(&mut self, first: Lba, buffer: &mut [Sector]) -> Result;
            fn read_scattered(&mut self, first: Lba, into: &mut dyn Scatter<Sector>) -> Result;
            fn write(&mut self, first: Lba, data: &[Sector]) -> Result;
            fn flush(&mut self) -> Result;
        }
    }
}

pub(crate) const BLANK: Sector = [0; SECTOR_BYTES];

/// A disk that takes memory only for the sectors that are not blank.
#[derive(Clone)]
pub struct MemoryDisk {
    capacity: Sectors,
    sectors: BTreeMap<u64, Sector>,
}

impl MemoryDisk {
    /// A blank disk of this size.
    pub fn new(capacity: Sectors) -> Self {
        Self {
            capacity,
            sectors: BTreeMap::new(),
        }
    }

    fn check(&self, first: Lba, count: Sectors) -> Result<(), &'static str> {
        if count > Lba(self.capacity.0) - first {
            Err("past the end of the disk")
        } else {
            Ok(())
        }
    }
}

impl BlockDevice for MemoryDisk {
    type Sector = Sector;
    type Error = &'static str;

    fn capacity(&self) -> Sectors {
        self.capacity
    }

    fn read(&mut self, first: Lba, buffer: &mut [Sector]) -> Result<(), Self::Error> {
        self.check(first, Sectors::of(buffer))?;
        for (sector, lba) in buffer.iter_mut().zip(first.0..) {
            *sector = *self.sectors.get(&lba).unwrap_or(&BLANK);
        }
        Ok(())
    }

    fn write(&mut self, first: Lba, data: &[Sector]) -> Result<(), Self::Error> {
        self.check(first, Sectors::of(data))?;
        for (sector, lba) in data.iter().zip(first.0..) {
            if *sector == BLANK {
                self.sectors.remove(&lba);
            } else {
                self.sectors.insert(lba, *sector);
            }
        }
        Ok(())
    }

    fn flush(&mut self) -> Result<(), Self::Error> {
        Ok(())
    }
}
