//! The layer that times every request, and reports each request and each second.

use core::fmt;

use finufo::{BlockDevice, Lba, Sectors};

use crate::summary::share;
use crate::{Clock, Histogram, Layout, Nanos, Op, Request, Summary, Tallied, Tally};

/// A pause in a trace can last days. Only this many of its seconds are reported.
const IDLE_SECONDS_REPORTED: u64 = 60;

/// A request that has ended, well or not.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Completed {
    /// The request, with the time since the meter started and its I/O time.
    pub request: Request,
    /// What it asked of the disk.
    pub disk: Tally,
    /// Whether it went to the swap partition.
    pub swap: bool,
}

impl Completed {
    /// Whether it was a read that needed no disk command.
    pub fn is_hit(&self) -> bool {
        self.request.op == Op::Read && self.disk.commands == 0
    }
}

/// One second of a run, swap and flushes aside. Its `Display` is the firmware's log line.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Second {
    /// Whole seconds since the meter started.
    pub number: u64,
    /// A second, but for the last of a run.
    pub length: Nanos,
    /// The requests that ended in it.
    pub requests: u64,
    /// The I/O time that fell in it. A request that spans seconds is shared between them.
    pub io_time: Nanos,
}

impl Second {
    /// I/O time over length.
    pub fn busy_ratio(&self) -> f64 {
        share(self.io_time.0, self.length.0)
    }

    fn start(&self) -> Nanos {
        Nanos::SECOND.times(self.number)
    }

    fn numbered(number: u64) -> Self {
        Self {
            number,
            length: Nanos::SECOND,
            ..Self::default()
        }
    }
}

impl fmt::Display for Second {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "second {:>4}  busy ratio {:>5.1}%  requests {:>4}  I/O time {:>6.1} ms",
            self.number,
            100.0 * self.busy_ratio(),
            self.requests,
            self.io_time.millis()
        )
    }
}

/// Hears from a meter, with the clock stopped.
pub trait Observer {
    /// A request or a flush has ended.
    #[inline]
    fn request(&mut self, _: &Completed) {}

    /// A second has ended. It is reported when the first request after it ends.
    #[inline]
    fn second(&mut self, _: &Second) {}
}

impl Observer for () {}

impl<O: Observer + ?Sized> Observer for &mut O {
    #[inline]
    fn request(&mut self, completed: &Completed) {
        (**self).request(completed);
    }

    #[inline]
    fn second(&mut self, second: &Second) {
        (**self).second(second);
    }
}

impl<O: Observer> Observer for Option<O> {
    #[inline]
    fn request(&mut self, completed: &Completed) {
        if let Some(observer) = self {
            observer.request(completed);
        }
    }

    #[inline]
    fn second(&mut self, second: &Second) {
        if let Some(observer) = self {
            observer.second(second);
        }
    }
}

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
        } = *completed;
        let end = request.time + request.io;
        self.totals.elapsed = end;
        if end - self.second_start > Nanos::SECOND {
            let counts = !swap && request.op != Op::Flush;
            self.pass_to(request.time, None, observer);
            self.pass_to(end, counts.then_some(request.time), observer);
        }
        let totals = &mut self.totals;
        if swap {
            totals.swap_requests += 1;
            totals.swap_commands += disk.commands;
            totals.swap_time += request.io;
            return;
        }
        totals.disk_commands += disk.commands;
        match request.op {
            Op::Read => totals.reads += 1,
            Op::Write => totals.writes += 1,
            Op::Flush => {
                totals.flushes += 1;
                totals.flush_time += request.io;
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
    pub(crate) clock: C,
    pub(crate) layout: Layout,
    observer: O,
    log: Log,
}

impl<D: Tallied, C: Clock, O: Observer> Meter<D, C, O> {
    /// Starts measuring `device` now.
    pub fn over(device: D, clock: C, observer: O, layout: Layout) -> Self {
        let log = clock.stopped(|| Log::new(clock.now()));
        Self {
            device,
            clock,
            layout,
            observer,
            log,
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

    /// The I/O times so far.
    pub fn histogram(&self) -> &Histogram {
        &self.log.times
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

    /// The clock.
    pub fn clock(&self) -> &C {
        &self.clock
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

    #[inline(always)]
    fn measure<T>(
        &mut self,
        op: Op,
        first: Lba,
        sectors: Sectors,
        run: impl FnOnce(&mut D) -> T,
    ) -> T {
        let before = self.device.tally();
        let start = self.clock.now();
        let outcome = run(&mut self.device);
        let end = self.clock.now();
        self.clock.stopped(
            #[inline(always)]
            || {
                let completed = Completed {
                    request: Request {
                        time: start - self.log.origin,
                        op,
                        first,
                        sectors,
                        io: end - start,
                    },
                    disk: self.device.tally() - before,
                    swap: op != Op::Flush && self.layout.is_swap(first),
                };
                self.log.add(&completed, &mut self.observer);
                self.observer.request(&completed);
            },
        );
        outcome
    }
}

impl<D: Tallied, C: Clock, O: Observer> BlockDevice for Meter<D, C, O> {
    type Sector = D::Sector;
    type Error = D::Error;

    fn capacity(&self) -> Sectors {
        self.device.capacity()
    }

    #[inline(always)]
    fn read(&mut self, first: Lba, buffer: &mut [D::Sector]) -> Result<(), D::Error> {
        if buffer.is_empty() {
            return Ok(());
        }
        self.measure(Op::Read, first, Sectors::of(buffer), |device| {
            device.read(first, buffer)
        })
    }

    #[inline]
    fn write(&mut self, first: Lba, data: &[D::Sector]) -> Result<(), D::Error> {
        if data.is_empty() {
            return Ok(());
        }
        self.measure(Op::Write, first, Sectors::of(data), |device| {
            device.write(first, data)
        })
    }

    fn flush(&mut self) -> Result<(), D::Error> {
        self.measure(Op::Flush, Lba(0), Sectors(0), D::flush)
    }
}
