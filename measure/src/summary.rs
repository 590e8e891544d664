//! The totals of a run, and the measures that follow from them.

use serde::{Deserialize, Serialize};

use crate::{Nanos, Tally};

/// What a meter has seen. Swap requests, flushes and failures count only in the fields named for
/// them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Summary {
    /// Reads.
    pub reads: u64,
    /// Writes.
    pub writes: u64,
    /// Reads that needed no disk command.
    pub read_hits: u64,
    /// Read and write commands that reached the disk, in flushes, pauses and failed requests too.
    pub disk_commands: u64,
    /// The sum of the requests' I/O times.
    pub io_time: Nanos,
    /// The part of it that was the disk's. The rest was the CPU's.
    pub disk_time: Nanos,
    /// The median I/O time.
    pub median: Nanos,
    /// The I/O time that 99% of requests do not exceed.
    pub p99: Nanos,
    /// The longest read, write or flush.
    pub longest_call: Nanos,
    /// From the start to the end of the last request of any kind.
    pub elapsed: Nanos,
    /// Swap reads and writes.
    pub swap_requests: u64,
    /// The disk commands that they took.
    pub swap_commands: u64,
    /// The sum of their I/O times.
    pub swap_time: Nanos,
    /// Flushes.
    pub flushes: u64,
    /// The sum of their times, which is mostly a write-back cache writing what is dirty.
    pub flush_time: Nanos,
    /// The part of it that was the disk's.
    pub flush_disk_time: Nanos,
    /// Requests of any kind that ended in an error.
    pub failures: u64,
}

/// The flush after a run's last request.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct LastFlush {
    /// How long it took.
    pub time: Nanos,
    /// What it asked of the disk.
    pub disk: Tally,
}

/// `part` over `whole`, or zero if there is no whole.
pub fn share(part: u64, whole: u64) -> f64 {
    if whole == 0 {
        0.0
    } else {
        part as f64 / whole as f64
    }
}

impl Summary {
    /// Reads and writes.
    pub fn requests(&self) -> u64 {
        self.reads + self.writes
    }

    /// Read hits over reads and writes, as the paper has it.
    pub fn hit_ratio(&self) -> f64 {
        share(self.read_hits, self.requests())
    }

    /// Read hits over reads.
    pub fn read_hit_ratio(&self) -> f64 {
        share(self.read_hits, self.reads)
    }

    /// The mean I/O time in milliseconds.
    pub fn mean_io_ms(&self) -> f64 {
        share(self.io_time.0, self.requests()) / 1e6
    }

    /// I/O time over elapsed time.
    pub fn busy_ratio(&self) -> f64 {
        share(self.io_time.0, self.elapsed.0)
    }

    /// I/O time over that of `baseline`, unless that had none.
    pub fn io_share_of(&self, baseline: &Self) -> Option<f64> {
        (baseline.io_time > Nanos::ZERO).then(|| share(self.io_time.0, baseline.io_time.0))
    }
}
