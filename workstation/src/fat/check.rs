//! Looks a volume over before it is used, as `fsck.fat -n` would.

use alloc::rc::Rc;
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use alloc::{format, vec};

use hadris_fat::{Detail, FatKind};
use hadris_fat_raw::FAT16_MAX_CLUSTERS;
use hadris_fs::{Finding, Severity};

use super::raw::{Raw, SECTOR};
use super::window::Overlay;
use super::{Node, Volume, translate};
use crate::{Error, Path, Result};

/// The checker wants room for a path and for its smallest bitmap, beside a bit for each cluster.
const SCRATCH_BYTES: usize = 1024 + 512;
/// A check that has read this much says that it is still at work.
const PROGRESS_BYTES: u64 = 2 << 20;

/// Tells the user something about a volume.
pub(crate) type Warn = Rc<dyn Fn(&str)>;

#[derive(Default)]
pub(super) struct Findings {
    /// What a change could spread. It has a path if that file might read as wrong bytes.
    pub damage: Vec<(Option<Path>, Error)>,
    /// A warning of what does no harm, such as lost clusters.
    pub untidy: Option<String>,
}

impl Volume {
    /// Checks the volume as it would be after `edit`, and writes nothing.
    pub(super) fn check(
        &self,
        warn: &Warn,
        edit: impl FnOnce(&mut Raw) -> Result,
    ) -> Result<Findings> {
        use Detail::{BadCluster, BrokenChain, CrossLink, CyclicChain, InvalidCluster};
        let mut window = self.window.bare();
        window.overlay.replace(Some(Overlay::of_everything()));
        let mut raw = Raw::new(window.clone(), self.geometry);
        edit(&mut raw)?;
        // It is no damage if the FATs differ in this flag alone.
        raw.set_dirty(false)?;

        let clusters = self.geometry.max_cluster() - 1;
        let undersized = self.geometry.kind() == FatKind::Fat32 && clusters <= FAT16_MAX_CLUSTERS;
        let mut scratch = vec![0; SCRATCH_BYTES + clusters as usize / 8];
        let (mut damage, mut untidy) = (Vec::new(), None);
        let note = |finding: &Finding| {
            let damaged = || Error::Damaged(finding.to_string());
            match Detail::from_code(finding.detail()) {
                Some(BadCluster | BrokenChain | CrossLink | CyclicChain | InvalidCluster) => {
                    let path = finding.path().map(String::from_utf8_lossy);
                    damage.push((path.map(|path| Path::ROOT.join(&path)), damaged()));
                }
                Some(Detail::SizeMismatch | Detail::FatCopiesDiffer) => {
                    damage.push((None, damaged()))
                }
                // It counts its sectors as FAT16 does, which `fsck.fat` does not change.
                Some(Detail::BootSector) if undersized => {}
                _ if finding.severity() > Severity::Notice => {
                    untidy.get_or_insert_with(|| format!("{finding}; fsck.fat can repair this"));
                }
                _ => {}
            }
        };
        let (warn, mut read) = (warn.clone(), 0);
        let show_progress = move |_, _| {
            read += SECTOR;
            if read % PROGRESS_BYTES == 0 {
                warn(&format!("checking the volume, {} MiB read", read >> 20));
            }
        };
        let check = || hadris_fat::sync::check(&mut window, &mut scratch, note);
        (self.window.observing(show_progress, check)).map_err(translate)?;
        let untidy = untidy.or(undersized.then(|| {
            format!(
                "{clusters} clusters are too few for FAT32. It works here, but mtools takes it for \
                 FAT16 and cannot read it; `mkfs.fat` without `-F 32` makes a volume that suits both"
            )
        }));
        Ok(Findings { damage, untidy })
    }

    /// Fails for a file whose chain the check found damaged: it might read as wrong bytes.
    pub(crate) fn check_file(&self, file: &Node, names: &[String]) -> Result {
        let path = || names.iter().fold(Path::ROOT, |path, name| path.child(name));
        let is_here = |(damaged, _): &&(_, _)| *damaged == Some(path());
        let found = self.damage.borrow().iter().find(is_here).cloned();
        match found {
            Some((_, error)) if !file.has_move_mark()? => Err(error),
            _ => Ok(()),
        }
    }
}
