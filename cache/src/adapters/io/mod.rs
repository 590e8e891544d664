//! `embedded-io`: a stream of bytes as sectors, and sectors as a stream of bytes.

mod joined;
mod stream;

use embedded_io::{ErrorKind, Read, ReadExactError, Seek, SeekFrom, Write};
pub use joined::JoinedWrites;
pub use stream::ToIo;

use super::Error;
use super::request::check_range;
use crate::{BlockDevice, Lba, Sectors};

impl<E: core::error::Error> embedded_io::Error for Error<E> {
    fn kind(&self) -> ErrorKind {
        match self {
            Self::Device(_) | Self::Resized => ErrorKind::Other,
            Self::Full => ErrorKind::WriteZero,
            Self::OutOfRange => ErrorKind::InvalidInput,
        }
    }
}

/// A seekable stream as a [`BlockDevice`] with sectors of `N` bytes. A ragged end is left out.
#[derive(Debug)]
pub struct FromIo<T, const N: usize = 512> {
    stream: T,
    capacity: Sectors,
}

impl<T: Read + Write + Seek, const N: usize> FromIo<T, N> {
    /// Finds the length of `stream`.
    pub fn new(mut stream: T) -> Result<Self, T::Error> {
        const { assert!(N > 0, "a sector cannot be empty") };
        let capacity = Sectors(stream.seek(SeekFrom::End(0))? / N as u64);
        Ok(Self { stream, capacity })
    }

    /// Gives the stream back.
    pub fn into_inner(self) -> T {
        self.stream
    }

    fn seek_to(&mut self, first: Lba, sectors: &[[u8; N]]) -> Result<(), Error<T::Error>> {
        check_range(first, sectors, self.capacity)?;
        let offset = first.0.min(self.capacity.0) * N as u64;
        self.stream
            .seek(SeekFrom::Start(offset))
            .map(drop)
            .map_err(Error::Device)
    }
}

impl<T: Read + Write + Seek, const N: usize> BlockDevice for FromIo<T, N> {
    type Sector = [u8; N];
    type Error = Error<T::Error>;

    fn capacity(&self) -> Sectors {
        self.capacity
    }

    fn read(&mut self, first: Lba, buffer: &mut [[u8; N]]) -> Result<(), Self::Error> {
        self.seek_to(first, buffer)?;
        self.stream
            .read_exact(buffer.as_flattened_mut())
            .map_err(|error| match error {
                ReadExactError::UnexpectedEof => Error::OutOfRange,
                ReadExactError::Other(error) => Error::Device(error),
            })
    }

    fn write(&mut self, first: Lba, data: &[[u8; N]]) -> Result<(), Self::Error> {
        self.seek_to(first, data)?;
        self.stream
            .write_all(data.as_flattened())
            .map_err(Error::Device)
    }

    fn flush(&mut self) -> Result<(), Self::Error> {
        self.stream.flush().map_err(Error::Device)
    }
}
