//! What joins a cache to the rest of a firmware, tested with the real crates.

mod block_driver;
mod costs;
mod defmt;
mod hadris;
mod io;
mod open_transfers;
mod readme;
mod recorder;
mod rig;
mod sd_card;
mod spi_card;
mod statics;
mod volume;
