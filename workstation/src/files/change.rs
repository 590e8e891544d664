//! Writing, copying and removing. A failure, such as a full disk, loses no file.

use alloc::vec::Vec;
use core::ops::Range;

use finufo::{Lba, Sectors};

use super::{Files, check_depth};
use crate::disk::BLANK;
use crate::error::About;
use crate::fat::{Node, Stamp};
use crate::{Error, Path, Result};

/// Writes are gathered into requests of this size.
const WRITE_BYTES: usize = 32 << 10;

/// A file that is being written from its start.
pub struct Writer<'a> {
    file: &'a Node,
    written: u64,
    waiting: Vec<u8>,
}

impl<'a> Writer<'a> {
    /// Gives `file` what `produce` pushes, and returns how many bytes that is.
    fn fill(file: &'a Node, produce: impl FnOnce(&mut Self) -> Result) -> Result<u64> {
        let mut writer = Self {
            file,
            written: 0,
            waiting: Vec::new(),
        };
        produce(&mut writer)?;
        writer.drain().map(|()| writer.written)
    }

    /// Adds `bytes` to the file.
    pub fn push(&mut self, bytes: &[u8]) -> Result {
        self.waiting.extend_from_slice(bytes);
        if self.waiting.len() >= WRITE_BYTES {
            self.drain()
        } else {
            Ok(())
        }
    }

    fn drain(&mut self) -> Result {
        self.file.write(self.written, &self.waiting)?;
        self.written += self.waiting.len() as u64;
        self.waiting.clear();
        Ok(())
    }
}

impl Files {
    /// Gives `path` what `produce` pushes. A file already there stays until the new one is whole.
    pub fn write(&self, path: &Path, produce: impl FnOnce(&mut Writer) -> Result) -> Result {
        self.write_stamped(path, Stamp::default(), produce)
    }

    fn write_stamped(
        &self,
        path: &Path,
        stamp: Stamp,
        produce: impl FnOnce(&mut Writer) -> Result,
    ) -> Result {
        let fill = |file: &Node| Writer::fill(file, produce);
        let written = self.holder(path)?.write_file(path.name(), stamp, fill);
        let written = written.map_err(|error| match error {
            // These come from `produce`, and are not about this file.
            Error::About(..) | Error::Interrupted => error,
            error => error.about(path),
        })?;
        self.count_access(path, 0..written);
        Ok(())
    }

    /// Lends `work` the sectors of a blank file, which is never on the disk under its name.
    pub(crate) fn with_scratch_file<T>(
        &self,
        path: &Path,
        size: Sectors,
        work: impl FnOnce(&[Range<Lba>]) -> Result<T>,
    ) -> Result<T> {
        let directory = self.holder(path)?;
        self.volume(path).with_scratch(|| {
            let file = directory.create(path.name()).about(path)?;
            let blank = |writer: &mut Writer| (0..size.0).try_for_each(|_| writer.push(&BLANK));
            Writer::fill(&file, blank).about(path)?;
            work(&file.sectors().about(path)?)
        })
    }

    /// Adds `bytes` to the end of a file, which is made if need be.
    pub(crate) fn append(&self, path: &Path, bytes: &[u8]) -> Result {
        let Some(file) = self.find(path)? else {
            return self.write(path, |file| file.push(bytes));
        };
        let end = file.append(bytes).about(path)?;
        self.count_access(path, end..end + bytes.len() as u64);
        Ok(())
    }

    /// Gives a file the present date, or makes an empty one.
    pub(crate) fn touch(&self, path: &Path) -> Result {
        match self.find(path)? {
            // A volume's top directory has no date.
            Some(_) if self.locate(path).1.is_empty() => Ok(()),
            Some(file) => file.touch().about(path),
            None => self.write(path, |_| Ok(())),
        }
    }

    pub(crate) fn set_read_only(&self, path: &Path, read_only: bool) -> Result {
        self.size(path)?.ok_or(Error::IsADirectory).about(path)?;
        self.open(path)?.set_read_only(read_only).about(path)
    }

    pub(crate) fn make_directory(&self, path: &Path) -> Result {
        self.make_stamped_directory(path, Stamp::default())
    }

    fn make_stamped_directory(&self, path: &Path, stamp: Stamp) -> Result {
        if self.find(path)?.is_some() {
            return Err(Error::Exists.about(path));
        }
        check_depth(path).about(path)?;
        self.holder(path)?
            .add_directory(path.name(), stamp)
            .about(path)
    }

    /// Makes whichever of the directories on the way to `path`, and itself, are missing.
    pub fn make_directories(&self, path: &Path) -> Result {
        check_depth(path).about(path)?;
        let mut reached = Path::ROOT;
        for name in path.names() {
            reached = reached.child(name);
            if !self.is_directory(&reached)? {
                self.make_directory(&reached)?;
            }
        }
        Ok(())
    }

    /// Fails if the file at `path` is read-only.
    pub(crate) fn check_unprotected(&self, path: &Path) -> Result {
        if self.entry(path)?.read_only {
            return Err(Error::ReadOnlyFile.about(path));
        }
        Ok(())
    }

    /// Removes an empty directory, or a file even if it is read-only.
    pub(crate) fn remove(&self, path: &Path) -> Result {
        self.holder(path)?.remove(path.name()).about(path)
    }

    /// Removes a file, or a directory with all that is in it, unless `check` refuses any of it.
    pub(crate) fn remove_tree(&self, top: &Path, check: impl Fn(&Path) -> Result) -> Result {
        self.holder(top)?;
        let tree = self.walk(top)?;
        tree.iter().try_for_each(|(path, _)| check(path))?;
        tree.iter()
            .rev()
            .try_for_each(|(path, _)| self.check_interrupt().and_then(|()| self.remove(path)))
    }

    /// Copies a file, or a directory with all that is in it.
    pub(crate) fn copy(&self, from: &Path, to: &Path) -> Result {
        self.check_apart(from, to)?;
        self.copy_stamped(from, to, |_| Ok(Stamp::default()))
    }

    pub(super) fn copy_stamped(
        &self,
        from: &Path,
        to: &Path,
        stamp_for: impl Fn(&Path) -> Result<Stamp>,
    ) -> Result {
        for (path, size) in self.walk(from)? {
            let (copy, stamp) = (path.moved(from, to), stamp_for(&path)?);
            if size.is_some() {
                self.write_stamped(&copy, stamp, |file| {
                    self.read(&path, |bytes| file.push(bytes))
                })?;
            } else if !self.is_directory(&copy)? {
                self.make_stamped_directory(&copy, stamp)?;
            }
        }
        Ok(())
    }

    /// The directory in which `path` may be made, replaced or removed.
    pub(super) fn holder(&self, path: &Path) -> Result<Node> {
        let (mount, names) = self.locate(path);
        mount.volume.ready_for_change().about(path)?;
        if names.is_empty() {
            return Err(Error::other("is the top directory of a file system").about(path));
        }
        self.open(&path.parent())
    }

    /// Compares files, not paths, as a file has a short name beside its long one.
    pub(super) fn check_apart(&self, from: &Path, to: &Path) -> Result {
        let source = self.open(from)?;
        let is_source =
            |path| Ok::<_, Error>(self.find(&path)?.is_some_and(|node| node.is(&source)));
        if is_source(to.clone())? {
            return Err(Error::other(format_args!(
                "{from} and {to} are the same file"
            )));
        }
        if source.size().about(from)?.is_none() {
            let mut above = to.clone();
            while above != Path::ROOT {
                above = above.parent();
                if is_source(above.clone())? {
                    return Err(Error::other(format_args!("{from} cannot go inside itself")));
                }
            }
        }
        Ok(())
    }
}
