//! Runs the firmware in QEMU, and [records](record) other guests' requests.
//!
//! Describe a [`Machine`], give it [`Drive`]s, and boot it with a job. The [`Guest`] that results
//! is the link to the firmware and the owner of the QEMU process, which never outlives it or this
//! program. Everything is handed to QEMU as an open descriptor, so a run leaves no file behind and
//! cannot collide with another.

mod arguments;
mod console;
mod drive;
mod guest;
mod image;
mod machine;
mod monitor;
pub mod new_disk;
mod process;
pub mod record;
pub mod replay;
mod scratch;
pub mod serve;
pub mod tp1;
mod watchdog;

pub use drive::{Drive, Format};
pub use guest::Guest;
pub use image::ImageOptions;
pub use machine::Machine;
pub use process::Plug;
pub use scratch::{Ledger, Scratch};

/// The firmware: an ELF file that any Multiboot loader boots.
pub static FIRMWARE: &[u8] = include_bytes!(env!("FINUFO_FIRMWARE_IMAGE"));
