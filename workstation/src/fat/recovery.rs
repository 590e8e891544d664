//! What boot does with a volume.
//!
//! It writes only to end a change that the journal has as begun, and only if all that the change
//! touches is as the record expects. It never repairs anything else.

use alloc::format;

use super::change::{Change, Ending};
use super::check::{Findings, Warn};
use super::journal::Record;
use super::window::Overlay;
use super::{Duplicate, Volume};
use crate::Result;

/// A larger FAT would hold up the boot, so it is checked after a power cut, or else before its
/// first change.
const MOST_CLUSTERS: u32 = 1 << 18;

const CUT: &str = "a power cut interrupted a change";

impl Volume {
    /// Ends what a power cut interrupted, and checks the volume. Damage makes it read-only.
    ///
    /// `scope` is added to a report of a write. Returns the move between volumes that the journal
    /// has, if any. The next sync erases a record that has been dealt with.
    pub(crate) fn start(&self, warn: &Warn, scope: &str) -> Result<Option<Duplicate>> {
        let dirty = self.raw().is_dirty()?;
        self.flagged.set(dirty);
        let (mut findings, mut duplicate, mut is_torn) = (None, None, false);
        match self.journal.find(dirty) {
            Some(Record::Change(change)) => findings = self.replay(&change, warn, scope)?,
            Some(Record::Move(ends)) => {
                duplicate = Some(ends);
                self.count_change();
            }
            // The cut came while a record was being written or erased.
            None => is_torn = self.journal.is_in_use(),
        }
        if findings.is_none() && (dirty || self.geometry.max_cluster() <= MOST_CLUSTERS) {
            findings = Some(self.check(warn, |_| Ok(()))?);
        }
        *self.unchecked.borrow_mut() = findings.is_none().then(|| warn.clone());
        let Findings { damage, untidy } = findings.unwrap_or_default();
        self.damage.borrow_mut().extend(damage);
        if let Some(error) = self.damage() {
            warn(&format!("{error}. Until then it is read-only"));
        } else if let Some(untidy) = untidy {
            warn(&untidy);
        } else if is_torn {
            // The volume is sound, so the next sync may erase what is left of the record.
            self.count_change();
        } else if dirty && !self.journal.is_in_use() {
            warn("was not unmounted cleanly, but is sound; fsck.fat clears its dirty flag");
        }
        Ok(duplicate)
    }

    /// As `writable`, but first makes the check that boot put off.
    pub(crate) fn ready_for_change(&self) -> Result {
        self.writable()?;
        let unchecked = self.unchecked.borrow().clone();
        if let Some(warn) = unchecked {
            let findings = self.check(&warn, |_| Ok(()))?;
            self.damage.borrow_mut().extend(findings.damage);
            self.unchecked.take();
        }
        self.writable()
    }

    /// Takes over what boot found, or put off, for `first`: another mount of the same volume.
    pub(crate) fn start_as(&self, first: &Self) {
        self.refuse_changes(first.damage());
        self.unchecked.replace(first.unchecked.borrow().clone());
    }

    /// Ends `change`, unless another program has been at its sectors. That program may have written
    /// just the same entries to the FAT, so the result is checked in memory first.
    fn replay(&self, change: &Change, warn: &Warn, scope: &str) -> Result<Option<Findings>> {
        if let Some(ending) = change.ending(&mut self.raw())?
            && let findings = self.check(warn, |raw| change.apply(raw, ending))?
            && findings.damage.is_empty()
        {
            if self.writable().is_err() {
                self.window.overlay.replace(Some(Overlay::of_everything()));
            }
            match (self.end(change, ending), ending) {
                (Ok(()), Ending::Finish) => warn(&format!("{CUT}, which is now finished{scope}")),
                (Ok(()), Ending::Undo) => warn(&format!("{CUT}, which is now undone{scope}")),
                (Err(error), _) => self.note_damage(error.about(format!("{CUT}, and boot failed"))),
            }
            return Ok(Some(findings));
        }
        warn(&format!(
            "{CUT}, but the volume has changed since, and is left as it is"
        ));
        Ok(None)
    }
}
