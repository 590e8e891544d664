//! `hadris-storage`. A cache over one of its devices is such a device itself, with the same errors.
//! It cannot see a mount, so call its `invalidate_all` after a change of medium.

use hadris_io::{Error, ErrorKind, ErrorType};
use hadris_storage::{BlockIndex, BlockSize, sync};

use super::request::{as_sectors, as_sectors_mut};
use crate::strategy::Strategy;
use crate::{BlockDevice, Cache, CompactCache, ConfigError, Lba, OrderedCache, Sectors};

/// A `hadris-storage` device with blocks of `N` bytes, as a [`BlockDevice`].
#[derive(Debug)]
pub struct FromHadris<D, const N: usize = 512>(D);

impl<D: sync::BlockDevice, const N: usize> FromHadris<D, N> {
    /// Wraps `device`, unless its blocks are of another size.
    pub fn new(device: D) -> Result<Self, ConfigError> {
        if u32::try_from(N) != Ok(device.block_size().get()) {
            return Err(ConfigError::Setting(
                "the device's blocks are not the size of the cache's sectors",
            ));
        }
        Ok(Self(device))
    }

    /// The device.
    pub fn inner_mut(&mut self) -> &mut D {
        &mut self.0
    }

    /// Gives the device back.
    pub fn into_inner(self) -> D {
        self.0
    }
}

impl<D: sync::BlockDevice, const N: usize> BlockDevice for FromHadris<D, N> {
    type Sector = [u8; N];
    type Error = Error<D::Error>;

    fn capacity(&self) -> Sectors {
        Sectors(self.0.block_count())
    }

    fn read(&mut self, first: Lba, buffer: &mut [[u8; N]]) -> Result<(), Self::Error> {
        self.0
            .read_blocks(BlockIndex::new(first.0), buffer.as_flattened_mut())
    }

    fn write(&mut self, first: Lba, data: &[[u8; N]]) -> Result<(), Self::Error> {
        self.0
            .write_blocks(BlockIndex::new(first.0), data.as_flattened())
    }

    fn flush(&mut self) -> Result<(), Self::Error> {
        self.0.flush()
    }
}

const fn ragged<E>() -> Error<E> {
    Error::new(
        ErrorKind::InvalidInput,
        "the buffer is not a whole number of blocks",
    )
}

macro_rules! hadris_device {
    ($cache:ident $(<$strategy:ident>)?, $($down:ident).+) => {
        impl<D: sync::BlockDevice, const N: usize $(, $strategy)?> ErrorType
            for $cache<'_, FromHadris<D, N> $(, $strategy)?>
        {
            type Error = D::Error;
        }

        impl<'m, D: sync::BlockDevice, const N: usize $(, $strategy: Strategy<'m>)?> sync::BlockDevice
            for $cache<'m, FromHadris<D, N> $(, $strategy)?>
        {
            fn block_size(&self) -> BlockSize {
                self$(.$down())+.0.block_size()
            }

            fn physical_block_size(&self) -> BlockSize {
                self$(.$down())+.0.physical_block_size()
            }

            /// A device may grow as it is written. What it gains is not cached until
            /// `invalidate_all`.
            fn block_count(&self) -> u64 {
                self$(.$down())+.0.block_count()
            }

            fn max_block_count(&self) -> u64 {
                self$(.$down())+.0.max_block_count()
            }

            fn disk_offset(&self) -> u64 {
                self$(.$down())+.0.disk_offset()
            }

            fn writable(&self) -> bool {
                self$(.$down())+.0.writable()
            }

            #[inline]
            fn read_blocks(&mut self, first: BlockIndex, bytes: &mut [u8]) -> Result<(), Error<D::Error>> {
                let buffer = as_sectors_mut(bytes).ok_or_else(ragged)?;
                self.read(Lba(first.get()), buffer)
            }

            fn write_blocks(&mut self, first: BlockIndex, bytes: &[u8]) -> Result<(), Error<D::Error>> {
                let data = as_sectors(bytes).ok_or_else(ragged)?;
                if !self.writable() {
                    // A write-back cache would otherwise take what can never be stored.
                    return Err(Error::new(ErrorKind::ReadOnly, "the device is read-only"));
                }
                self.write(Lba(first.get()), data)
            }

            fn flush(&mut self) -> Result<(), Error<D::Error>> {
                BlockDevice::flush(self)
            }
        }
    };
}

hadris_device!(Cache<S>, device);
hadris_device!(CompactCache, device);
hadris_device!(OrderedCache, device.device);
