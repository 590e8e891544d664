//! An async driver for the card, which lets other tasks run while the card is not ready.
//!
//! It does not recover from an error: the firmware stops at the first.

use aligned::{A4, Aligned};
use block_device_driver::BlockDevice;
use embassy_futures::yield_now;
use embedded_sdmmc::embedded_sdmmc_types::sdcard::{
    CmdId, DATA_RES_ACCEPTED, DATA_RES_MASK, DATA_START_BLOCK, R1_READY_STATE, STOP_TRAN_TOKEN,
    WRITE_MULTIPLE_TOKEN, crc7, crc16,
};
use embedded_sdmmc::{SdCard, SdCardError};
use finufo_card::spi::{Delay, IDLE, Spi};

pub type Sector = Aligned<A4, [u8; 512]>;

type Outcome<T = ()> = Result<T, SdCardError>;

const POLLS: u32 = 100_000;

/// embedded-sdmmc starts the card and reads its size. Transfers use only its bus.
pub struct Driver(pub SdCard<Spi, Delay>);

impl Driver {
    fn send(&self, bytes: &[u8]) {
        self.0.spi(|spi| spi.send(bytes));
    }

    /// The next byte from the card that is `wanted`.
    async fn wait_for(&self, wanted: impl Fn(u8) -> bool) -> Outcome<u8> {
        for _ in 0..POLLS {
            match self.0.spi(|spi| spi.exchange(IDLE)) {
                byte if wanted(byte) => return Ok(byte),
                _ => yield_now().await,
            }
        }
        Err(SdCardError::TimeoutWaitNotBusy)
    }

    async fn wait_while_busy(&self) -> Outcome {
        self.wait_for(|byte| byte == IDLE).await.map(drop)
    }

    async fn command(&self, id: CmdId, argument: u32) -> Outcome {
        let [a, b, c, d] = argument.to_be_bytes();
        let mut frame = [0x40 | id as u8, a, b, c, d, 0];
        frame[5] = crc7(&frame[..5]) << 1 | 1;
        self.send(&frame);
        if id == CmdId::CMD12_StopTransmission {
            // One more byte of data may come.
            self.send(&[IDLE]);
        }
        match self.wait_for(|byte| byte < 0x80).await? {
            R1_READY_STATE => Ok(()),
            _ => Err(SdCardError::BadState),
        }
    }

    async fn read_sector(&self, sector: &mut [u8]) -> Outcome {
        if self.wait_for(|byte| byte != IDLE).await? != DATA_START_BLOCK {
            return Err(SdCardError::ReadError);
        }
        let mut sum = [0; 2];
        self.0.spi(|spi| spi.receive(sector));
        self.0.spi(|spi| spi.receive(&mut sum));
        match (u16::from_be_bytes(sum), crc16(sector)) {
            (sent, found) if sent == found => Ok(()),
            (sent, found) => Err(SdCardError::CrcError(sent, found)),
        }
    }

    async fn write_sector(&self, token: u8, sector: &[u8]) -> Outcome {
        self.send(&[IDLE, token]);
        self.send(sector);
        self.send(&crc16(sector).to_be_bytes());
        if self.wait_for(|byte| byte != IDLE).await? & DATA_RES_MASK != DATA_RES_ACCEPTED {
            return Err(SdCardError::WriteError);
        }
        self.wait_while_busy().await
    }
}

impl BlockDevice<512> for Driver {
    type Error = SdCardError;
    type Align = A4;

    async fn read(&mut self, first: u32, sectors: &mut [Sector]) -> Outcome {
        self.wait_while_busy().await?;
        if let [sector] = sectors {
            self.command(CmdId::CMD17_ReadSingleBlock, first).await?;
            return self.read_sector(&mut sector[..]).await;
        }
        self.command(CmdId::CMD18_ReadMultipleBlock, first).await?;
        for sector in sectors {
            self.read_sector(&mut sector[..]).await?;
        }
        self.command(CmdId::CMD12_StopTransmission, 0).await
    }

    async fn write(&mut self, first: u32, sectors: &[Sector]) -> Outcome {
        self.wait_while_busy().await?;
        if let [sector] = sectors {
            self.command(CmdId::CMD24_WriteBlock, first).await?;
            self.write_sector(DATA_START_BLOCK, &sector[..]).await?;
        } else {
            self.command(CmdId::CMD25_WriteMultipleBlock, first).await?;
            for sector in sectors {
                self.write_sector(WRITE_MULTIPLE_TOKEN, &sector[..]).await?;
            }
            // A card turns busy only a byte after the token.
            self.send(&[STOP_TRAN_TOKEN, IDLE]);
            self.wait_while_busy().await?;
        }
        // Whether the card programmed the data shows only in the second byte of its status.
        self.command(CmdId::CMD13_SendStatus, 0).await?;
        match self.0.spi(|spi| spi.exchange(IDLE)) {
            0 => Ok(()),
            _ => Err(SdCardError::WriteError),
        }
    }

    async fn size(&mut self) -> Outcome<u64> {
        self.0.num_bytes()
    }
}
