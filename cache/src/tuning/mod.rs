//! What `finufo sweep` needs to know of a firmware: its requests, and what its device's commands cost.

mod costs;
mod recorder;

pub use costs::MeasureError;
pub(crate) use recorder::Op;
pub use recorder::{Record, Recorder};
