//! The layer that times every request, and reports each request and each second.

use core::mem;

use delegate::delegate;
use finufo::{BlockDevice, Gather, Lba, Scatter, Sectors};

use crate::layer::pass_on;
use crate::loans::Loans;
use crate::watch::Watch;
use crate::{
    Clock, Completed, Histogram, LastFlush, Layout, Nanos, Observer, Op, Request, Second, Summary,
    Tallied,
};

/// A pause in a trace can last days. Only this many of its seconds are reported.
const IDLE_SECONDS_REPORTED: u64 = 60;

/// What has been measured since `origin`.
struct Log {
    origin: Nanos,
    totals: Summary,
    times: Histogram,
    second: Second,
    /// `second.start()`, which every request needs.
    second_start: Nanos,
}

impl Log {
    fn new(origin: Nanos) -> Self {
        Self {
            origin,
            totals: Summary::default(),
            times: Histogram::default(),
            second: Second::numbered(0),
            second_start: Nanos::ZERO,
        }
    }

    #[inline(always)]
    fn add(&mut self, completed: &Completed, observer: &mut impl Observer) {
        let Completed {
            request,
            disk,
            swap,
            failed,
        } = *completed;
        let end = request.time + request.io;
        self.totals.elapsed = end;
        if end - self.second_start > Nanos::SECOND {
            let counts = completed.is_measured();
            self.pass_to(request.time, None, observer);
            self.pass_to(end, counts.then_some(request.time), observer);
        }
        let totals = &mut self.totals;
        totals.failures += u64::from(failed);
        if swap {
            totals.swap_requests += 1;
            totals.swap_commands += disk.commands;
            totals.swap_time += request.io;
            return;
        }
        totals.disk_commands += disk.commands;
        totals.longest_call = totals.longest_call.max(request.io);
        match request.op {
            Op::Read | Op::Write if failed => return,
            Op::Read => totals.reads += 1,
            Op::Write => totals.writes += 1,
            Op::Flush => {
                totals.flushes += 1;
                totals.flush_time += request.io;
                totals.flush_disk_time += disk.time;
                return;
            }
        }
        totals.read_hits += u64::from(completed.is_hit());
        totals.io_time += request.io;
        totals.disk_time += disk.time;
        self.times.add(request.io);
        self.second.requests += 1;
        self.second.io_time += request.io.min(end - self.second_start);
    }

    /// Reports the seconds that ended before `time`, which were busy from `busy_since` on.
    #[cold]
    fn pass_to(&mut self, time: Nanos, busy_since: Option<Nanos>, observer: &mut impl Observer) {
        let mut reported = 0;
        while time - self.second.start() > Nanos::SECOND {
            let next = self.second.number + 1;
            if let Some(since) = busy_since {
                self.second.io_time += Nanos::SECOND.times(next) - since.max(self.second.start());
            }
            observer.second(&self.second);
            reported += 1;
            let skip = busy_since.is_none() && reported > IDLE_SECONDS_REPORTED;
            self.second = Second::numbered(if skip {
                (time.0 - 1) / Nanos::SECOND.0
            } else {
                next
            });
        }
        self.second_start = self.second.start();
    }
}

/// Measures the requests on their way into `D`.
pub struct Meter<D, C, O> {
    pub(crate) device: D,
    /// The memory of a stack's layers. Fields drop in order, so it outlasts them.
    pub(crate) loans: Loans,
    pub(crate) clock: C,
    pub(crate) layout: Layout,
    pub(crate) watch: Option<Watch<D>>,
    observer: O,
    log: Log,
    overrun: Overrun,
}

/// By how much idle work has delayed the next request.
#[derive(Default)]
struct Overrun {
    time: Nanos,
    /// The part of it that was the disk's.
    disk: Nanos,
}

impl<D: Tallied, C: Clock, O: Observer> Meter<D, C, O> {
    /// Starts measuring `device` now.
    pub fn over(device: D, clock: C, observer: O, layout: Layout) -> Self {
        let log = clock.stopped(|| Log::new(clock.now()));
        Self {
            device,
            loans: Loans::default(),
            clock,
            layout,
            watch: None,
            observer,
            log,
            overrun: Overrun::default(),
        }
    }

    /// The totals so far.
    pub fn summary(&self) -> Summary {
        self.clock.stopped(|| Summary {
            median: self.log.times.percentile(50),
            p99: self.log.times.percentile(99),
            ..self.log.totals
        })
    }

    /// Ends a run: reports its last, partial second, returns its totals, and starts afresh.
    pub fn finish(&mut self) -> Summary {
        let summary = self.summary();
        self.clock.stopped(|| {
            let length = summary.elapsed - self.log.second.start();
            if length > Nanos::ZERO || self.log.second.requests > 0 {
                self.observer.second(&Second {
                    length,
                    ..self.log.second
                });
            }
            self.log = Log::new(self.clock.now());
        });
        summary
    }

    /// The second in progress.
    pub fn current_second(&self) -> Second {
        self.log.second
    }

    /// The disk's layout.
    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    /// The observer.
    pub fn observer_mut(&mut self) -> &mut O {
        &mut self.observer
    }

    /// When the latest request ended, on the clock.
    #[inline]
    pub(crate) fn last_end(&self) -> Nanos {
        self.log.origin + self.log.totals.elapsed
    }

    /// Gives the time until `due` to the device's `idle`. What runs past `due` counts in the next
    /// request's time.
    pub(crate) fn idle_until(&mut self, due: Nanos) -> Result<(), D::Error> {
        let mut has_work = true;
        while has_work && self.clock.now() < due {
            let (before, start) = (self.device.tally(), self.clock.now());
            has_work = self.device.idle()?;
            let (spent, end) = (self.device.tally() - before, self.clock.now());
            self.log.totals.disk_commands += spent.commands;
            self.overrun = Overrun {
                time: end - due,
                disk: spent.time.min(end - due),
            };
            if spent.commands == 0 {
                // Only the end of a stall can give it something to do.
                let ready_at = self.device.card().map_or(start, |card| card.ready_at);
                has_work &= ready_at > start;
                self.clock.advance(ready_at.min(due) - end);
            }
        }
        Ok(())
    }

    /// Runs `flush`, with no trace of it in the totals and no word to the observer.
    pub(crate) fn last_flush(
        &mut self,
        flush: impl FnOnce(&mut D) -> Result<(), D::Error>,
    ) -> Result<LastFlush, D::Error> {
        let (before, start) = (self.device.tally(), self.clock.now());
        flush(&mut self.device)?;
        Ok(LastFlush {
            time: self.clock.now() - start,
            disk: self.device.tally() - before,
        })
    }

    #[inline(always)]
    fn measure(
        &mut self,
        op: Op,
        first: Lba,
        sectors: Sectors,
        run: impl FnOnce(&mut D) -> Result<(), D::Error>,
    ) -> Result<(), D::Error> {
        if sectors == Sectors(0) && op != Op::Flush {
            return Ok(());
        }
        let before = self.device.tally();
        let start = self.clock.now();
        let outcome = run(&mut self.device);
        let end = self.clock.now();
        self.clock.stopped(
            #[inline(always)]
            || {
                let overrun = mem::take(&mut self.overrun);
                let (start, mut disk) = (start - overrun.time, self.device.tally() - before);
                disk.time += overrun.disk;
                let completed = Completed {
                    request: Request {
                        time: start - self.log.origin,
                        op,
                        first,
                        sectors,
                        io: end - start,
                    },
                    disk,
                    swap: op != Op::Flush && self.layout.is_swap(first),
                    failed: outcome.is_err(),
                };
                self.log.add(&completed, &mut self.observer);
                self.observer.request(&completed);
                if let Some(watch) = &mut self.watch {
                    watch.show(&completed, &self.device);
                }
            },
        );
        outcome
    }
}

impl<D: Tallied, C: Clock, O: Observer> BlockDevice for Meter<D, C, O> {
    type Sector = D::Sector;
    type Error = D::Error;

    // A trace has no word for any of these, so they are not measured.
    pass_on!(self to self.device);

    delegate! {
        to self.device {
            fn can_scatter(&self) -> bool;
            fn can_gather(&self) -> bool;
        }
    }

    #[inline(always)]
    fn read(&mut self, first: Lba, buffer: &mut [D::Sector]) -> Result<(), D::Error> {
        self.measure(Op::Read, first, Sectors::of(buffer), |device| {
            device.read(first, buffer)
        })
    }

    #[inline]
    fn write(&mut self, first: Lba, data: &[D::Sector]) -> Result<(), D::Error> {
        self.measure(Op::Write, first, Sectors::of(data), |device| {
            device.write(first, data)
        })
    }

    fn read_scattered(
        &mut self,
        first: Lba,
        into: &mut dyn Scatter<D::Sector>,
    ) -> Result<(), D::Error> {
        self.measure(Op::Read, first, into.sectors(), |device| {
            device.read_scattered(first, into)
        })
    }

    fn write_gathered(
        &mut self,
        first: Lba,
        from: &mut dyn Gather<D::Sector>,
    ) -> Result<(), D::Error> {
        self.measure(Op::Write, first, from.sectors(), |device| {
            device.write_gathered(first, from)
        })
    }

    fn flush(&mut self) -> Result<(), D::Error> {
        self.measure(Op::Flush, Lba(0), Sectors(0), D::flush)
    }
}
