//! What the firmware and the simulator share: requests, disk timing, the meter and replay.
//!
//! A request goes down a [`Stack`] of layers that are all [`finufo::BlockDevice`]s:
//!
//! ```text
//! Meter -> up to two caches -> a write queue -> Timed -> the ATA driver, or a NullDisk
//! ```
//!
//! This crate is internal to finufo, and its API may change in any release.
#![no_std]

extern crate alloc;

mod card;
mod clock;
mod driver;
mod histogram;
mod layer;
mod level;
mod loans;
mod meter;
mod model;
mod names;
mod null;
mod observer;
mod office;
mod overlap;
mod queued;
mod replay;
mod request;
mod spec;
mod stack;
mod summary;
mod time;
mod timed;
pub mod tp1;
pub mod unix;
mod watch;
mod workloads;

pub use card::{Card, Flash, Stalls};
pub use clock::{Clock, SimulatedClock};
pub use histogram::Histogram;
pub use meter::Meter;
pub use model::{DiskModel, Rotating};
pub use names::{NAMED_POLICIES, Size, Writes, parse_policy, policy_name};
pub use null::{NoData, NullDisk};
pub use observer::{Completed, Observer, Second};
pub use office::{OFFICE_SEED, office};
pub use replay::{Payload, ReplayError, replay};
pub use request::{Layout, MAX_REQUEST, Op, Request, SECTOR_BYTES, Sector};
pub use spec::{CacheKind, CacheSpec};
pub use stack::{MAX_LEVELS, Outcome, Stack, StackError};
pub use summary::{LastFlush, Summary, share};
pub use time::Nanos;
pub use timed::{Tallied, Tally, Timed};
pub use watch::{Snapshot, Viewer};
pub use workloads::{DEFAULT_WORKLOADS, WORKLOADS, workload};
