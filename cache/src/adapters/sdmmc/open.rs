//! Transfers that stay open between calls.

use core::ops::Range;
use core::{fmt, slice};

use embedded_hal::delay::DelayNs;
use embedded_hal::spi::SpiDevice;
use embedded_sdmmc::{Block, SdCard, SdCardError};

use super::card::{FromSdCard, Outcome, State};
use crate::adapters::Error;
use crate::adapters::request::check_range;
use crate::{BlockDevice, Lba, Sectors};

/// As [`FromSdCard`], but it keeps a transfer open between calls. **No other device may use the
/// card's SPI bus** between a request and the next flush.
///
/// A request that begins where the last ended, in the same direction, costs only its sectors. A
/// write returns while the card programs it, and a flush ends the transfer and reads the status.
/// When `would_block` is false, a write of one sector never waits for the card.
///
/// If anything fails before that status is read, all the `queued_sectors` are in doubt, and
/// `refused_sector` is the first of them. Every request then fails until `drop_queue` is called.
///
/// Dropping it flushes it, but cannot report an error.
pub struct OpenSdCard<S: SpiDevice, T: DelayNs> {
    card: FromSdCard<S, T>,
    /// The sectors that the card has accepted, and whose status is still to be read.
    sent: Range<Lba>,
    /// The start of the next transfer, while the card is busy with the end of the last.
    held: Option<(Lba, Block)>,
    /// It stays after it is reported, as a cache above may ignore an error or try again.
    late_error: Option<Error<SdCardError>>,
}

impl<S: SpiDevice, T: DelayNs> OpenSdCard<S, T> {
    /// Asks `card` for its size, which starts it if need be.
    pub fn new(card: SdCard<S, T>) -> Result<Self, SdCardError> {
        Ok(Self {
            card: FromSdCard::new(card)?,
            sent: Range::default(),
            held: None,
            late_error: None,
        })
    }

    /// Flushes, and lends the card with no transfer open. The next request reports a failed write.
    pub fn inner_mut(&mut self) -> &mut FromSdCard<S, T> {
        if self.flush().is_err() {
            let _ = self.card.end();
        }
        &mut self.card
    }

    fn run<R>(&mut self, step: impl FnOnce(&mut Self) -> Outcome<R>) -> Outcome<R> {
        self.late_error.map_or(Ok(()), Err)?;
        step(self).inspect_err(|&error| {
            self.late_error = self.has_queued().then_some(error);
        })
    }

    fn has_queued(&self) -> bool {
        self.queued_sectors() > Sectors(0)
    }

    /// Ends the transfer, so that a write can begin at `next`.
    fn end(&mut self, next: Lba) -> Outcome {
        self.card.end()?;
        self.sent = next..next;
        Ok(())
    }

    fn send_held(&mut self) -> Outcome {
        if let Some((sector, block)) = &self.held {
            self.card.end()?;
            self.sent = *sector..*sector;
            self.card.send(*sector, slice::from_ref(block), false)?;
            self.sent.end += Sectors(1);
            self.held = None;
        }
        Ok(())
    }
}

impl<S: SpiDevice, T: DelayNs> BlockDevice for OpenSdCard<S, T> {
    type Sector = Block;
    type Error = Error<SdCardError>;

    fn capacity(&self) -> Sectors {
        self.card.capacity()
    }

    fn read(&mut self, first: Lba, buffer: &mut [Block]) -> Outcome {
        check_range(first, buffer, self.capacity())?;
        if self.has_queued() && !buffer.is_empty() {
            self.flush()?;
        }
        self.card.receive(first, buffer, false)
    }

    fn write(&mut self, first: Lba, data: &[Block]) -> Outcome {
        check_range(first, data, self.capacity())?;
        if data.is_empty() {
            return Ok(());
        }
        self.run(|this| {
            this.send_held()?;
            if !this.card.continues(State::Writing, first) {
                if let (true, [block]) = (this.has_queued(), data) {
                    this.card.stop_write()?;
                    this.held = Some((first, block.clone()));
                    return Ok(());
                }
                this.end(first)?;
            }
            this.card.send(first, data, false)?;
            this.sent.end += Sectors::of(data);
            Ok(())
        })
    }

    fn flush(&mut self) -> Outcome {
        self.run(|this| this.send_held().and_then(|()| this.end(this.sent.end)))
    }

    /// Each piece continues the transfer.
    fn can_scatter(&self) -> bool {
        true
    }

    fn can_gather(&self) -> bool {
        true
    }

    fn would_block(&mut self) -> bool {
        let busy = |this: &mut Self| Ok(this.idle()? || this.card.is_busy()?);
        self.has_queued() && self.run(busy).unwrap_or(false)
    }

    /// The transfer stays open, since the next write may continue it.
    fn idle(&mut self) -> Outcome<bool> {
        self.run(|this| {
            if this.held.is_some() && !this.card.is_busy()? {
                this.send_held()?;
            }
            Ok(this.held.is_some())
        })
    }

    fn queued_sectors(&self) -> Sectors {
        (self.sent.end - self.sent.start) + Sectors(self.held.is_some().into())
    }

    fn refused_sector(&self) -> Option<Lba> {
        self.late_error.map(|_| self.sent.start)
    }

    fn drop_queue(&mut self) {
        if self.has_queued() {
            self.card.state = State::Unknown;
        }
        (self.sent, self.held, self.late_error) = Default::default();
    }
}

impl<S: SpiDevice, T: DelayNs> Drop for OpenSdCard<S, T> {
    fn drop(&mut self) {
        self.inner_mut();
    }
}

impl<S: SpiDevice, T: DelayNs> fmt::Debug for OpenSdCard<S, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("OpenSdCard").field(&self.card).finish()
    }
}
