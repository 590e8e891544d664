//! finufo's compact cache for C. These comments become those of `include/finufo.h`.
//!
//! Every function relies on the rules that [`finufo_init`] states.

#![no_std]
#![expect(
    clippy::missing_safety_doc,
    reason = "`finufo_init` has the rules of all"
)]

// The header has this order.
mod config;
mod device;
mod handle;
mod init;
mod report;
mod status;

mod calls;
mod open;
mod runtime;

pub use calls::*;
pub use config::*;
pub use device::*;
pub use handle::*;
pub use init::*;
pub use report::*;
pub use status::*;
