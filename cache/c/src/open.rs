//! A cache that is in use, and what it knows of the medium under it.

use core::ops::Range;

use finufo::{BlockDevice, Lba, OrderedCache, Sectors};

use crate::config::Config;
use crate::device::{
    Driver, FINUFO_MEDIUM_NOT_STARTED, FINUFO_MEDIUM_PROTECTED, FINUFO_SECTOR_BYTES, Sector,
};
use crate::status::{
    FINUFO_ERROR_NO_MEDIUM, FINUFO_ERROR_PROTECTED, FINUFO_ERROR_RANGE, FINUFO_ERROR_UNWRITTEN,
    Status, present,
};

pub(crate) struct Open {
    pub cache: OrderedCache<'static, Driver>,
    pub erase_page: u32,
    pub dropped: u32,
    medium: Medium,
    sync_waits: bool,
    /// Some of the unwritten sectors may be the program's own, or may have been synced.
    has_promised: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Medium {
    /// The one that was mounted, or else the one that `finufo_init` was given.
    Known,
    /// It may be absent, or another. It gets no command.
    Unknown,
    /// It is started, but only the program knows whether the unwritten sectors are meant for it.
    InDoubt,
}

impl Open {
    pub fn new(cache: OrderedCache<'static, Driver>, config: &Config, medium: Medium) -> Self {
        Self {
            cache,
            erase_page: config.erase_page,
            dropped: 0,
            medium,
            sync_waits: config.sync_waits(),
            has_promised: false,
        }
    }

    pub fn unwritten(&self) -> u32 {
        self.cache.usage().dirty + self.cache.queued_sectors().0 as u32
    }

    /// The driver's `FINUFO_MEDIUM_*` flags. `NOT_STARTED` stays until a mount succeeds.
    pub fn flags(&mut self) -> u32 {
        let flags = self.cache.device().device().status();
        if flags & FINUFO_MEDIUM_NOT_STARTED != 0 {
            self.medium = Medium::Unknown;
        }
        match self.medium {
            Medium::Known => flags,
            Medium::Unknown | Medium::InDoubt => flags | FINUFO_MEDIUM_NOT_STARTED,
        }
    }

    pub fn check_readable(&mut self) -> Result<(), Status> {
        self.check(FINUFO_MEDIUM_NOT_STARTED)
    }

    pub fn check_writable(&mut self) -> Result<(), Status> {
        self.check(FINUFO_MEDIUM_NOT_STARTED | FINUFO_MEDIUM_PROTECTED)
    }

    fn check(&mut self, unwanted: u32) -> Result<(), Status> {
        match self.flags() & unwanted {
            0 => Ok(()),
            FINUFO_MEDIUM_PROTECTED => Err(FINUFO_ERROR_PROTECTED),
            _ => Err(FINUFO_ERROR_NO_MEDIUM),
        }
    }

    pub fn mount(&mut self) -> Result<(), Status> {
        self.medium = Medium::Unknown;
        let driver = self.cache.device_mut().device_mut();
        if driver.start().is_err() || driver.status() & FINUFO_MEDIUM_NOT_STARTED != 0 {
            return Err(FINUFO_ERROR_NO_MEDIUM);
        }
        let size = driver.capacity();
        if self.has_promised && self.unwritten() > 0 {
            // A medium of another size is certainly another, so it gets no flush either.
            if size == self.cache.capacity() {
                self.medium = Medium::InDoubt;
            }
            return Err(FINUFO_ERROR_UNWRITTEN);
        }
        self.drop_writes();
        self.medium = Medium::Known;
        Ok(())
    }

    pub fn drop_writes(&mut self) {
        self.dropped = self.dropped.saturating_add(self.unwritten());
        self.cache.invalidate_all();
    }

    pub fn write(&mut self, first: Lba, data: &[Sector], promises: bool) -> Result<(), Status> {
        self.has_promised = promises || (self.has_promised && self.unwritten() > 0);
        self.cache.write(first, data)
    }

    pub fn flush(&mut self) -> Result<(), Status> {
        if self.check_readable().is_err() && self.medium != Medium::InDoubt {
            return Err(FINUFO_ERROR_NO_MEDIUM);
        }
        self.cache.device_mut().set_flush_waits(true);
        self.cache.flush()
    }

    pub fn sync(&mut self) -> Result<(), Status> {
        self.check_readable()?;
        self.cache.device_mut().set_flush_waits(self.sync_waits);
        self.cache.flush()?;
        self.has_promised = true;
        Ok(())
    }

    /// `count` sectors from `first` on, if the medium has them.
    pub fn range(&self, first: u64, count: u64) -> Result<Range<Lba>, Status> {
        let first = Lba(first);
        if Sectors(count) > Lba(self.cache.capacity().0) - first {
            return Err(FINUFO_ERROR_RANGE);
        }
        Ok(first..first + Sectors(count))
    }

    /// The buffer of a request, if the medium has its sectors and memory could have.
    pub fn buffer<T>(
        &self,
        first: u64,
        start: *const T,
        count: usize,
    ) -> Result<*mut [Sector], Status> {
        let start = present(start)?.cast();
        self.range(first, count as u64)?;
        if count > isize::MAX as usize / FINUFO_SECTOR_BYTES {
            return Err(FINUFO_ERROR_RANGE);
        }
        Ok(core::ptr::slice_from_raw_parts_mut(start, count))
    }
}
