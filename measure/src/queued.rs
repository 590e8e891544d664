//! The layer under the caches: a write queue that owns its memory, or none, over the driver.

use core::mem;
use core::ops::Range;

use finufo::{BlockDevice, Gather, Lba, QueueStats, Scatter, WriteQueue};

use crate::driver::Driver;
use crate::layer::{Loans, Memory, pass_on};
use crate::{CacheKind, CacheSpec, Card, Layout, Tallied, Tally};

#[repr(u8)]
enum State<D: BlockDevice<Sector: 'static>> {
    Off(Driver<D>),
    /// Fields drop in order, so the queue goes before its memory.
    On(WriteQueue<'static, Driver<D>>, Loans<D::Sector>),
    /// Only while the disk moves from one state to the next.
    Switching,
}

/// A write queue, or none, over the disk `D`. Swap goes around the queue.
pub struct Queued<D: BlockDevice<Sector: 'static>> {
    state: State<D>,
    swap: Range<Lba>,
}

/// Calls the same method on the queue or, with none, on the driver.
macro_rules! either {
    ($state:expr, $driver:ident => $off:expr, $queue:ident => $on:expr) => {
        match $state {
            State::Off($driver) => $off,
            State::On($queue, _) => $on,
            State::Switching => unreachable!("a queue is used while it is being switched"),
        }
    };
    ($state:expr, $layer:ident => $both:expr) => {
        either!($state, $layer => $both, $layer => $both)
    };
}

impl<D: BlockDevice<Sector: 'static>> Queued<D> {
    pub(crate) fn off(disk: D, layout: &Layout) -> Self {
        Self {
            state: State::Off(Driver::new(disk, &CacheSpec::new(CacheKind::Off), layout)),
            swap: layout.swap.clone().unwrap_or_default(),
        }
    }

    /// Drops the queue, with all that is in it, and starts that of `upper` in `memory`.
    pub(crate) fn switch(&mut self, upper: &CacheSpec, memory: Memory<D::Sector>, layout: &Layout) {
        let disk = match mem::replace(&mut self.state, State::Switching) {
            State::Off(driver) => driver.disk,
            State::On(queue, _loans) => queue.into_device().disk,
            State::Switching => unreachable!("a queue is switched twice at once"),
        };
        let driver = Driver::new(disk, upper, layout);
        self.state = if upper.is_ordered() {
            // SAFETY: the references live only in the queue, which `State` drops before the loans.
            let (loans, data, addresses) = unsafe { memory.lend() };
            let mut queue = WriteQueue::new(driver, data, addresses.as_chunks_mut().0);
            queue.set_flush_waits(upper.flush_waits);
            State::On(queue, loans)
        } else {
            State::Off(driver)
        };
    }

    /// Sends what a flush that does not wait has left in the queue.
    pub(crate) fn drain(&mut self) -> Result<(), D::Error> {
        either!(&mut self.state, _driver => Ok(()), queue => queue.drain())
    }

    pub(crate) fn stats(&self) -> Option<QueueStats> {
        either!(&self.state, _driver => None, queue => Some(queue.stats()))
    }

    pub(crate) fn reset_stats(&mut self) {
        either!(&mut self.state, _driver => (), queue => queue.reset_stats());
    }

    #[inline]
    pub(crate) fn disk(&self) -> &D {
        either!(&self.state, driver => &driver.disk, queue => &queue.device().disk)
    }

    pub(crate) fn disk_mut(&mut self) -> &mut D {
        either!(&mut self.state, driver => &mut driver.disk, queue => &mut queue.device_mut().disk)
    }
}

/// Writes through `queue`, or around it if the write touches `swap`.
fn write_unless_swap<D: BlockDevice>(
    queue: &mut WriteQueue<D>,
    swap: &Range<Lba>,
    first: Lba,
    from: &mut dyn Gather<D::Sector>,
) -> Result<(), D::Error> {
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

impl<D: Tallied<Sector: 'static>> Tallied for Queued<D> {
    #[inline]
    fn tally(&self) -> Tally {
        self.disk().tally()
    }

    fn card(&self) -> Option<&Card> {
        self.disk().card()
    }
}

impl<D: BlockDevice<Sector: 'static>> BlockDevice for Queued<D> {
    type Sector = D::Sector;
    type Error = D::Error;

    pass_on!(state, either);

    #[inline]
    fn read(&mut self, first: Lba, buffer: &mut [D::Sector]) -> Result<(), D::Error> {
        either!(&mut self.state, layer => layer.read(first, buffer))
    }

    #[inline]
    fn write(&mut self, first: Lba, mut data: &[D::Sector]) -> Result<(), D::Error> {
        either!(&mut self.state,
            driver => driver.write(first, data),
            queue => write_unless_swap(queue, &self.swap, first, &mut data))
    }

    fn flush(&mut self) -> Result<(), D::Error> {
        either!(&mut self.state, layer => layer.flush())
    }

    fn can_scatter(&self) -> bool {
        either!(&self.state, layer => layer.can_scatter())
    }

    #[inline]
    fn read_scattered(
        &mut self,
        first: Lba,
        into: &mut dyn Scatter<D::Sector>,
    ) -> Result<(), D::Error> {
        either!(&mut self.state, layer => layer.read_scattered(first, into))
    }

    fn can_gather(&self) -> bool {
        either!(&self.state, layer => layer.can_gather())
    }

    #[inline]
    fn write_gathered(
        &mut self,
        first: Lba,
        from: &mut dyn Gather<D::Sector>,
    ) -> Result<(), D::Error> {
        either!(&mut self.state,
            driver => driver.write_gathered(first, from),
            queue => write_unless_swap(queue, &self.swap, first, from))
    }
}
