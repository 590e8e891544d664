//! The TP1 job.
//!
//! The firmware loads the bank on its first two disks and runs it, sending
//! `Some(`[`Progress`](crate::replay::Progress)`)` as it goes and then `None`. Last come the
//! [`Outcome`](finufo_measure::Outcome) and the [`Audit`](finufo_measure::tp1::Audit).

use alloc::vec::Vec;

use finufo_measure::tp1::Bank;
use finufo_measure::{CacheSpec, DiskModel};
use serde::{Deserialize, Serialize};

/// A bank, and the stack to run it on.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Tp1 {
    /// The bank, whose sizes the disks must have.
    pub bank: Bank,
    /// The caches, the upper first. They serve both disks.
    pub caches: Vec<CacheSpec>,
    /// The timing of each disk.
    pub disk: DiskModel,
}
