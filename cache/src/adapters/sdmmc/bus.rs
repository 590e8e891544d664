//! The commands, tokens and blocks of an SD card's SPI mode.
//!
//! `SdCard` does not lend its clock, and an `SpiDevice` may have none, so waits count bytes.

use embedded_hal::delay::DelayNs;
use embedded_hal::spi::{Operation, SpiDevice};
use embedded_sdmmc::embedded_sdmmc_types::sdcard::{
    CmdId, DATA_RES_ACCEPTED, DATA_RES_MASK, DATA_START_BLOCK, STOP_TRAN_TOKEN, crc7, crc16,
};
use embedded_sdmmc::{Block, SdCard, SdCardError};

type Outcome<T = ()> = Result<T, SdCardError>;

/// What either side sends when it has nothing to say. A busy card sends zeros.
const IDLE: u8 = 0xff;
/// A block with its token, its checksum and the card's response.
pub const BLOCK_BYTES: u32 = Block::LEN_U32 + 4;
/// A card responds after at most eight idle bytes.
const RESPONSE_BYTES: u32 = 16;
/// 128 ms at 25 MHz. A card may take 100 to find a sector.
const ACCESS_BYTES: u32 = 400_000;
/// 640 ms at 25 MHz. A card may be busy for 500.
const BUSY_BYTES: u32 = 2_000_000;
/// How much of a busy signal one transaction reads.
pub const POLL_BYTES: u32 = 8;
/// The rest of the CSD register can be written.
const FIXED_CSD_BYTES: usize = 14;

pub struct Bus<S: SpiDevice, T: DelayNs> {
    pub driver: SdCard<S, T>,
    csd: [u8; 16],
    has_checksums: bool,
}

impl<S: SpiDevice, T: DelayNs> Bus<S, T> {
    pub fn new(driver: SdCard<S, T>) -> Self {
        Self {
            driver,
            csd: [0; 16],
            has_checksums: true,
        }
    }

    /// Notes the card's CSD register, and whether its checksums mean anything. They need not if
    /// `SdCard` was told to leave them off, and it does not say so.
    pub fn identify(&mut self) -> Outcome {
        self.has_checksums = true;
        // Noise could spoil one checksum, so it takes two.
        if let Err(SdCardError::CrcError(..)) = self.read_csd().or_else(|_| self.read_csd()) {
            self.has_checksums = false;
        }
        self.csd = self.read_csd()?;
        Ok(())
    }

    /// Sends a command once the card is ready, and returns the first byte of its response.
    pub fn command(&self, id: CmdId, argument: u32) -> Outcome<u8> {
        self.wait_while_busy()?;
        self.send_frame(id, argument)?;
        let response = self.poll(RESPONSE_BYTES, |byte| byte < 0x80)?;
        response.ok_or(SdCardError::TimeoutCommand(id))
    }

    pub fn receive_block(&self, data: &mut [u8]) -> Outcome {
        match self.poll(ACCESS_BYTES, |byte| byte != IDLE)? {
            Some(DATA_START_BLOCK) => data.fill(IDLE),
            Some(_) => return Err(SdCardError::ReadError),
            None => return Err(SdCardError::TimeoutReadBuffer),
        }
        self.transaction(&mut [Operation::TransferInPlace(data)])?;
        match (u16::from_be_bytes(self.receive()?), crc16(data)) {
            (theirs, ours) if theirs == ours || !self.has_checksums => Ok(()),
            (theirs, ours) => Err(SdCardError::CrcError(theirs, ours)),
        }
    }

    /// Returns when the card has accepted `data`, which it then begins to program.
    pub fn send_block(&self, token: u8, data: &[u8]) -> Outcome {
        let [high, low] = crc16(data).to_be_bytes();
        let mut trailer = [high, low, IDLE];
        self.wait_while_busy()?;
        self.transaction(&mut [
            Operation::Write(&[token]),
            Operation::Write(data),
            Operation::TransferInPlace(&mut trailer),
        ])?;
        let accepted = trailer[2] & DATA_RES_MASK == DATA_RES_ACCEPTED;
        accepted.then_some(()).ok_or(SdCardError::WriteError)
    }

    /// Fails unless the card has stopped. The data of a card that missed the command can pass for a
    /// response or a status, but not for its CSD register.
    pub fn stop_read(&self) -> Outcome {
        self.stop_transmission()?;
        let stopped = self.read_csd()?[..FIXED_CSD_BYTES] == self.csd[..FIXED_CSD_BYTES];
        stopped.then_some(()).ok_or(SdCardError::BadState)
    }

    pub fn stop_write(&self) -> Outcome {
        self.wait_while_busy()?;
        // The card turns busy only a byte after the token.
        self.transaction(&mut [Operation::Write(&[STOP_TRAN_TOKEN, IDLE])])
    }

    /// Ends any transfer, at any point, and clears the status. An idle card ignores the stops.
    pub fn abort(&self) -> Outcome {
        self.skip(BLOCK_BYTES)?;
        self.stop_write()?;
        self.wait_while_busy()?;
        // The specification ends a failed write with CMD12 too.
        self.stop_transmission()
    }

    /// The errors that the card has noted since it was last asked, or zeros.
    pub fn take_status(&self) -> Outcome<[u8; 2]> {
        let first = self.command(CmdId::CMD13_SendStatus, 0)?;
        match self.receive()? {
            [second, IDLE] => Ok([first, second]),
            // The zeros of a card that turned busy late are no status.
            _ => Err(SdCardError::BadState),
        }
    }

    pub fn is_ready_within(&self, bytes: u32) -> Outcome<bool> {
        for _ in 0..bytes.div_ceil(POLL_BYTES) {
            if self.receive::<{ POLL_BYTES as usize }>()?.contains(&IDLE) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Also clears the status, where a card notes errors in sectors that it only read ahead.
    fn stop_transmission(&self) -> Outcome {
        self.send_frame(CmdId::CMD12_StopTransmission, 0)?;
        self.skip(RESPONSE_BYTES)?;
        self.take_status().map(drop)
    }

    fn read_csd(&self) -> Outcome<[u8; 16]> {
        if self.command(CmdId::CMD9_SendCsd, 0)? != 0 {
            return Err(SdCardError::RegisterReadError);
        }
        let mut csd = [0; 16];
        self.receive_block(&mut csd).map(|()| csd)
    }

    fn wait_while_busy(&self) -> Outcome {
        let ready = self.is_ready_within(BUSY_BYTES)?;
        ready.then_some(()).ok_or(SdCardError::TimeoutWaitNotBusy)
    }

    fn send_frame(&self, id: CmdId, argument: u32) -> Outcome {
        let mut frame = [0x40 | id as u8; 6];
        frame[1..5].copy_from_slice(&argument.to_be_bytes());
        frame[5] = (crc7(&frame[..5]) << 1) | 1;
        self.transaction(&mut [Operation::Write(&frame)])
    }

    fn skip(&self, bytes: u32) -> Outcome {
        self.poll(bytes, |_| false).map(drop)
    }

    fn poll(&self, bytes: u32, wanted: fn(u8) -> bool) -> Outcome<Option<u8>> {
        for _ in 0..bytes {
            let [byte] = self.receive()?;
            if wanted(byte) {
                return Ok(Some(byte));
            }
        }
        Ok(None)
    }

    fn receive<const N: usize>(&self) -> Outcome<[u8; N]> {
        let mut bytes = [IDLE; N];
        self.transaction(&mut [Operation::TransferInPlace(&mut bytes)])?;
        Ok(bytes)
    }

    fn transaction(&self, operations: &mut [Operation<'_, u8>]) -> Outcome {
        let outcome = self.driver.spi(|spi| spi.transaction(operations));
        outcome.map_err(|_| SdCardError::Transport)
    }
}
