//! An open file or directory.

use alloc::rc::Rc;
use alloc::string::String;
use alloc::vec::Vec;
use core::ops::Range;

use finufo::{Lba, Sectors};
use finufo_measure::SECTOR_BYTES;
use hadris_fs::{DateTime, DirCursor, Extent, FileType, Name, NodeId, RenameMode, SetAttr};

use super::Volume;
use crate::{Error, Result, check_name};

/// An open file or directory. It must be dropped before its volume is remounted.
pub struct Node {
    volume: Rc<Volume>,
    id: NodeId,
}

/// What a directory says of one of its files.
#[derive(Clone, Debug)]
pub(crate) struct Entry {
    /// Its long name, if it has one.
    pub name: String,
    /// Its size in bytes, or `None` for a directory.
    pub size: Option<u64>,
}

fn size_of(metadata: &hadris_fs::Metadata) -> Option<u64> {
    (metadata.file_type() != FileType::Dir).then(|| metadata.len())
}

/// The FAT crate has one error for a full disk and a full directory.
fn no_room(error: Error) -> Error {
    if error == Error::Full {
        Error::NoRoomForName
    } else {
        error
    }
}

impl Node {
    /// The top directory of `volume`.
    pub(crate) fn root(volume: &Rc<Volume>) -> Self {
        Self {
            volume: volume.clone(),
            id: volume.fs.borrow().root(),
        }
    }

    fn opened(&self, id: NodeId) -> Self {
        Self {
            volume: self.volume.clone(),
            id,
        }
    }

    pub(crate) fn shares_volume(&self, other: &Self) -> bool {
        Rc::ptr_eq(&self.volume, &other.volume)
    }

    /// Whether both are one file, by whichever of its names each was opened.
    pub(crate) fn is(&self, other: &Self) -> bool {
        self.shares_volume(other) && self.id == other.id
    }

    /// Opens the entry `name` of this directory.
    pub(crate) fn child(&self, name: &str) -> Result<Self> {
        Ok(self.opened(
            self.volume
                .inspect(|fs| fs.lookup(self.id, Name::new(name)))?,
        ))
    }

    /// The file's size in bytes, or `None` for a directory.
    pub(crate) fn size(&self) -> Result<Option<u64>> {
        Ok(size_of(&self.volume.inspect(|fs| fs.stat(self.id))?))
    }

    /// The directory's entries, in the order that the disk has them.
    pub(crate) fn entries(&self) -> Result<Vec<Entry>> {
        Ok(self
            .listing()?
            .into_iter()
            .map(|(_, entry)| entry)
            .collect())
    }

    /// The name that this directory has for `file`, which may have been opened by its short one.
    pub(crate) fn name_of(&self, file: &Self) -> Result<String> {
        let found = self.listing()?.into_iter().find(|(id, _)| *id == file.id);
        found.map(|(_, entry)| entry.name).ok_or(Error::NotFound)
    }

    fn listing(&self) -> Result<Vec<(NodeId, Entry)>> {
        let (mut entries, mut cursor) = (Vec::new(), DirCursor::START);
        while let Some(entry) = self.volume.inspect(|fs| fs.readdir(self.id, cursor))? {
            cursor = entry.next_cursor();
            let name = String::from_utf8_lossy(entry.name().as_bytes()).into_owned();
            entries.push((
                entry.node(),
                Entry {
                    name,
                    size: size_of(entry.metadata()),
                },
            ));
        }
        Ok(entries)
    }

    /// Fills as much of `buffer` as the file has from `offset` on, and says how much that is.
    pub(crate) fn read(&self, offset: u64, buffer: &mut [u8]) -> Result<usize> {
        self.volume.inspect(|fs| fs.read(self.id, offset, buffer))
    }

    /// Writes all of `bytes`, or on a full disk none. [`close`](Self::close) records the size.
    pub fn write(&self, offset: u64, bytes: &[u8]) -> Result {
        if offset + bytes.len() as u64 > u32::MAX.into() {
            return Err(Error::TooLarge);
        }
        self.volume
            .change(|fs| fs.write(self.id, offset, bytes))
            .map(drop)
    }

    /// Writes the file's size to its directory.
    pub fn close(self) -> Result {
        self.volume.change(|fs| fs.close(self.id))
    }

    /// Like [`close`](Self::close), with the time of the last change in seconds since 1970.
    pub fn close_dated(self, unix_seconds: i64) -> Result {
        let time = DateTime::from_unix_seconds(unix_seconds).map_err(Error::other)?;
        self.volume
            .change(|fs| fs.setattr(self.id, &SetAttr::new().with_modified(time)))
    }

    /// Makes an empty file in this directory.
    pub(crate) fn create(&self, name: &str) -> Result<Self> {
        check_name(name)?;
        let id = self
            .volume
            .change(|fs| fs.create(self.id, Name::new(name), &SetAttr::new()));
        Ok(self.opened(id.map_err(no_room)?))
    }

    /// Makes a directory in this one.
    pub(crate) fn make_directory(&self, name: &str) -> Result<Self> {
        check_name(name)?;
        let id = self
            .volume
            .change(|fs| fs.mkdir(self.id, Name::new(name), &SetAttr::new()));
        Ok(self.opened(id.map_err(no_room)?))
    }

    /// Removes a file or an empty directory from this one.
    pub(crate) fn remove(&self, name: &str) -> Result {
        match self.volume.change(|fs| fs.unlink(self.id, Name::new(name))) {
            Err(Error::IsADirectory) => self.volume.change(|fs| fs.rmdir(self.id, Name::new(name))),
            result => result,
        }
    }

    /// Moves an entry to a directory of the same volume, in place of any file called `new_name`.
    pub(crate) fn rename(&self, name: &str, to: &Self, new_name: &str) -> Result {
        check_name(new_name)?;
        let (old, new) = (Name::new(name), Name::new(new_name));
        self.volume
            .change(|fs| fs.rename(self.id, old, to.id, new, RenameMode::Replace))
            .map_err(no_room)
    }

    /// The sectors of the disk that hold this file's bytes, or those of this directory's files.
    pub(crate) fn sectors(&self) -> Result<Vec<Range<Lba>>> {
        if self.size()?.is_some() {
            return self.sectors_of(self.id);
        }
        let mut ranges = Vec::new();
        for (file, _) in self
            .listing()?
            .iter()
            .filter(|(_, entry)| entry.size.is_some())
        {
            ranges.extend(self.sectors_of(*file)?);
        }
        Ok(ranges)
    }

    fn sectors_of(&self, file: NodeId) -> Result<Vec<Range<Lba>>> {
        let start = self.volume.window.sectors.start;
        let sector = |byte: u64| start + Sectors(byte.div_ceil(SECTOR_BYTES as u64));
        let (mut ranges, mut offset) = (Vec::new(), 0);
        loop {
            let mut extents = [Extent::new(0, 0); 32];
            let count = self
                .volume
                .inspect(|fs| fs.extents(file, offset, &mut extents))?;
            for extent in &extents[..count] {
                ranges.push(sector(extent.offset())..sector(extent.end()));
                offset = extent.file_offset() + extent.len();
            }
            if count < extents.len() {
                return Ok(ranges);
            }
        }
    }
}

impl Drop for Node {
    fn drop(&mut self) {
        self.volume.fs.borrow_mut().forget(self.id, 1);
    }
}
