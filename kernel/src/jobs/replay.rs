//! Replays the host's requests on the first disk, and checks every byte that is read.

use alloc::vec::Vec;
use core::cell::RefCell;
use core::iter;

use finufo::{Lba, Sectors};
use finufo_drivers::pc::console::Console;
use finufo_link::Failure;
use finufo_link::pattern::{Generation, Mismatch, Pattern};
use finufo_link::replay::{Progress, Replay, Step};
use finufo_measure::{
    Completed, Observer, Op, Payload, Request, SECTOR_BYTES, Second, Sector, Stack, Timed, replay,
};

use crate::link::Link;
use crate::platform::Platform;

pub fn run(job: Replay, mut platform: Platform, link: &Link) -> Result<(), Failure> {
    let disk = Timed::new(platform.take_disk()?, platform.clock, job.disk);
    let (progress, data) = (RefCell::default(), RefCell::default());
    let mut stack = Stack::new(disk, platform.clock, Log(&progress), job.layout);
    stack
        .set_caches(&job.caches, job.disk.costs())
        .map_err(Failure::bad_input)?;

    // Each batch is answered when it has been used up. An empty one ends the run.
    let mut broken = None;
    let batches = (0_u64..).map_while(|earlier_batches| {
        if earlier_batches > 0 {
            link.send(&progress.take());
        }
        let batch = link.receive::<Vec<Step>>();
        let batch = batch.map_err(|failure| broken = Some(failure)).ok()?;
        (!batch.is_empty()).then_some(batch)
    });
    let requests = batches.flatten().map(|step| {
        data.replace(step.data);
        step.request
    });
    let mut payload = Patterned {
        data: &data,
        buffer: Vec::new(),
    };
    replay(&mut stack, requests, &mut payload)?;
    broken.map_or(Ok(()), Err)?;

    let outcome = stack.flush_and_conclude()?;
    link.send(&progress.take());
    link.send(&outcome);
    Ok(())
}

/// Logs each second on the console, and keeps what the host has yet to be told.
struct Log<'a>(&'a RefCell<Progress>);

impl Observer for Log<'_> {
    fn request(&mut self, completed: &Completed) {
        self.0.borrow_mut().completed.push(*completed);
    }

    fn second(&mut self, second: &Second) {
        Console.line(second);
        self.0.borrow_mut().seconds.push(*second);
    }
}

/// Makes and checks the data of the step in hand.
struct Patterned<'a> {
    data: &'a RefCell<Vec<(Sectors, Generation)>>,
    buffer: Vec<Sector>,
}

fn patterns(first: Lba, data: &[(Sectors, Generation)]) -> impl Iterator<Item = Pattern> {
    let generations = data
        .iter()
        .flat_map(|&(count, generation)| iter::repeat_n(generation, count.as_len()));
    (first.0..)
        .zip(generations)
        .map(|(lba, generation)| Pattern {
            lba: Lba(lba),
            generation,
        })
}

impl Payload<Sector> for Patterned<'_> {
    type Error = Mismatch;

    fn buffer(&mut self, request: &Request) -> &mut [Sector] {
        // Wiped, so that a read which moves nothing cannot pass on an earlier one's data.
        self.buffer.clear();
        self.buffer.reserve_exact(request.sectors.as_len());
        self.buffer
            .resize(request.sectors.as_len(), [0; SECTOR_BYTES]);
        if request.op == Op::Write {
            patterns(request.first, &self.data.borrow())
                .zip(&mut self.buffer)
                .for_each(|(pattern, sector)| pattern.fill(sector));
        }
        &mut self.buffer
    }

    fn check(&mut self, request: &Request) -> Result<(), Mismatch> {
        if request.op == Op::Write {
            return Ok(());
        }
        patterns(request.first, &self.data.borrow())
            .zip(&self.buffer)
            .try_for_each(|(pattern, sector)| pattern.check(sector))
    }
}
