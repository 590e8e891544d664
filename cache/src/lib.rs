//! A disk cache for bare-metal Rust.
#![no_std]
#![forbid(unsafe_code)]

mod device;
mod units;

pub use device::{BlockDevice, Scatter};
pub use units::{Lba, Sectors};
