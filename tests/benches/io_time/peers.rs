//! The rules of two other caches, as models to compare with. Both write through here.

use std::collections::VecDeque;
use std::ops::Range;

use finufo::{BlockDevice, Lba, Sectors};
use finufo_measure::{Layout, Tallied, Tally};

/// The same 256 KiB as ours.
const SIZE: u64 = 512;

#[derive(Clone, Copy)]
pub enum Rules {
    /// U-Boot's `blkcache`: whole requests of up to 8 sectors, and any write empties it.
    UBoot,
    /// libfat: aligned pages of this many sectors, each read with its own command.
    Libfat(Sectors),
}

pub struct Peer<D> {
    rules: Rules,
    disk: D,
    layout: Layout,
    /// The least recently used first.
    held: VecDeque<Range<Lba>>,
}

impl<D: BlockDevice<Sector = ()>> Peer<D> {
    pub fn new(rules: Rules, disk: D, layout: Layout) -> Self {
        Self {
            rules,
            disk,
            layout,
            held: VecDeque::new(),
        }
    }

    /// Whether one entry holds all of `sectors`, which counts as a use of it.
    fn touch(&mut self, sectors: &Range<Lba>) -> bool {
        let holds = |entry: &Range<Lba>| entry.start <= sectors.start && sectors.end <= entry.end;
        let place = self.held.iter().position(holds);
        let entry = place.and_then(|place| self.held.remove(place));
        entry.map(|entry| self.held.push_back(entry)).is_some()
    }

    fn fetch(&mut self, sectors: Range<Lba>, entries: u64) -> Result<(), D::Error> {
        if self.touch(&sectors) {
            return Ok(());
        }
        self.disk.read(
            sectors.start,
            &mut vec![(); (sectors.end - sectors.start).as_len()],
        )?;
        self.held.push_back(sectors);
        if self.held.len() as u64 > entries {
            self.held.pop_front();
        }
        Ok(())
    }
}

impl<D: BlockDevice<Sector = ()>> BlockDevice for Peer<D> {
    type Sector = ();
    type Error = D::Error;

    fn capacity(&self) -> Sectors {
        self.disk.capacity()
    }

    fn read(&mut self, first: Lba, buffer: &mut [()]) -> Result<(), D::Error> {
        let end = first + Sectors::of(buffer);
        match self.rules {
            _ if self.layout.is_swap(first) => self.disk.read(first, buffer),
            Rules::UBoot if buffer.len() > 8 => self.disk.read(first, buffer),
            Rules::UBoot => self.fetch(first..end, SIZE / 8),
            Rules::Libfat(page) => (first.0 / page.0..end.0.div_ceil(page.0))
                .map(|number| Lba(number * page.0))
                .try_for_each(|start| self.fetch(start..start + page, SIZE / page.0)),
        }
    }

    fn write(&mut self, first: Lba, data: &[()]) -> Result<(), D::Error> {
        if matches!(self.rules, Rules::UBoot) && !self.layout.is_swap(first) {
            self.held.clear();
        }
        self.disk.write(first, data)
    }

    fn flush(&mut self) -> Result<(), D::Error> {
        self.disk.flush()
    }
}

impl<D: Tallied<Sector = ()>> Tallied for Peer<D> {
    fn tally(&self) -> Tally {
        self.disk.tally()
    }
}
