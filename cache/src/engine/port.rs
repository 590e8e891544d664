//! Gives the device its commands: counted, none too long, and through the bounce buffer where the
//! driver would otherwise spend a command on each piece.

use core::marker::PhantomData;
use core::ops::Range;

use super::{Device, maybe_async};
use crate::strategy::Strategy;
use crate::transfer::{Part, gather, put};
use crate::{Gather, Lba, Scatter, Sectors};

pub(super) struct Port<'m, D: Device, S> {
    pub device: D,
    pub scatters: bool,
    pub gathers: bool,
    pub bounce: &'m mut [D::Sector],
    pub longest: Sectors,
    pub reads: u64,
    pub writes: u64,
    /// Only one that merges has a bounce buffer, or the code for it.
    pub strategy: PhantomData<S>,
}

#[maybe_async]
impl<'m, D: Device, S: Strategy<'m>> Port<'m, D, S> {
    pub async fn read(
        &mut self,
        first: Lba,
        row: &mut dyn Scatter<D::Sector>,
    ) -> Result<(), D::Error> {
        let (count, part) = (row.sectors(), &mut Part::new(row, Range::default()));
        while part.advance(self.longest, count) {
            let (first, len) = (first + part.offsets.start, part.sectors().as_len());
            self.reads += 1;
            match self.bounce.get_mut(..len).filter(|_| S::MERGES) {
                Some(bounce) if !self.scatters && part.piece(Sectors(0)).len() < len => {
                    self.device.read(first, bounce).await?;
                    put(part, Sectors(0), bounce);
                }
                _ => self.device.read_scattered(first, part).await?,
            }
        }
        Ok(())
    }

    pub async fn write(
        &mut self,
        first: Lba,
        row: &mut dyn Gather<D::Sector>,
    ) -> Result<(), D::Error> {
        let (count, part) = (row.sectors(), &mut Part::new(row, Range::default()));
        while part.advance(self.longest, count) {
            let (first, len) = (first + part.offsets.start, part.sectors().as_len());
            self.writes += 1;
            match self.bounce.get_mut(..len).filter(|_| S::MERGES) {
                Some(bounce) if !self.gathers && part.piece(Sectors(0)).len() < len => {
                    gather(part, Sectors(0), bounce);
                    self.device.write(first, bounce).await?;
                }
                _ => self.device.write_gathered(first, part).await?,
            }
        }
        Ok(())
    }

    /// The most that one command can move in pieces, by the driver's means if it `has_them`.
    pub fn longest_in_pieces(&self, has_them: bool) -> Sectors {
        if has_them {
            self.longest
        } else {
            Sectors::of(self.bounce)
        }
    }
}
