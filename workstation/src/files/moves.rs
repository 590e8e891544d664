//! Moves. Whatever stops one, the file is left whole and under one name.
//!
//! A move between volumes makes a copy and then removes the source. While one volume changes, the
//! other has a record of which end boot is to remove.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use super::Files;
use crate::error::About;
use crate::fat::Duplicate;
use crate::{Error, Path, Result};

const COMPARED_BYTES: usize = 32 << 10;

impl Files {
    /// Moves a file or a directory.
    pub(crate) fn rename(&self, from: &Path, to: &Path) -> Result {
        let (source, target) = (self.holder(from)?, self.holder(to)?);
        let respelling = from == to && from.name() != to.name();
        if !respelling {
            self.check_apart(from, to)?;
        }
        if source.shares_volume(&target) {
            let rename = || source.rename(from.name(), &target, to.name());
            return self.volume(from).in_order(rename).about(to);
        }
        drop((source, target));
        let [source, target] = [from, to].map(|path| self.volume(path));
        let moved = source.in_order(|| target.in_order(|| self.move_across(from, to)));
        // The records must not outlive the move, even under write-back.
        moved
            .and(source.sync().about(from))
            .and(target.sync().about(to))
    }

    fn move_across(&self, from: &Path, to: &Path) -> Result {
        let is_tree = self.is_directory(from)?;
        if is_tree && self.find(to)?.is_some() {
            return Err(Error::Exists.about(to));
        }
        let [finish, undo] = [(from, to), (to, from)].map(|(remove, keep)| Duplicate {
            remove: remove.clone(),
            keep: keep.clone(),
        });
        // A file arrives whole or not at all, and then the one that it replaces is gone.
        let if_cut = if is_tree { &undo } else { &finish };
        self.volume(from).record_move(if_cut).about(from)?;
        let copied = self.copy_stamped(from, to, |path| self.open(path)?.stamp().about(path));
        let duplicate = match copied {
            Ok(()) => &finish,
            Err(_) if is_tree => &undo,
            Err(_) => return copied,
        };
        // The disk may well take the next write.
        let conclude = || self.remove_duplicate(duplicate);
        copied.and(conclude().inspect_err(|_| drop(conclude())))
    }

    fn remove_duplicate(&self, duplicate @ Duplicate { remove, keep }: &Duplicate) -> Result {
        if self.find(remove)?.is_none() {
            return Ok(());
        }
        match self.volume(keep).record_move(duplicate) {
            // The copy has filled its volume, and it is too late to refuse the move.
            Ok(()) | Err(Error::NoRoomForRecord) => {}
            Err(error) => return Err(error.about(keep)),
        }
        self.concluding.set(true);
        let removed = self.remove_tree(remove, |_| Ok(()));
        self.concluding.set(false);
        removed
    }

    /// Ends a move that a power cut stopped. If both ends were there, says what became of them.
    ///
    /// Another system may have changed either end since, so one goes only if the other has every
    /// byte of it.
    pub(crate) fn resume_move(&self, duplicate: &Duplicate) -> Result<Option<String>> {
        let Duplicate { remove, keep } = duplicate;
        match (self.find(remove)?, self.find(keep)?) {
            (Some(one), Some(other)) if !one.shares_volume(&other) => {}
            _ => return Ok(None),
        }
        if !self.holds(keep, remove)? {
            return Ok(Some(format!(
                "{keep} and {remove} differ, so both are kept"
            )));
        }
        let [one, other] = [remove, keep].map(|path| self.volume(path));
        one.in_order(|| other.in_order(|| self.remove_duplicate(duplicate)))?;
        Ok(Some(format!("{keep} is whole, and {remove} is removed")))
    }

    /// Whether all that is at `part` is also at `whole`, and was created at the same time.
    fn holds(&self, whole: &Path, part: &Path) -> Result<bool> {
        let (all, some) = (self.walk(whole)?, self.walk(part)?);
        let twins: Vec<_> = some
            .iter()
            .map(|(path, size)| (path.moved(part, whole), *size))
            .collect();
        // A walk is in the order of its paths.
        if twins.iter().any(|twin| all.binary_search(twin).is_err()) {
            return Ok(false);
        }
        let [mut ours, mut theirs] = [0, 0].map(|byte| alloc::vec![byte; COMPARED_BYTES]);
        for ((path, size), (twin, _)) in some.iter().zip(&twins) {
            let (file, other) = (self.open(path)?, self.open(twin)?);
            if file.stamp()?.created() != other.stamp()?.created() {
                return Ok(false);
            }
            for offset in (0..size.unwrap_or(0)).step_by(COMPARED_BYTES) {
                let count = file.read(offset, &mut ours).about(path)?;
                other.read(offset, &mut theirs).about(twin)?;
                if ours[..count] != theirs[..count] {
                    return Ok(false);
                }
            }
        }
        Ok(true)
    }
}
