//! A disk in memory that logs its commands and fails on request.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use finufo::{BlockDevice, Lba, Scatter, Sectors};

/// Eight bytes are enough to tell every write from every other.
pub type Sector = [u8; 8];

/// What a failed read leaves in memory. No sector ever holds it.
const GARBAGE: Sector = [0xee; 8];

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Command {
    Read(Range<u64>),
    Write(Range<u64>),
    Flush,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    PastTheEnd,
    Sector(u64),
    Flush,
    NoPower,
}

/// A sparse medium. A sector that was never written holds its own number.
#[derive(Clone, Debug, Default)]
pub struct Medium(pub BTreeMap<u64, Sector>);

impl Medium {
    pub fn get(&self, lba: u64) -> Sector {
        self.0.get(&lba).copied().unwrap_or(lba.to_le_bytes())
    }

    pub fn read(&self, sectors: Range<u64>) -> Vec<Sector> {
        sectors.map(|lba| self.get(lba)).collect()
    }

    pub fn write(&mut self, first: u64, data: &[Sector]) {
        self.0.extend((first..=u64::MAX).zip(data.iter().copied()));
    }
}

#[derive(Default)]
pub struct Disk {
    pub capacity: u64,
    pub scatters: bool,
    pub medium: Medium,
    /// The medium as of the last flush.
    pub flushed: Medium,
    pub log: Vec<Command>,
    pub unreadable: BTreeSet<u64>,
    pub unwritable: BTreeSet<u64>,
    pub flush_fails: bool,
    /// The command, counted from zero, in the middle of which the power goes.
    pub cut_at: Option<usize>,
}

impl Disk {
    pub fn new(capacity: u64) -> Self {
        Self {
            capacity,
            scatters: true,
            ..Self::default()
        }
    }

    /// Logs a transfer, and returns how many sectors it moves and how it ends.
    fn start(&mut self, first: Lba, len: usize, is_read: bool) -> (usize, Result<(), Fault>) {
        let sectors = first.0..first.0.saturating_add(len as u64);
        let number = self.log.len();
        let (command, bad): (fn(_) -> _, _) = match is_read {
            true => (Command::Read, &self.unreadable),
            false => (Command::Write, &self.unwritable),
        };
        self.log.push(command(sectors.clone()));
        match (self.cut_at, bad.range(sectors).next()) {
            _ if len as u64 > self.capacity.saturating_sub(first.0) => (0, Err(Fault::PastTheEnd)),
            (Some(cut), _) if number == cut => (len / 2, Err(Fault::NoPower)),
            (Some(cut), _) if number > cut => (0, Err(Fault::NoPower)),
            (_, Some(&lba)) => ((lba - first.0) as usize, Err(Fault::Sector(lba))),
            _ => (len, Ok(())),
        }
    }

    fn read_row(&mut self, first: Lba, into: &mut dyn Scatter<Sector>) -> Result<(), Fault> {
        let len = into.sectors().as_len();
        let (moved, outcome) = self.start(first, len, true);
        let (mut done, mut addresses) = (0, BTreeSet::new());
        while done < len {
            let piece = into.piece(done.into());
            assert!(
                !piece.is_empty() && done + piece.len() <= len,
                "a piece is out of place"
            );
            for sector in piece {
                assert!(addresses.insert(&raw const *sector), "two pieces overlap");
                *sector = if done < moved {
                    self.medium.get(first.0 + done as u64)
                } else {
                    GARBAGE
                };
                done += 1;
            }
        }
        assert!(
            into.piece(len.into()).is_empty(),
            "the row runs on past its end"
        );
        outcome
    }
}

impl BlockDevice for Disk {
    type Sector = Sector;
    type Error = Fault;

    fn capacity(&self) -> Sectors {
        Sectors(self.capacity)
    }

    fn read(&mut self, first: Lba, mut buffer: &mut [Sector]) -> Result<(), Fault> {
        self.read_row(first, &mut buffer)
    }

    fn can_scatter(&self) -> bool {
        self.scatters
    }

    fn read_scattered(&mut self, first: Lba, into: &mut dyn Scatter<Sector>) -> Result<(), Fault> {
        if self.scatters {
            self.read_row(first, into)
        } else {
            Plain(self).read_scattered(first, into)
        }
    }

    fn write(&mut self, first: Lba, data: &[Sector]) -> Result<(), Fault> {
        let (moved, outcome) = self.start(first, data.len(), false);
        self.medium.write(first.0, &data[..moved]);
        outcome
    }

    fn flush(&mut self) -> Result<(), Fault> {
        self.log.push(Command::Flush);
        if self.cut_at.is_some_and(|cut| self.log.len() > cut) {
            return Err(Fault::NoPower);
        }
        if self.flush_fails {
            return Err(Fault::Flush);
        }
        self.flushed = self.medium.clone();
        Ok(())
    }
}

/// A driver with only the methods that the trait requires.
pub struct Plain<'a>(pub &'a mut Disk);

impl BlockDevice for Plain<'_> {
    type Sector = Sector;
    type Error = Fault;

    fn capacity(&self) -> Sectors {
        self.0.capacity()
    }

    fn read(&mut self, first: Lba, buffer: &mut [Sector]) -> Result<(), Fault> {
        self.0.read(first, buffer)
    }

    fn write(&mut self, first: Lba, data: &[Sector]) -> Result<(), Fault> {
        self.0.write(first, data)
    }

    fn flush(&mut self) -> Result<(), Fault> {
        self.0.flush()
    }
}
