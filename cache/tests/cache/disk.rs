//! A disk in memory that logs its commands and fails on request.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use finufo::{BlockDevice, Gather, Lba, Scatter, Sectors};

/// Eight bytes are enough to tell every write from every other.
pub type Sector = [u8; 8];

/// What a failed read leaves in memory. No sector ever holds it.
const GARBAGE: Sector = [0xee; 8];

/// What a discarded sector holds.
pub const DISCARDED: Sector = [0xdd; 8];

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Command {
    Read(Range<u64>),
    Write(Range<u64>),
    Discard(Range<u64>),
    Flush,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    PastTheEnd,
    Sector(u64),
    Flush,
    NoPower,
    /// The command failed just this once. Under an async cache, its future was dropped.
    Interrupted,
}

/// How much of its work an interrupted command has done.
#[derive(Clone, Copy, Debug)]
pub enum Moved {
    Nothing,
    Half,
    All,
}

pub const MOVED: [Moved; 3] = [Moved::Nothing, Moved::Half, Moved::All];

#[derive(Clone, Copy, Debug)]
pub struct Interruption {
    /// The commands that pass first.
    pub after: usize,
    pub moved: Moved,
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
    pub gathers: bool,
    pub medium: Medium,
    /// The medium as of the last flush.
    pub flushed: Medium,
    pub log: Vec<Command>,
    /// Every sector that a write has stored, in order.
    pub stored: Vec<(u64, Sector)>,
    pub is_busy: bool,
    pub unreadable: BTreeSet<u64>,
    pub unwritable: BTreeSet<u64>,
    pub flush_fails: bool,
    /// The command, counted from zero, in the middle of which the power goes.
    pub cut_at: Option<usize>,
    pub interruption: Option<Interruption>,
}

impl Disk {
    pub fn new(capacity: u64) -> Self {
        Self {
            capacity,
            scatters: true,
            gathers: true,
            ..Self::default()
        }
    }

    /// Logs a command, and returns how many of its `len` sectors it gets through and how it ends.
    fn start(&mut self, command: Command, len: usize) -> (usize, Result<(), Fault>) {
        let (sectors, bad) = match &command {
            Command::Read(sectors) => (sectors, self.unreadable.range(sectors.clone()).next()),
            Command::Write(sectors) => (sectors, self.unwritable.range(sectors.clone()).next()),
            Command::Discard(sectors) => (sectors, None),
            Command::Flush => (&(0..0), None),
        };
        let (first, number) = (sectors.start, self.log.len());
        let (done, outcome) = match (self.cut_at, bad) {
            _ if len as u64 > self.capacity.saturating_sub(first) => (0, Err(Fault::PastTheEnd)),
            (Some(cut), _) if number == cut => (len / 2, Err(Fault::NoPower)),
            (Some(cut), _) if number > cut => (0, Err(Fault::NoPower)),
            (_, Some(&lba)) => ((lba - first) as usize, Err(Fault::Sector(lba))),
            _ => (len, Ok(())),
        };
        self.log.push(command);
        if let Some(Interruption { moved, .. }) = self.interruption.take_if(|it| it.after == 0) {
            let done = match moved {
                Moved::Nothing => 0,
                Moved::Half => done / 2,
                Moved::All => done,
            };
            return (done, Err(Fault::Interrupted));
        }
        if let Some(interruption) = &mut self.interruption {
            interruption.after -= 1;
        }
        (done, outcome)
    }

    fn read_row(&mut self, first: Lba, into: &mut dyn Scatter<Sector>) -> Result<(), Fault> {
        let len = into.sectors().as_len();
        let (moved, outcome) = self.start(Command::Read(span(first, len)), len);
        into.while_waiting();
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

fn span(first: Lba, len: usize) -> Range<u64> {
    first.0..first.0.saturating_add(len as u64)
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
        let (moved, outcome) = self.start(Command::Write(span(first, data.len())), data.len());
        self.medium.write(first.0, &data[..moved]);
        self.stored
            .extend((first.0..=u64::MAX).zip(data[..moved].iter().copied()));
        outcome
    }

    fn can_gather(&self) -> bool {
        self.gathers
    }

    fn write_gathered(&mut self, first: Lba, from: &mut dyn Gather<Sector>) -> Result<(), Fault> {
        if !self.gathers {
            return Plain(self).write_gathered(first, from);
        }
        from.while_waiting();
        let mut data = Vec::new();
        while let piece @ [_, ..] = from.piece(Sectors::of(&data)) {
            data.extend_from_slice(piece);
        }
        assert_eq!(
            Sectors::of(&data),
            from.sectors(),
            "the pieces are not the row"
        );
        self.write(first, &data)
    }

    fn discard(&mut self, range: Range<Lba>) -> Result<(), Fault> {
        let len = (range.end - range.start).as_len();
        let (done, outcome) = self.start(Command::Discard(span(range.start, len)), len);
        self.medium.write(range.start.0, &vec![DISCARDED; done]);
        outcome
    }

    fn flush(&mut self) -> Result<(), Fault> {
        self.start(Command::Flush, 0).1?;
        if self.flush_fails {
            return Err(Fault::Flush);
        }
        self.flushed = self.medium.clone();
        Ok(())
    }

    fn would_block(&mut self) -> bool {
        self.is_busy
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
