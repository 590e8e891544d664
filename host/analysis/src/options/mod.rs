//! The caches and the disk of a run, and the flags that choose them.

mod commands;
mod disk;
mod policy;
mod setup;
mod timing;

pub use commands::CommandOptions;
pub use disk::{Disk, DiskOptions};
pub use policy::{PolicyChoice, RegionOptions};
pub use setup::{Bytes, Setup};
pub use timing::Timing;
