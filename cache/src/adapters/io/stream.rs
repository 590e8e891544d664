//! Sectors as a stream of bytes.

use embedded_io::{ErrorType, Read, Seek, SeekFrom, Write};

use crate::adapters::Error;
use crate::adapters::request::{as_sectors, as_sectors_mut};
use crate::{BlockDevice, Lba};

/// A [`BlockDevice`], such as a cache, as a seekable stream of bytes.
///
/// The device has each write when that returns. Part of a sector goes through a copy of that sector
/// on the stack. [`join_writes`](Self::join_writes) makes short writes cheaper.
///
/// A new stream is taken for a new mount, so its first use [revalidates](BlockDevice::revalidate)
/// the device.
#[derive(Debug)]
pub struct ToIo<D> {
    device: D,
    pub(super) position: u64,
    is_new: bool,
}

impl<const N: usize, D: BlockDevice<Sector = [u8; N]>> ToIo<D> {
    /// Wraps `device`, at its first byte.
    pub const fn new(device: D) -> Self {
        const { assert!(N > 0, "a sector cannot be empty") };
        Self {
            device,
            position: 0,
            is_new: true,
        }
    }

    /// The device.
    pub fn inner_mut(&mut self) -> &mut D {
        &mut self.device
    }

    /// Gives the device back.
    pub fn into_inner(self) -> D {
        self.device
    }

    fn len(&mut self) -> u64 {
        if core::mem::take(&mut self.is_new) {
            self.device.revalidate();
        }
        self.device.capacity().0.saturating_mul(N as u64)
    }

    /// The sector and the offset in it of the next transfer, and how many of `wanted` bytes it
    /// moves: whole sectors, or else part of one.
    pub(super) fn next_transfer(&mut self, wanted: usize) -> (Lba, usize, usize) {
        let left = usize::try_from(self.len().saturating_sub(self.position));
        let len = wanted.min(left.unwrap_or(usize::MAX));
        let offset = (self.position % N as u64) as usize;
        let len = if offset == 0 && len >= N {
            len - len % N
        } else {
            len.min(N - offset)
        };
        (Lba(self.position / N as u64), offset, len)
    }

    pub(super) fn write_part(
        &mut self,
        lba: Lba,
        offset: usize,
        part: &[u8],
    ) -> Result<(), Error<D::Error>> {
        let mut sector = [[0; N]];
        if part.len() < N {
            self.device.read(lba, &mut sector).map_err(Error::Device)?;
        }
        sector[0][offset..][..part.len()].copy_from_slice(part);
        self.device.write(lba, &sector).map_err(Error::Device)
    }
}

impl<D: BlockDevice<Error: core::error::Error>> ErrorType for ToIo<D> {
    type Error = Error<D::Error>;
}

impl<const N: usize, D: BlockDevice<Sector = [u8; N], Error: core::error::Error>> Read for ToIo<D> {
    fn read(&mut self, bytes: &mut [u8]) -> Result<usize, Self::Error> {
        let (lba, offset, len) = self.next_transfer(bytes.len());
        match as_sectors_mut(&mut bytes[..len]) {
            Some([]) => {}
            Some(sectors) => self.device.read(lba, sectors).map_err(Error::Device)?,
            None => {
                let mut sector = [[0; N]];
                self.device.read(lba, &mut sector).map_err(Error::Device)?;
                bytes[..len].copy_from_slice(&sector[0][offset..][..len]);
            }
        }
        self.position += len as u64;
        Ok(len)
    }
}

impl<const N: usize, D: BlockDevice<Sector = [u8; N], Error: core::error::Error>> Write
    for ToIo<D>
{
    fn write(&mut self, bytes: &[u8]) -> Result<usize, Self::Error> {
        let (lba, offset, len) = self.next_transfer(bytes.len());
        match as_sectors(&bytes[..len]) {
            Some([]) if bytes.is_empty() => {}
            Some([]) => return Err(Error::Full),
            Some(sectors) => self.device.write(lba, sectors).map_err(Error::Device)?,
            None => self.write_part(lba, offset, &bytes[..len])?,
        }
        self.position += len as u64;
        Ok(len)
    }

    fn flush(&mut self) -> Result<(), Self::Error> {
        self.device.flush().map_err(Error::Device)
    }
}

impl<const N: usize, D: BlockDevice<Sector = [u8; N], Error: core::error::Error>> Seek for ToIo<D> {
    fn seek(&mut self, to: SeekFrom) -> Result<u64, Self::Error> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(by) => self.len().checked_add_signed(by),
            SeekFrom::Current(by) => self.position.checked_add_signed(by),
        };
        self.position = position.ok_or(Error::OutOfRange)?;
        Ok(self.position)
    }
}
