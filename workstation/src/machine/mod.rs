//! The workstation below its shell: the stack, the volumes on it, and the choice of cache.

mod bank;
mod classes;
mod disks;
mod log;
mod mounts;
mod remote;
mod workload;

use alloc::rc::Rc;
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::cell::RefCell;
use core::ops::Range;

use finufo::{BlockDevice, Lba, Sectors, Usage};
use finufo_drivers::partitions::{Kind, Table};
use finufo_measure::{CacheKind, CacheSpec, Clock, DiskModel, Layout, Stack, Writes};
use serde::{Deserialize, Serialize};

use self::classes::Classes;
pub(crate) use self::classes::{Pin, State};
use self::disks::Disks;
use self::log::Log;
pub(crate) use self::log::{Mark, SECONDS_KEPT};
use self::mounts::read_table;
use self::remote::Remote;
pub(crate) use self::remote::RemoteStatus;
use crate::error::About;
use crate::{CodePage, Error, Files, Host, Path, Result, SharedDisk};

/// The ranges that may have a class. Each piece of a pinned or protected file takes one.
const RANGES: u32 = 8192;

/// The memory that a cache must leave free, which holds the tasks of `swap` too.
const HEADROOM_BYTES: usize = 32 << 20;

/// How a workstation starts.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Settings {
    /// The cache, which the shell can switch.
    pub cache: CacheSpec,
    /// A second cache below it, while it is on.
    pub lower: Option<CacheSpec>,
    /// The timing of the local disk.
    pub model: DiskModel,
    /// Whether every change is refused.
    pub read_only: bool,
    /// Whether the host drops all changes at the end.
    pub snapshot: bool,
    /// How short names are read.
    pub code_page: CodePage,
    /// How many names each volume remembers, so as to open them without reading a directory.
    pub name_cache: u32,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            cache: CacheSpec::new(CacheKind::Classic),
            lower: None,
            model: DiskModel::SMD,
            read_only: false,
            snapshot: false,
            code_page: CodePage::default(),
            name_cache: 0,
        }
    }
}

/// A workstation that has mounted its disks.
pub struct Machine<C: Clock> {
    pub(crate) stack: Rc<RefCell<Stack<Disks<C>, C, Log>>>,
    /// The local disk itself, under the cache and the timing model.
    local: SharedDisk,
    remote: Option<Remote>,
    pub(crate) clock: C,
    pub(crate) host: Rc<dyn Host>,
    pub(crate) files: Files,
    pub(crate) classes: Classes,
    pub(crate) settings: Settings,
    /// Where the statistics begin.
    pub(crate) stats_mark: Mark,
}

/// The layout for a stack on a disk with this table. The first swap partition is the one in use.
pub fn layout_of(table: &Table) -> Layout {
    let mut partition_ends: Vec<_> = table.partitions.iter().map(|p| p.range.end).collect();
    partition_ends.sort_unstable();
    Layout {
        capacity: table.capacity,
        swap: table.of_kind(Kind::Swap).next().map(|p| p.range.clone()),
        partition_ends,
    }
}

impl<C: Clock + Clone + 'static> Machine<C> {
    /// Mounts the first FAT partition of `local` at `/`, the second at `/user` and any other at
    /// `/partN`, and the first of `remote` at `/remote`. It writes only to end a change that
    /// a power cut interrupted.
    pub fn boot(
        local: SharedDisk,
        remote: Option<SharedDisk>,
        clock: C,
        host: Rc<dyn Host>,
        settings: Settings,
    ) -> Result<Self> {
        let table = read_table(&local)?;
        let mut layout = layout_of(&table);
        let border = Lba(0) + layout.capacity;
        let remote = remote
            .map(|disk| Remote::find(disk, border))
            .transpose()
            .about("the remote disk")?;
        let remote_disk = remote.as_ref().map(|remote| remote.disk.clone());
        let disks = Disks::new(local.clone(), remote_disk, &clock, settings.model);
        layout.capacity = disks.capacity();
        if let Some(remote) = &remote {
            layout.partition_ends.extend([border, remote.sectors().end]);
        }
        let stack = Stack::new(disks, clock.clone(), Log::new(host.clone()), layout);

        let (asked, stopped) = (host.clone(), clock.clone());
        let files = Files::new(Rc::new(move || stopped.stopped(|| asked.interrupted())));
        let mut machine = Self {
            stack: Rc::new(stack.into()),
            local,
            remote,
            clock,
            host,
            files,
            classes: Classes::new(),
            settings,
            stats_mark: Mark::default(),
        };
        machine.mount_all(&table)?;
        machine.restart_meter();
        machine.set_cache(machine.settings.cache)?;
        Ok(machine)
    }

    /// Leaves the reads of the boot out of every figure.
    fn restart_meter(&mut self) {
        let mut stack = self.stack.borrow_mut();
        stack.finish();
        stack.observer_mut().seconds.clear();
    }

    /// The top of the stack.
    pub(crate) fn metered(&self) -> SharedDisk {
        SharedDisk(self.stack.clone())
    }

    pub(crate) fn swap(&self) -> Option<Range<Lba>> {
        self.stack.borrow().layout().swap.clone()
    }

    pub(crate) fn check_writable(&self) -> Result {
        if self.settings.read_only {
            Err(Error::ReadOnly)
        } else {
            Ok(())
        }
    }

    /// Flushes the cache and starts an empty one, with new statistics. On an error the old stays.
    pub(crate) fn set_cache(&mut self, cache: CacheSpec) -> Result {
        // A cache that took the last of the heap would crash a later command.
        let mut headroom = Vec::<u8>::new();
        headroom
            .try_reserve_exact(HEADROOM_BYTES)
            .map_err(Error::other)?;
        let _headroom = core::hint::black_box(headroom);
        let caches = self.levels(CacheSpec {
            ranges: RANGES,
            ..cache
        });
        self.stack
            .borrow_mut()
            .set_caches(&caches, self.settings.model.costs())
            .map_err(Error::other)?;
        self.settings.cache = cache;
        for mount in &self.files.mounts {
            mount.volume.set_name_cache(self.settings.name_cache);
        }
        self.classes.cache_replaced();
        self.reset_stats();
        Ok(())
    }

    fn levels(&self, upper: CacheSpec) -> Vec<CacheSpec> {
        let lower = self.settings.lower.filter(|_| upper.kind != CacheKind::Off);
        [upper].into_iter().chain(lower).collect()
    }

    pub(crate) fn describe_cache(&self) -> String {
        let levels = self.levels(self.settings.cache);
        levels
            .iter()
            .map(CacheSpec::to_string)
            .collect::<Vec<_>>()
            .join("; over ")
    }

    /// The cache's block and its size. With the cache off, those that it would have.
    pub(crate) fn cache_shape(&self) -> (Sectors, Sectors) {
        let CacheSpec { block, size, .. } = self.settings.cache;
        let size = size - self.settings.cache.queue_size();
        (self.cache_usage().map_or(block, |usage| usage.block), size)
    }

    pub(crate) fn cache_usage(&self) -> Option<Usage> {
        self.stack.borrow().usage()
    }

    pub(crate) fn reset_stats(&mut self) {
        self.stack.borrow_mut().reset_cache_stats();
        self.stats_mark = self.mark();
    }

    /// Moves a file or a directory. Pins and priority go with it.
    pub(crate) fn rename(&mut self, from: &Path, to: &Path) -> Result {
        self.files.rename(from, to)?;
        self.classes.moved(from, to);
        Ok(())
    }

    /// Ends a command. Except under write-back the power may then go, and the volumes are clean.
    pub(crate) fn settle(&self) -> Result {
        let CacheSpec { kind, write, .. } = self.settings.cache;
        let synced = match write {
            Writes::Back if kind != CacheKind::Off => Ok(()),
            _ => self.files.sync().and_then(|()| self.empty_queue()),
        };
        self.clock
            .stopped(|| self.stack.borrow_mut().observer_mut().send_trace());
        synced
    }

    fn empty_queue(&self) -> Result {
        let mut stack = self.stack.borrow_mut();
        match stack.queued_sectors() {
            Sectors(0) => Ok(()),
            _ => stack.flush(),
        }
    }

    /// Marks the volumes clean, and writes everything to the disks.
    pub(crate) fn sync(&self) -> Result {
        self.files.sync().and(self.metered().flush())
    }
}
