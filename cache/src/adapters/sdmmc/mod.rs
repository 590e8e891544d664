//! `embedded-sdmmc`. Its `Block` is the sector, so nothing is copied on the way through.

mod any;
mod card;
mod spi;
mod volume;

pub use any::FromSdmmc;
pub use spi::FromSdCard;
pub use volume::ToSdmmc;
