//! The layer under the caches: a write queue, or none, over the driver.

use core::ops::Range;

use delegate::delegate;
use finufo::{BlockDevice, Gather, Lba, Scatter, Sectors, WriteQueue};

use crate::driver::Driver;
use crate::layer::pass_on;
use crate::loans::Memory;
use crate::{CacheSpec, Layout};

/// A write queue, or none, over the disk `D`.
#[repr(u8)]
pub enum Queued<D: BlockDevice<Sector: 'static>> {
    Off(Driver<D>),
    /// The queue, and the swap partition, which goes around it.
    On(WriteQueue<'static, Driver<D>>, Range<Lba>),
}

impl<D: BlockDevice<Sector: 'static>> Queued<D> {
    /// The queue of the cache `upper`, in `memory`.
    pub(crate) fn new(
        disk: D,
        upper: &CacheSpec,
        memory: Memory<D::Sector>,
        layout: &Layout,
    ) -> Self {
        let (driver, (data, addresses)) = (Driver::new(disk, upper, layout), memory);
        if !upper.is_ordered() {
            return Self::Off(driver);
        }
        let mut queue = WriteQueue::new(driver, data, addresses.as_chunks_mut().0);
        queue.set_flush_waits(upper.flush_waits);
        Self::On(queue, layout.swap.clone().unwrap_or_default())
    }

    /// Sends what a flush that does not wait has left in the queue.
    pub(crate) fn drain(&mut self) -> Result<(), D::Error> {
        match self {
            Self::Off(_) => Ok(()),
            Self::On(queue, _) => queue.drain(),
        }
    }

    /// Drops the queue, with all that is in it.
    pub(crate) fn into_disk(self) -> D {
        match self {
            Self::Off(driver) => driver.disk,
            Self::On(queue, _) => queue.into_device().disk,
        }
    }

    #[inline]
    pub(crate) fn disk(&self) -> &D {
        match self {
            Self::Off(driver) => &driver.disk,
            Self::On(queue, _) => &queue.device().disk,
        }
    }

    pub(crate) fn disk_mut(&mut self) -> &mut D {
        match self {
            Self::Off(driver) => &mut driver.disk,
            Self::On(queue, _) => &mut queue.device_mut().disk,
        }
    }
}

impl<D: BlockDevice<Sector: 'static>> BlockDevice for Queued<D> {
    type Sector = D::Sector;
    type Error = D::Error;

    pass_on!(self to match self {
        Self::Off(driver) => driver,
        Self::On(queue, _) => queue,
    });

    delegate! {
        to match self {
            Self::Off(driver) => driver,
            Self::On(queue, _) => queue,
        } {
            #[inline(always)]
            fn read(&mut self, first: Lba, buffer: &mut [D::Sector]) -> Result<(), D::Error>;
            fn flush(&mut self) -> Result<(), D::Error>;
            fn can_scatter(&self) -> bool;
            fn can_gather(&self) -> bool;
            fn read_scattered(&mut self, first: Lba, into: &mut dyn Scatter<D::Sector>)
                -> Result<(), D::Error>;
        }
    }

    #[inline]
    fn write(&mut self, first: Lba, mut data: &[D::Sector]) -> Result<(), D::Error> {
        match self {
            Self::Off(driver) => driver.write(first, data),
            Self::On(..) => self.write_gathered(first, &mut data),
        }
    }

    #[inline]
    fn write_gathered(
        &mut self,
        first: Lba,
        from: &mut dyn Gather<D::Sector>,
    ) -> Result<(), D::Error> {
        let (queue, swap) = match self {
            Self::Off(driver) => return driver.write_gathered(first, from),
            Self::On(queue, swap) => (queue, swap),
        };
        let end = first + from.sectors();
        if end <= swap.start || first >= swap.end {
            return queue.write_gathered(first, from);
        }
        if first < swap.start || end > swap.end {
            // Its other sectors must not overtake those in the queue.
            queue.drain()?;
        }
        queue.device_mut().write_gathered(first, from)
    }
}
