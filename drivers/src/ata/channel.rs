//! The protocols of one channel: commands without data, by PIO and by DMA, and the reset.
//!
//! Each runs one attempt to its end. An interrupt only ends a sleep: what has happened is always
//! read from the registers, so one that is stale, shared or lost cannot mislead the driver.

use core::sync::atomic::{Ordering, fence};

use finufo_measure::{Nanos, Sector};

use super::bus::{Bus, Region, Register, bus_master, control, status};
use super::command::Command;
use super::{Direction, Fault, Unit};

/// How long a drive may stay busy. The standard gives it 31 s to spin up after a reset.
pub const TIMEOUT: Nanos = Nanos::SECOND.times(31);

/// How often to look, before sleeping, for a change that comes with no interrupt.
const SPINS: u32 = 1_000;

pub(super) struct Channel<B> {
    pub bus: B,
    /// How often the channel has been reset. Both of its drives then lose their settings.
    pub resets: u64,
    /// Whether a command may still be running, so that only a reset makes the channel usable.
    stuck: bool,
}

impl<B: Bus> Channel<B> {
    pub fn new(mut bus: B) -> Self {
        bus.write(Register::DeviceControl, control::INTERRUPTS_ON);
        Self {
            bus,
            resets: 0,
            stuck: false,
        }
    }

    /// Whether anything answers as `unit`. An empty channel reads as zeros or floats high.
    pub fn answers(&mut self, unit: Unit) -> bool {
        self.bus.write(Register::Device, unit.select());
        self.settle();
        !matches!(self.bus.read(Register::Status), 0x00 | 0x7f | 0xff)
    }

    pub fn without_data(&mut self, unit: Unit, command: Command) -> Result<(), Fault> {
        self.start(unit, command)?;
        self.finish(0)
    }

    /// Starts a command. One for PIO goes on with a call for each sector, and then `finish_pio`.
    pub fn start(&mut self, unit: Unit, command: Command) -> Result<(), Fault> {
        self.select(unit)?;
        self.stuck = true;
        command.issue(&mut self.bus, unit);
        self.settle();
        Ok(())
    }

    pub fn read_sector(&mut self, sector: &mut Sector) -> Result<(), Fault> {
        self.expect(status::DATA_REQUEST, 0)?;
        self.bus.read_data(sector);
        self.settle();
        Ok(())
    }

    pub fn write_sector(&mut self, sector: &Sector) -> Result<(), Fault> {
        // No interrupt asks for the first sector.
        self.expect(status::DATA_REQUEST, SPINS)?;
        self.bus.write_data(sector);
        self.settle();
        Ok(())
    }

    pub fn finish_pio(&mut self) -> Result<(), Fault> {
        // Nor does one follow the last sector of a read.
        self.finish(SPINS)
    }

    /// # Safety
    ///
    /// `regions` must be memory that is valid throughout the call: to be written if `direction`
    /// is a read, and to be read otherwise.
    pub unsafe fn dma(
        &mut self,
        unit: Unit,
        command: Command,
        direction: Direction,
        regions: &[Region],
    ) -> Result<(), Fault> {
        let stopped = match direction {
            Direction::Read => bus_master::TO_MEMORY,
            Direction::Write => 0,
        };
        // SAFETY: the caller vouches for the regions, and the bus master runs only in this call.
        unsafe { self.bus.load_table(regions) };
        self.bus.write(Register::BusMasterCommand, stopped);
        self.select(unit)?;
        self.take_bus_master_status();
        self.stuck = true;
        command.issue(&mut self.bus, unit);

        fence(Ordering::SeqCst);
        self.bus
            .write(Register::BusMasterCommand, stopped | bus_master::START);
        let ended = self.wait(0, |bus| {
            bus.read(Register::BusMasterStatus) & (bus_master::INTERRUPT | bus_master::ERROR) != 0
        });
        // Stopping clears the active bit, so look first.
        let outcome = self.take_bus_master_status();
        self.bus.write(Register::BusMasterCommand, stopped);
        fence(Ordering::SeqCst);

        ended?;
        if outcome & bus_master::ERROR != 0 {
            return Err(Fault::BusMaster);
        }
        // The bus master knows nothing of the drive's own errors.
        self.finish(SPINS)?;
        match outcome & bus_master::ACTIVE {
            0 => Ok(()),
            _ => Err(Fault::Length),
        }
    }

    /// Resets both drives if the last command left the channel in doubt.
    pub fn recover(&mut self) -> Result<(), Fault> {
        if !self.stuck {
            return Ok(());
        }
        self.resets += 1;
        self.bus.write(Register::DeviceControl, control::RESET);
        self.pause(Nanos::from_micros(5));
        self.bus
            .write(Register::DeviceControl, control::INTERRUPTS_ON);
        self.pause(Nanos::from_micros(2_000));
        self.wait_until_clear(status::BUSY, SPINS)?;
        self.stuck = false;
        Ok(())
    }

    fn select(&mut self, unit: Unit) -> Result<(), Fault> {
        self.bus.write(Register::Device, unit.select());
        self.settle();
        let idle = self.wait_until_clear(status::BUSY | status::DATA_REQUEST, SPINS);
        self.stuck = idle.is_err();
        idle
    }

    fn finish(&mut self, spins: u32) -> Result<(), Fault> {
        self.expect(0, spins)?;
        self.stuck = false;
        Ok(())
    }

    /// Waits for the drive, takes its interrupt, and checks that it wants data or not as expected.
    fn expect(&mut self, data_request: u8, spins: u32) -> Result<(), Fault> {
        self.wait_until_clear(status::BUSY, spins)?;
        let status = self.bus.read(Register::Status);
        if status & (status::ERROR | status::DEVICE_FAULT) != 0 {
            self.stuck = status & (status::DATA_REQUEST | status::DEVICE_FAULT) != 0;
            let error = self.bus.read(Register::Error);
            return Err(Fault::Drive { status, error });
        }
        if status & status::DATA_REQUEST != data_request {
            return Err(Fault::Length);
        }
        Ok(())
    }

    /// Reads the bus master's status and clears its two latches, which a one does.
    fn take_bus_master_status(&mut self) -> u8 {
        let status = self.bus.read(Register::BusMasterStatus);
        let latches = bus_master::INTERRUPT | bus_master::ERROR;
        self.bus.write(Register::BusMasterStatus, status | latches);
        status
    }

    fn wait_until_clear(&mut self, bits: u8, spins: u32) -> Result<(), Fault> {
        self.wait(spins, |bus| bus.read(Register::AlternateStatus) & bits == 0)
    }

    fn wait(&mut self, spins: u32, done: impl Fn(&mut B) -> bool) -> Result<(), Fault> {
        if (0..spins).any(|_| done(&mut self.bus)) {
            return Ok(());
        }
        let mut waited = Nanos::ZERO;
        while !done(&mut self.bus) {
            if waited > TIMEOUT {
                return Err(Fault::Timeout);
            }
            waited += self.bus.sleep();
        }
        Ok(())
    }

    fn pause(&mut self, time: Nanos) {
        // The first tick may have been due before the pause began, so it does not count.
        while self.bus.sleep() == Nanos::ZERO {}
        let mut waited = Nanos::ZERO;
        while waited < time {
            waited += self.bus.sleep();
        }
    }

    /// A drive has 400 ns to update its status, and a register read takes at least 120 ns.
    fn settle(&mut self) {
        for _ in 0..4 {
            self.bus.read(Register::AlternateStatus);
        }
    }
}
