//! A device under `embedded-sdmmc`'s file system, which never says that it mounts or syncs.

use core::cell::{Cell, RefCell};

use embedded_sdmmc::{Block, BlockCount, BlockIdx};

use crate::{BlockDevice, Lba, Sectors};

/// A [`BlockDevice`], such as a cache, as a device for `embedded-sdmmc`'s `VolumeManager`.
///
/// `embedded-sdmmc` never flushes its device. But it ends each `flush_file`, `close_file` and
/// delete by writing a directory sector. So when it writes one, this adapter flushes any
/// [queued](BlockDevice::queued_sectors) sectors, and the file is then on the card. It knows a
/// directory sector by its contents, so binary data sometimes causes a flush too.
///
/// A write-back cache has no queue, so flush it yourself:
/// `manager.device(|device| device.inner_mut().flush())`.
///
/// Opening a volume reads sector 0, so that read [revalidates](BlockDevice::revalidate) the device.
#[derive(Debug)]
pub struct ToSdmmc<D> {
    device: RefCell<D>,
    /// The last write was of the file system's own. A new directory goes on with blank sectors.
    wrote_metadata: Cell<bool>,
}

impl<D> ToSdmmc<D> {
    /// Wraps `device`.
    pub const fn new(device: D) -> Self {
        Self {
            device: RefCell::new(device),
            wrote_metadata: Cell::new(false),
        }
    }

    /// The device.
    pub fn inner_mut(&mut self) -> &mut D {
        self.device.get_mut()
    }

    /// Gives the device back.
    pub fn into_inner(self) -> D {
        self.device.into_inner()
    }

    /// A file's data may pass for metadata, which costs only a flush.
    fn is_metadata(&self, block: &Block) -> bool {
        const FS_INFO: &[u8] = b"RRaA";
        block.chunks_exact(32).any(is_directory_entry)
            || block.starts_with(FS_INFO)
            || (self.wrote_metadata.get() && block.iter().all(|&byte| byte == 0))
    }
}

/// True of every entry that `embedded-sdmmc` writes or deletes, and never of text.
fn is_directory_entry(entry: &[u8]) -> bool {
    const ATTRIBUTES: u8 = 0x3f;
    const LOWER_CASE_FLAGS: u8 = 0x18;
    const DELETED: u8 = 0xe5;
    let (name, attributes, reserved, date) = (&entry[1..11], entry[11], entry[12], &entry[24..26]);
    // Other systems may leave the date out, and deleting does not set it.
    (date != [0, 0] || entry[0] == DELETED)
        && attributes & !ATTRIBUTES == 0
        && reserved & !LOWER_CASE_FLAGS == 0
        && name.iter().all(|&byte| byte >= b' ')
}

impl<D> embedded_sdmmc::BlockDevice for ToSdmmc<D>
where
    D: BlockDevice<Sector = Block, Error: core::error::Error + 'static>,
{
    type Error = D::Error;

    fn read(&self, blocks: &mut [Block], first: BlockIdx) -> Result<(), D::Error> {
        let mut device = self.device.borrow_mut();
        if first.0 == 0 {
            device.revalidate();
        }
        device.read(Lba(first.0.into()), blocks)
    }

    fn write(&self, blocks: &[Block], first: BlockIdx) -> Result<(), D::Error> {
        let mut device = self.device.borrow_mut();
        device.write(Lba(first.0.into()), blocks)?;
        let must_flush = device.queued_sectors() > Sectors(0)
            && blocks.iter().any(|block| self.is_metadata(block));
        self.wrote_metadata.set(must_flush);
        if must_flush { device.flush() } else { Ok(()) }
    }

    /// As many as 32 bits can address.
    fn num_blocks(&self) -> Result<BlockCount, D::Error> {
        let sectors = self.device.borrow().capacity().0;
        Ok(BlockCount(sectors.try_into().unwrap_or(u32::MAX)))
    }
}
