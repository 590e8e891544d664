//! Runs the TP1 bank on a data disk and a log disk, and audits them.

use core::mem;

use finufo_drivers::pc::console::Console;
use finufo_link::Failure;
use finufo_link::replay::Progress;
use finufo_link::tp1::Tp1;
use finufo_measure::tp1::Disks;
use finufo_measure::{Completed, Observer, Second, Stack, Timed};

use crate::link::Link;
use crate::platform::Platform;

const REQUESTS_A_REPORT: usize = 512;

pub fn run(job: Tp1, mut platform: Platform, link: &Link) -> Result<(), Failure> {
    let (bank, clock) = (job.bank, platform.clock);
    let mut disks = Disks([platform.take_disk()?, platform.take_disk()?]);
    bank.load(&mut disks)?;

    let timed = disks
        .0
        .each_mut()
        .map(|disk| Timed::new(disk, clock, job.disk));
    let mut reporter = Reporter {
        link,
        progress: Progress::default(),
    };
    let mut stack = Stack::new(Disks(timed), clock, &mut reporter, bank.layout());
    stack
        .set_caches(&job.caches, job.disk.costs())
        .map_err(Failure::bad_input)?;
    bank.run(&mut stack)?;
    let outcome = stack.flush_and_conclude()?;
    drop(stack);
    reporter.report();
    link.send(&None::<Progress>);

    let audit = bank.audit(&mut disks)?;
    Console.line(audit);
    link.send(&(outcome, audit));
    Ok(())
}

/// Logs each second on the console, and keeps the host told.
struct Reporter<'a> {
    link: &'a Link,
    progress: Progress,
}

impl Reporter<'_> {
    fn report(&mut self) {
        self.link.send(&Some(mem::take(&mut self.progress)));
    }
}

impl Observer for Reporter<'_> {
    fn request(&mut self, completed: &Completed) {
        self.progress.completed.push(*completed);
        if self.progress.completed.len() == REQUESTS_A_REPORT {
            self.report();
        }
    }

    fn second(&mut self, second: &Second) {
        Console.line(second);
        self.progress.seconds.push(*second);
    }
}
