//! Acts as a caching disk controller: the host's requests go down the stack, one at a time.

use alloc::string::ToString;
use alloc::vec::Vec;

use finufo::{BlockDevice, Sectors};
use finufo_drivers::partitions::{self, Table};
use finufo_link::Failure;
use finufo_link::serve::{Answer, Order, Ready, Serve};
use finufo_measure::{
    Clock, Completed, MAX_REQUEST, Observer, Op, SECTOR_BYTES, Sector, Stack, Timed,
};
use finufo_workstation::layout_of;

use crate::link::Link;
use crate::platform::{Disk, Platform};

pub fn run(job: Serve, mut platform: Platform, link: &Link) -> Result<(), Failure> {
    let (clock, mut disk) = (platform.clock, platform.take_disk()?);
    let ready = survey(&mut disk);
    let disk = Timed::new(disk, clock, job.disk);
    let mut stack = Stack::new(disk, clock, Latest(None), ready.layout.clone());
    stack
        .set_caches(&job.caches, job.disk.costs())
        .map_err(Failure::bad_input)?;
    clock.stopped(|| link.send(&ready));

    let mut buffer = Vec::new();
    while let Some(order) = clock.stopped(|| receive(link, &mut buffer))? {
        let data = &mut buffer[..order.sectors.as_len()];
        clock.advance(order.think);
        let outcome = match order.op {
            Op::Read => stack.read(order.first, data),
            Op::Write => stack.write(order.first, data),
            Op::Flush => stack.flush(),
        };
        clock.stopped(|| {
            let completed = stack.observer_mut().0.take();
            let dirty = (stack.usage()).map_or(0, |it| it.block.0 * u64::from(it.dirty));
            link.send(&Answer {
                completed: completed
                    .ok_or_else(|| Failure::new("the host asked for no sectors"))?,
                fault: outcome.err().map(|error| error.to_string()),
                dirty: Sectors(dirty) + stack.queued_sectors(),
            });
            if order.op == Op::Read && outcome.is_ok() {
                link.send_bytes(data.as_flattened());
            }
            Ok::<_, Failure>(())
        })?;
    }
    link.send(&stack.conclude());
    Ok(())
}

/// Reads the partition table. A disk is served without a usable one too, so that it can be mended.
fn survey(disk: &mut Disk) -> Ready {
    let found = Table::read(disk);
    let bad_table = match &found {
        Ok(_) | Err(partitions::Error::Missing) => None,
        Err(error) => Some(error.to_string()),
    };
    let table = found.unwrap_or(Table {
        capacity: disk.capacity(),
        partitions: Vec::new(),
    });
    Ready {
        layout: layout_of(&table),
        bad_table,
    }
}

/// Takes the next order, and makes `buffer` long enough for it, with a write's data at its start.
fn receive(link: &Link, buffer: &mut Vec<Sector>) -> Result<Option<Order>, Failure> {
    let Some(order): Option<Order> = link.receive()? else {
        return Ok(None);
    };
    if order.sectors > MAX_REQUEST {
        return Err(Failure::new("the host asked for too many sectors"));
    }
    let length = order.sectors.as_len();
    if buffer.len() < length {
        // Freed first: the heap need not hold two long buffers.
        *buffer = Vec::new();
        buffer.resize(length, [0; SECTOR_BYTES]);
    }
    if order.op == Op::Write {
        link.receive_bytes(buffer[..length].as_flattened_mut());
    }
    Ok(Some(order))
}

/// Keeps the request that has just ended.
struct Latest(Option<Completed>);

impl Observer for Latest {
    fn request(&mut self, completed: &Completed) {
        self.0 = Some(*completed);
    }
}
