//! Any `embedded-sdmmc` device, through its trait alone.
//!
//! In 0.10, `SdCard` does not stop a transfer that fails, nor check that a stop worked, so a later
//! read can return another sector. And a multi-block write returns before the card has programmed
//! it, without asking whether that worked.

use core::any::{Any, TypeId};

use embedded_sdmmc::{Block, BlockIdx, SdCardError};

use super::size::{capacity_of, check_capacity};
use crate::adapters::Error;
use crate::adapters::request::address32;
use crate::{BlockDevice, Lba, Sectors};

type Outcome<D> = Result<(), Error<<D as embedded_sdmmc::BlockDevice>::Error>>;

/// A read of no blocks is CMD18 and then CMD12, which stops a transfer.
const STOP_READ: BlockIdx = BlockIdx(0);
/// A card that heeds only tokens finds the stop token, 0xfd, in this address, in blocks or in bytes.
const STOP_WRITE: BlockIdx = BlockIdx(0x7efd);
/// The driver waits 100 ms for a busy card, and a write may take 500.
const BUSY_WAITS: u32 = 6;

/// An `embedded-sdmmc` device as a [`BlockDevice`].
///
/// For that crate's own `SdCard`, [`FromSdCard`](super::FromSdCard) is better. This adapter knows
/// one by its error type, but cannot reach its bus. So it sends the last block of each write by
/// itself, and a card that falls silent after a failed read fails every request until
/// `mark_card_uninit` is called. Nor can it keep the driver from sending ACMD23: if a write of
/// three sectors or more fails or is cut, even the sectors that it had not reached may be erased.
///
/// Its sector is `Block`, so its cache comes from `static_cache!` or `with_tables`.
#[derive(Debug)]
pub struct FromSdmmc<D> {
    driver: D,
    capacity: Sectors,
    /// The stop for a transfer that the card may still be in. No other starts until it has left it.
    unfinished: Option<BlockIdx>,
    /// Whether the card's status may still hold an error of an earlier request.
    stale_status: bool,
}

impl<D: embedded_sdmmc::BlockDevice> FromSdmmc<D> {
    /// Asks `device` for its size.
    pub fn new(device: D) -> Result<Self, D::Error> {
        Ok(Self {
            capacity: capacity_of(&device)?,
            driver: device,
            unfinished: None,
            stale_status: false,
        })
    }

    /// Asks again. After a change of card, call this and then the cache's `invalidate_all`.
    pub fn refresh(&mut self) -> Result<(), D::Error> {
        self.capacity = capacity_of(&self.driver)?;
        Ok(())
    }

    /// The device.
    pub fn inner(&self) -> &D {
        &self.driver
    }

    /// Gives the device back.
    pub fn into_inner(self) -> D {
        self.driver
    }

    fn is_sd_card() -> bool {
        TypeId::of::<D::Error>() == TypeId::of::<SdCardError>()
    }

    fn read_checked(&mut self, first: u32, buffer: &mut [Block]) -> Outcome<D> {
        self.run(STOP_READ, |this| {
            let outcome = this.driver.read(buffer, BlockIdx(first));
            outcome.map_err(Error::Device)
        })?;
        if buffer.len() > 1 && check_capacity(&self.driver, self.capacity).is_err() {
            self.unfinished = Some(STOP_READ);
        }
        self.recover()
    }

    /// After a single block the driver reads the status, which has the errors of those before it too.
    fn write_checked(&self, first: u32, data: &[Block]) -> Outcome<D> {
        let (body, last) = data.split_at(data.len() - 1);
        if !body.is_empty() {
            self.driver
                .write(body, BlockIdx(first))
                .map_err(Error::Device)?;
        }
        if body.len() > 1 {
            self.wait_for_answer()?;
        }
        let outcome = self.driver.write(last, BlockIdx(first + body.len() as u32));
        outcome.map_err(Error::Device)
    }

    fn run(&mut self, stop: BlockIdx, command: impl FnOnce(&Self) -> Outcome<D>) -> Outcome<D> {
        self.recover()?;
        command(self).inspect_err(|_| {
            self.unfinished = Some(stop);
            // If this fails too, the next request tries again and reports it.
            let _ = self.recover();
        })
    }

    fn recover(&mut self) -> Outcome<D> {
        if let Some(stop) = self.unfinished {
            let _ = self.driver.read(&mut [], stop);
            self.wait_for_answer()?;
            self.unfinished = None;
        }
        Ok(())
    }

    fn wait_for_answer(&self) -> Outcome<D> {
        // A command that is sent just as the card turns busy is lost.
        let (mut lost, mut waits) = (0, 0);
        loop {
            let error = match check_capacity(&self.driver, self.capacity) {
                Err(Error::Device(error)) => error,
                outcome => return outcome,
            };
            match (&error as &dyn Any).downcast_ref() {
                Some(SdCardError::TimeoutWaitNotBusy) if waits < BUSY_WAITS => waits += 1,
                _ if lost == 0 => lost += 1,
                _ => return Err(Error::Device(error)),
            }
        }
    }
}

impl<D: embedded_sdmmc::BlockDevice> BlockDevice for FromSdmmc<D> {
    type Sector = Block;
    type Error = Error<D::Error>;

    fn capacity(&self) -> Sectors {
        self.capacity
    }

    fn read(&mut self, first: Lba, buffer: &mut [Block]) -> Outcome<D> {
        let Some(start) = address32(first, buffer, self.capacity)? else {
            return Ok(());
        };
        if !Self::is_sd_card() {
            let outcome = self.driver.read(buffer, BlockIdx(start));
            return outcome.map_err(Error::Device);
        }
        // The last sector goes by itself, because a card that runs on past it notes an error.
        let ends_the_card = first + Sectors::of(buffer) == Lba(self.capacity.0);
        let (body, last) = buffer.split_at_mut(buffer.len() - usize::from(ends_the_card));
        let last_start = start + body.len() as u32;
        let parts = [(start, body), (last_start, last)];
        for (start, part) in parts.into_iter().filter(|part| !part.1.is_empty()) {
            let outcome = self.read_checked(start, part);
            // A card that reads on past the last sector asked for may note errors too.
            self.stale_status |= outcome.is_err() || part.len() > 1;
            outcome?;
        }
        Ok(())
    }

    fn write(&mut self, first: Lba, data: &[Block]) -> Outcome<D> {
        let Some(start) = address32(first, data, self.capacity)? else {
            return Ok(());
        };
        if !Self::is_sd_card() {
            let outcome = self.driver.write(data, BlockIdx(start));
            return outcome.map_err(Error::Device);
        }
        let write = |this: &Self| this.write_checked(start, data);
        let mut outcome = self.run(STOP_WRITE, write);
        // Only a write reads the status, and so clears it.
        if outcome.is_err() && self.stale_status {
            outcome = self.run(STOP_WRITE, write);
        }
        self.stale_status = outcome.is_err();
        outcome
    }

    /// `embedded-sdmmc` has no flush: writes are done when they return.
    fn flush(&mut self) -> Outcome<D> {
        Ok(())
    }
}
