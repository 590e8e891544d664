//! `block-device-driver`, the async trait of Embassy's SD drivers and of `embedded-fatfs`.

use aligned::{A1, Aligned, Alignment};
use block_device_driver::{BlockDevice as Driver, blocks_to_slice, blocks_to_slice_mut};

use super::Error;
use super::request::{address32, as_sectors, as_sectors_mut};
use crate::{AsyncBlockDevice, Lba, Sectors};

/// As many blocks as the trait can address.
const MAX_BLOCKS: u64 = 1 << 32;

/// A `block-device-driver` device with blocks of `N` bytes, as an [`AsyncBlockDevice`].
///
/// The driver's aligned block is the sector, so DMA goes straight to the cache's memory. Such a
/// cache comes from `static_cache!` or `with_tables`.
#[derive(Debug)]
pub struct FromBlockDriver<D, const N: usize = 512> {
    device: D,
    capacity: Sectors,
}

impl<D: Driver<N>, const N: usize> FromBlockDriver<D, N> {
    /// Asks `device` for its size.
    pub async fn new(device: D) -> Result<Self, D::Error> {
        const { assert!(N > 0, "a sector cannot be empty") };
        let mut adapter = Self {
            device,
            capacity: Sectors(0),
        };
        adapter.refresh().await.map(|()| adapter)
    }

    /// Asks again. After a change of card, call this and then the cache's `invalidate_all`.
    pub async fn refresh(&mut self) -> Result<(), D::Error> {
        self.capacity = Sectors((self.device.size().await? / N as u64).min(MAX_BLOCKS));
        Ok(())
    }

    /// The device.
    pub fn inner_mut(&mut self) -> &mut D {
        &mut self.device
    }

    /// Gives the device back.
    pub fn into_inner(self) -> D {
        self.device
    }
}

impl<D: Driver<N>, const N: usize> AsyncBlockDevice for FromBlockDriver<D, N> {
    type Sector = Aligned<D::Align, [u8; N]>;
    type Error = Error<D::Error>;

    fn capacity(&self) -> Sectors {
        self.capacity
    }

    async fn read(&mut self, first: Lba, buffer: &mut [Self::Sector]) -> Result<(), Self::Error> {
        match address32(first, buffer, self.capacity)? {
            Some(first) => self.device.read(first, buffer).await.map_err(Error::Device),
            None => Ok(()),
        }
    }

    async fn write(&mut self, first: Lba, data: &[Self::Sector]) -> Result<(), Self::Error> {
        match address32(first, data, self.capacity)? {
            Some(first) => self.device.write(first, data).await.map_err(Error::Device),
            None => Ok(()),
        }
    }

    /// `block-device-driver` has no flush: its writes are done when they return.
    async fn flush(&mut self) -> Result<(), Self::Error> {
        Ok(())
    }
}

/// An [`AsyncBlockDevice`], such as a cache, as a `block-device-driver` device.
///
/// Its sectors may be `[u8; N]` or `Aligned<A, [u8; N]>`. The trait has no flush, so flush a
/// queue or a write-back cache yourself, through [`inner_mut`](Self::inner_mut).
///
/// A new adapter is taken for a new mount, so its first use
/// [revalidates](AsyncBlockDevice::revalidate) the device.
#[derive(Debug)]
pub struct ToBlockDriver<D> {
    device: D,
    is_new: bool,
}

impl<D> ToBlockDriver<D> {
    /// Wraps `device`.
    pub const fn new(device: D) -> Self {
        Self {
            device,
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
}

impl<D: AsyncBlockDevice> ToBlockDriver<D> {
    fn mounted(&mut self) -> &mut D {
        if core::mem::take(&mut self.is_new) {
            self.device.revalidate();
        }
        &mut self.device
    }
}

impl<D, const N: usize> Driver<N> for ToBlockDriver<D>
where
    D: AsyncBlockDevice<Sector: Block<N>, Error: core::fmt::Debug>,
{
    type Error = D::Error;
    type Align = <D::Sector as Block<N>>::Align;

    async fn read(
        &mut self,
        first: u32,
        blocks: &mut [Aligned<Self::Align, [u8; N]>],
    ) -> Result<(), D::Error> {
        let buffer = D::Sector::cast_mut(blocks);
        self.mounted().read(Lba(first.into()), buffer).await
    }

    async fn write(
        &mut self,
        first: u32,
        blocks: &[Aligned<Self::Align, [u8; N]>],
    ) -> Result<(), D::Error> {
        let data = D::Sector::cast(blocks);
        self.mounted().write(Lba(first.into()), data).await
    }

    async fn size(&mut self) -> Result<u64, D::Error> {
        Ok(self
            .mounted()
            .capacity()
            .0
            .min(MAX_BLOCKS)
            .saturating_mul(N as u64))
    }
}

/// A sector that lies in memory as one of the trait's blocks does.
pub trait Block<const N: usize>: Sized {
    type Align: Alignment;

    fn cast(blocks: &[Aligned<Self::Align, [u8; N]>]) -> &[Self];
    fn cast_mut(blocks: &mut [Aligned<Self::Align, [u8; N]>]) -> &mut [Self];
}

impl<A: Alignment, const N: usize> Block<N> for Aligned<A, [u8; N]> {
    type Align = A;

    fn cast(blocks: &[Self]) -> &[Self] {
        blocks
    }

    fn cast_mut(blocks: &mut [Self]) -> &mut [Self] {
        blocks
    }
}

impl<const N: usize> Block<N> for [u8; N] {
    type Align = A1;

    fn cast(blocks: &[Aligned<A1, Self>]) -> &[Self] {
        as_sectors(blocks_to_slice(blocks)).unwrap_or_default()
    }

    fn cast_mut(blocks: &mut [Aligned<A1, Self>]) -> &mut [Self] {
        as_sectors_mut(blocks_to_slice_mut(blocks)).unwrap_or_default()
    }
}
