//! The local and the remote disk, joined end to end so that one cache serves both.

use delegate::delegate;
use finufo::{BlockDevice, Lba, Scatter, Sectors};
use finufo_measure::{Card, Clock, DiskModel, Flash, Nanos, Sector, Tallied, Tally, Timed};

use crate::{Error, Result, SharedDisk};

/// A file server at the far end of a slow network.
const REMOTE: DiskModel = DiskModel::Flash(Flash::new(
    Nanos::from_millis(100.0),
    Nanos::from_millis(0.5),
));

pub(crate) struct Disks<C> {
    local: Timed<SharedDisk, C>,
    remote: Option<Timed<SharedDisk, C>>,
    /// Where the remote disk begins.
    border: Lba,
    /// Whether the remote disk answers.
    pub online: bool,
}

impl<C: Clock + Clone> Disks<C> {
    pub fn new(local: SharedDisk, remote: Option<SharedDisk>, clock: &C, model: DiskModel) -> Self {
        Self {
            border: Lba(0) + local.capacity(),
            local: Timed::new(local, clock.clone(), model),
            remote: remote.map(|disk| Timed::new(disk, clock.clone(), REMOTE)),
            online: true,
        }
    }
}

impl<C: Clock> Disks<C> {
    /// The disk that holds `lba`, and its own address for it.
    fn route(&mut self, lba: Lba) -> Result<(&mut Timed<SharedDisk, C>, Lba)> {
        match self.remote.as_mut().filter(|_| lba >= self.border) {
            None => Ok((&mut self.local, lba)),
            Some(remote) if self.online => Ok((remote, Lba(0) + (lba - self.border))),
            Some(_) => Err(Error::Offline),
        }
    }
}

impl<C: Clock> Tallied for Disks<C> {
    fn tally(&self) -> Tally {
        self.local.tally() + self.remote.as_ref().map(Timed::tally).unwrap_or_default()
    }

    delegate! {
        to self.local {
            fn card(&self) -> Option<&Card>;
            fn cylinder(&self) -> Option<u64>;
        }
    }
}

impl<C: Clock> BlockDevice for Disks<C> {
    type Sector = Sector;
    type Error = Error;

    delegate! {
        to self.local {
            fn can_scatter(&self) -> bool;
            fn would_block(&mut self) -> bool;
        }
    }

    fn capacity(&self) -> Sectors {
        self.local.capacity() + self.remote.as_ref().map_or(Sectors(0), Timed::capacity)
    }

    fn read(&mut self, first: Lba, buffer: &mut [Sector]) -> Result {
        let (disk, first) = self.route(first)?;
        disk.read(first, buffer)
    }

    fn read_scattered(&mut self, first: Lba, into: &mut dyn Scatter<Sector>) -> Result {
        let (disk, first) = self.route(first)?;
        disk.read_scattered(first, into)
    }

    fn write(&mut self, first: Lba, data: &[Sector]) -> Result {
        let (disk, first) = self.route(first)?;
        disk.write(first, data)
    }

    /// The remote disk is flushed before it goes offline, and takes no writes until it is back.
    fn flush(&mut self) -> Result {
        let remote = self.remote.as_mut().filter(|_| self.online);
        self.local.flush().and(remote.map_or(Ok(()), Timed::flush))
    }
}
