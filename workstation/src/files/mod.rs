//! The tree of files: volumes joined at their mount points, and reading by path.
//!
//! Every error names the path that met it.

mod change;
mod moves;
mod profile;

use alloc::rc::Rc;
use alloc::string::String;
use alloc::vec::Vec;
use core::cell::{Cell, RefCell};
use core::ops::Range;

use finufo::Lba;
use finufo_measure::SECTOR_BYTES;

pub use self::profile::Profile;
use crate::error::{About, if_found};
use crate::fat::{Entry, Node, Volume};
use crate::path::compare_names;
use crate::{Error, Path, Result};

/// The deepest that directories nest. It also ends a walk round a loop in a damaged volume.
pub const MAX_DEPTH: usize = 64;

/// Asking the host costs far more than reading a sector.
const STEPS_BETWEEN_CHECKS: u32 = 256;

/// A volume and its place in the tree.
pub(crate) struct Mount {
    pub at: Path,
    pub volume: Rc<Volume>,
    pub readable: Cell<bool>,
}

/// The mounted volumes.
pub struct Files {
    /// The root first.
    pub(crate) mounts: Vec<Mount>,
    /// Says whether the user wants to stop.
    interrupted: Rc<dyn Fn() -> bool>,
    steps: Cell<u32>,
    /// Whether a move is being concluded, which the user cannot stop.
    concluding: Cell<bool>,
    /// While it is `Some`, counts the accesses to each file.
    pub(crate) profile: RefCell<Option<Profile>>,
}

impl Files {
    /// A tree with nothing in it. Mount a volume before any other call.
    pub(crate) fn new(interrupted: Rc<dyn Fn() -> bool>) -> Self {
        Self {
            mounts: Vec::new(),
            interrupted,
            steps: Cell::new(0),
            concluding: Cell::new(false),
            profile: RefCell::default(),
        }
    }

    pub(crate) fn mount(&mut self, at: Path, volume: Rc<Volume>) {
        self.mounts.push(Mount {
            at,
            volume,
            readable: Cell::new(true),
        });
    }

    /// The mount that holds `path`, and the names that lead there from its top.
    pub(crate) fn locate<'p>(&self, path: &'p Path) -> (&Mount, &'p [String]) {
        let mut holders = self
            .mounts
            .iter()
            .filter_map(|mount| Some((mount, path.below(&mount.at)?)));
        holders
            .next_back()
            .unwrap_or((&self.mounts[0], path.names()))
    }

    fn volume(&self, path: &Path) -> &Volume {
        &self.locate(path).0.volume
    }

    /// A count that goes up whenever a file may have changed.
    pub(crate) fn changes(&self) -> u64 {
        self.mounts.iter().map(|mount| mount.volume.changes()).sum()
    }

    /// Leaves each volume clean on its disk, and reports the first that could not be.
    pub fn sync(&self) -> Result {
        let sync = |mount: &Mount| mount.volume.sync().about(&mount.at);
        self.mounts.iter().map(sync).fold(Ok(()), Result::and)
    }

    pub(crate) fn open(&self, path: &Path) -> Result<Node> {
        let (mount, names) = self.locate(path);
        if !mount.readable.get() {
            return Err(Error::Denied.about(path));
        }
        names
            .iter()
            .try_fold(Node::root(&mount.volume), |node, name| node.child(name))
            .about(path)
    }

    /// Like [`open`](Self::open), but it is no error if nothing is there.
    pub(crate) fn find(&self, path: &Path) -> Result<Option<Node>> {
        if_found(self.open(path))
    }

    /// The size of a file in bytes, or `None` for a directory.
    pub(crate) fn size(&self, path: &Path) -> Result<Option<u64>> {
        self.open(path)?.size().about(path)
    }

    pub(crate) fn entry(&self, path: &Path) -> Result<Entry> {
        let entry = self.open(path)?.entry().about(path)?;
        let name = path.name().into();
        Ok(Entry { name, ..entry })
    }

    /// Fails unless there is a directory at `path`.
    pub(crate) fn check_directory(&self, path: &Path) -> Result {
        let refusal = |_| Err(Error::NotADirectory.about(path));
        self.size(path)?.map_or(Ok(()), refusal)
    }

    pub(crate) fn is_directory(&self, path: &Path) -> Result<bool> {
        self.find(path)?
            .map_or(Ok(false), |node| Ok(node.size().about(path)?.is_none()))
    }

    /// The entries of a directory, with the volumes mounted in it, by name.
    pub(crate) fn list(&self, directory: &Path) -> Result<Vec<Entry>> {
        let mut entries = self.open(directory)?.entries().about(directory)?;
        for mount in self.mounts[1..]
            .iter()
            .filter(|mount| mount.at.parent() == *directory)
        {
            entries.retain(|entry| compare_names(&entry.name, mount.at.name()).is_ne());
            entries.push(Entry {
                name: mount.at.name().into(),
                ..Entry::default()
            });
        }
        entries.sort_by(|a, b| compare_names(&a.name, &b.name));
        Ok(entries)
    }

    /// `top` and all that lies under it, each directory before its entries, with the files' sizes.
    pub(crate) fn walk(&self, top: &Path) -> Result<Vec<(Path, Option<u64>)>> {
        let (mut found, mut waiting) = (Vec::new(), alloc::vec![(top.clone(), self.size(top)?)]);
        while let Some((path, size)) = waiting.pop() {
            self.check_interrupt()?;
            if size.is_none() {
                check_depth(&path).about(top)?;
                let entries = self.list(&path)?.into_iter().rev();
                waiting.extend(entries.map(|entry| (path.child(&entry.name), entry.size)));
            }
            found.push((path, size));
        }
        Ok(found)
    }

    /// Hands a file to `sink` a sector at a time, which is how the paper's UNIX read.
    pub fn read(&self, path: &Path, sink: impl FnMut(&[u8]) -> Result) -> Result {
        self.read_part(path, 0..u64::MAX, &mut [0; SECTOR_BYTES], sink)
    }

    /// Hands `sink` what the file has of `bytes`, with one request for each `buffer` of it.
    pub fn read_part(
        &self,
        path: &Path,
        bytes: Range<u64>,
        buffer: &mut [u8],
        mut sink: impl FnMut(&[u8]) -> Result,
    ) -> Result {
        let file = self.open(path)?;
        let (mount, names) = self.locate(path);
        mount.volume.check_file(&file, names).about(path)?;
        let mut offset = bytes.start;
        while offset < bytes.end {
            self.check_interrupt()?;
            let wanted = (bytes.end - offset).min(buffer.len() as u64) as usize;
            let count = file.read(offset, &mut buffer[..wanted]).about(path)?;
            if count == 0 {
                break;
            }
            sink(&buffer[..count])?;
            offset += count as u64;
        }
        self.count_access(path, bytes.start..offset);
        Ok(())
    }

    /// Every sector that reading `path` touches: its data, and the directories and parts of the
    /// FAT that lead to it. For a directory, the same for each file directly in it.
    pub(crate) fn footprint(&self, path: &Path) -> Result<Vec<Range<Lba>>> {
        self.volume(path)
            .sectors_needed(|| self.open(path)?.sectors().about(path))
    }

    /// Counts a step of a long command, and now and then fails if the user wants to stop.
    pub(crate) fn check_interrupt(&self) -> Result {
        self.steps
            .update(|steps| (steps + 1) % STEPS_BETWEEN_CHECKS);
        if self.steps.get() == 0 {
            self.check_interrupt_now()
        } else {
            Ok(())
        }
    }

    pub(crate) fn check_interrupt_now(&self) -> Result {
        if !self.concluding.get() && (self.interrupted)() {
            Err(Error::Interrupted)
        } else {
            Ok(())
        }
    }

    fn count_access(&self, path: &Path, bytes: Range<u64>) {
        if let Some(profile) = &mut *self.profile.borrow_mut() {
            profile.count(path, bytes);
        }
    }
}

fn check_depth(directory: &Path) -> Result {
    if directory.names().len() > MAX_DEPTH {
        return Err(Error::other(format_args!(
            "directories nest more than {MAX_DEPTH} deep"
        )));
    }
    Ok(())
}
