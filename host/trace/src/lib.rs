//! Reads the disk traces that people have, and writes the native format.
//!
//! Input is parsed and checked once, into a [`Trace`] that can then be replayed any number of
//! times in bounded memory. This crate is internal to finufo: its API is not stable.

mod builder;
mod bytes;
mod column_names;
mod columns;
mod error;
pub mod failure;
mod format;
mod formats;
mod input;
pub mod limits;
mod load;
mod number;
mod options;
pub mod scsi;
mod store;
mod text;
mod trace;
mod units;
mod volumes;
mod write;

pub use columns::Columns;
pub use error::{Cause, Error, Place};
pub use format::Format;
pub use options::Options;
pub use store::Requests;
pub use trace::{Counts, Trace};
pub use units::{SizeUnit, TimeUnit};
pub use write::{IologFile, NativeWriter, op_letter};
