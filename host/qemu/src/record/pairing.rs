//! Turns events into requests, each on its own disk.
//!
//! A controller's events say what the guest asked for, but not of which image. The block layer's
//! say which image, but it merges and splits requests, adds probes of its own and logs no flush.
//! So a request counts once the block layer has moved its first sector, and that names its disk.
//! At the end, the sectors that each disk moved must equal those of its requests.

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::time::Duration;

use finufo_measure::{MAX_REQUEST, Nanos, Op, Request};

use super::log::{Event, Pointer, Transfer, Unit};

/// How many requests are held back, in case later events bear on them: virtio's deepest queue.
const WINDOW: usize = 1024;

/// A request, and the disk that it went to.
pub struct Recorded<'a> {
    /// Disks are numbered from 0, in order of first use.
    pub disk: usize,
    /// That disk's image, as QEMU names it.
    pub image: &'a str,
    /// Its time runs from the first request on any disk.
    pub request: Request,
}

struct Entry {
    time: Duration,
    transfer: Transfer,
    /// `None` for a blank, which may be keeping a place for a request.
    unit: Option<Unit>,
    disk: Option<Pointer>,
    /// For a part, which of its unit's commands it belongs to.
    command: Option<u64>,
}

#[derive(Default)]
struct Disk {
    image: String,
    number: Option<usize>,
    is_paired: bool,
    is_dirty: bool,
    /// Sectors by [`Op`], as the block layer counts them and as the requests do.
    moved: [u64; 3],
    recorded: [u64; 3],
    erased: u64,
}

#[derive(Default)]
pub(super) struct Pairing {
    window: VecDeque<Entry>,
    /// How many entries have left the window.
    released: usize,
    files: HashMap<Pointer, String>,
    latest_file: String,
    disks: BTreeMap<Pointer, Disk>,
    /// The disks that go by each name, with the latest used last.
    units: HashMap<Unit, Vec<Pointer>>,
    commands: HashMap<Unit, u64>,
    /// The places that are kept for requests, counted from the very first entry.
    places: HashMap<Pointer, usize>,
    origin: Option<Duration>,
    latest: Nanos,
    guessed_flushes: u64,
    /// Reads and writes that reached no disk.
    unpaired: u64,
}

impl Pairing {
    pub fn add(&mut self, time: Duration, event: Event, emit: &mut impl FnMut(Recorded)) {
        let entry = |unit, transfer| Entry {
            time,
            transfer,
            unit,
            disk: None,
            command: None,
        };
        match event {
            Event::Opened { node, file } => self.name(node, file),
            Event::Moved(disk, node, transfer) => self.pair(disk, node, transfer),
            Event::Erased(disk, sectors) => {
                self.disks
                    .entry(disk)
                    .and_modify(|it| it.erased += sectors.0);
            }
            Event::Taken(id) => {
                self.places.insert(id, self.released + self.window.len());
                self.window.push_back(entry(None, Transfer::FLUSH));
            }
            Event::Dropped(id) => _ = self.places.remove(&id),
            Event::Completed(_, id) if !self.places.contains_key(&id) => {}
            Event::Completed(unit, id) => self.put(entry(Some(unit), Transfer::FLUSH), Some(id)),
            Event::Request(unit, transfer, id) => self.put(entry(Some(unit), transfer), id),
            Event::Command(unit) => *self.commands.entry(unit).or_default() += 1,
            Event::Part(unit, transfer) => self.window.push_back(Entry {
                command: self.commands.get(&unit).copied(),
                ..entry(Some(unit), transfer)
            }),
            Event::Nothing => {}
        }
        self.release(WINDOW, emit);
    }

    /// Returns lines for stderr on all that the requests do not account for.
    pub fn finish(mut self, emit: &mut impl FnMut(Recorded)) -> Vec<String> {
        self.release(0, emit);
        let mut notes: Vec<_> = self.disks.values().flat_map(Disk::notes).collect();
        notes.sort();
        if let unpaired @ 1.. = self.unpaired {
            notes.push(format!(
                "warning: left out {unpaired} requests that moved no data, such as those past a \
                 disk's end"
            ));
        }
        if let guessed @ 1.. = self.guessed_flushes {
            notes.push(format!(
                "warning: QEMU's log does not say which of several controllers took {guessed} \
                 flushes; each is given to the latest disk with writes to flush"
            ));
        }
        notes
    }

    /// Puts a request in the place that is kept for it, or else last.
    fn put(&mut self, mut entry: Entry, id: Option<Pointer>) {
        if entry.transfer.op == Op::Flush {
            entry.disk = entry.unit.and_then(|unit| self.flushed_disk(unit));
        }
        let place = id.and_then(|id| self.places.remove(&id)?.checked_sub(self.released));
        match place.map(|place| &mut self.window[place]) {
            Some(blank) => {
                entry.time = blank.time;
                *blank = entry;
            }
            None => self.window.push_back(entry),
        }
    }

    fn name(&mut self, node: Pointer, file: &str) {
        // The overlay of `-snapshot` is opened right after the image that it stands for.
        let name = file.rsplit('/').next().unwrap_or(file);
        if !name.starts_with("vl.") && !file.is_empty() {
            file.clone_into(&mut self.latest_file);
        }
        self.files.insert(node, self.latest_file.clone());
        // QEMU probes and formats images through short-lived disks, whose addresses it uses again.
        self.disks.retain(|_, disk| disk.is_paired);
    }

    /// Gives `disk` to the requests that `moved` carries out.
    fn pair(&mut self, disk: Pointer, node: Pointer, moved: Transfer) {
        let state = self.disks.entry(disk).or_insert_with(|| Disk {
            image: self
                .files
                .get(&node)
                .map_or("a disk", String::as_str)
                .into(),
            ..Disk::default()
        });
        // Other disks may await the same sector, so a request that is known by its unit comes
        // first, then one of the same length, and then the latest.
        let waits = |entry: &Entry| entry.disk.is_none() && entry.transfer.op == moved.op;
        let candidates = self.window.iter().enumerate().filter_map(|(at, entry)| {
            let unit = entry
                .unit
                .filter(|_| waits(entry) && entry.transfer.first == moved.first)?;
            let is_known = self.units.get(&unit).is_some_and(|it| it.contains(&disk));
            let is_whole = entry.transfer.sectors == moved.sectors;
            (is_known || is_whole || !state.is_paired).then_some(((is_known, is_whole, at), unit))
        });
        let found = candidates.max_by_key(|it| it.0);
        let is_probe = found.is_none() && (moved.op, moved.first.0) == (Op::Read, 0);
        state.moved[moved.op as usize] += if is_probe { 0 } else { moved.sectors.0 };
        state.is_dirty |= moved.op == Op::Write;
        let Some(((.., at), unit)) = found else {
            return;
        };
        state.is_paired = true;
        self.window[at].disk = Some(disk);
        if let Unit::Virtio(_) = unit {
            // Only virtio-blk merges requests.
            let is_within = |it: &Entry| (moved.first..moved.end()).contains(&it.transfer.first);
            let merged = self.window.iter_mut().filter(|it| it.unit == Some(unit));
            (merged.filter(|it| waits(it) && is_within(it))).for_each(|it| it.disk = Some(disk));
        }
        self.learn(unit, disk);
        self.join(disk);
    }

    fn learn(&mut self, unit: Unit, disk: Pointer) {
        let disks = self.units.entry(unit).or_default();
        match unit {
            // A part of PIO goes by the latest command, which may since be the other channel's.
            Unit::Ata(_) if !disks.is_empty() => return,
            Unit::Virtio(_) => disks.clear(),
            // The log does not name these units' controllers, so several disks may share a name.
            _ => disks.retain(|known| *known != disk),
        }
        disks.push(disk);
    }

    /// Joins a disk's latest entry, if it is a part, to the earlier parts of its command.
    fn join(&mut self, disk: Pointer) {
        let entries = self.window.iter_mut().rev();
        let mut entries = entries.enumerate().filter(|(_, it)| it.disk == Some(disk));
        let (Some((later, part)), Some((_, whole))) = (entries.next(), entries.next()) else {
            return;
        };
        // PIO's parts name no drive, so it is the first part's that must have had no new command.
        let current = whole.unit.and_then(|unit| self.commands.get(&unit));
        if part.command.is_some()
            && current.is_some_and(|&command| whole.command == Some(command))
            && part.transfer.op == whole.transfer.op
            && (whole.transfer.first..=whole.transfer.end()).contains(&part.transfer.first)
        {
            let end = whole.transfer.end().max(part.transfer.end());
            whole.transfer.sectors = end - whole.transfer.first;
            // Later entries must keep their places, so before them it stays as a blank.
            (part.unit, part.disk) = (None, None);
            if later == 0 {
                self.window.pop_back();
            }
        }
    }

    /// Of the disks that go by `unit`, the latest used that has been written to since its flush.
    fn flushed_disk(&mut self, unit: Unit) -> Option<Pointer> {
        let known = self.units.get(&unit)?;
        self.guessed_flushes += u64::from(known.len() > 1);
        let dirty = known.iter().rfind(|disk| self.disks[disk].is_dirty);
        let disk = *dirty.or(known.last())?;
        self.disks.get_mut(&disk)?.is_dirty = false;
        Some(disk)
    }

    fn release(&mut self, kept: usize, emit: &mut impl FnMut(Recorded)) {
        while self.window.len() > kept
            && let Some(entry) = self.window.pop_front()
        {
            self.released += 1;
            let disk = match (entry.disk, entry.transfer.op) {
                (None, Op::Flush) => entry.unit.and_then(|unit| self.flushed_disk(unit)),
                (disk, _) => disk,
            };
            match (disk, entry.transfer.op) {
                (Some(disk), _) => self.emit(disk, &entry, emit),
                (None, Op::Flush) => {}
                (None, _) => self.unpaired += u64::from(entry.unit.is_some()),
            }
        }
    }

    fn emit(&mut self, disk: Pointer, entry: &Entry, emit: &mut impl FnMut(Recorded)) {
        // The host's clock may be set back, and QEMU's threads may log out of turn.
        let since = (entry.time).saturating_sub(*self.origin.get_or_insert(entry.time));
        self.latest = self.latest.max(Nanos(since.as_nanos() as u64));
        let numbered = self.disks.values().filter(|it| it.number.is_some()).count();
        let disk = self.disks.get_mut(&disk).expect("it has moved data");
        let Transfer { op, mut first, .. } = entry.transfer;
        disk.recorded[op as usize] += entry.transfer.sectors.0;
        loop {
            let sectors = (entry.transfer.end() - first).min(MAX_REQUEST);
            emit(Recorded {
                disk: *disk.number.get_or_insert(numbered),
                image: &disk.image,
                request: Request {
                    time: self.latest,
                    op,
                    first,
                    sectors,
                    io: Nanos::ZERO,
                },
            });
            first += sectors;
            if first == entry.transfer.end() {
                return;
            }
        }
    }
}

impl Disk {
    fn notes(&self) -> Vec<String> {
        let Self { image, erased, .. } = self;
        let counts = |[read, written, _]: [u64; 3]| format!("{read} read and {written} written");
        let (moved, recorded) = (counts(self.moved), counts(self.recorded));
        let mut notes = Vec::new();
        if self.moved != self.recorded {
            notes.push(match self.is_paired {
                true => format!(
                    "warning: QEMU counts sectors of {image:?} as {moved}, but its trace has \
                     {recorded}"
                ),
                false => format!(
                    "Left out {image:?}, which is not a disk on IDE, AHCI, virtio, NVMe, SCSI or SD."
                ),
            });
        }
        if *erased > 0 {
            notes.push(format!(
                "Left out {erased} sectors of {image:?} that the guest erased or zeroed."
            ));
        }
        notes
    }
}
