//! The trait that a cache both wraps and implements. This file is compiled twice: as it stands for
//! `AsyncBlockDevice`, and without `async` and `await` for `BlockDevice`.

use core::ops::Range;

use super::maybe_async;
use crate::{Gather, Lba, Scatter, Sectors};

/// A disk, or a layer on top of one.
///
/// A call is one command. A request that reaches past [`capacity`](Self::capacity) must fail,
/// and one of no sectors does nothing. Buffers may have any address. A driver needs only the
/// four calls that have no default. A layer passes the others on to its device.
///
/// [`BlockDevice`](crate::BlockDevice) and [`AsyncBlockDevice`](crate::AsyncBlockDevice) have the
/// same calls. A command whose future is dropped counts as one that failed. It must have stopped
/// touching its buffer by then, and must not reach the medium after a later command.
#[maybe_async(AFIT)]
#[allow(async_fn_in_trait, reason = "embedded executors do not need `Send`")]
pub trait BlockDevice {
    /// One sector: `[u8; 512]` for most disks, and `()` in a simulation that moves no data.
    type Sector: Clone;

    /// Why a command failed.
    type Error;

    /// The size of the medium.
    fn capacity(&self) -> Sectors;

    /// Fills `buffer` with the sectors from `first` on. After an error it may hold anything.
    async fn read(&mut self, first: Lba, buffer: &mut [Self::Sector]) -> Result<(), Self::Error>;

    /// Stores `data` from `first` on. After an error, any part of it may have been stored.
    async fn write(&mut self, first: Lba, data: &[Self::Sector]) -> Result<(), Self::Error>;

    /// Returns once every write that has been acknowledged would survive a power cut.
    async fn flush(&mut self) -> Result<(), Self::Error>;

    /// Says that `range` is no longer needed (TRIM). Until it is written it may read as anything.
    async fn discard(&mut self, _range: Range<Lba>) -> Result<(), Self::Error> {
        Ok(())
    }

    /// Whether [`read_scattered`](Self::read_scattered) takes only one command.
    ///
    /// If not, an adaptive cache sets part of its data aside to read into, and copies from there.
    fn can_scatter(&self) -> bool {
        false
    }

    /// Reads consecutive sectors into memory that is not consecutive.
    ///
    /// The default spends a command on each piece. A driver that overrides it should override
    /// [`can_scatter`](Self::can_scatter) too.
    async fn read_scattered(
        &mut self,
        first: Lba,
        into: &mut dyn Scatter<Self::Sector>,
    ) -> Result<(), Self::Error> {
        let mut done = Sectors(0);
        while let piece @ [_, ..] = into.piece(done) {
            self.read(first + done, piece).await?;
            done += Sectors::of(piece);
        }
        Ok(())
    }

    /// Whether [`write_gathered`](Self::write_gathered) takes only one command.
    ///
    /// If not, a cache that merges writes sets part of its data aside to copy them into.
    fn can_gather(&self) -> bool {
        false
    }

    /// Writes consecutive sectors from memory that is not consecutive.
    ///
    /// The default spends a command on each piece. A driver that overrides it should override
    /// [`can_gather`](Self::can_gather) too.
    async fn write_gathered(
        &mut self,
        first: Lba,
        from: &mut dyn Gather<Self::Sector>,
    ) -> Result<(), Self::Error> {
        let mut done = Sectors(0);
        while let piece @ [_, ..] = from.piece(done) {
            self.write(first + done, piece).await?;
            done += Sectors::of(piece);
        }
        Ok(())
    }

    /// Whether the medium is busy, so that a command would have to wait. This call does not wait.
    /// If it meets an error, the next command reports that.
    async fn would_block(&mut self) -> bool {
        false
    }

    /// Uses an idle moment for at most one command, and returns whether more is due. While the
    /// medium is busy it returns at once.
    async fn idle(&mut self) -> Result<bool, Self::Error> {
        Ok(false)
    }

    /// The sectors that were acknowledged and are on their way to the medium, in order: in a
    /// `WriteQueue`, or in a transfer that a driver has left open. A flush stores them. The dirty
    /// sectors of a write-back cache are not counted.
    fn queued_sectors(&self) -> Sectors {
        Sectors(0)
    }

    /// A sector whose write was acknowledged, and which the medium then refused.
    ///
    /// A queued sector holds back all later writes, until it is stored or the queue is dropped. If
    /// the device no longer has its data, every write and flush fails until the queue is dropped.
    /// A dirty sector of a write-back cache holds back nothing; `invalidate` gives it up.
    fn refused_sector(&self) -> Option<Lba> {
        None
    }

    /// Gives up the queued sectors, and sends none of them. Mount the volume again afterwards: it
    /// is as after a power cut.
    fn drop_queue(&mut self) {}

    /// Says that a volume is about to be mounted, perhaps from another medium. Caches forget their
    /// copies of the medium's sectors. Writes that are dirty or queued stay.
    fn revalidate(&mut self) {}
}

#[maybe_async(AFIT)]
impl<D: BlockDevice + ?Sized> BlockDevice for &mut D {
    type Sector = D::Sector;
    type Error = D::Error;

    fn capacity(&self) -> Sectors {
        (**self).capacity()
    }

    async fn read(&mut self, first: Lba, buffer: &mut [D::Sector]) -> Result<(), D::Error> {
        (**self).read(first, buffer).await
    }

    async fn write(&mut self, first: Lba, data: &[D::Sector]) -> Result<(), D::Error> {
        (**self).write(first, data).await
    }

    async fn flush(&mut self) -> Result<(), D::Error> {
        (**self).flush().await
    }

    async fn discard(&mut self, range: Range<Lba>) -> Result<(), D::Error> {
        (**self).discard(range).await
    }

    fn can_scatter(&self) -> bool {
        (**self).can_scatter()
    }

    async fn read_scattered(
        &mut self,
        first: Lba,
        into: &mut dyn Scatter<D::Sector>,
    ) -> Result<(), D::Error> {
        (**self).read_scattered(first, into).await
    }

    fn can_gather(&self) -> bool {
        (**self).can_gather()
    }

    async fn write_gathered(
        &mut self,
        first: Lba,
        from: &mut dyn Gather<D::Sector>,
    ) -> Result<(), D::Error> {
        (**self).write_gathered(first, from).await
    }

    async fn would_block(&mut self) -> bool {
        (**self).would_block().await
    }

    async fn idle(&mut self) -> Result<bool, D::Error> {
        (**self).idle().await
    }

    fn queued_sectors(&self) -> Sectors {
        (**self).queued_sectors()
    }

    fn refused_sector(&self) -> Option<Lba> {
        (**self).refused_sector()
    }

    fn drop_queue(&mut self) {
        (**self).drop_queue();
    }

    fn revalidate(&mut self) {
        (**self).revalidate();
    }
}
