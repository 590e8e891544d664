//! The remote disk, which stands for a file server: it can go away, refuse, and be written by others.

use alloc::rc::Rc;
use core::ops::Range;

use finufo::{Lba, Sectors};
use finufo_drivers::partitions::Kind;
use finufo_measure::{Clock, Op};

use super::{Machine, read_table};
use crate::fat::Volume;
use crate::files::Mount;
use crate::{Error, Files, Path, Result, SharedDisk};

pub(super) struct Remote {
    pub disk: SharedDisk,
    /// Its volume, in the disk's own addresses.
    volume: Range<Lba>,
    /// What the stack adds to those addresses.
    offset: Sectors,
}

#[derive(Clone, Copy)]
pub(crate) struct RemoteStatus {
    pub online: bool,
    pub readable: bool,
}

impl Remote {
    /// Finds the volume on `disk`, which begins at `border` in the stack.
    pub fn find(disk: SharedDisk, border: Lba) -> Result<Self> {
        let table = read_table(&disk)?;
        let partition = table.of_kind(Kind::Fat).next().ok_or(Error::NotFat)?;
        Ok(Self {
            disk,
            volume: partition.range.clone(),
            offset: border - Lba(0),
        })
    }

    pub fn mount_point() -> Path {
        Path::ROOT.join("remote")
    }

    /// Its volume, in the stack's addresses.
    pub fn sectors(&self) -> Range<Lba> {
        self.in_stack(&self.volume)
    }

    fn in_stack(&self, sectors: &Range<Lba>) -> Range<Lba> {
        sectors.start + self.offset..sectors.end + self.offset
    }
}

impl<C: Clock + Clone + 'static> Machine<C> {
    fn remote(&self) -> Result<(&Remote, &Mount)> {
        let missing =
            || Error::other("there is no remote disk; `finufo run --remote IMG` attaches one");
        Ok((
            self.remote.as_ref().ok_or_else(missing)?,
            self.files.locate(&Remote::mount_point()).0,
        ))
    }

    pub(super) fn is_remote(&self, path: &Path) -> bool {
        self.remote.is_some() && path.below(&Remote::mount_point()).is_some()
    }

    pub(crate) fn remote_status(&self) -> Result<RemoteStatus> {
        let readable = self.remote()?.1.readable.get();
        Ok(RemoteStatus {
            online: self.stack.borrow().disk().online,
            readable,
        })
    }

    pub(crate) fn set_remote_status(
        &mut self,
        RemoteStatus { online, readable }: RemoteStatus,
    ) -> Result {
        if !online {
            // No write may be left in the cache with nowhere to go.
            self.sync()?;
        }
        self.stack.borrow_mut().disk_mut().online = online;
        let (_, mount) = self.remote()?;
        mount.readable.set(readable);
        mount.volume.refuse_changes(
            self.check_writable()
                .err()
                .or((!online).then_some(Error::Offline)),
        );
        self.classes.reconsider();
        Ok(())
    }

    /// Lets another client `change` the file at `path`, behind the cache's back, and revokes it.
    ///
    /// The revocation arrives even while the disk is offline, so old bytes are never served.
    pub(crate) fn as_other_writer(
        &mut self,
        path: &Path,
        change: impl FnOnce(&Files, &Path) -> Result,
    ) -> Result {
        let (remote, mount) = self.remote()?;
        if !self.is_remote(path) {
            return Err(Error::other("is not on the remote disk").about(path));
        }
        self.check_writable()?;
        // As a server would, recall this client's writes before another one's are let in.
        self.sync()?;
        let theirs = Volume::mount(
            remote.disk.clone(),
            remote.volume.clone(),
            self.settings.code_page,
        )?;
        theirs.start_as(&mount.volume);
        let mut files = Files::new(Rc::new(|| false));
        files.mount(Remote::mount_point(), theirs.clone());
        let (outcome, written) = self
            .clock
            .stopped(|| theirs.logging(Op::Write, || change(&files, path).and(files.sync())));
        if written.is_empty() {
            return outcome;
        }

        let mut stack = self.stack.borrow_mut();
        written
            .iter()
            .try_for_each(|sectors| stack.invalidate(remote.in_stack(sectors)))?;
        let online = core::mem::replace(&mut stack.disk_mut().online, true);
        drop(stack);
        let remounted = mount.volume.remount();
        self.stack.borrow_mut().disk_mut().online = online;
        self.classes.revoke(path, self.clock.now());
        outcome.and(remounted)
    }
}
