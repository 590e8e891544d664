//! Makes the writes of one change all or none, whatever fails and whenever the power goes.
//!
//! A file's bytes go straight to clusters that nothing leads to. The writes to the FAT and the
//! directories are held back, described as a [`Change`], recorded in the journal, and then made.

use finufo::BlockDevice;
use finufo_measure::SECTOR_BYTES;
use hadris_fat_raw::FIRST_DATA_CLUSTER;

use super::change::{Change, Ending};
use super::journal::Record;
use super::raw::{Cluster, Fat, Raw, SECTOR};
use super::window::Overlay;
use super::{Duplicate, Volume};
use crate::{Error, Result};

impl Volume {
    /// Does all of `work` or none of it.
    pub(super) fn transaction<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        self.hold_writes()?;
        let prepared = work().and_then(|done| Ok((done, self.prepare()?)));
        let (done, change) = prepared.inspect_err(|_| self.abandon())?;
        self.window.overlay.take();
        let applied = change.apply(&mut self.raw(), Ending::Finish);
        // An undo skips each sector that still has its old bytes, and so a bad one too.
        applied.inspect_err(|_| self.recover(self.end(&change, Ending::Undo)))?;
        Ok(done)
    }

    /// Lets `work` make files that never reach the disk's FAT or directories.
    pub(crate) fn with_scratch<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        self.hold_writes()?;
        let outcome = work();
        self.abandon();
        outcome
    }

    /// Flushes each write of `work` to the FAT or a directory, so that write-back keeps the order.
    pub(crate) fn in_order<T>(&self, work: impl FnOnce() -> T) -> T {
        let before = self.window.ordered.replace(true);
        let outcome = work();
        self.window.ordered.set(before);
        outcome
    }

    /// Records a move between volumes. The record lasts until this volume's next change or sync.
    pub(crate) fn record_move(&self, duplicate: &Duplicate) -> Result {
        self.ready_for_change()?;
        let had_room = self.record(&Record::Move(duplicate.clone()))?;
        had_room.then_some(()).ok_or(Error::NoRoomForRecord)
    }

    /// Says whether there was room. The dirty flag is set after, so that boot may clear it.
    fn record(&self, record: &Record) -> Result<bool> {
        self.count_change();
        let had_room = self.journal.write(&self.window, record)?;
        if !self.flagged.replace(true) {
            Raw::new(self.window.bare(), self.geometry).set_dirty(true)?;
            self.window.disk.clone().flush()?;
        }
        Ok(had_room)
    }

    fn hold_writes(&self) -> Result {
        self.ready_for_change()?;
        let clusters = self.geometry.data_start() / SECTOR;
        self.window.overlay.replace(Some(Overlay::new(clusters)));
        Ok(())
    }

    fn abandon(&self) {
        if (self.window.overlay.take()).is_some_and(|overlay| !overlay.held.is_empty()) {
            self.recover(self.reopen());
        }
    }

    fn prepare(&self) -> Result<Change> {
        let change = self.held_change()?;
        // Without a record a cut can still lose no file, and `rm` must work on any full volume.
        if !self.record(&Record::Change(change.clone()))? && change.doubles_a_name() {
            return Err(Error::NoRoomForRecord);
        }
        Ok(change)
    }

    /// How the held sectors differ from the disk's.
    fn held_change(&self) -> Result<Change> {
        let (geometry, mut after) = (&self.geometry, self.raw());
        let mut disk = Raw::new(self.window.bare(), self.geometry);
        let (fat, bits) = (Fat::first(geometry), geometry.kind().entry_bits());
        let (mut change, mut next) = (Change::default(), FIRST_DATA_CLUSTER);
        for index in self.window.held() {
            let is_in = |fat: Fat| fat.sectors(geometry).contains(&index);
            if Fat::all(geometry).skip(1).any(is_in) {
                continue;
            }
            let (old, new) = (*disk.sector(index)?, *after.sector(index)?);
            if !is_in(fat) {
                change.add_sector(index, &old, &new);
                continue;
            }
            let start = (index - fat.sectors(geometry).start) * SECTOR;
            for byte in (0..SECTOR_BYTES).filter(|&byte| old[byte] != new[byte]) {
                let bit = (start + byte as u64) * 8;
                let last = geometry.max_cluster().min(((bit + 7) / bits) as Cluster);
                for cluster in next.max((bit / bits) as Cluster)..=last {
                    let (old, new) = (disk.get(fat, cluster)?, after.get(fat, cluster)?);
                    if old != new {
                        change.add_entry(cluster, old, new);
                    }
                }
                next = next.max(last + 1);
            }
        }
        Ok(change)
    }

    /// Finishes or undoes a change that is partly on the disk.
    pub(super) fn end(&self, change: &Change, ending: Ending) -> Result {
        let ended = self.in_order(|| change.apply(&mut self.raw(), ending));
        // If it cannot be ended, the volume can still be read.
        ended.and(self.reopen())
    }

    /// Makes the volume read-only if an undo has failed. It keeps its record, for the next boot.
    fn recover(&self, outcome: Result) {
        if let Err(error) = outcome {
            self.note_damage(error.about("the volume is read-only until the next boot"));
        }
    }
}
