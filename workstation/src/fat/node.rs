//! An open file or directory.

use alloc::format;
use alloc::rc::Rc;
use alloc::string::String;
use alloc::vec::Vec;
use core::cell::RefCell;
use core::ops::Range;

use finufo::{Lba, Sectors};
use finufo_measure::SECTOR_BYTES;
use hadris_fat::sync::FatFs;
use hadris_fs::{
    Attributes, DateTime, DirCursor, Extent, FileType, FsResult, Metadata, Name, NodeId, SetAttr,
};

use super::raw::Offset;
use super::{Volume, Window};
use crate::{Error, Result, check_name, compare_names};

/// An open file or directory. It must be dropped before its volume is remounted.
pub struct Node {
    pub(super) volume: Rc<Volume>,
    handle: Rc<Handle>,
}

/// Keeps a file open in the FAT crate. The name cache may share it.
pub(super) struct Handle {
    fs: Rc<RefCell<FatFs<Window>>>,
    pub id: NodeId,
}

impl Drop for Handle {
    fn drop(&mut self) {
        self.fs.borrow_mut().forget(self.id, 1);
    }
}

type Make = fn(&mut FatFs<Window>, NodeId, &Name, &SetAttr) -> FsResult<NodeId, Error>;

/// What a directory says of one of its files.
#[derive(Clone, Debug, Default)]
pub(crate) struct Entry {
    /// Its long name, if it has one.
    pub name: String,
    /// Its size in bytes, or `None` for a directory.
    pub size: Option<u64>,
    pub modified: Option<DateTime>,
    /// On a directory FAT's attribute means something else, and so does not count.
    pub read_only: bool,
}

impl Entry {
    fn new(name: String, metadata: &Metadata) -> Self {
        let size = (metadata.file_type() != FileType::Dir).then(|| metadata.len());
        Self {
            name,
            size,
            modified: metadata.modified(),
            read_only: size.is_some() && metadata.attributes().contains(Attributes::READ_ONLY),
        }
    }

    /// The date of its last change, to the minute.
    pub fn date(&self) -> Option<String> {
        let (date, time) = self.modified?.to_civil_utc();
        let (year, month, day) = (date.year(), date.month(), date.day());
        let (hour, minute) = (time.hour(), time.minute());
        Some(format!("{year}-{month:02}-{day:02} {hour:02}:{minute:02}"))
    }
}

/// The FAT crate has one error for a full disk and a full directory.
pub(super) fn no_room(error: Error) -> Error {
    match error {
        Error::Full => Error::NoRoomForName,
        error => error,
    }
}

impl Node {
    /// The top directory of `volume`.
    pub(crate) fn root(volume: &Rc<Volume>) -> Self {
        Self::opened(volume, volume.fs.borrow().root())
    }

    fn opened(volume: &Rc<Volume>, id: NodeId) -> Self {
        let (fs, volume) = (volume.fs.clone(), volume.clone());
        let handle = Rc::new(Handle { fs, id });
        Self { volume, handle }
    }

    pub(super) fn id(&self) -> NodeId {
        self.handle.id
    }

    pub(crate) fn shares_volume(&self, other: &Self) -> bool {
        Rc::ptr_eq(&self.volume, &other.volume)
    }

    /// Whether both are one file, by whichever of its names each was opened.
    pub(crate) fn is(&self, other: &Self) -> bool {
        self.shares_volume(other) && self.id() == other.id()
    }

    /// Opens the entry `name` of this directory.
    pub(crate) fn child(&self, name: &str) -> Result<Self> {
        let (volume, open) = (self.volume.clone(), || Ok(self.look_up(name)?.handle));
        let handle = (volume.names.borrow_mut()).get_or_open(self.id(), name, open)?;
        Ok(Self { volume, handle })
    }

    /// Like [`child`](Self::child), past the name cache.
    pub(super) fn look_up(&self, name: &str) -> Result<Self> {
        let id = (self.volume).inspect(|fs| fs.lookup(self.id(), Name::new(name)))?;
        Ok(Self::opened(&self.volume, id))
    }

    /// What the file's directory says of it, but for its name.
    pub(crate) fn entry(&self) -> Result<Entry> {
        let metadata = self.volume.inspect(|fs| fs.stat(self.id()))?;
        Ok(Entry::new(String::new(), &metadata))
    }

    /// The file's size in bytes, or `None` for a directory.
    pub(crate) fn size(&self) -> Result<Option<u64>> {
        Ok(self.entry()?.size)
    }

    /// The directory's entries, in the order that the disk has them.
    pub(crate) fn entries(&self) -> Result<Vec<Entry>> {
        let listing = self.listing()?.into_iter();
        Ok(listing.map(|(_, entry)| entry).collect())
    }

    pub(super) fn listing(&self) -> Result<Vec<(NodeId, Entry)>> {
        let (mut entries, mut cursor) = (Vec::new(), DirCursor::START);
        while let Some(entry) = self.volume.inspect(|fs| fs.readdir(self.id(), cursor))? {
            cursor = entry.next_cursor();
            let mut name = String::from_utf8_lossy(entry.name().as_bytes()).into_owned();
            // The FAT crate makes only the ASCII letters of a short name small.
            if !name.is_ascii() {
                let short = self.volume.locate(entry.node())?.entry;
                let spelt = self.volume.code_page.spell(&short);
                if short.nt_case() != 0 && compare_names(&spelt, &name).is_eq() {
                    name = spelt;
                }
            }
            entries.push((entry.node(), Entry::new(name, entry.metadata())));
        }
        Ok(entries)
    }

    /// Fills as much of `buffer` as the file has from `offset` on, and says how much that is.
    pub(crate) fn read(&self, offset: u64, buffer: &mut [u8]) -> Result<usize> {
        self.volume.inspect(|fs| fs.read(self.id(), offset, buffer))
    }

    /// Writes all of `bytes`, or on a full disk none. [`close`](Self::close) records the size.
    pub fn write(&self, offset: u64, bytes: &[u8]) -> Result {
        if offset + bytes.len() as u64 > u32::MAX.into() {
            return Err(Error::TooLarge);
        }
        self.volume.window.set_writing_file(true);
        let written = self.volume.change(|fs| fs.write(self.id(), offset, bytes));
        self.volume.window.set_writing_file(false);
        written.map(drop)
    }

    /// Writes the file's size to its directory.
    pub fn close(self) -> Result {
        self.volume.change(|fs| fs.close(self.id()))
    }

    /// Like [`close`](Self::close), with the time of the last change in seconds since 1970.
    pub fn close_dated(self, unix_seconds: i64) -> Result {
        let time = DateTime::from_unix_seconds(unix_seconds).map_err(Error::other)?;
        self.volume
            .change(|fs| fs.setattr(self.id(), &SetAttr::new().with_modified(time)))
    }

    /// Makes an empty file in this directory. A disk in use needs [`write_file`](Self::write_file).
    pub(crate) fn create(&self, name: &str) -> Result<Self> {
        self.make(name, FatFs::create)
    }

    /// Makes a directory in this one. A disk in use needs [`add_directory`](Self::add_directory).
    pub(crate) fn make_directory(&self, name: &str) -> Result<Self> {
        self.make(name, FatFs::mkdir)
    }

    fn make(&self, name: &str, how: Make) -> Result<Self> {
        check_name(name)?;
        let id = (self.volume).change(|fs| how(fs, self.id(), Name::new(name), &SetAttr::new()));
        Ok(Self::opened(&self.volume, id.map_err(no_room)?))
    }

    /// The sectors of the disk that hold this file's bytes, or those of this directory's files.
    pub(crate) fn sectors(&self) -> Result<Vec<Range<Lba>>> {
        if self.size()?.is_some() {
            return self.sectors_of(self.id());
        }
        let mut ranges = Vec::new();
        for (file, entry) in self.listing()? {
            if entry.size.is_some() {
                ranges.extend(self.sectors_of(file)?);
            }
        }
        Ok(ranges)
    }

    fn sectors_of(&self, file: NodeId) -> Result<Vec<Range<Lba>>> {
        let start = self.volume.window.sectors.start;
        let sector = |byte: Offset| start + Sectors(byte.div_ceil(SECTOR_BYTES as u64));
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
