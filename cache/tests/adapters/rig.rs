//! What the tests share.

use std::io::Cursor;
use std::ops::Range;

use embassy_futures::yield_now;
use embedded_sdmmc::{TimeSource, Timestamp};
use fatfs::FatType;
use finufo::{BlockDevice, Config, Costs, Lba, Sectors, WriteMode};

pub const CONFIG: Config = Config::adaptive(Costs::new(12, 1)).write_mode(WriteMode::Back);

pub fn pattern(len: usize) -> Vec<u8> {
    let mut rng = fastrand::Rng::with_seed(len as u64);
    std::iter::repeat_with(|| rng.u8(..)).take(len).collect()
}

pub struct NoClock;

impl TimeSource for NoClock {
    fn get_timestamp(&self) -> Timestamp {
        Timestamp::from_fat(0x21, 0)
    }
}

/// A card with one empty partition, from sector 1 on, with clusters of four sectors.
pub fn formatted(fat: FatType) -> Vec<[u8; 512]> {
    let (kind, len) = match fat {
        FatType::Fat32 => (0x0c, 272 * 1024),
        _ => (0x0e, 24 * 1024),
    };
    let mut sectors = vec![[0; 512]; len as usize];
    sectors[0][450] = kind;
    sectors[0][454..462].copy_from_slice([1, len - 1].map(u32::to_le_bytes).as_flattened());
    sectors[0][510..].copy_from_slice(&[0x55, 0xaa]);
    let options = fatfs::FormatVolumeOptions::new()
        .bytes_per_cluster(2048)
        .fat_type(fat);
    fatfs::format_volume(Cursor::new(sectors[1..].as_flattened_mut()), options).unwrap();
    assert_eq!(
        sectors[1][82..].starts_with(b"FAT32"),
        fat == FatType::Fat32
    );
    sectors
}

/// A disk in memory that logs its commands.
pub struct Ram<S> {
    pub sectors: Vec<S>,
    pub log: Vec<(char, Range<u64>)>,
    /// The kind of command that fails.
    pub failing: Option<char>,
}

impl<S: Clone> Ram<S> {
    pub fn new(len: usize, sector: S) -> Self {
        Self {
            sectors: vec![sector; len],
            log: Vec::new(),
            failing: None,
        }
    }

    fn command(&mut self, op: char, first: Lba, len: usize) -> std::io::Result<&mut [S]> {
        self.log.push((op, first.0..first.0 + len as u64));
        let sectors = self
            .sectors
            .get_mut(first.0 as usize..first.0 as usize + len);
        sectors
            .filter(|_| self.failing != Some(op))
            .ok_or_else(|| std::io::Error::other("the disk failed"))
    }
}

impl<S: Clone> BlockDevice for Ram<S> {
    type Sector = S;
    type Error = std::io::Error;

    fn capacity(&self) -> Sectors {
        Sectors::of(&self.sectors)
    }

    fn read(&mut self, first: Lba, buffer: &mut [S]) -> std::io::Result<()> {
        buffer.clone_from_slice(self.command('R', first, buffer.len())?);
        Ok(())
    }

    fn write(&mut self, first: Lba, data: &[S]) -> std::io::Result<()> {
        self.command('W', first, data.len())?.clone_from_slice(data);
        Ok(())
    }

    fn flush(&mut self) -> std::io::Result<()> {
        self.command('F', Lba(0), 0).map(drop)
    }

    fn discard(&mut self, range: Range<Lba>) -> std::io::Result<()> {
        let len = (range.end - range.start).as_len();
        self.command('D', range.start, len).map(drop)
    }
}

/// A device that is not ready at the first poll.
pub struct Awaited<D>(pub D);

impl<D: BlockDevice> finufo::AsyncBlockDevice for Awaited<D> {
    type Sector = D::Sector;
    type Error = D::Error;

    fn capacity(&self) -> Sectors {
        self.0.capacity()
    }

    async fn read(&mut self, first: Lba, buffer: &mut [D::Sector]) -> Result<(), D::Error> {
        yield_now().await;
        self.0.read(first, buffer)
    }

    async fn write(&mut self, first: Lba, data: &[D::Sector]) -> Result<(), D::Error> {
        yield_now().await;
        self.0.write(first, data)
    }

    async fn flush(&mut self) -> Result<(), D::Error> {
        self.0.flush()
    }

    async fn discard(&mut self, range: Range<Lba>) -> Result<(), D::Error> {
        self.0.discard(range)
    }
}
