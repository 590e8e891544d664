//! `SdCard` starts the card and gives its size. The data goes over its bus without it.

use core::{fmt, mem};

use embedded_hal::delay::DelayNs;
use embedded_hal::spi::SpiDevice;
use embedded_sdmmc::embedded_sdmmc_types::sdcard::{
    CardType, CmdId, DATA_START_BLOCK, WRITE_MULTIPLE_TOKEN,
};
use embedded_sdmmc::{Block, SdCard, SdCardError};

use super::bus::{BLOCK_BYTES, Bus, POLL_BYTES};
use super::size::{capacity_of, check_capacity};
use crate::adapters::Error;
use crate::adapters::request::check_range;
use crate::{BlockDevice, Lba, Sectors};

pub type Outcome<T = ()> = Result<T, Error<SdCardError>>;

/// What the card is doing. A transfer holds the sector that comes next in it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum State {
    Ready,
    Reading(Lba),
    Writing(Lba),
    /// A write has ended, and its status is still to be read.
    Programming,
    /// Something failed, so the card may be at any point of any transfer.
    Unknown,
}

/// `embedded-sdmmc`'s `SdCard` as a [`BlockDevice`].
///
/// Requests of several sectors go as one multi-block command. A write returns once the card has
/// programmed it and reported no error, and a transfer that fails is stopped, so the card is ready
/// for the next. It never resets the card: another might have been put in.
///
/// Its sector is `Block`, so its cache comes from `static_cache!` or `with_tables`.
pub struct FromSdCard<S: SpiDevice, T: DelayNs> {
    bus: Bus<S, T>,
    capacity: Sectors,
    pub(super) state: State,
}

impl<S: SpiDevice, T: DelayNs> FromSdCard<S, T> {
    /// Asks `card` for its size, which starts it if need be.
    pub fn new(card: SdCard<S, T>) -> Result<Self, SdCardError> {
        let mut card = Self {
            bus: Bus::new(card),
            capacity: Sectors(0),
            state: State::Ready,
        };
        card.refresh().map(|()| card)
    }

    /// Asks again. After a change of card, call `inner().mark_card_uninit()`, this, and then the
    /// cache's `invalidate_all`.
    pub fn refresh(&mut self) -> Result<(), SdCardError> {
        let bus = &self.bus;
        self.capacity = capacity_of(&bus.driver).or_else(|error| {
            // A reset of the processor may have left the card in a transfer.
            let stopped =
                matches!(bus.is_ready_within(BLOCK_BYTES), Ok(true)) && bus.abort().is_ok();
            if stopped {
                capacity_of(&bus.driver)
            } else {
                Err(error)
            }
        })?;
        let state = mem::replace(&mut self.state, State::Unknown);
        self.bus.identify()?;
        self.state = state;
        Ok(())
    }

    /// The card.
    pub fn inner(&self) -> &SdCard<S, T> {
        &self.bus.driver
    }

    /// Gives the card back.
    pub fn into_inner(self) -> SdCard<S, T> {
        self.bus.driver
    }

    /// Reads in the open transfer if it has come to `first`, and otherwise in a new one.
    pub(super) fn receive(&mut self, first: Lba, buffer: &mut [Block], single: bool) -> Outcome {
        for (block, sector) in buffer.iter_mut().zip((first.0..).map(Lba)) {
            let (id, after) = match single || self.is_last(sector) {
                true => (CmdId::CMD17_ReadSingleBlock, State::Ready),
                false => (
                    CmdId::CMD18_ReadMultipleBlock,
                    State::Reading(sector + Sectors(1)),
                ),
            };
            if !self.continues(State::Reading, sector) {
                self.begin(id, sector, SdCardError::ReadError)?;
            }
            self.state = State::Unknown;
            self.bus
                .receive_block(&mut block.contents)
                .map_err(Error::Device)?;
            self.state = after;
        }
        Ok(())
    }

    /// As [`receive`](Self::receive). The card is still programming when this returns.
    pub(super) fn send(&mut self, first: Lba, data: &[Block], single: bool) -> Outcome {
        for (block, sector) in data.iter().zip((first.0..).map(Lba)) {
            let (id, token, after) = match single || self.is_last(sector) {
                true => (
                    CmdId::CMD24_WriteBlock,
                    DATA_START_BLOCK,
                    State::Programming,
                ),
                false => (
                    CmdId::CMD25_WriteMultipleBlock,
                    WRITE_MULTIPLE_TOKEN,
                    State::Writing(sector + Sectors(1)),
                ),
            };
            if !self.continues(State::Writing, sector) {
                self.begin(id, sector, SdCardError::WriteError)?;
            }
            self.state = State::Unknown;
            self.bus
                .send_block(token, &block.contents)
                .map_err(Error::Device)?;
            self.state = after;
        }
        Ok(())
    }

    pub(super) fn continues(&self, transfer: fn(Lba) -> State, sector: Lba) -> bool {
        self.state == transfer(sector) && !self.is_last(sector)
    }

    pub(super) fn is_busy(&self) -> Outcome<bool> {
        Ok(!self
            .bus
            .is_ready_within(POLL_BYTES)
            .map_err(Error::Device)?)
    }

    /// Ends an open write, which makes the card busy again.
    pub(super) fn stop_write(&mut self) -> Outcome {
        if let State::Writing(_) = self.state {
            self.state = State::Unknown;
            self.bus.stop_write().map_err(Error::Device)?;
            self.state = State::Programming;
        }
        Ok(())
    }

    /// Ends any transfer, and returns once the card has shown that it is ready for the next.
    pub(super) fn end(&mut self) -> Outcome {
        self.stop_write()?;
        let bus = &self.bus;
        match mem::replace(&mut self.state, State::Unknown) {
            State::Ready => {}
            State::Programming => {
                if bus.take_status().map_err(Error::Device)? != [0, 0] {
                    return Err(Error::Device(SdCardError::WriteError));
                }
            }
            State::Reading(_) if bus.stop_read().is_ok() => {}
            _ => {
                let _ = bus.abort();
                check_capacity(&bus.driver, self.capacity)?;
            }
        }
        self.state = State::Ready;
        Ok(())
    }

    fn begin(&mut self, id: CmdId, sector: Lba, refusal: SdCardError) -> Outcome {
        self.end()?;
        // Asked each time, as this starts a card that was marked, which may be of another kind.
        let address = match self.bus.driver.get_card_type() {
            Some(CardType::SdhcSdxc) => sector.0,
            Some(CardType::SD1 | CardType::SD2) => sector.0 * u64::from(Block::LEN_U32),
            None => return Err(Error::Device(SdCardError::CardNotFound)),
        };
        let address = address.try_into().map_err(|_| Error::OutOfRange)?;
        self.state = State::Unknown;
        match self.bus.command(id, address).map_err(Error::Device)? {
            0 => Ok(()),
            _ => Err(Error::Device(refusal)),
        }
    }

    /// The last sector goes by itself, because a card that runs on past it notes an error.
    fn is_last(&self, sector: Lba) -> bool {
        sector.0 + 1 == self.capacity.0
    }

    /// Leaves the bus free after a request, whatever came of it.
    fn release(&mut self, outcome: Outcome) -> Outcome {
        outcome.and_then(|()| self.end()).inspect_err(|_| {
            // If this fails too, the next request tries again and reports it.
            let _ = self.end();
        })
    }
}

impl<S: SpiDevice, T: DelayNs> BlockDevice for FromSdCard<S, T> {
    type Sector = Block;
    type Error = Error<SdCardError>;

    fn capacity(&self) -> Sectors {
        self.capacity
    }

    fn read(&mut self, first: Lba, buffer: &mut [Block]) -> Outcome {
        check_range(first, buffer, self.capacity)?;
        if buffer.is_empty() {
            return Ok(());
        }
        let outcome = self.receive(first, buffer, buffer.len() == 1);
        self.release(outcome)
    }

    fn write(&mut self, first: Lba, data: &[Block]) -> Outcome {
        check_range(first, data, self.capacity)?;
        if data.is_empty() {
            return Ok(());
        }
        let outcome = self.send(first, data, data.len() == 1);
        self.release(outcome)
    }

    /// Writes are done when they return.
    fn flush(&mut self) -> Outcome {
        Ok(())
    }
}

impl<S: SpiDevice, T: DelayNs> fmt::Debug for FromSdCard<S, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("FromSdCard")
            .field("capacity", &self.capacity)
            .finish_non_exhaustive()
    }
}
