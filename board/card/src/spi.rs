//! The LM3S6965's SPI port, an Arm PL022, with the SD card selected.

use core::convert::Infallible;

use embedded_hal::delay::DelayNs;
use embedded_hal::spi::{ErrorType, Operation, SpiDevice};
use embedded_sdmmc::embedded_sdmmc_types::sdcard::DATA_START_BLOCK;

use crate::stand_in::StandIn;
use crate::timer;

/// What either side sends when it has nothing to say.
pub const IDLE: u8 = 0xff;

const CONTROL_0: Register = Register(0x4000_8000);
const CONTROL_1: Register = Register(0x4000_8004);
const DATA: Register = Register(0x4000_8008);
const STATUS: Register = Register(0x4000_800c);
const PRESCALER: Register = Register(0x4000_8010);
const EIGHT_BITS: u32 = 7;
const ENABLED: u32 = 1 << 1;
const RECEIVED: u32 = 1 << 2;

/// Pin 0 of port D, which selects the card when it is low.
const SELECT: Register = Register(0x4000_7004);
const PORT_D_OUTPUTS: Register = Register(0x4000_7400);

const STALL_TICKS: u32 = timer::HZ / 4;
const SECTORS_A_STALL: u32 = 64;

struct Register(usize);

impl Register {
    fn read(&self) -> u32 {
        // SAFETY: each of the constants above is a register that touches no memory.
        unsafe { (self.0 as *const u32).read_volatile() }
    }

    fn write(&self, value: u32) {
        // SAFETY: as in `read`.
        unsafe { (self.0 as *mut u32).write_volatile(value) }
    }
}

/// The port. Nothing else on the bus is used, so the card stays selected.
#[derive(Default)]
pub struct Spi {
    /// QEMU's card is never busy. With this set, it seems busy for 250 ms after every 64th sector.
    pub stalls: bool,
    sectors_written: u32,
    busy_until: u32,
    pub(crate) stand_in: Option<StandIn>,
}

impl Spi {
    pub(crate) fn start() -> Self {
        CONTROL_0.write(EIGHT_BITS);
        PRESCALER.write(2);
        CONTROL_1.write(ENABLED);
        PORT_D_OUTPUTS.write(1);
        SELECT.write(1);
        SELECT.write(0);
        Self::default()
    }

    /// Sends a byte, and returns the one that came back.
    pub fn exchange(&mut self, byte: u8) -> u8 {
        if timer::now() < self.busy_until {
            return 0;
        }
        if let Some(reply) = self.stand_in.as_mut().and_then(StandIn::next_byte) {
            return reply;
        }
        DATA.write(byte.into());
        while STATUS.read() & RECEIVED == 0 {}
        DATA.read() as u8
    }

    /// Sends `bytes`.
    pub fn send(&mut self, bytes: &[u8]) {
        if self.stand_in_answers(bytes) {
            return;
        }
        for &byte in bytes {
            self.exchange(byte);
        }
    }

    /// Fills `buffer`.
    pub fn receive(&mut self, buffer: &mut [u8]) {
        buffer.fill_with(|| self.exchange(IDLE));
    }

    fn stand_in_answers(&mut self, frame: &[u8]) -> bool {
        self.stand_in.as_mut().is_some_and(|s| s.answers(frame))
    }

    fn transfer(&mut self, buffer: &mut [u8], bytes: &[u8]) {
        // QEMU's card misses a token that comes straight after its response, as `SdCard`'s does.
        if bytes == [DATA_START_BLOCK] {
            self.exchange(IDLE);
        }
        for index in 0..buffer.len().max(bytes.len()) {
            let received = self.exchange(bytes.get(index).copied().unwrap_or(IDLE));
            if let Some(place) = buffer.get_mut(index) {
                *place = received;
            }
        }
    }
}

impl ErrorType for Spi {
    type Error = Infallible;
}

impl SpiDevice for Spi {
    fn transaction(&mut self, operations: &mut [Operation<'_, u8>]) -> Result<(), Infallible> {
        for operation in &mut *operations {
            match operation {
                Operation::Read(buffer) => self.receive(buffer),
                Operation::Write(bytes) => self.send(bytes),
                Operation::Transfer(buffer, bytes) => self.transfer(buffer, bytes),
                Operation::TransferInPlace(frame) if self.stand_in_answers(frame) => {}
                Operation::TransferInPlace(bytes) => {
                    bytes.iter_mut().for_each(|b| *b = self.exchange(*b));
                }
                Operation::DelayNs(ns) => Delay.delay_ns(*ns),
            }
        }
        if self.stalls && matches!(operations, [_, Operation::Write(data), _] if data.len() == 512)
        {
            self.sectors_written += 1;
            if self.sectors_written.is_multiple_of(SECTORS_A_STALL) {
                self.busy_until = timer::now() + STALL_TICKS;
            }
        }
        Ok(())
    }
}

/// Waits by counting cycles, at the CPU's top speed of 50 MHz.
pub struct Delay;

impl DelayNs for Delay {
    fn delay_ns(&mut self, ns: u32) {
        cortex_m::asm::delay(ns.div_ceil(20));
    }
}
