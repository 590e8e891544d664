//! A trace that has been loaded and checked.

use std::ops::Range;

use finufo::{Lba, Sectors};
use finufo_measure::{Layout, Nanos};

use crate::store::{Requests, Store};

/// How many requests of each kind a trace has, swap included.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counts {
    /// Reads.
    pub reads: u64,
    /// Writes.
    pub writes: u64,
    /// Flushes.
    pub flushes: u64,
}

impl Counts {
    /// Reads, writes and flushes together.
    pub fn total(&self) -> u64 {
        self.reads + self.writes + self.flushes
    }
}

/// At least one request, all within the [limits](crate::limits), held in bounded memory.
///
/// Times are whole microseconds, as in the native format, and never run backwards. Every read and
/// write has at least one sector.
pub struct Trace {
    /// The path or name that it was loaded under.
    pub name: String,
    /// Lines for stderr: the format, the units assumed, the volumes, and rows that were left out.
    pub notes: Vec<String>,
    pub(crate) store: Store,
    pub(crate) bases: Vec<Lba>,
    /// The sector after the highest one that it touches.
    pub end: Lba,
    pub(crate) swap: Option<Range<Lba>>,
    pub(crate) counts: Counts,
    /// The length of its longest request.
    pub longest: Sectors,
    /// The time from its first request to its last.
    pub duration: Nanos,
    /// Whether it says how long its requests took when they were recorded.
    pub has_io_times: bool,
}

impl Trace {
    /// The requests in order. Any number of threads may each take a pass at once.
    ///
    /// A pass panics if the machine fails to read back the trace's own temporary file.
    pub fn requests(&self) -> Requests<'_> {
        self.store.requests(&self.bases)
    }

    /// The disk to replay it on.
    pub fn layout(&self) -> Layout {
        Layout::for_trace(self.end, self.swap())
    }

    /// The swap range, if the trace or the options declare one.
    pub fn swap(&self) -> Option<Range<Lba>> {
        self.swap.clone()
    }

    /// How many requests it has.
    pub fn counts(&self) -> Counts {
        self.counts
    }

    /// Whether any time passes between its requests.
    pub fn has_times(&self) -> bool {
        self.duration > Nanos::ZERO
    }
}
