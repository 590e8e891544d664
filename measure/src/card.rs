//! How long an SD card takes: its costs, its driver's open transfers, and its stalls.

use finufo::{Lba, Sectors};
use serde::{Deserialize, Serialize};

use crate::{Nanos, Op};

/// A disk that costs so much a command and so much a sector.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Flash {
    /// What every read command takes.
    pub command: Nanos,
    /// What every write command takes. A card may spend far longer on programming than on reading.
    pub write_command: Nanos,
    /// What each sector adds.
    pub sector: Nanos,
    /// A request that continues the last one, in the same direction, costs only its sectors. A
    /// write returns while the card is still busy.
    pub open_transfers: bool,
    /// When the card stays busy, if it ever does.
    pub stalls: Option<Stalls>,
}

impl Flash {
    /// A card on a 12.5 MB/s bus. Its costs are assumed.
    pub const SD: Self = Self::from_micros(500, 500, 40);
    /// A typical card over SPI at 8 MHz.
    pub const SPI_SLOW: Self = Self::from_micros(310, 1_260, 800);
    /// A typical card over SPI at 22.5 MHz.
    pub const SPI: Self = Self::from_micros(180, 2_100, 200);
    /// A typical card on a four-bit bus.
    pub const SDIO: Self = Self::from_micros(210, 820, 28);

    /// One on which a write command costs what a read command does.
    pub const fn new(command: Nanos, sector: Nanos) -> Self {
        Self {
            command,
            write_command: command,
            sector,
            open_transfers: false,
            stalls: None,
        }
    }

    const fn from_micros(read: u64, write: u64, sector: u64) -> Self {
        Self {
            write_command: Nanos::from_micros(write),
            ..Self::new(Nanos::from_micros(read), Nanos::from_micros(sector))
        }
    }

    /// What a command of its own takes, if it meets no stall.
    #[inline]
    pub fn time(&self, op: Op, count: Sectors) -> Nanos {
        let command = match op {
            Op::Write => self.write_command,
            _ => self.command,
        };
        command + self.sector.times(count.0)
    }
}

/// The pauses of a card, which it makes after a fixed number of sectors written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Stalls {
    /// How long the card stays busy.
    pub length: Nanos,
    /// The sectors from one stall to the next: at least one.
    pub every: Sectors,
    /// The sectors before the first stall: at least one.
    pub first: Sectors,
}

impl Stalls {
    /// Stalls of which the first also comes after `every` sectors.
    pub const fn new(length: Nanos, every: Sectors) -> Self {
        Self {
            length,
            every,
            first: every,
        }
    }

    /// The length of all the stalls that the first `written` sectors cause.
    fn total(&self, written: Sectors) -> Nanos {
        let beyond = written.0.checked_sub(self.first.0);
        (self.length).times(beyond.map_or(0, |beyond| beyond / self.every.0 + 1))
    }
}

/// A [`Flash`] disk at work.
pub struct Card {
    pub(crate) model: Flash,
    /// The request that would continue the open transfer.
    open: Option<(Op, Lba)>,
    written: Sectors,
    /// When the latest stall ends.
    pub(crate) ready_at: Nanos,
}

impl Card {
    pub(crate) fn new(model: Flash) -> Self {
        Self {
            model,
            open: None,
            written: Sectors(0),
            ready_at: Nanos::ZERO,
        }
    }

    /// Runs a request that is issued at `now`, and returns when the driver does.
    #[inline]
    pub(crate) fn run(&mut self, now: Nanos, op: Op, first: Lba, count: Sectors) -> Nanos {
        let model = &self.model;
        let mut end = now.max(self.ready_at);
        end += match self.open == Some((op, first)) {
            true => model.sector.times(count.0),
            false => model.time(op, count),
        };
        self.open = model.open_transfers.then_some((op, first + count));
        let Some(stalls) = model.stalls.filter(|_| op == Op::Write) else {
            return end;
        };
        let earlier = stalls.total(self.written);
        self.written += count;
        self.ready_at = end + (stalls.total(self.written) - earlier);
        match model.open_transfers {
            true => end + (stalls.total(self.written - Sectors(1)) - earlier),
            false => self.ready_at,
        }
    }

    /// Ends the transfer at `now`, and returns how long that waits for the card.
    pub(crate) fn close(&mut self, now: Nanos) -> Nanos {
        self.open = None;
        self.ready_at - now
    }
}
