//! What the firmware and the simulator share: requests, disk timing, the meter and replay.
#![no_std]

extern crate alloc;

mod clock;
mod request;
mod time;

pub use clock::{Clock, SimulatedClock};
pub use request::{Layout, MAX_REQUEST, Op, Request, SECTOR_BYTES, Sector};
pub use time::Nanos;
