//! A disk cache for bare-metal Rust.
#![no_std]
#![forbid(unsafe_code)]

mod arena;
mod cache;
mod config;
mod device;
mod dirty;
mod error;
mod index;
mod policy;
mod slot;
mod staging;
mod stats;
mod store;
mod units;
mod zones;

pub use cache::Cache;
pub use config::{Config, Costs, WriteMode};
pub use device::{BlockDevice, Scatter};
pub use error::{ClassError, ConfigError};
pub use policy::Policy;
#[cfg(feature = "unstable-replacement")]
pub use policy::custom::Replacement;
pub use stats::{Stats, Usage};
pub use units::{Lba, Sectors};
pub use zones::Class;
