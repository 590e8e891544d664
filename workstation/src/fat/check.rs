//! Looks a volume over before it is used, as `fsck.fat -n` would.

use alloc::string::{String, ToString};
use alloc::{format, vec};

use hadris_fat::Detail;
use hadris_fs::Severity;

use super::{Volume, translate};
use crate::{Error, Path, Result};

/// A larger FAT would hold up the boot. Damage in it is found when a command meets it.
const MOST_CLUSTERS: u32 = 1 << 18;
/// The checker keeps a path in front of its bitmap of clusters.
const PATH_BYTES: usize = 1024;

impl Volume {
    /// Returns a warning if the volume is not clean. With damaged chains it becomes read-only.
    pub(crate) fn check(&self) -> Result<Option<String>> {
        if self.fs.borrow().info().max_cluster() > MOST_CLUSTERS {
            return Ok(None);
        }
        let mut scratch = vec![0; PATH_BYTES + MOST_CLUSTERS as usize / 8];
        let mut untidy = None;
        let mut damage = self.damage.borrow_mut();
        hadris_fat::sync::check(&mut self.window.clone(), &mut scratch, |finding| {
            let detail = Detail::from_code(finding.detail());
            if detail.is_some_and(endangers_files) {
                let path = finding.path().map(String::from_utf8_lossy);
                let path = path.map(|path| Path::ROOT.join(&path));
                damage.push((path, Error::Damaged(finding.to_string())));
            } else if finding.severity() > Severity::Notice || detail == Some(Detail::Dirty) {
                untidy.get_or_insert_with(|| finding.to_string());
            }
        })
        .map_err(translate)?;
        Ok(match damage.first() {
            Some((_, error)) => Some(format!("{error}. Until then it is read-only")),
            None => untidy.map(|finding| format!("{finding}; fsck.fat can repair this")),
        })
    }

    /// Fails for a file whose chain the check found damaged: it might read as wrong bytes.
    pub(crate) fn check_file(&self, names: &[String]) -> Result {
        for (path, error) in self.damage.borrow().iter() {
            let file = names.iter().fold(Path::ROOT, |path, name| path.child(name));
            if path.as_ref() == Some(&file) {
                return Err(error.clone());
            }
        }
        Ok(())
    }
}

/// The rest, such as lost clusters, is what a power cut leaves, and does no harm.
fn endangers_files(detail: Detail) -> bool {
    use Detail::{BadCluster, BrokenChain, CrossLink, CyclicChain, InvalidCluster};
    matches!(
        detail,
        BadCluster | BrokenChain | CrossLink | CyclicChain | InvalidCluster
    )
}
