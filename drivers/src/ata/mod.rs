//! The ATA driver: hard disks on an IDE channel, by bus-master DMA or by PIO.
//!
//! [`probe`] finds a channel's drives, and each is a [`BlockDevice`]. A call returns when its
//! command has ended, and an acknowledged write is on the medium. A command that fails is tried
//! again, after a reset if the drive hung. All hardware is behind [`Bus`].
//!
//! A list's `while_waiting` is called once, while the request's first DMA command runs, however
//! often the request is split or tried again. Under PIO the CPU is busy, and it is never called.

mod bus;
mod channel;
mod command;
mod data;
mod error;
mod identity;
mod table;

use alloc::rc::Rc;
use core::cell::RefCell;
use core::mem;

use derive_more::Display;
use finufo::{BlockDevice, Gather, Lba, Scatter, Sectors};

pub use bus::{Bus, Region, Register};
pub use channel::{ATTEMPTS, TIMEOUT};
use channel::{Channel, with_retries};
use command::{Command, LBA28_LONGEST, LBA48_LONGEST};
use data::Data;
pub use error::{Direction, Error, Fault};
pub use identity::Identity;
use table::Table;

use crate::Sector;

/// One of a channel's two drives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unit {
    /// Device 0.
    Master,
    /// Device 1.
    Slave,
}

impl Unit {
    fn select(self) -> u8 {
        match self {
            Self::Master => bus::device::ALWAYS,
            Self::Slave => bus::device::ALWAYS | bus::device::SLAVE,
        }
    }
}

/// How data moves.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Display)]
#[display(rename_all = "UPPERCASE")]
pub enum Transfer {
    /// By the bus master. Memory that it cannot use, or a drive without DMA, falls back on PIO.
    Dma,
    /// By the CPU, through the data register.
    Pio,
}

/// Looks for a hard disk as master and as slave. A CD-ROM drive counts as none.
pub fn probe<B: Bus>(bus: B, transfer: Transfer) -> [Result<Option<Drive<B>>, Error>; 2] {
    let channel = Rc::new(RefCell::new(Channel::new(bus)));
    [Unit::Master, Unit::Slave]
        .map(|unit| Drive::probe(Rc::clone(&channel), unit, transfer).map_err(Error::Probe))
}

/// A hard disk.
pub struct Drive<B> {
    channel: Rc<RefCell<Channel<B>>>,
    unit: Unit,
    identity: Identity,
    transfer: Transfer,
    table: Table,
    /// The channel's count of resets when the drive was last configured.
    configured_at: Option<u64>,
    /// Whether the write cache stayed on, so that each write needs a flush.
    caches_writes: bool,
}

impl<B: Bus> Drive<B> {
    fn probe(
        shared: Rc<RefCell<Channel<B>>>,
        unit: Unit,
        transfer: Transfer,
    ) -> Result<Option<Self>, Fault> {
        let Some(data) = shared.borrow_mut().identify(unit)? else {
            return Ok(None);
        };
        let identity = Identity::parse(&data)?;
        let mut drive = Self {
            channel: shared,
            unit,
            transfer: identity.dma_mode.map_or(Transfer::Pio, |_| transfer),
            identity,
            table: Table::new(),
            configured_at: None,
            caches_writes: true,
        };
        drive.retry(|_, _| Ok(()))?;
        Ok(Some(drive))
    }

    /// The drive's name and size.
    pub fn identity(&self) -> &Identity {
        &self.identity
    }

    /// How its data moves, where the memory allows.
    pub fn transfer(&self) -> Transfer {
        self.transfer
    }

    fn retry(
        &mut self,
        mut attempt: impl FnMut(&mut Self, &mut Channel<B>) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        let shared = Rc::clone(&self.channel);
        let channel = &mut *shared.borrow_mut();
        with_retries(|| {
            channel.recover()?;
            self.configure(channel)?;
            attempt(self, channel)
        })
    }

    /// Makes the settings that a reset may undo, at the start and after each reset.
    fn configure(&mut self, channel: &mut Channel<B>) -> Result<(), Fault> {
        if self.configured_at == Some(channel.resets) {
            return Ok(());
        }
        let mut accepts = |command| match channel.without_data(self.unit, command) {
            Err(Fault::Drive { .. }) => Ok(false),
            outcome => outcome.map(|()| true),
        };
        let Identity {
            dma_mode,
            write_cache,
            flush,
            ..
        } = self.identity;
        if let Some(mode) = dma_mode {
            // A drive that refuses stays in the mode that it has.
            accepts(Command::set_transfer_mode(mode))?;
        }
        self.caches_writes = write_cache != Some(false) && !accepts(Command::DISABLE_WRITE_CACHE)?;
        if self.caches_writes && write_cache == Some(true) && !flush {
            return Err(Fault::Lacks("way to make a write durable"));
        }
        self.configured_at = Some(channel.resets);
        Ok(())
    }

    fn flush_cache(&mut self, channel: &mut Channel<B>) -> Result<(), Fault> {
        if self.identity.flush_ext {
            channel.without_data(self.unit, Command::FLUSH_EXT)
        } else if self.identity.flush {
            channel.without_data(self.unit, Command::FLUSH)
        } else {
            Ok(())
        }
    }

    /// Moves a request, in as few commands as the drive and the bus master allow.
    fn request(&mut self, first: Lba, mut data: Data<'_>) -> Result<(), Error> {
        let (direction, total) = data.extent();
        let failed = |first, count, fault| Error::Transfer {
            direction,
            first,
            count,
            fault,
        };
        let capacity = self.identity.capacity;
        if total > Lba(capacity.0) - first {
            return Err(failed(first, total, Fault::PastTheEnd(capacity)));
        }
        let longest = match self.identity.lba48 {
            true => LBA48_LONGEST,
            false => LBA28_LONGEST,
        };
        let mut done = Sectors(0);
        let mut has_waited = false;
        while done < total {
            let wanted = longest.min(total - done);
            let (by, count) = match self.map(&mut data, done, wanted) {
                Sectors(0) => (Transfer::Pio, wanted),
                mapped => (Transfer::Dma, mapped),
            };
            let command = Command::transfer(direction, by, first + done, count);
            self.retry(|drive, channel| {
                match by {
                    Transfer::Dma => {
                        let regions = drive.table.finish();
                        let meanwhile = || {
                            if !mem::replace(&mut has_waited, true) {
                                data.while_waiting();
                            }
                        };
                        // SAFETY: the table describes `data`, which is borrowed for the whole
                        // request. Its pieces stay put, and `while_waiting` leaves them alone.
                        unsafe { channel.dma(drive.unit, command, direction, regions, meanwhile)? };
                    }
                    Transfer::Pio => {
                        channel.start(drive.unit, command)?;
                        data.move_by_pio(channel, done, count)?;
                    }
                }
                // A flush that fails drops the sector, so the write is tried again with it.
                if direction == Direction::Write && drive.caches_writes {
                    drive.flush_cache(channel)?;
                }
                Ok(())
            })
            .map_err(|fault| failed(first + done, count, fault))?;
            done += count;
        }
        Ok(())
    }

    /// Fills the table with up to `wanted` sectors from `offset` on, and says how many DMA can move.
    fn map(&mut self, data: &mut Data<'_>, offset: Sectors, wanted: Sectors) -> Sectors {
        let bus = &mut self.channel.borrow_mut().bus;
        self.table.clear();
        let mut mapped = Sectors(0);
        while self.transfer == Transfer::Dma && mapped < wanted {
            let piece = data.piece(offset + mapped);
            let count = Sectors::from(piece.len()).min(wanted - mapped);
            match bus.physical(piece).map(|at| self.table.add(at, count)) {
                None | Some(Sectors(0)) => break,
                Some(added) => mapped += added,
            }
        }
        mapped
    }
}

impl<B: Bus> BlockDevice for Drive<B> {
    type Sector = Sector;
    type Error = Error;

    fn capacity(&self) -> Sectors {
        self.identity.capacity
    }

    fn read(&mut self, first: Lba, mut buffer: &mut [Sector]) -> Result<(), Error> {
        self.read_scattered(first, &mut buffer)
    }

    fn read_scattered(&mut self, first: Lba, into: &mut dyn Scatter<Sector>) -> Result<(), Error> {
        self.request(first, Data::Into(into))
    }

    fn can_scatter(&self) -> bool {
        true
    }

    fn write(&mut self, first: Lba, mut data: &[Sector]) -> Result<(), Error> {
        self.write_gathered(first, &mut data)
    }

    fn write_gathered(&mut self, first: Lba, from: &mut dyn Gather<Sector>) -> Result<(), Error> {
        self.request(first, Data::From(from))
    }

    fn can_gather(&self) -> bool {
        true
    }

    fn flush(&mut self) -> Result<(), Error> {
        self.retry(Self::flush_cache).map_err(Error::Flush)
    }
}
