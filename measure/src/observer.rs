//! What a meter reports as a run goes: each request, and each second.

use delegate::delegate;
use derive_more::Display;
use serde::{Deserialize, Serialize};

use crate::summary::share;
use crate::{Nanos, Op, Request, Tally};

/// A request that has ended, well or not.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Completed {
    /// The request, with the time since the meter started and its I/O time.
    pub request: Request,
    /// What it asked of the disk.
    pub disk: Tally,
    /// Whether it went to the swap partition.
    pub swap: bool,
    /// Whether it ended in an error.
    pub failed: bool,
}

impl Completed {
    /// Whether it was a read that succeeded with no disk command.
    pub fn is_hit(&self) -> bool {
        self.request.op == Op::Read && self.disk.commands == 0 && !self.failed
    }

    /// Whether it counts toward I/O time: it is no swap request, flush or failure.
    #[inline]
    pub fn is_measured(&self) -> bool {
        !self.swap && !self.failed && self.request.op != Op::Flush
    }
}

/// One second of a run, swap and flushes aside. Its `Display` is the firmware's log line.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Display, Serialize, Deserialize)]
#[display(
    "second {number:>4}  busy ratio {:>5.1}%  requests {requests:>4}  I/O time {:>6.1} ms",
    100.0 * self.busy_ratio(),
    io_time.millis()
)]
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

    pub(crate) fn start(&self) -> Nanos {
        Nanos::SECOND.times(self.number)
    }

    pub(crate) fn numbered(number: u64) -> Self {
        Self {
            number,
            length: Nanos::SECOND,
            ..Self::default()
        }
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
    delegate! {
        to (**self) {
            fn request(&mut self, completed: &Completed);
            fn second(&mut self, second: &Second);
        }
    }
}
