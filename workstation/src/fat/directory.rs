//! Changes to the entries of a directory. After a power cut each has happened wholly or not at all.

use alloc::string::String;

use hadris_fat_raw::{ATTR_ARCHIVE, ATTR_DIRECTORY, ATTR_READ_ONLY, ShortEntry, Slot};
use hadris_fs::{Clock, Extent, Name, NodeId, RenameMode, SetAttr};

use super::node::no_room;
use super::raw::Offset;
use super::{CALENDAR, Node, Volume};
use crate::error::if_found;
use crate::{Error, Result, check_name};

/// A file's short entry, and where it is.
#[derive(Clone, Copy)]
pub(super) struct Located {
    at: Offset,
    pub entry: ShortEntry,
}

/// What an earlier release put in the hundredths of the creation time, in the two entries of a
/// file that it was moving.
const MOVE_MARKS: [u8; 2] = [0xe1, 0xe2];
const MOST_HUNDREDTHS: u8 = 199;

/// The entry whose dates and attributes a new one takes, if there is one.
#[derive(Clone, Copy, Default)]
pub(crate) struct Stamp(Option<ShortEntry>);

impl Stamp {
    /// The date and time of creation, which a move keeps and a copy does not.
    pub fn created(self) -> Option<(u16, u16)> {
        let (date, time, _) = self.0?.created();
        Some((date, time))
    }

    fn on(self, mut entry: ShortEntry) -> ShortEntry {
        if let Some(like) = self.0 {
            let ((date, time, hundredths), modified) = (like.created(), like.modified());
            entry.set_created(date, time, hundredths.min(MOST_HUNDREDTHS));
            entry.set_modified(modified.0, modified.1);
            entry.set_attributes(like.attributes());
        }
        entry
    }
}

impl Volume {
    pub(super) fn locate(&self, file: NodeId) -> Result<Located> {
        self.inspect(|fs| {
            let (mut records, mut bytes) = ([Extent::new(0, 0)], [0; 32]);
            fs.records(file, &mut records)?;
            let at = records[0].offset();
            fs.read_raw(at, &mut bytes)?;
            Ok(match Slot::parse(&bytes) {
                Slot::Short(entry) => Ok(Located { at, entry }),
                _ => Err(Error::NotFound),
            })
        })?
    }

    fn put(&self, at: Offset, entry: ShortEntry) -> Result {
        self.edit(|raw| raw.write(at, &entry.encode()))
    }

    /// Makes an entry that of an empty file, and leaves its clusters in use.
    fn detach(&self, Located { at, mut entry }: Located) -> Result {
        entry.set_first_cluster(self.geometry.kind(), 0);
        entry.set_size(0);
        entry.set_attributes(entry.attributes() & !ATTR_DIRECTORY);
        self.put(at, entry)
    }
}

/// This file's own entry.
impl Node {
    /// Writes the entry, with the present date. A transaction holds its sector from then on.
    fn date(&self) -> Result {
        let changes = SetAttr::new().with_modified(CALENDAR.now());
        self.volume.change(|fs| fs.setattr(self.id(), &changes))
    }

    /// Closes the file everywhere, so that its entry may be changed or moved.
    fn into_entry(self) -> Result<Located> {
        (self.volume.names.borrow_mut()).purge(|id| id == self.id());
        self.volume.locate(self.id())
    }

    /// Whether the file shares its chain only with its own other name.
    pub(super) fn has_move_mark(&self) -> Result<bool> {
        let (_, _, hundredths) = self.volume.locate(self.id())?.entry.created();
        Ok(MOVE_MARKS.contains(&hundredths))
    }

    pub(crate) fn set_read_only(self, read_only: bool) -> Result {
        let volume = self.volume.clone();
        volume.transaction(|| {
            let Located { at, mut entry } = self.into_entry()?;
            let flag = if read_only { ATTR_READ_ONLY } else { 0 };
            entry.set_attributes(entry.attributes() & !ATTR_READ_ONLY | flag);
            volume.put(at, entry)
        })
    }

    /// Gives the file the present date.
    pub(crate) fn touch(&self) -> Result {
        self.volume.transaction(|| self.date())
    }

    /// What gives another entry this one's dates and attributes.
    pub(crate) fn stamp(&self) -> Result<Stamp> {
        Ok(Stamp(Some(self.volume.locate(self.id())?.entry)))
    }

    /// Adds `bytes` to the end of the file, and returns where they begin.
    pub(crate) fn append(&self, bytes: &[u8]) -> Result<u64> {
        let end = self.check_changeable()?;
        self.volume.transaction(|| {
            self.date()?;
            self.write(end, bytes)?;
            self.date().map(|()| end)
        })
    }

    /// Fails unless this is a file that may be changed. Returns its size.
    fn check_changeable(&self) -> Result<u64> {
        match self.entry()? {
            entry if entry.read_only => Err(Error::ReadOnlyFile),
            entry => entry.size.ok_or(Error::IsADirectory),
        }
    }
}

/// The entries in this directory.
impl Node {
    /// Gives the file `name` what `fill` writes. One that is there keeps its entry, so a full
    /// directory is no obstacle, and its bytes until the new ones are whole.
    pub(crate) fn write_file<T>(
        &self,
        name: &str,
        stamp: Stamp,
        fill: impl FnOnce(&Self) -> Result<T>,
    ) -> Result<T> {
        let (volume, old) = (&self.volume, if_found(self.look_up(name))?);
        old.as_ref().map(Self::check_changeable).transpose()?;
        volume.transaction(|| {
            let old = old.map(Self::into_entry).transpose()?;
            let file = match old {
                Some(old) => volume.detach(old).and_then(|()| self.look_up(name))?,
                None => self.create(name)?,
            };
            file.date()?;
            let filled = fill(&file)?;
            file.date()?;
            let new = file.into_entry()?;
            // Only now, or the new bytes could land on the old.
            old.map_or(Ok(()), |old| self.free_clusters(name, old))?;
            volume.put(new.at, stamp.on(new.entry)).map(|()| filled)
        })
    }

    pub(crate) fn add_directory(&self, name: &str, stamp: Stamp) -> Result {
        self.volume.transaction(|| {
            let new = self.make_directory(name)?.into_entry()?;
            self.volume.put(new.at, stamp.on(new.entry))
        })
    }

    /// Removes a file, whatever its attributes, or an empty directory.
    pub(crate) fn remove(&self, name: &str) -> Result {
        let node = self.look_up(name)?;
        self.volume.transaction(|| {
            let is_directory = node.into_entry()?.entry.is_dir();
            self.volume.change(|fs| match is_directory {
                true => fs.rmdir(self.id(), Name::new(name)),
                false => fs.unlink(self.id(), Name::new(name)),
            })
        })
    }

    /// Moves an entry to a directory of the same volume, in place of any called `new_name`.
    pub(crate) fn rename(&self, name: &str, to: &Self, new_name: &str) -> Result {
        check_name(new_name)?;
        let (source, mut new_name) = (self.look_up(name)?, String::from(new_name));
        // It may be the same name in another case.
        if let Some(target) = if_found(to.look_up(&new_name))?.filter(|target| !target.is(&source))
        {
            if source.size()?.is_some() {
                target.check_changeable()?;
            }
            // The name that is there stays, however it was typed.
            let listed = to.listing()?.into_iter().find(|(id, _)| *id == target.id());
            new_name = listed.map_or(new_name, |(_, entry)| entry.name);
            target.into_entry()?;
        }
        let (old, [from, new]) = (source.into_entry()?, [name, &new_name].map(Name::new));
        self.volume.transaction(|| {
            let mode = RenameMode::Replace;
            match (self.volume).change(|fs| fs.rename(self.id(), from, to.id(), new, mode)) {
                Err(Error::Full) if self.is(to) => self.rename_in_place(name, old, &new_name),
                renamed => renamed.map_err(no_room),
            }
        })
    }

    /// Gives the new name the old one's slots, for a directory that has no others.
    fn rename_in_place(&self, name: &str, mut old: Located, new_name: &str) -> Result {
        let volume = &self.volume;
        volume.detach(old)?;
        volume.change(|fs| fs.unlink(self.id(), Name::new(name)))?;
        let new = self.create(new_name)?.into_entry()?;
        old.entry.set_name(new.entry.name());
        old.entry.set_nt_case(new.entry.nt_case());
        volume.put(new.at, old.entry)
    }

    /// Frees the clusters of `old`, whose slot has `name`, and leaves an empty file there.
    /// The FAT crate does it, as it counts the free clusters.
    fn free_clusters(&self, name: &str, Located { at, mut entry }: Located) -> Result {
        if entry.first_cluster(self.volume.geometry.kind()) == 0 {
            return Ok(());
        }
        entry.set_attributes(ATTR_ARCHIVE);
        entry.set_size(1);
        self.volume.put(at, entry)?;
        let file = self.look_up(name)?;
        self.volume.change(|fs| fs.truncate(file.id(), 0))
    }
}
