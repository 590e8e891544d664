//! A change to the FAT and the directories, in a form that can be checked, finished and undone.
//!
//! Its writes go in this order:
//!
//! 1. the first FAT takes the new clusters, and the other FATs give up the old ones;
//! 2. the directories change, and a new name is written before an old one is erased;
//! 3. the other FATs take the new clusters, and the first gives up the old ones.
//!
//! So the first FAT, which every system reads, always has all that a file needs. Other programs
//! keep the FATs alike, and so their work does not look like a change that was cut short.

use alloc::vec::Vec;
use core::iter::zip;

use finufo_measure::Sector;
use hadris_fat_raw::{ENTRY_SIZE, FIRST_DATA_CLUSTER, Geometry, Slot};
use serde::{Deserialize, Serialize};

use super::journal::DIGEST;
use super::raw::{Cluster, FREE, Fat, Raw, SECTOR};
use crate::{Error, Result};

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Change {
    runs: Vec<Run>,
    /// In the order of their roles.
    patches: Vec<Patch>,
}

/// A piece of a chain. `old` and `new` are the FAT's entries for its last cluster.
#[derive(Clone, Serialize, Deserialize)]
struct Run {
    first: Cluster,
    last: Cluster,
    old: u32,
    new: u32,
}

/// A change to one sector of a directory.
#[derive(Clone, Serialize, Deserialize)]
struct Patch {
    sector: u64,
    role: Role,
    old_digest: u32,
    /// For each slot, its old bytes XOR its new ones, without the zeros at the end.
    slots: Vec<Vec<u8>>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
enum Role {
    /// Writes a long name, `.` or `..`.
    Prepares,
    WritesEntry,
    ErasesEntry,
    ErasesLongName,
}

enum Step<'a> {
    Runs(Fat, fn(&Run) -> bool),
    Patch(&'a Patch),
}

/// How much of one write is on the disk.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum State {
    Old,
    /// An entry of FAT12 may lie across two sectors.
    Torn,
    New,
}

/// The two ways to end a change.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Ending {
    Finish,
    Undo,
}

impl Run {
    /// The old and new entries of one of its clusters, or of the last if the run were to go on.
    fn inner(&self, cluster: Cluster) -> [u32; 2] {
        [self.old, self.new].map(|entry| if entry == FREE { FREE } else { cluster + 1 })
    }

    fn entries(&self) -> impl DoubleEndedIterator<Item = (Cluster, [u32; 2])> {
        let inner = (self.first..self.last).map(|cluster| (cluster, self.inner(cluster)));
        inner.chain([(self.last, [self.old, self.new])])
    }
}

impl Role {
    fn of(old: &[u8; ENTRY_SIZE], new: &[u8; ENTRY_SIZE]) -> Self {
        match (Slot::parse(old), Slot::parse(new)) {
            (_, Slot::Short(entry)) if entry.is_visible() => Self::WritesEntry,
            (Slot::Short(entry), _) if entry.is_visible() => Self::ErasesEntry,
            (_, Slot::Short(_) | Slot::Long(_)) => Self::Prepares,
            _ => Self::ErasesLongName,
        }
    }
}

impl Patch {
    /// Turns the old sector into the new one, and the new into the old.
    fn flip(&self, mut sector: Sector) -> Sector {
        for (slot, difference) in zip(sector.chunks_mut(ENTRY_SIZE), &self.slots) {
            zip(slot, difference).for_each(|(byte, bits)| *byte ^= bits);
        }
        sector
    }

    fn state(&self, sector: &Sector) -> Option<State> {
        let is_old = |sector| DIGEST.checksum(sector) == self.old_digest;
        match is_old(sector) {
            true => Some(State::Old),
            false => is_old(&self.flip(*sector)).then_some(State::New),
        }
    }
}

impl Change {
    /// Adds a change to the entry of a cluster, which is higher than those added before.
    pub fn add_entry(&mut self, cluster: Cluster, old: u32, new: u32) {
        let (mut first, last) = (cluster, cluster);
        if let Some(run) = self.runs.pop_if(|run| {
            let alike = (run.old == FREE, run.new == FREE) == (old == FREE, new == FREE);
            alike && run.last + 1 == cluster && run.inner(run.last) == [run.old, run.new]
        }) {
            first = run.first;
        }
        self.runs.push(Run {
            first,
            last,
            old,
            new,
        });
    }

    pub fn add_sector(&mut self, sector: u64, old: &Sector, new: &Sector) {
        let slots = || zip(old.as_chunks().0, new.as_chunks().0);
        let changed = slots().filter(|(old, new)| old != new);
        let roles: Vec<_> = changed.map(|(old, new)| Role::of(old, new)).collect();
        // A sector waits for the most dangerous of its slots.
        let by_danger = [
            Role::ErasesEntry,
            Role::WritesEntry,
            Role::Prepares,
            Role::ErasesLongName,
        ];
        let Some(role) = by_danger.into_iter().find(|role| roles.contains(role)) else {
            return;
        };
        let difference = |(old, new): (&[u8; ENTRY_SIZE], &[u8; ENTRY_SIZE])| {
            let mut bits: Vec<_> = zip(old, new).map(|(old, new)| old ^ new).collect();
            while bits.pop_if(|bits| *bits == 0).is_some() {}
            bits
        };
        self.patches.push(Patch {
            sector,
            role,
            old_digest: DIGEST.checksum(old),
            slots: slots().map(difference).collect(),
        });
        self.patches.sort_by_key(|patch| patch.role);
    }

    /// Whether a file has two names at some point of the change.
    pub fn doubles_a_name(&self) -> bool {
        let has = |role| self.patches.iter().any(|patch| patch.role == role);
        has(Role::WritesEntry) && has(Role::ErasesEntry)
    }

    fn steps(&self, geometry: &Geometry) -> Vec<Step<'_>> {
        let first = Fat::first(geometry);
        let others = |chosen| {
            Fat::all(geometry)
                .skip(1)
                .map(move |fat| Step::Runs(fat, chosen))
        };
        let mut steps = alloc::vec![Step::Runs(first, |run| run.old == FREE)];
        steps.extend(others(|run| run.new == FREE));
        steps.push(Step::Runs(first, |run| run.old != FREE && run.new != FREE));
        steps.extend(self.patches.iter().map(Step::Patch));
        steps.extend(others(|run| run.new != FREE));
        steps.push(Step::Runs(first, |run| run.new == FREE));
        steps
    }

    /// How to end the change, if the disk has its writes up to some point and none of the later
    /// ones. It is finished if a directory has changed. Until then the new clusters may not have
    /// been safe from other programs, so it is undone.
    pub fn ending(&self, disk: &mut Raw) -> Result<Option<Ending>> {
        let geometry = disk.geometry;
        let clusters = FIRST_DATA_CLUSTER..=geometry.max_cluster();
        let fits = |run: &Run| clusters.contains(&run.first) && clusters.contains(&run.last);
        let inside = |patch: &Patch| patch.sector < geometry.data_end() / SECTOR;
        if !self.runs.iter().all(fits) || !self.patches.iter().all(inside) {
            return Ok(None);
        }
        let (mut states, mut ending) = (Vec::new(), Ending::Undo);
        for step in self.steps(&geometry) {
            match step {
                Step::Patch(patch) => {
                    let state = patch.state(disk.sector(patch.sector)?);
                    if state == Some(State::New) {
                        ending = Ending::Finish;
                    }
                    states.push(state);
                }
                Step::Runs(fat, chosen) => {
                    for (cluster, entries) in self.entries(chosen) {
                        states.push(entry_state(disk, fat, cluster, entries)?);
                    }
                }
            }
        }
        let is_prefix = !states.contains(&None) && states.iter().rev().is_sorted();
        Ok(is_prefix.then_some(ending))
    }

    fn entries(
        &self,
        chosen: fn(&Run) -> bool,
    ) -> impl DoubleEndedIterator<Item = (Cluster, [u32; 2])> {
        let runs = self.runs.iter().filter(move |run| chosen(run));
        runs.flat_map(Run::entries)
    }

    /// Makes the writes that are missing, or takes back those that were made, the last one first.
    /// So a second cut leaves what the first could have left.
    pub fn apply(&self, disk: &mut Raw, ending: Ending) -> Result {
        let (mut steps, mut unwanted) = (self.steps(&disk.geometry), State::Old);
        if ending == Ending::Undo {
            steps.reverse();
            unwanted = State::New;
        }
        for step in steps {
            match step {
                Step::Patch(patch) => {
                    let sector = *disk.sector(patch.sector)?;
                    let state = patch.state(&sector);
                    if state.ok_or_else(|| Error::damaged("a write left wrong bytes"))? == unwanted
                    {
                        disk.write(patch.sector * SECTOR, &patch.flip(sector))?;
                    }
                }
                Step::Runs(fat, chosen) if ending == Ending::Undo => {
                    (self.entries(chosen).rev())
                        .try_for_each(|(cluster, [old, _])| disk.set(fat, cluster, old))?
                }
                Step::Runs(fat, chosen) => (self.entries(chosen))
                    .try_for_each(|(cluster, [_, new])| disk.set(fat, cluster, new))?,
            }
            disk.store()?;
        }
        Ok(())
    }
}

fn entry_state(
    disk: &mut Raw,
    fat: Fat,
    cluster: Cluster,
    [old, new]: [u32; 2],
) -> Result<Option<State>> {
    let (entry, low) = (disk.get(fat, cluster)?, disk.bits_in_first_sector(cluster));
    let halves = [old & low | new & !low, new & low | old & !low];
    Ok(match entry {
        _ if entry == old => Some(State::Old),
        _ if entry == new => Some(State::New),
        _ => halves.contains(&entry).then_some(State::Torn),
    })
}
