//! FAT volumes, on `hadris-fat`. No other module knows that crate's types.
//!
//! Its own caches stay off but for the one sector that it works on: caching is the job of the
//! layer below. [`transaction`] tells how a change survives a power cut.

mod change;
mod check;
mod code_page;
mod directory;
mod format;
mod journal;
mod names;
mod node;
mod raw;
mod recovery;
mod transaction;
mod window;

use alloc::rc::Rc;
use alloc::string::ToString;
use alloc::vec::Vec;
use core::cell::{Cell, RefCell};
use core::ops::Range;
use core::sync::atomic::{AtomicI64, Ordering};

use finufo::Lba;
use finufo_measure::Op;
use hadris_fat::FatKind;
use hadris_fat::sync::FatFs;
use hadris_fat_raw::Geometry;
use hadris_fs::{DateTime, ErrorKind, FsResult, MountOptions, NoClock};

pub(crate) use self::check::Warn;
pub use self::code_page::CodePage;
pub(crate) use self::directory::Stamp;
pub(crate) use self::format::{cluster_bytes, format};
pub(crate) use self::journal::Duplicate;
use self::journal::Journal;
use self::names::NameCache;
pub(crate) use self::node::Entry;
pub use self::node::Node;
use self::raw::Raw;
use self::window::Window;
use crate::{Error, Path, Result, SharedDisk};

/// A mounted FAT12, FAT16 or FAT32 file system.
pub(crate) struct Volume {
    fs: Rc<RefCell<FatFs<Window>>>,
    window: Window,
    geometry: Geometry,
    journal: Journal,
    code_page: CodePage,
    names: RefCell<NameCache>,
    /// What every change fails with, if changes are refused.
    refusal: RefCell<Option<Error>>,
    /// Damage found so far. From the first on, changes are refused, as they could spread it.
    damage: RefCell<Vec<(Option<Path>, Error)>>,
    /// Set while the volume is still to be checked. It shows that check's progress.
    unchecked: RefCell<Option<Warn>>,
    /// Whether the dirty flag may be set on the disk.
    flagged: Cell<bool>,
    changes: Cell<u64>,
    changes_synced: Cell<u64>,
}

impl Volume {
    /// Mounts the file system in `sectors` of `disk`, and writes nothing.
    pub fn mount(disk: SharedDisk, sectors: Range<Lba>, code_page: CodePage) -> Result<Rc<Self>> {
        let window = Window::new(disk, sectors);
        let fs = open(&window, code_page)?;
        let geometry = *fs.info();
        Ok(Rc::new(Self {
            fs: Rc::new(fs.into()),
            journal: Journal::new(&window, geometry),
            window,
            geometry,
            code_page,
            names: RefCell::default(),
            refusal: RefCell::default(),
            damage: RefCell::default(),
            unchecked: RefCell::default(),
            flagged: Cell::default(),
            changes: Cell::default(),
            changes_synced: Cell::default(),
        }))
    }

    /// Forgets all that was read, because another writer has been at the disk.
    pub(crate) fn remount(&self) -> Result {
        self.window.borrowed.take();
        self.flagged.set(self.raw().is_dirty()?);
        self.reopen()?;
        self.changes_synced.set(self.changes.get());
        Ok(())
    }

    fn reopen(&self) -> Result {
        self.names.borrow_mut().purge(|_| true);
        self.count_change();
        *self.fs.borrow_mut() = open(&self.window, self.code_page)?;
        Ok(())
    }

    /// Starts an empty name cache, which remembers this many names.
    pub(crate) fn set_name_cache(&self, names: u32) {
        self.names.replace(NameCache::new(names));
    }

    /// Makes every change fail with `refusal`, or with `None` allows changes again.
    pub(crate) fn refuse_changes(&self, refusal: Option<Error>) {
        *self.refusal.borrow_mut() = refusal;
    }

    /// Fails if changes are refused.
    pub(crate) fn writable(&self) -> Result {
        let refusal = self.refusal.borrow().clone();
        refusal.or_else(|| self.damage()).map_or(Ok(()), Err)
    }

    /// The first damage that was found.
    pub(crate) fn damage(&self) -> Option<Error> {
        self.damage.borrow().first().map(|(_, error)| error.clone())
    }

    /// A count that goes up whenever a file may have changed.
    pub(crate) fn changes(&self) -> u64 {
        self.changes.get()
    }

    pub(crate) fn sectors(&self) -> Range<Lba> {
        self.window.sectors.clone()
    }

    pub(crate) fn kind(&self) -> &'static str {
        match self.geometry.kind() {
            FatKind::Fat12 => "FAT12",
            FatKind::Fat16 => "FAT16",
            _ => "FAT32",
        }
    }

    /// The size of the volume and its free space, in bytes.
    pub(crate) fn space(&self) -> Result<(u64, u64)> {
        let stats = self.inspect(FatFs::statfs)?;
        Ok((stats.total_bytes(), stats.free_bytes()))
    }

    /// If anything has changed, marks the volume clean, erases its record and flushes the disk.
    /// A damaged volume is left as it is.
    pub fn sync(&self) -> Result {
        if self.changes_synced.get() == self.changes.get() || self.writable().is_err() {
            return Ok(());
        }
        let was_dirty = self.fs.borrow().was_dirty();
        if let Some(info) = self.geometry.fs_info_sector().filter(|_| was_dirty) {
            let (_, free_bytes) = self.space()?;
            let free = free_bytes / u64::from(self.geometry.cluster_size());
            self.edit(|raw| raw.set_free_count(info, free as u32))?;
        }
        self.inspect(FatFs::sync)?;
        if self.flagged.get() {
            self.edit(|raw| raw.set_dirty(false))?;
            self.flagged.set(false);
        }
        self.in_order(|| self.journal.erase())?;
        self.changes_synced.set(self.changes.get());
        Ok(())
    }

    /// The sectors of directories and of the FAT that `work` reads, and those that it returns.
    pub(crate) fn sectors_needed(
        &self,
        work: impl FnOnce() -> Result<Vec<Range<Lba>>>,
    ) -> Result<Vec<Range<Lba>>> {
        // Neither the FAT crate's one sector nor the name cache may spare a read.
        self.fs.borrow_mut().clear_cache();
        let names = self.names.take();
        let (returned, read) = self.logging(Op::Read, work);
        self.names.replace(names);
        Ok([read, returned?].concat())
    }

    /// What `work` returns, and the sectors on which it tried `op`.
    pub(crate) fn logging<T>(&self, op: Op, work: impl FnOnce() -> T) -> (T, Vec<Range<Lba>>) {
        let log = Rc::new(RefCell::new(Vec::new()));
        let shared = log.clone();
        let note = move |seen, sectors| shared.borrow_mut().extend((seen == op).then_some(sectors));
        (self.window.observing(note, work), log.take())
    }

    fn inspect<T>(&self, work: impl FnOnce(&mut FatFs<Window>) -> FsResult<T, Error>) -> Result<T> {
        let result = work(&mut self.fs.borrow_mut()).map_err(translate);
        self.noting_damage(result)
    }

    fn count_change(&self) {
        self.changes.update(|count| count + 1);
    }

    fn note_damage(&self, error: Error) {
        self.damage.borrow_mut().push((None, error));
    }

    fn noting_damage<T>(&self, result: Result<T>) -> Result<T> {
        if let Err(error @ Error::Damaged(_)) = &result
            && self.damage.borrow().is_empty()
        {
            self.note_damage(error.clone());
        }
        result
    }

    fn change<T>(&self, work: impl FnOnce(&mut FatFs<Window>) -> FsResult<T, Error>) -> Result<T> {
        self.writable()?;
        self.count_change();
        self.inspect(work)
    }

    fn raw(&self) -> Raw {
        Raw::new(self.window.clone(), self.geometry)
    }

    /// Changes sectors behind the FAT crate's back.
    fn edit(&self, work: impl FnOnce(&mut Raw) -> Result) -> Result {
        let mut raw = self.raw();
        self.fs.borrow_mut().clear_cache();
        self.noting_damage(work(&mut raw).and_then(|()| raw.store()))
    }
}

fn open(window: &Window, code_page: CodePage) -> Result<FatFs<Window>> {
    let options = MountOptions::new()
        .with_clock(&CALENDAR)
        .with_code_page(code_page.table());
    FatFs::mount(window.clone(), options).map_err(|error| translate(error.into_error()))
}

fn translate(error: hadris_fs::Error<Error>) -> Error {
    if let Some(error) = error.device_error() {
        return error.clone();
    }
    match error.kind() {
        ErrorKind::NotFound => Error::NotFound,
        ErrorKind::AlreadyExists => Error::Exists,
        ErrorKind::NotADirectory => Error::NotADirectory,
        ErrorKind::IsADirectory => Error::IsADirectory,
        ErrorKind::DirectoryNotEmpty => Error::NotEmpty,
        ErrorKind::NoSpace => Error::Full,
        ErrorKind::FileTooLarge => Error::TooLarge,
        ErrorKind::NotRecognized => Error::NotFat,
        ErrorKind::Corrupt => Error::Damaged(error.to_string()),
        _ => Error::other(error.message()),
    }
}

/// The date that changed files get. The FAT crate wants its clock in a static.
struct Calendar(AtomicI64);

static CALENDAR: Calendar = Calendar(AtomicI64::new(0));

/// Sets the date that changed files get, in seconds since 1970.
pub fn set_date(unix_seconds: i64) {
    CALENDAR.0.store(unix_seconds, Ordering::Relaxed);
}

impl hadris_fs::Clock for Calendar {
    fn now(&self) -> DateTime {
        DateTime::from_unix_seconds(self.0.load(Ordering::Relaxed)).unwrap_or(NoClock::TIME)
    }
}
