//! A driver in C, as a [`BlockDevice`].

use core::ffi::{c_int, c_void};
use core::ops::Range;

use finufo::{BlockDevice, Lba, Sectors};

use crate::status::{FINUFO_ERROR_DEVICE, FINUFO_ERROR_NULL, FINUFO_ERROR_PROTECTED, Status};

/// The size of a sector.
pub const FINUFO_SECTOR_BYTES: usize = 512;

pub(crate) type Sector = [u8; FINUFO_SECTOR_BYTES];

/// A driver. Each function is one command, and returns 0 if it succeeded.
///
/// It is never asked for no sectors, nor for any past `sectors`.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Device {
    /// Passed to each function.
    pub context: *mut c_void,
    /// The size of the medium.
    pub sectors: u64,
    /// Fills `buffer` with `count` sectors from `first` on.
    pub read: Option<
        unsafe extern "C" fn(
            context: *mut c_void,
            first: u64,
            buffer: *mut c_void,
            count: usize,
        ) -> c_int,
    >,
    /// Stores `count` sectors from `first` on.
    pub write: Option<
        unsafe extern "C" fn(
            context: *mut c_void,
            first: u64,
            data: *const c_void,
            count: usize,
        ) -> c_int,
    >,
    /// Returns once every write would survive a power cut. Null if `write` waits for that.
    pub flush: Option<unsafe extern "C" fn(context: *mut c_void) -> c_int>,
    /// Says that `count` sectors from `first` on are no longer needed (TRIM). May be null.
    pub discard:
        Option<unsafe extern "C" fn(context: *mut c_void, first: u64, count: u64) -> c_int>,
    /// Whether a command would have to wait for the medium. It must not wait itself. May be null.
    /// `finufo_init` reads this field only under `FINUFO_WRITE_ORDERED`.
    pub is_busy: Option<unsafe extern "C" fn(context: *mut c_void) -> bool>,
}

/// The medium needs `start`. These three flags have the values of FatFs's `DSTATUS`.
pub const FINUFO_MEDIUM_NOT_STARTED: u32 = 1;
/// There is no medium.
pub const FINUFO_MEDIUM_ABSENT: u32 = 2;
/// The medium is write-protected.
pub const FINUFO_MEDIUM_PROTECTED: u32 = 4;

/// What else a driver may need. Each function is given the device's `context`.
///
/// Set every field that you do not use to 0, as an initializer does. More fields may be added.
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub struct Options {
    /// Starts the medium at each mount, sets `sectors` to its size, and returns 0 if it succeeded.
    /// With this function, the cache gives no command before the first mount.
    pub start: Option<unsafe extern "C" fn(context: *mut c_void, sectors: *mut u64) -> c_int>,
    /// Returns `FINUFO_MEDIUM_*` flags. Nearly every call asks, so it must be quick. Once the
    /// medium has been out, it should say `FINUFO_MEDIUM_NOT_STARTED` until the next `start`.
    pub status: Option<unsafe extern "C" fn(context: *mut c_void) -> u32>,
    /// Takes a mutex. Every call but the two that make a cache holds it while it runs.
    pub lock: Option<unsafe extern "C" fn(context: *mut c_void)>,
    /// Gives the mutex back.
    pub unlock: Option<unsafe extern "C" fn(context: *mut c_void)>,
    /// A power of two, at most 512. The address of each buffer that the driver gets is a multiple
    /// of it. An eighth of the memory is set aside to copy other buffers through.
    pub alignment: u32,
}

/// A [`Device`] whose functions may be called.
pub(crate) struct Driver {
    device: Device,
    options: Options,
    /// Aligned memory, which is empty only if every buffer will do.
    bounce: &'static mut [Sector],
}

impl Driver {
    /// # Safety
    ///
    /// The functions must do as their comments say, for as long as the result is used.
    pub unsafe fn new(device: Device, options: Options, bounce: &'static mut [Sector]) -> Self {
        Self {
            device,
            options,
            bounce,
        }
    }

    pub fn start(&mut self) -> Result<(), Status> {
        let Some(start) = self.options.start else {
            return Ok(());
        };
        // SAFETY: `new`'s caller vouched for the function.
        outcome(unsafe { start(self.device.context, &raw mut self.device.sectors) })
    }

    /// `FINUFO_MEDIUM_*` flags. A medium that is absent is not started either.
    pub fn status(&self) -> u32 {
        // SAFETY: `new`'s caller vouched for the function.
        let flags =
            (self.options.status).map_or(0, |status| unsafe { status(self.device.context) });
        match flags & FINUFO_MEDIUM_ABSENT {
            0 => flags,
            _ => flags | FINUFO_MEDIUM_NOT_STARTED,
        }
    }

    /// How many sectors at a time must be copied, if the driver cannot be given `buffer`.
    fn bounces(&self, buffer: &[Sector]) -> Option<usize> {
        let mask = self.options.alignment.saturating_sub(1) as usize;
        (buffer.as_ptr().addr() & mask != 0).then_some(self.bounce.len().max(1))
    }
}

impl Device {
    fn read(&self, first: Lba, buffer: &mut [Sector]) -> Result<(), Status> {
        let read = self.read.ok_or(FINUFO_ERROR_NULL)?;
        let start = buffer.as_mut_ptr().cast();
        // SAFETY: only a `Driver` calls this, and the buffer is as long as the function is told.
        outcome(unsafe { read(self.context, first.0, start, buffer.len()) })
    }

    fn write(&self, first: Lba, data: &[Sector]) -> Result<(), Status> {
        let write = self.write.ok_or(FINUFO_ERROR_NULL)?;
        // SAFETY: as in `read`.
        outcome(unsafe { write(self.context, first.0, data.as_ptr().cast(), data.len()) })
    }
}

fn outcome(code: c_int) -> Result<(), Status> {
    match code {
        0 => Ok(()),
        _ => Err(FINUFO_ERROR_DEVICE),
    }
}

/// Ranges are checked before they reach the cache, which reads ahead only within the medium.
impl BlockDevice for Driver {
    type Sector = Sector;
    type Error = Status;

    fn capacity(&self) -> Sectors {
        Sectors(self.device.sectors)
    }

    fn read(&mut self, mut first: Lba, buffer: &mut [Sector]) -> Result<(), Status> {
        let Some(most) = self.bounces(buffer) else {
            return self.device.read(first, buffer);
        };
        for part in buffer.chunks_mut(most) {
            let copy = &mut self.bounce[..part.len()];
            self.device.read(first, copy)?;
            part.copy_from_slice(copy);
            first += Sectors::of(part);
        }
        Ok(())
    }

    fn write(&mut self, mut first: Lba, data: &[Sector]) -> Result<(), Status> {
        // The sectors may have been queued before the card was locked.
        if self.status() & FINUFO_MEDIUM_PROTECTED != 0 {
            return Err(FINUFO_ERROR_PROTECTED);
        }
        let Some(most) = self.bounces(data) else {
            return self.device.write(first, data);
        };
        for part in data.chunks(most) {
            let copy = &mut self.bounce[..part.len()];
            copy.copy_from_slice(part);
            self.device.write(first, copy)?;
            first += Sectors::of(part);
        }
        Ok(())
    }

    fn flush(&mut self) -> Result<(), Status> {
        let Some(flush) = self.device.flush else {
            return Ok(());
        };
        // SAFETY: `new`'s caller vouched for the function.
        outcome(unsafe { flush(self.device.context) })
    }

    fn discard(&mut self, range: Range<Lba>) -> Result<(), Status> {
        let Some(discard) = self.device.discard.filter(|_| !range.is_empty()) else {
            return Ok(());
        };
        let count = range.end - range.start;
        // SAFETY: `new`'s caller vouched for the function.
        outcome(unsafe { discard(self.device.context, range.start.0, count.0) })
    }

    fn would_block(&mut self) -> bool {
        // SAFETY: `new`'s caller vouched for the function.
        (self.device.is_busy).is_some_and(|is_busy| unsafe { is_busy(self.device.context) })
    }
}
