//! The flags that several verbs share.

mod cache;
mod given;
mod machine;

pub use cache::{CacheList, OneCache};
pub(crate) use given::Given;
pub use machine::{Hardware, MachineOptions};
