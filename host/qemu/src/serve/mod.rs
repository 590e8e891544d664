//! The firmware's serve job, as a block device on the host.

mod backlog;

use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Error, Result, bail};
use finufo::{BlockDevice, Lba, Sectors};
use finufo_link::Job;
use finufo_link::serve::{Answer, Order, Ready, Serve};
use finufo_measure::{CacheSpec, DiskModel, Layout, Nanos, Observer, Op, Outcome, Sector, Writes};

use crate::guest::NO_ROOM;
use crate::{Guest, Machine, Plug};
use backlog::Backlog;
use finufo_trace::failure::note;

/// A request failed. The cause is on stderr, or else [`Controller::finish`] returns it.
#[derive(Debug)]
pub enum Failed {
    /// The host has no room for the image to grow.
    NoRoom,
    /// The disk or the firmware failed in any other way.
    Other,
}

/// A caching disk controller: the firmware's whole stack over the machine's first disk.
pub struct Controller<O> {
    guest: Guest,
    /// The disk's size and partitions.
    pub layout: Layout,
    holds_writes: bool,
    /// Whether a write-back cache or a queue may hold writes.
    unflushed: bool,
    backlog: Backlog,
    /// Whether each request really takes its modelled time.
    pub waits: bool,
    idle_since: Option<Instant>,
    /// What ended the firmware.
    breakdown: Option<Error>,
    /// Hears of each request, but not of seconds.
    pub observer: O,
}

impl<O: Observer> Controller<O> {
    /// Boots `machine`, and returns once it takes requests.
    pub fn boot(
        machine: Machine,
        caches: &[CacheSpec],
        disk: DiskModel,
        observer: O,
    ) -> Result<Self> {
        let machine = machine.room_for(caches);
        let mut guest = machine.boot(&Job::Serve(Serve {
            caches: caches.into(),
            disk,
        }))?;
        let Ready { layout, bad_table } = guest.receive()?;
        if let Some(cause) = bad_table {
            note(format_args!(
                "warning: {cause}; the disk is served as if it had no partitions"
            ));
        }
        Ok(Self {
            guest,
            layout,
            holds_writes: caches.iter().any(|cache| cache.write != Writes::Through),
            unflushed: false,
            backlog: Backlog::default(),
            waits: false,
            idle_since: None,
            breakdown: None,
            observer,
        })
    }

    /// The machine's plug. The machine is off after a breakdown.
    pub fn plug(&self) -> Plug {
        self.guest.plug()
    }

    /// Flushes a cache that holds writes, if it has had any since the last flush that succeeded.
    /// Nobody waits for the modelled time of this.
    pub fn settle(&mut self) -> Result<()> {
        self.waits = false;
        if !self.unflushed || self.flush().is_ok() {
            return Ok(());
        }
        match self.backlog.loss() {
            Some(loss) => bail!("the last flush failed: {loss}"),
            None => bail!("the last flush failed: writes that the disk would not take are lost"),
        }
    }

    /// Switches the machine off, and returns its figures. [`settle`](Self::settle) first.
    pub fn finish(mut self) -> Result<Outcome> {
        if let Some(breakdown) = self.breakdown {
            return Err(match self.backlog.loss() {
                Some(loss) => breakdown.context(loss),
                None => breakdown,
            });
        }
        self.guest.send(&None::<Order>)?;
        let outcome = self.guest.receive()?;
        self.guest.finish()?;
        Ok(outcome)
    }

    fn request(
        &mut self,
        op: Op,
        first: Lba,
        from: &[Sector],
        into: &mut [Sector],
    ) -> Result<(), Failed> {
        let sectors = Sectors::of(from) + Sectors::of(into);
        if self.breakdown.is_some() {
            return Err(Failed::Other);
        } else if op != Op::Flush && sectors == Sectors(0) {
            return Ok(());
        }
        let start = Instant::now();
        let idle = start - self.idle_since.unwrap_or(start);
        let order = Order {
            think: Nanos(idle.as_nanos() as u64),
            op,
            first,
            sectors,
        };
        let answer = self.exchange(order, from, into).map_err(|error| {
            self.breakdown = Some(error);
            self.guest.plug().pull();
            Failed::Other
        })?;
        self.backlog = Backlog::of(answer.dirty);
        self.observer.request(&answer.completed);
        self.idle_since = Some(if self.waits {
            // What the host takes beyond this is think time, so the platter keeps real time.
            let end = start + Duration::from_nanos(answer.completed.request.io.0);
            thread::sleep(end.saturating_duration_since(Instant::now()));
            end
        } else {
            Instant::now()
        });
        match answer.fault {
            None => Ok(()),
            Some(fault) if op != Op::Read && self.guest.monitor.host_is_full() => {
                note(format_args!("disk error: {fault}; {NO_ROOM}"));
                Err(Failed::NoRoom)
            }
            Some(fault) => {
                note(format_args!("disk error: {fault}"));
                Err(Failed::Other)
            }
        }
    }

    fn exchange(&mut self, order: Order, from: &[Sector], into: &mut [Sector]) -> Result<Answer> {
        let Self { guest, backlog, .. } = self;
        let is_draining = order.op == Op::Flush && !backlog.is_empty();
        let before = is_draining.then(|| guest.monitor.activity()).flatten();
        guest.send(&Some(order))?;
        guest.send_bytes(from.as_flattened())?;
        let answer: Answer = guest.receive_watching(|now| {
            if let Some(before) = before {
                backlog.drain(now.written_bytes - before.written_bytes);
            }
        })?;
        if answer.fault.is_none() {
            guest.receive_bytes(into.as_flattened_mut())?;
        }
        Ok(answer)
    }
}

/// A request may have up to [`finufo_measure::MAX_REQUEST`] sectors.
impl<O: Observer> BlockDevice for Controller<O> {
    type Sector = Sector;
    type Error = Failed;

    fn capacity(&self) -> Sectors {
        self.layout.capacity
    }

    fn read(&mut self, first: Lba, buffer: &mut [Sector]) -> Result<(), Failed> {
        self.request(Op::Read, first, &[], buffer)
    }

    fn write(&mut self, first: Lba, data: &[Sector]) -> Result<(), Failed> {
        self.unflushed = self.holds_writes;
        self.request(Op::Write, first, data, &mut [])
    }

    fn flush(&mut self) -> Result<(), Failed> {
        self.request(Op::Flush, Lba(0), &[], &mut [])?;
        self.unflushed = false;
        Ok(())
    }
}
