//! What the two programs in `bin/` share: the board's SD card, and the link to the host.
//!
//! Each program runs one application with one cache, as its command line says. Any error is a
//! panic, which the host prints.

#![no_std]

pub mod card;
pub mod host;
pub mod spi;
mod stand_in;
pub mod timer;

use finufo::{CompactConfig, OrderedConfig, Sectors, WriteMode};
use panic_semihosting as _;

/// With its bookkeeping, this takes 16 KiB of RAM.
const COMPACT: CompactConfig = CompactConfig::new().size(Sectors(31));

/// The settings for ordered writes.
pub const ORDERED: OrderedConfig = COMPACT.ordered();

/// The settings for write-back.
pub const BACK: CompactConfig = COMPACT.write_mode(WriteMode::Back);
