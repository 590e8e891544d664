//! Asking a card for its size, which also shows whether it has left a transfer.

use embedded_sdmmc::BlockDevice;

use crate::Sectors;
use crate::adapters::Error;

pub fn capacity_of<D: BlockDevice>(driver: &D) -> Result<Sectors, D::Error> {
    driver.num_blocks().map(|blocks| Sectors(blocks.0.into()))
}

/// The data of a card that is still reading can pass for a response. It cannot pass for the
/// register that holds the size, which has a checksum.
pub fn check_capacity<D: BlockDevice>(driver: &D, known: Sectors) -> Result<(), Error<D::Error>> {
    let same = capacity_of(driver).map_err(Error::Device)? == known;
    same.then_some(()).ok_or(Error::Resized)
}
