//! A stream that joins short writes.

use core::fmt;
use core::ops::Range;

use embedded_io::{ErrorType, Read, Seek, SeekFrom, Write};

use super::ToIo;
use crate::adapters::Error;
use crate::{BlockDevice, Lba};

/// A [`ToIo`] that joins short writes, from [`ToIo::join_writes`].
///
/// Writes that follow on from each other in one sector go to the device together: at the end of
/// that sector, at a write elsewhere, or at a flush. Sectors are never written out of order.
///
/// **A power cut, or dropping the stream, loses the bytes that wait.** A file system may so lose
/// the end of an operation that it has reported as done. Flush when an operation must last.
///
/// If the device refuses the bytes, reads still see them. Every flush then fails until the device
/// takes them, and so does every write that cannot join them.
pub struct JoinedWrites<D, const N: usize = 512> {
    stream: ToIo<D>,
    lba: Lba,
    sector: [u8; N],
    /// The part of `sector` that the device has not seen.
    waiting: Range<usize>,
}

impl<const N: usize, D: BlockDevice<Sector = [u8; N]>> ToIo<D> {
    /// Joins short writes, so that a sector that is written in pieces is written once.
    pub const fn join_writes(self) -> JoinedWrites<D, N> {
        JoinedWrites {
            stream: self,
            lba: Lba(0),
            sector: [0; N],
            waiting: 0..0,
        }
    }
}

impl<const N: usize, D: BlockDevice<Sector = [u8; N]>> JoinedWrites<D, N> {
    /// The device, which has not seen the bytes that wait.
    pub fn inner_mut(&mut self) -> &mut D {
        self.stream.inner_mut()
    }

    /// Writes the bytes that wait, and gives the device back with the outcome of that.
    pub fn into_inner(mut self) -> (D, Result<(), Error<D::Error>>) {
        let outcome = self.write_waiting();
        (self.stream.into_inner(), outcome)
    }

    fn write_waiting(&mut self) -> Result<(), Error<D::Error>> {
        if !self.waiting.is_empty() {
            let part = &self.sector[self.waiting.clone()];
            self.stream.write_part(self.lba, self.waiting.start, part)?;
            self.waiting = 0..0;
        }
        Ok(())
    }
}

impl<D: BlockDevice<Error: core::error::Error>, const N: usize> ErrorType for JoinedWrites<D, N> {
    type Error = Error<D::Error>;
}

impl<const N: usize, D> Read for JoinedWrites<D, N>
where
    D: BlockDevice<Sector = [u8; N], Error: core::error::Error>,
{
    fn read(&mut self, bytes: &mut [u8]) -> Result<usize, Self::Error> {
        let position = self.stream.position;
        let len = self.stream.read(bytes)?;
        for offset in self.waiting.clone() {
            let place = (self.lba.0 * N as u64 + offset as u64).wrapping_sub(position);
            if place < len as u64 {
                bytes[place as usize] = self.sector[offset];
            }
        }
        Ok(len)
    }
}

impl<const N: usize, D> Write for JoinedWrites<D, N>
where
    D: BlockDevice<Sector = [u8; N], Error: core::error::Error>,
{
    fn write(&mut self, bytes: &[u8]) -> Result<usize, Self::Error> {
        let (lba, offset, len) = self.stream.next_transfer(bytes.len());
        if self.waiting.is_empty() || (lba, offset) != (self.lba, self.waiting.end) {
            self.write_waiting()?;
            (self.lba, self.waiting) = (lba, offset..offset);
        }
        if len == 0 || len >= N {
            return self.stream.write(bytes);
        }
        self.sector[offset..][..len].copy_from_slice(&bytes[..len]);
        self.waiting.end += len;
        if self.waiting.end == N {
            self.write_waiting()
                .inspect_err(|_| self.waiting.end = offset)?;
        }
        self.stream.position += len as u64;
        Ok(len)
    }

    fn flush(&mut self) -> Result<(), Self::Error> {
        let written = self.write_waiting();
        written.and(self.stream.flush())
    }
}

impl<const N: usize, D> Seek for JoinedWrites<D, N>
where
    D: BlockDevice<Sector = [u8; N], Error: core::error::Error>,
{
    fn seek(&mut self, to: SeekFrom) -> Result<u64, Self::Error> {
        self.stream.seek(to)
    }
}

impl<D: fmt::Debug, const N: usize> fmt::Debug for JoinedWrites<D, N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("JoinedWrites")
            .field("stream", &self.stream)
            .finish_non_exhaustive()
    }
}
