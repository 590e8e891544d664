//! Writing, copying, moving and removing. A failure, such as a full disk, loses no file.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use super::{Files, check_depth};
use crate::error::About;
use crate::fat::Node;
use crate::{Error, Path, Result};

/// Writes are gathered into requests of this size.
const WRITE_BYTES: usize = 32 << 10;

/// A file that is being written from its start.
pub struct Writer<'a> {
    path: &'a Path,
    file: Node,
    written: u64,
    waiting: Vec<u8>,
}

impl Writer<'_> {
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
        self.file
            .write(self.written, &self.waiting)
            .about(self.path)?;
        self.written += self.waiting.len() as u64;
        self.waiting.clear();
        Ok(())
    }

    fn finish(mut self) -> Result<u64> {
        self.drain()?;
        self.file.close().about(self.path).map(|()| self.written)
    }
}

impl Files {
    /// Gives `path` what `produce` pushes. A file already there stays until the new one is whole.
    pub fn write(&self, path: &Path, produce: impl FnOnce(&mut Writer) -> Result) -> Result {
        let directory = self.holder(path)?;
        let old_name = match self.find(path)? {
            Some(old) if old.size().about(path)?.is_none() => Err(Error::IsADirectory),
            Some(old) => directory.name_of(&old).map(Some),
            None => Ok(None),
        }
        .about(path)?;
        let (name, file) = match old_name {
            Some(_) => create_temporary(&directory),
            None => directory
                .create(path.name())
                .map(|file| (path.name().into(), file)),
        }
        .about(path)?;

        let mut writer = Writer {
            path,
            file,
            written: 0,
            waiting: Vec::new(),
        };
        let written = produce(&mut writer).and_then(|()| writer.finish());
        let written = written.inspect_err(|_| drop(directory.remove(&name)))?;
        // If the disk fails under the rename, the temporary may be the only copy: it stays.
        if let Some(old_name) = old_name {
            directory.rename(&name, &directory, &old_name).about(path)?;
        }
        self.count_access(path, 0..written);
        Ok(())
    }

    /// Adds `bytes` to the end of a file, which is made if need be.
    pub(crate) fn append(&self, path: &Path, bytes: &[u8]) -> Result {
        let Some(file) = self.find(path)? else {
            return self.write(path, |file| file.push(bytes));
        };
        let end = file
            .size()
            .and_then(|size| size.ok_or(Error::IsADirectory))
            .about(path)?;
        file.write(end, bytes)
            .and_then(|()| file.close())
            .about(path)?;
        self.count_access(path, end..end + bytes.len() as u64);
        Ok(())
    }

    pub(crate) fn make_directory(&self, path: &Path) -> Result {
        if self.find(path)?.is_some() {
            return Err(Error::Exists.about(path));
        }
        check_depth(path).about(path)?;
        self.holder(path)?
            .make_directory(path.name())
            .map(drop)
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

    /// Removes a file or an empty directory.
    pub(crate) fn remove(&self, path: &Path) -> Result {
        self.holder(path)?.remove(path.name()).about(path)
    }

    /// Removes a file, or a directory with all that is in it.
    pub(crate) fn remove_tree(&self, top: &Path) -> Result {
        self.holder(top)?;
        self.walk(top)?
            .iter()
            .rev()
            .try_for_each(|(path, _)| self.check_interrupt().and_then(|()| self.remove(path)))
    }

    /// Copies a file, or a directory with all that is in it.
    pub(crate) fn copy(&self, from: &Path, to: &Path) -> Result {
        self.check_apart(from, to)?;
        for (path, size) in self.walk(from)? {
            let copy = path.moved(from, to);
            if size.is_some() {
                self.write(&copy, |file| self.read(&path, |bytes| file.push(bytes)))?;
            } else if !self.is_directory(&copy)? {
                self.make_directory(&copy)?;
            }
        }
        Ok(())
    }

    /// Moves a file or a directory. Between volumes, the source goes once its copy is durable.
    pub(crate) fn rename(&self, from: &Path, to: &Path) -> Result {
        let (source, target) = (self.holder(from)?, self.holder(to)?);
        let respelling = from == to && from.name() != to.name();
        if respelling {
            return source.rename(from.name(), &target, to.name()).about(from);
        }
        self.check_apart(from, to)?;
        if source.shares_volume(&target) {
            return source.rename(from.name(), &target, to.name()).about(to);
        }
        let is_tree = self.is_directory(from)?;
        if is_tree {
            self.make_directory(to)?;
        }
        if let Err(error) = self.copy(from, to) {
            if is_tree {
                // The copy's error says more than one from tidying up would.
                let _ = self.remove_tree(to);
            }
            return Err(error);
        }
        self.sync()?;
        self.remove_tree(from)
    }

    /// The directory in which `path` may be made, replaced or removed.
    fn holder(&self, path: &Path) -> Result<Node> {
        let (mount, names) = self.locate(path);
        mount.volume.writable().about(path)?;
        if names.is_empty() {
            return Err(Error::other("is the top directory of a file system").about(path));
        }
        self.open(&path.parent())
    }

    /// Compares files, not paths, as a file has a short name beside its long one.
    fn check_apart(&self, from: &Path, to: &Path) -> Result {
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

fn create_temporary(directory: &Node) -> Result<(String, Node)> {
    let mut number = 0;
    loop {
        let name = format!("{number}.new");
        match directory.create(&name) {
            Err(Error::Exists) => number += 1,
            file => return Ok((name, file?)),
        }
    }
}
