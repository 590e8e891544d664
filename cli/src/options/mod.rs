//! The flags that several verbs share.

mod cache;
mod disk;

pub use cache::{CacheList, CacheOptions, PolicyChoice, RegionOptions, Setup};
pub use disk::{Disk, DiskOptions};
