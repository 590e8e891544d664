//! A disk of sectors as a row of bytes that several clients share.

use std::ops::Range;
use std::sync::{Mutex, MutexGuard, RwLock, RwLockReadGuard};

use finufo::{BlockDevice, Lba, Sectors};
use finufo_measure::{MAX_REQUEST, SECTOR_BYTES, Sector};

/// An error in a reply. The protocol fixes the numbers, whatever the host's are.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Errno {
    NotPermitted = 1,
    Io = 5,
    Invalid = 22,
    NoSpace = 28,
    Shutdown = 108,
}

/// What a client is told of an export.
#[derive(Clone, Copy)]
pub(crate) struct Shape {
    pub bytes: u64,
    pub read_only: bool,
}

/// The bytes of a request, in a buffer of the whole sectors that they touch.
pub(crate) struct Window {
    first: Lba,
    sectors: Vec<Sector>,
    wanted: Range<usize>,
}

impl Window {
    pub fn new(offset: u64, length: u32) -> Self {
        let start = match length {
            0 => 0,
            _ => (offset % SECTOR_BYTES as u64) as usize,
        };
        let wanted = start..start + length as usize;
        Self {
            first: Lba(offset / SECTOR_BYTES as u64),
            sectors: vec![[0; SECTOR_BYTES]; wanted.end.div_ceil(SECTOR_BYTES)],
            wanted,
        }
    }

    pub fn bytes(&mut self) -> &mut [u8] {
        &mut self.sectors.as_flattened_mut()[self.wanted.clone()]
    }

    /// Reads from `disk` the parts of the first and last sectors that lie outside the request.
    fn fill_edges<D: BlockDevice<Sector = Sector>>(
        &mut self,
        disk: &mut D,
    ) -> Result<(), D::Error> {
        let (head, tail) = (self.wanted.start, self.wanted.end % SECTOR_BYTES);
        let mut old = [[0; SECTOR_BYTES]];
        if head > 0 {
            disk.read(self.first, &mut old)?;
            self.sectors[0][..head].copy_from_slice(&old[0][..head]);
        }
        if tail > 0 {
            let last = self.sectors.len() - 1;
            if last > 0 || head == 0 {
                disk.read(self.first + Sectors::from(last), &mut old)?;
            }
            self.sectors[last][tail..].copy_from_slice(&old[0][tail..]);
        }
        Ok(())
    }

    /// Calls `each` with every piece. Only an unaligned request of the greatest length has two.
    fn in_pieces<E>(
        &mut self,
        mut each: impl FnMut(Lba, &mut [Sector]) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut first = self.first;
        for piece in self.sectors.chunks_mut(MAX_REQUEST.as_len()) {
            each(first, piece)?;
            first += Sectors::of(piece);
        }
        Ok(())
    }
}

/// The disk that is served. It takes one request at a time, so a read-modify-write is atomic.
///
/// A client learns of an error only whether it was a lack of room. The disk reports the rest itself.
pub struct Export<D: BlockDevice> {
    pub(crate) shape: Shape,
    disk: Mutex<Option<D>>,
    is_full: fn(&D::Error) -> bool,
    /// Shared by the requests that have arrived whole and are not yet answered.
    unanswered: RwLock<()>,
}

impl<D: BlockDevice<Sector = Sector>> Export<D> {
    /// Exports all of `disk`.
    pub fn new(disk: D, read_only: bool) -> Self {
        let bytes = disk.capacity().0.saturating_mul(SECTOR_BYTES as u64);
        Self {
            shape: Shape { bytes, read_only },
            disk: Mutex::new(Some(disk)),
            is_full: |_| false,
            unanswered: RwLock::default(),
        }
    }

    /// Answers `ENOSPC` in place of `EIO` to the errors that `is_full` picks.
    pub fn full_when(self, is_full: fn(&D::Error) -> bool) -> Self {
        Self { is_full, ..self }
    }

    /// Takes the disk away once the request in progress has ended. Later ones are refused.
    pub fn close(&self) -> Option<D> {
        self.lock().take()
    }

    /// Holds off [`await_replies`](Self::await_replies) until the value is dropped.
    pub(crate) fn owe_reply(&self) -> RwLockReadGuard<'_, ()> {
        self.unanswered.read().expect("no request panics")
    }

    pub(crate) fn await_replies(&self) {
        drop(self.unanswered.write());
    }

    pub(crate) fn read(&self, window: &mut Window) -> Result<(), Errno> {
        self.request(|disk| window.in_pieces(|first, piece| disk.read(first, piece)))
    }

    pub(crate) fn write(&self, window: &mut Window) -> Result<(), Errno> {
        self.request(|disk| {
            window.fill_edges(disk)?;
            window.in_pieces(|first, piece| disk.write(first, piece))
        })
    }

    pub(crate) fn flush(&self) -> Result<(), Errno> {
        self.request(D::flush)
    }

    fn request(&self, work: impl FnOnce(&mut D) -> Result<(), D::Error>) -> Result<(), Errno> {
        let outcome = self.lock().as_mut().map(work).ok_or(Errno::Shutdown)?;
        outcome.map_err(|error| match (self.is_full)(&error) {
            true => Errno::NoSpace,
            false => Errno::Io,
        })
    }

    fn lock(&self) -> MutexGuard<'_, Option<D>> {
        self.disk.lock().expect("no request panics")
    }
}
