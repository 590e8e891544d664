//! A `Recorder` as a device. This file is compiled twice, as `device.rs` is.

use core::ops::Range;

use super::{Device, maybe_async};
use crate::tuning::Op;
use crate::{Gather, Lba, Recorder, Scatter, Sectors};

#[maybe_async(AFIT)]
impl<D: Device, C: FnMut() -> u64> Device for Recorder<'_, D, C> {
    type Sector = D::Sector;
    type Error = D::Error;

    fn capacity(&self) -> Sectors {
        self.device.capacity()
    }

    async fn read(&mut self, first: Lba, buffer: &mut [D::Sector]) -> Result<(), D::Error> {
        let start = self.now();
        self.device.read(first, buffer).await?;
        self.note::<D::Sector>(start, Op::Read, first, Sectors::of(buffer));
        Ok(())
    }

    async fn write(&mut self, first: Lba, data: &[D::Sector]) -> Result<(), D::Error> {
        let start = self.now();
        self.device.write(first, data).await?;
        self.note::<D::Sector>(start, Op::Write, first, Sectors::of(data));
        Ok(())
    }

    async fn flush(&mut self) -> Result<(), D::Error> {
        let start = self.now();
        self.device.flush().await?;
        self.note::<D::Sector>(start, Op::Flush, Lba(0), Sectors(0));
        Ok(())
    }

    async fn discard(&mut self, range: Range<Lba>) -> Result<(), D::Error> {
        self.device.discard(range).await
    }

    fn can_scatter(&self) -> bool {
        self.device.can_scatter()
    }

    async fn read_scattered(
        &mut self,
        first: Lba,
        into: &mut dyn Scatter<D::Sector>,
    ) -> Result<(), D::Error> {
        let start = self.now();
        self.device.read_scattered(first, into).await?;
        self.note::<D::Sector>(start, Op::Read, first, into.sectors());
        Ok(())
    }

    fn can_gather(&self) -> bool {
        self.device.can_gather()
    }

    async fn write_gathered(
        &mut self,
        first: Lba,
        from: &mut dyn Gather<D::Sector>,
    ) -> Result<(), D::Error> {
        let start = self.now();
        self.device.write_gathered(first, from).await?;
        self.note::<D::Sector>(start, Op::Write, first, from.sectors());
        Ok(())
    }

    async fn would_block(&mut self) -> bool {
        self.device.would_block().await
    }

    async fn idle(&mut self) -> Result<bool, D::Error> {
        self.device.idle().await
    }

    fn queued_sectors(&self) -> Sectors {
        self.device.queued_sectors()
    }

    fn refused_sector(&self) -> Option<Lba> {
        self.device.refused_sector()
    }

    fn drop_queue(&mut self) {
        self.device.drop_queue();
    }

    fn revalidate(&mut self) {
        self.device.revalidate();
    }
}
