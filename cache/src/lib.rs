#![doc = include_str!("../README.md")]
#![cfg_attr(docsrs, feature(doc_cfg))]
#![no_std]
#![forbid(unsafe_code)]

pub mod adapters;
mod compact;
mod config;
mod error;
mod layout;
mod limits;
mod memory;
mod pool;
mod scatter;
#[cfg(feature = "static-cell")]
#[doc(hidden)]
pub mod statics;
mod stats;
mod store;
pub mod strategy;
mod transfer;
mod tuning;
mod units;

#[path = "."]
mod blocking {
    use maybe_async::must_be_sync as maybe_async;

    use crate::BlockDevice as Device;

    pub(crate) mod control;
    pub(crate) mod device;
    pub(crate) mod engine;
    pub(crate) mod queue;
    #[path = "tuning/recording.rs"]
    mod recording;
}

#[path = "."]
#[expect(
    clippy::duplicate_mod,
    reason = "one source serves both kinds of device"
)]
mod asynchronous {
    use maybe_async::must_be_async as maybe_async;

    use crate::AsyncBlockDevice as Device;
    pub(crate) mod control;
    pub(crate) mod device;
    pub(crate) mod engine;
    pub(crate) mod queue;
    #[path = "tuning/recording.rs"]
    mod recording;
}

pub use asynchronous::control::BlockCache as AsyncBlockCache;
pub use asynchronous::device::BlockDevice as AsyncBlockDevice;
pub use asynchronous::engine::Cache as AsyncCache;
pub use asynchronous::queue::WriteQueue as AsyncWriteQueue;
pub use blocking::control::BlockCache;
pub use blocking::device::BlockDevice;
pub use blocking::engine::Cache;
pub use blocking::queue::WriteQueue;
pub use compact::{
    AsyncCompactCache, AsyncOrderedCache, CompactCache, CompactConfig, OrderedCache, OrderedConfig,
};
pub use config::{Config, Costs, Policy, WriteMode};
pub use error::{ClassError, ConfigError};
pub use scatter::{Gather, Scatter};
#[cfg(feature = "static-cell")]
pub use statics::Blank;
pub use stats::{QueueStats, Stats, Usage};
pub use store::ranges::Class;
#[cfg(feature = "unstable-replacement")]
pub use strategy::custom::{BlockState, Replacement};
pub use tuning::{MeasureError, Record, Recorder};
pub use units::{Lba, Sectors};
