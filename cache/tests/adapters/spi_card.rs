//! An SD card in SPI mode, a byte at a time. Time is counted in bytes on the bus.
//!
//! Section numbers are those of the SD Physical Layer Simplified Specification.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::rc::Rc;

use embedded_hal::delay::DelayNs;
use embedded_hal::spi::{ErrorKind, ErrorType, Operation, SpiDevice};
use embedded_sdmmc::Block;
use embedded_sdmmc::embedded_sdmmc_types::sdcard::{crc7, crc16};

pub const SECTORS: usize = 1024;

/// The longest that a card may be busy, 500 ms, at 25 MHz (4.6.2.2).
pub const LONGEST_STALL: u32 = 1_562_500;
/// The longest that a card may take to find a sector, 100 ms, at 25 MHz (4.6.2.1).
pub const LONGEST_ACCESS: usize = 312_500;

const ILLEGAL: u8 = 0x04;
const BAD_CRC: u8 = 0x08;
const BAD_ADDRESS: u8 = 0x40;
const STATUS_ERROR: u8 = 0x04;
const STATUS_OUT_OF_RANGE: u8 = 0x80;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    /// A read gets an error token.
    Unreadable,
    /// A read gets bytes that fail their checksum.
    Garbled,
    /// A write gets an error response.
    Refused,
    /// A write is accepted and not programmed, which only the status tells.
    Unprogrammed,
}

/// What noise on the bus may change on its way to the card.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Signal {
    /// It fails its checksum, so the card does not carry it out (7.2.2).
    Command(u8),
    /// It arrives as this byte. A token has no checksum.
    StopToken(u8),
}

/// Where cards differ.
#[derive(Clone, Copy, Debug)]
pub struct Make {
    /// Addresses are in blocks, not bytes.
    pub high_capacity: bool,
    /// A multi-block read goes on after an error token.
    pub reads_on: bool,
    /// In a transfer it refuses commands aloud, and only CMD12 ends a failed write. Otherwise it
    /// hears only CMD12 in a read and only tokens in a write.
    pub answers: bool,
}

impl Make {
    pub fn all() -> impl Iterator<Item = Self> {
        (0..8).map(|bits| Self {
            high_capacity: bits & 1 != 0,
            reads_on: bits & 2 != 0,
            answers: bits & 4 != 0,
        })
    }
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    /// A card that has just been put in heeds only CMD0, which selects SPI mode (7.2.1).
    SdMode,
    Ready,
    /// The next sector, unless the read has halted.
    Reading(Option<usize>),
    Writing {
        next: usize,
        many: bool,
    },
    WriteFailed,
}

pub struct Card {
    pub sectors: Vec<[u8; 512]>,
    pub fault: Option<(usize, Fault)>,
    /// How long the card is busy at the end of a write: after a single block, or a stop token.
    pub programming: u32,
    /// How long it is busy after each block of a multi-block write.
    pub buffering: u32,
    /// How long after a stop token it turns busy. The specification allows one byte.
    pub stop_delay: usize,
    /// How long it takes to find each sector that it reads.
    pub access: usize,
    /// Each of these is garbled once, when it is next sent.
    pub noise: Vec<Signal>,
    /// The sectors that were programmed, in order.
    pub programmed: Vec<usize>,
    /// The bus fails once, after this many bytes.
    pub bus_fault: Option<u64>,
    pub commands: Vec<u8>,
    pub clocked: u64,
    make: Make,
    state: State,
    starting: bool,
    checks_crc: bool,
    /// How many blocks ACMD23 has announced for the next write.
    announced: usize,
    status: u8,
    busy: u32,
    frame: Vec<u8>,
    block: Option<Vec<u8>>,
    output: VecDeque<u8>,
}

/// What a sector holds at first. No two are alike.
pub fn original(sector: usize) -> [u8; 512] {
    let mut rng = fastrand::Rng::with_seed(sector as u64);
    std::array::from_fn(|_| rng.u8(..))
}

impl Card {
    pub fn new(make: Make, sectors: usize) -> Self {
        Self {
            sectors: (0..sectors).map(original).collect(),
            fault: None,
            programming: 1000,
            buffering: 4,
            stop_delay: 1,
            access: 0,
            noise: Vec::new(),
            programmed: Vec::new(),
            bus_fault: None,
            commands: Vec::new(),
            clocked: 0,
            make,
            state: State::SdMode,
            starting: true,
            checks_crc: false,
            announced: 0,
            status: 0,
            busy: 0,
            frame: Vec::new(),
            block: None,
            output: VecDeque::new(),
        }
    }

    /// Lets time pass with the clock stopped. The card goes on programming (4.4).
    pub fn pause(&mut self, time: u32) {
        self.busy = self.busy.saturating_sub(time);
    }

    pub fn holds(&self, first: usize, data: &[Block]) -> bool {
        let held = &self.sectors[first..][..data.len()];
        held.iter().eq(data.iter().map(|block| &block.contents))
    }

    pub fn is_busy(&self) -> bool {
        self.busy > 0
    }

    pub fn is_idle(&self) -> bool {
        self.state == State::Ready && self.busy == 0
    }

    fn exchange(&mut self, input: u8) -> u8 {
        if let (true, State::Reading(Some(next))) = (self.output.is_empty(), self.state) {
            let goes_on = if next == self.sectors.len() {
                self.status |= STATUS_OUT_OF_RANGE;
                false
            } else {
                self.send_sector(next) || self.make.reads_on
            };
            self.state = State::Reading(goes_on.then_some(next + 1));
        }
        let output = self.output.pop_front();
        if self.busy > 0 {
            self.busy -= 1;
            return output.unwrap_or(0);
        }
        self.receive(input);
        output.unwrap_or(0xff)
    }

    fn receive(&mut self, input: u8) {
        if let Some(block) = &mut self.block {
            block.push(input);
            if let Some(block) = self.block.take_if(|block| block.len() == 514) {
                self.program(&block);
            }
            return;
        }
        let input = match (self.state, self.noise.first()) {
            (State::Writing { .. }, Some(&Signal::StopToken(garbled))) if input == 0xfd => {
                self.noise.remove(0);
                garbled
            }
            _ => input,
        };
        match (self.state, input) {
            _ if !self.frame.is_empty() => self.frame.push(input),
            (State::Writing { many: false, .. }, 0xfe)
            | (State::Writing { many: true, .. }, 0xfc) => self.block = Some(Vec::new()),
            (State::Writing { many: true, .. }, 0xfd) => {
                self.output.extend(vec![0xff; self.stop_delay]);
                (self.state, self.busy) = (State::Ready, self.programming);
            }
            (State::Writing { many: true, .. }, _) if !self.make.answers => {}
            (_, 0x40..0x80) => self.frame.push(input),
            _ => {}
        }
        if self.frame.len() == 6 {
            let frame = std::mem::take(&mut self.frame);
            self.command(&frame);
        }
    }

    fn command(&mut self, frame: &[u8]) {
        let (id, argument) = (frame[0] & 0x3f, frame[1..5].try_into().unwrap());
        let argument = u32::from_be_bytes(argument) as usize;
        let unit = if self.make.high_capacity { 1 } else { 512 };
        let sector = argument / unit;
        let garbled = self.noise.first() == Some(&Signal::Command(id));
        if garbled {
            self.noise.remove(0);
        }
        let sound = !garbled && frame[5] == (crc7(&frame[..5]) << 1) | 1;
        if self.state == State::SdMode && !(id == 0 && sound) {
            return;
        }
        self.commands.push(id);
        if self.state != State::Ready && !(sound && matches!(id, 0 | 12)) {
            if self.make.answers {
                let refusal = if sound { ILLEGAL } else { BAD_CRC };
                self.output.push_front(refusal);
            }
            return;
        }
        self.output = [0xff].into();
        if !sound {
            return self.output.push_back(BAD_CRC);
        }
        if self.starting && !matches!(id, 0 | 8 | 41 | 55 | 58 | 59) {
            return self.output.push_back(ILLEGAL | 1);
        }
        let announced = std::mem::take(&mut self.announced);
        self.starting = id == 0 || self.starting && id != 41;
        self.output.push_back(match id {
            12 if self.state == State::Ready => ILLEGAL,
            17 | 18 | 24 | 25 if sector >= self.sectors.len() || !argument.is_multiple_of(unit) => {
                return self.output.push_back(BAD_ADDRESS);
            }
            _ => self.starting.into(),
        });
        match id {
            0 | 12 => self.state = State::Ready,
            8 => self.output.extend([0, 0, 1, 0xaa]),
            9 => {
                let csd = self.csd();
                self.send(&csd, crc16(&csd));
            }
            13 => self.output.push_back(std::mem::take(&mut self.status)),
            17 => drop(self.send_sector(sector)),
            18 => self.state = State::Reading(Some(sector)),
            23 => self.announced = argument,
            24 | 25 => {
                // Blocks that were announced are undefined until they are written (4.3.4).
                self.sectors[sector..][..announced].fill([0xff; 512]);
                let (next, many) = (sector, id == 25);
                self.state = State::Writing { next, many };
            }
            58 => {
                let first = 0x80 | (u8::from(self.make.high_capacity) << 6);
                self.output.extend([first, 0xff, 0x80, 0]);
            }
            59 => self.checks_crc = argument == 1,
            _ => {}
        }
    }

    /// Version 2 of the register for a card of high capacity, and version 1 for others (5.3).
    fn csd(&self) -> [u8; 16] {
        let sectors = self.sectors.len() as u128;
        let size = match self.make.high_capacity {
            true => (1 << 126) | ((sectors / 1024 - 1) << 48),
            false => ((sectors / 512 - 1) << 62) | (7 << 47),
        };
        let mut csd = (0x000e_0032_5b59_0000_0000_7f80_0a40_0000 | size).to_be_bytes();
        csd[15] = (crc7(&csd[..15]) << 1) | 1;
        csd
    }

    fn send(&mut self, data: &[u8], crc: u16) {
        // With checks off, the checksum may be anything (7.2.2).
        let crc = if self.checks_crc { crc } else { 0 };
        self.output.extend([0xff, 0xfe]);
        self.output.extend(data);
        self.output.extend(crc.to_be_bytes());
    }

    fn has(&self, sector: usize, fault: Fault) -> bool {
        self.fault == Some((sector, fault))
    }

    fn send_sector(&mut self, sector: usize) -> bool {
        if self.has(sector, Fault::Unreadable) {
            self.output.extend([0xff, 0x04]);
            self.status |= STATUS_ERROR;
            return false;
        }
        self.output.extend(vec![0xff; self.access]);
        let mut data = self.sectors[sector];
        let crc = crc16(&data);
        data[9] ^= u8::from(self.has(sector, Fault::Garbled));
        self.send(&data, crc);
        true
    }

    fn program(&mut self, block: &[u8]) {
        let State::Writing { next, many } = self.state else {
            unreachable!("a block outside a write");
        };
        let (data, crc) = block.split_at(512);
        let response = if self.checks_crc && crc != crc16(data).to_be_bytes() {
            0x0b
        } else if self.has(next, Fault::Refused) {
            self.status |= STATUS_ERROR;
            0x0d
        } else if self.has(next, Fault::Unprogrammed) {
            self.status |= STATUS_ERROR;
            0x05
        } else {
            self.sectors[next].copy_from_slice(data);
            self.programmed.push(next);
            if many && next + 1 == self.sectors.len() {
                self.status |= STATUS_OUT_OF_RANGE;
            }
            0x05
        };
        self.output.push_back(response);
        self.busy = if many {
            self.buffering
        } else {
            self.programming
        };
        self.state = match next + 1 {
            _ if !many => State::Ready,
            _ if response != 0x05 && self.make.answers => State::WriteFailed,
            next => State::Writing { next, many },
        };
    }
}

/// The bus with a card on it. A clone reaches the same card.
#[derive(Clone)]
pub struct Bus(pub Rc<RefCell<Card>>);

impl Bus {
    pub fn new(make: Make) -> Self {
        Self(Rc::new(RefCell::new(Card::new(make, SECTORS))))
    }

    fn exchange(&self, input: u8) -> Result<u8, ErrorKind> {
        let card = &mut *self.0.borrow_mut();
        card.clocked += 1;
        card.bus_fault = match card.bus_fault {
            Some(0) => {
                card.bus_fault = None;
                return Err(ErrorKind::Other);
            }
            left => left.map(|left| left - 1),
        };
        Ok(card.exchange(input))
    }
}

impl ErrorType for Bus {
    type Error = ErrorKind;
}

impl SpiDevice for Bus {
    fn transaction(&mut self, operations: &mut [Operation<'_, u8>]) -> Result<(), ErrorKind> {
        for operation in operations {
            match operation {
                Operation::Write(bytes) => {
                    for byte in *bytes {
                        self.exchange(*byte)?;
                    }
                }
                Operation::Transfer([read], [written]) => *read = self.exchange(*written)?,
                Operation::TransferInPlace(bytes) => {
                    for byte in bytes.iter_mut() {
                        *byte = self.exchange(*byte)?;
                    }
                }
                other => panic!("neither the driver nor the adapters use {other:?}"),
            }
        }
        Ok(())
    }
}

pub struct NoDelay;

impl DelayNs for NoDelay {
    fn delay_ns(&mut self, _: u32) {}
}
