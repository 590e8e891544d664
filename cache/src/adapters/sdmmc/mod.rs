//! `embedded-sdmmc`. Its `Block` is the sector, so nothing is copied on the way through.

mod any;
mod bus;
mod card;
mod open;
mod size;
mod volume;

pub use any::FromSdmmc;
pub use card::FromSdCard;
pub use open::OpenSdCard;
pub use volume::ToSdmmc;
