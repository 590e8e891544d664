//! Puts an async cache between blocking layers, and drops its future when the disk says so.
//!
//! A command that the disk interrupts never ends. The cache is not told: its future is dropped
//! at that await, and the caller gets [`Fault::Interrupted`].

use std::future::{pending, poll_fn};
use std::ops::Range;
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::{Context, Poll, Wake, Waker};

use finufo::{AsyncBlockDevice, BlockDevice, Gather, Lba, Scatter, Sectors};

use crate::designs::Layer;
use crate::disk::{Fault, Sector};

/// A layer as an async device.
pub struct Awaited<'a>(pub &'a mut dyn Layer);

/// Lets the executor run once, as a real driver would, and then ends with `outcome`.
async fn wait<T: Copy + PartialEq>(outcome: Result<T, Fault>) -> Result<T, Fault> {
    if outcome == Err(Fault::Interrupted) {
        return pending().await;
    }
    let mut next = Poll::Pending;
    poll_fn(|context| {
        if next.is_pending() {
            context.waker().wake_by_ref();
        }
        std::mem::replace(&mut next, Poll::Ready(outcome))
    })
    .await
}

impl AsyncBlockDevice for Awaited<'_> {
    type Sector = Sector;
    type Error = Fault;

    fn capacity(&self) -> Sectors {
        self.0.capacity()
    }

    async fn read(&mut self, first: Lba, buffer: &mut [Sector]) -> Result<(), Fault> {
        wait(self.0.read(first, buffer)).await
    }

    async fn write(&mut self, first: Lba, data: &[Sector]) -> Result<(), Fault> {
        wait(self.0.write(first, data)).await
    }

    async fn flush(&mut self) -> Result<(), Fault> {
        wait(self.0.flush()).await
    }

    async fn discard(&mut self, range: Range<Lba>) -> Result<(), Fault> {
        wait(self.0.discard(range)).await
    }

    fn can_scatter(&self) -> bool {
        self.0.can_scatter()
    }

    async fn read_scattered(
        &mut self,
        first: Lba,
        into: &mut dyn Scatter<Sector>,
    ) -> Result<(), Fault> {
        wait(self.0.read_scattered(first, into)).await
    }

    fn can_gather(&self) -> bool {
        self.0.can_gather()
    }

    async fn write_gathered(
        &mut self,
        first: Lba,
        from: &mut dyn Gather<Sector>,
    ) -> Result<(), Fault> {
        wait(self.0.write_gathered(first, from)).await
    }

    async fn would_block(&mut self) -> bool {
        self.0.would_block()
    }

    async fn idle(&mut self) -> Result<bool, Fault> {
        wait(self.0.idle()).await
    }

    fn queued_sectors(&self) -> Sectors {
        self.0.queued_sectors()
    }

    fn refused_sector(&self) -> Option<Lba> {
        self.0.refused_sector()
    }

    fn drop_queue(&mut self) {
        self.0.drop_queue();
    }

    fn revalidate(&mut self) {
        self.0.revalidate();
    }
}

struct Woken(AtomicBool);

impl Wake for Woken {
    fn wake(self: Arc<Self>) {
        self.0.store(true, Ordering::Relaxed);
    }
}

/// Polls `call` to its end, or drops it once nothing will wake it.
pub fn finish<T>(call: impl Future<Output = Result<T, Fault>>) -> Result<T, Fault> {
    let woken = Arc::new(Woken(true.into()));
    let (waker, mut call) = (Waker::from(woken.clone()), pin!(call));
    while woken.0.swap(false, Ordering::Relaxed) {
        if let Poll::Ready(outcome) = call.as_mut().poll(&mut Context::from_waker(&waker)) {
            return outcome;
        }
    }
    Err(Fault::Interrupted)
}

/// An async cache as a blocking device.
pub struct Polled<C>(pub C);

impl<C: AsyncBlockDevice<Sector = Sector, Error = Fault>> BlockDevice for Polled<C> {
    type Sector = Sector;
    type Error = Fault;

    fn capacity(&self) -> Sectors {
        self.0.capacity()
    }

    fn read(&mut self, first: Lba, buffer: &mut [Sector]) -> Result<(), Fault> {
        finish(self.0.read(first, buffer))
    }

    fn write(&mut self, first: Lba, data: &[Sector]) -> Result<(), Fault> {
        finish(self.0.write(first, data))
    }

    fn flush(&mut self) -> Result<(), Fault> {
        finish(self.0.flush())
    }

    fn discard(&mut self, range: Range<Lba>) -> Result<(), Fault> {
        finish(self.0.discard(range))
    }

    fn can_scatter(&self) -> bool {
        self.0.can_scatter()
    }

    fn read_scattered(&mut self, first: Lba, into: &mut dyn Scatter<Sector>) -> Result<(), Fault> {
        finish(self.0.read_scattered(first, into))
    }

    fn can_gather(&self) -> bool {
        self.0.can_gather()
    }

    fn write_gathered(&mut self, first: Lba, from: &mut dyn Gather<Sector>) -> Result<(), Fault> {
        finish(self.0.write_gathered(first, from))
    }

    fn would_block(&mut self) -> bool {
        finish(async { Ok(self.0.would_block().await) }) == Ok(true)
    }

    fn idle(&mut self) -> Result<bool, Fault> {
        finish(self.0.idle())
    }

    fn queued_sectors(&self) -> Sectors {
        self.0.queued_sectors()
    }

    fn refused_sector(&self) -> Option<Lba> {
        self.0.refused_sector()
    }

    fn drop_queue(&mut self) {
        self.0.drop_queue();
    }

    fn revalidate(&mut self) {
        self.0.revalidate();
    }
}
