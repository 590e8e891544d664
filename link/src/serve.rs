//! The serve job.
//!
//! The firmware says that it is [`Ready`]. The host then sends one [`Order`] at a time and waits
//! for its [`Answer`]. The data of a write follows its order, and that of a successful read its
//! answer. `None` in place of an order ends the job, and is answered with the
//! [`Outcome`](finufo_measure::Outcome). Flushing the cache before that is up to the host.

use alloc::string::String;
use alloc::vec::Vec;

use finufo::{Lba, Sectors};
use finufo_measure::{CacheSpec, Completed, DiskModel, Layout, Nanos, Op};
use serde::{Deserialize, Serialize};

/// The stack to serve the first disk through.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Serve {
    /// The caches, the upper first.
    pub caches: Vec<CacheSpec>,
    /// The disk's timing.
    pub disk: DiskModel,
}

/// What the firmware has found on the disk.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Ready {
    /// Its size and partitions.
    pub layout: Layout,
    /// Why its partition table was ignored, if it was.
    pub bad_table: Option<String>,
}

/// A request for the stack.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Order {
    /// The real time since the last answer, during which the platter turned.
    pub think: Nanos,
    /// What it asks for.
    pub op: Op,
    /// Its first sector.
    pub first: Lba,
    /// Its length, which is not zero for a read or a write.
    pub sectors: Sectors,
}

/// How an order went.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Answer {
    /// The request as the meter saw it.
    pub completed: Completed,
    /// Why it failed, if it did.
    pub fault: Option<String>,
    /// The room, in blocks and in the queue, that holds writes which the disk has not seen.
    pub dirty: Sectors,
}
