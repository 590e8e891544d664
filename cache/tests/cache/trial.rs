//! Steps through calls and faults, and checks each result against what a plain disk would give.

use std::collections::BTreeSet;
use std::mem::take;
use std::ops::Range;

use finufo::{Class, Gather, Lba, Scatter, Sectors};

use crate::designs::Layer;
use crate::disk::{Command, Fault, Interruption, Medium, Moved, Sector};
use crate::rig::{Drive, fresh, lbas};

/// The steps stay within this many sectors of the end of the disk.
pub const AREA: u64 = 300;

/// Sectors, counted from the start of the area. Some run past the end of the disk.
pub type Place = (u64, u64);

#[derive(Clone, Debug)]
pub enum Step {
    Read(Place),
    /// Reads one after another, which teach a cache to stage. The step may be backwards.
    Stream(Place, i64, i64),
    Scattered(Place, usize),
    Write(Place),
    /// Writes one after another, which a cache may merge.
    Append(Place, u64),
    Gathered(Place, usize),
    Flush,
    Discard(Place),
    Idle,
    WriteBehindItsBack(Place),
    ChangeMedium,
    Mount,
    SetClass(Place, Class),
    Fence(u64),
    BreakRead(u64),
    BreakWrite(u64),
    /// Lets this many commands pass, and interrupts the next.
    Interrupt(usize, Moved),
    Mend,
}

/// A buffer in short pieces.
struct Pieces(Vec<Vec<Sector>>, usize);

impl Pieces {
    fn of(sectors: &[Sector], len: usize) -> Self {
        Self(sectors.chunks(len).map(Vec::from).collect(), len)
    }
}

impl Scatter<Sector> for Pieces {
    fn sectors(&self) -> Sectors {
        Gather::sectors(self)
    }

    fn piece(&mut self, offset: Sectors) -> &mut [Sector] {
        let piece = self.0.get_mut(offset.as_len() / self.1);
        piece
            .and_then(|piece| piece.get_mut(offset.as_len() % self.1..))
            .unwrap_or_default()
    }
}

impl Gather<Sector> for Pieces {
    fn sectors(&self) -> Sectors {
        self.0.iter().map(Vec::len).sum::<usize>().into()
    }

    fn piece(&self, offset: Sectors) -> &[Sector] {
        let piece = self.0.get(offset.as_len() / self.1);
        piece
            .and_then(|piece| piece.get(offset.as_len() % self.1..))
            .unwrap_or_default()
    }
}

pub struct Trial<'a> {
    cache: &'a mut dyn Layer,
    /// What a plain disk would hold.
    model: Medium,
    /// The sectors that may read as anything.
    discarded: BTreeSet<u64>,
    base: u64,
}

impl Trial<'_> {
    /// Takes `steps` in the area from `base` on, then mends the disk and checks all of it.
    pub fn run(cache: &mut dyn Layer, base: u64, steps: &[Step]) {
        let mut trial = Trial {
            cache,
            model: Medium::default(),
            discarded: BTreeSet::new(),
            base,
        };
        let ending = [Step::Mend, Step::Read((0, AREA)), Step::Flush];
        steps
            .iter()
            .chain(&ending)
            .for_each(|step| trial.take(step));
        let outside = |command: &Command| matches!(command, Command::Write(to) if to.start < base);
        assert!(!trial.cache.disk().log.iter().any(outside));
        // No block may have been lost from its pool along the way.
        trial.cache.forget(None);
        let (_, usage) = trial.cache.counts();
        assert_eq!(
            [usage.normal, usage.protected, usage.resident, usage.dirty],
            [0; 4]
        );
    }

    fn sectors(&self, (offset, len): Place) -> Range<u64> {
        self.base.saturating_add(offset)..self.base.saturating_add(offset + len)
    }

    fn on_disk(&self, (offset, len): Place) -> Range<u64> {
        self.base + offset.min(AREA)..self.base + AREA.min(offset + len)
    }

    fn record(&mut self, first: u64, data: &[Sector]) {
        self.model.write(first, data);
        for (_, lba) in data.iter().zip(first..=u64::MAX) {
            self.discarded.remove(&lba);
        }
    }

    #[track_caller]
    fn expect(&self, sectors: Range<u64>, found: &[Sector]) {
        for (lba, found) in sectors.zip(found) {
            if !self.discarded.contains(&lba) {
                assert_eq!(*found, self.model.get(lba), "sector {lba}");
            }
        }
    }

    /// Runs `work` on a disk that does not fail.
    fn mended<T>(&mut self, work: impl FnOnce(&mut dyn Layer) -> T) -> T {
        let disk = self.cache.disk();
        let faults = (
            take(&mut disk.unreadable),
            take(&mut disk.unwritable),
            take(&mut disk.interruption),
        );
        let result = work(self.cache);
        let disk = self.cache.disk();
        (disk.unreadable, disk.unwritable, disk.interruption) = faults;
        result
    }

    /// Checks that the disk gave a call that writes a reason to fail.
    #[track_caller]
    fn excuse(&mut self, fault: Fault) {
        let is_broken = !self.cache.disk().unwritable.is_empty();
        assert!(is_broken || fault == Fault::Interrupted, "{fault:?}");
    }

    fn check_read(&mut self, place: Place, piece: Option<usize>) {
        let sectors = self.sectors(place);
        let mut buffer = vec![[0xcc; 8]; place.1 as usize];
        let outcome = match piece {
            None => self.cache.read(Lba(sectors.start), &mut buffer),
            Some(len) => {
                let mut pieces = Pieces::of(&buffer, len);
                let outcome = self.cache.read_scattered(Lba(sectors.start), &mut pieces);
                buffer = pieces.0.concat();
                outcome
            }
        };
        match outcome {
            _ if place.1 > 0 && place.0 + place.1 > AREA => assert!(outcome.is_err()),
            Ok(()) => self.expect(sectors, &buffer),
            Err(Fault::Interrupted) => {}
            Err(Fault::Sector(lba)) => {
                assert!(sectors.contains(&lba), "{sectors:?} failed for {lba}");
                assert!(self.cache.disk().unreadable.contains(&lba));
            }
            Err(fault) => panic!("{sectors:?} failed with {fault:?}"),
        }
    }

    fn check_write(&mut self, place: Place, piece: Option<usize>) {
        let (first, data) = (self.sectors(place).start, fresh(place.1));
        let outcome = match piece {
            None => self.cache.write(Lba(first), &data),
            Some(len) => (self.cache).write_gathered(Lba(first), &mut Pieces::of(&data, len)),
        };
        match outcome {
            _ if place.1 > 0 && place.0 + place.1 > AREA => assert!(outcome.is_err()),
            Ok(()) => return self.record(first, &data),
            Err(fault) => self.excuse(fault),
        }
        // Each sector is the old or the new, and stays what it is first seen to be.
        let sectors = self.on_disk(place);
        let found = self.mended(|cache| cache.get(sectors.clone())).unwrap();
        for ((lba, &found), &new) in sectors.zip(&found).zip(&data) {
            if found == new {
                self.model.write(lba, &[new]);
            }
            self.expect(lba..lba + 1, &[found]);
        }
    }

    fn check_flush(&mut self) {
        let area = self.base..self.base + AREA;
        match self.cache.flush() {
            Ok(()) => {
                let flushed = self.cache.disk().flushed.read(area.clone());
                self.expect(area, &flushed);
            }
            Err(fault) => self.excuse(fault),
        }
    }

    fn take(&mut self, step: &Step) {
        match *step {
            Step::Read(place) => self.check_read(place, None),
            Step::Stream((first, len), by, count) => (0..count)
                .filter_map(|turn| first.checked_add_signed(turn * by))
                .for_each(|at| self.check_read((at, len.min(9)), None)),
            Step::Scattered(place, piece) => self.check_read(place, Some(piece)),
            Step::Write(place) => self.check_write(place, None),
            Step::Append((first, len), count) => {
                (0..count).for_each(|turn| self.check_write((first + turn * len, len), None));
            }
            Step::Gathered(place, piece) => self.check_write(place, Some(piece)),
            Step::Flush => self.check_flush(),
            Step::Discard(place) => {
                self.discarded.extend(self.on_disk(place));
                if let Err(fault) = self.cache.discard(lbas(self.on_disk(place))) {
                    self.excuse(fault);
                }
            }
            Step::Idle => {
                if let Err(fault) = self.cache.idle() {
                    self.excuse(fault);
                }
            }
            Step::WriteBehindItsBack(place) => {
                if self.cache.queued_sectors() > Sectors(0) {
                    self.mended(|cache| cache.flush()).unwrap();
                }
                let sectors = self.on_disk(place);
                let data = fresh(sectors.end - sectors.start);
                self.cache.disk().medium.write(sectors.start, &data);
                self.record(sectors.start, &data);
                self.mended(|cache| cache.forget(Some(lbas(sectors))));
            }
            Step::ChangeMedium => {
                self.record(self.base, &fresh(AREA));
                self.cache.disk().medium = self.model.clone();
                self.cache.forget(None);
            }
            Step::Mount => self.cache.revalidate(),
            Step::SetClass(place, class) => self.cache.try_class(lbas(self.sectors(place)), class),
            Step::Fence(offset) => self.cache.try_fence(Lba(self.base + offset)),
            Step::BreakRead(at) => _ = self.cache.disk().unreadable.insert(self.base + at),
            Step::BreakWrite(at) => _ = self.cache.disk().unwritable.insert(self.base + at),
            Step::Interrupt(after, moved) => {
                self.cache.disk().interruption = Some(Interruption { after, moved });
            }
            Step::Mend => {
                let disk = self.cache.disk();
                (disk.unreadable, disk.unwritable, disk.interruption) = Default::default();
            }
        }
        let (_, usage) = self.cache.counts();
        assert!(usage.normal + usage.protected + usage.resident <= usage.blocks);
    }
}
