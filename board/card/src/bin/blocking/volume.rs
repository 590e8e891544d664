//! The calls that the applications make, in embedded-sdmmc's terms.

use embedded_sdmmc::{
    Block, Mode, RawDirectory, RawFile, RawVolume, SdCardError, TimeSource, Timestamp, VolumeIdx,
    VolumeManager,
};
use finufo::BlockDevice;
use finufo::adapters::{Error, ToSdmmc};

/// The card, with a cache or without.
pub type Disk<'d> = dyn BlockDevice<Sector = Block, Error = Error<SdCardError>> + 'd;

pub struct Volume<'d> {
    manager: VolumeManager<ToSdmmc<&'d mut Disk<'d>>, NoClock>,
    volume: RawVolume,
    root: RawDirectory,
}

impl<'d> Volume<'d> {
    pub fn mount(disk: &'d mut Disk<'d>) -> Self {
        let manager = VolumeManager::new(ToSdmmc::new(disk), NoClock);
        let volume = manager.open_raw_volume(VolumeIdx(0)).unwrap();
        let root = manager.open_root_dir(volume).unwrap();
        Self {
            manager,
            volume,
            root,
        }
    }

    pub fn open(&self, name: &str) -> RawFile {
        self.open_as(name, Mode::ReadOnly)
    }

    pub fn create(&self, name: &str) -> RawFile {
        self.open_as(name, Mode::ReadWriteCreate)
    }

    fn open_as(&self, name: &str, mode: Mode) -> RawFile {
        let file = self.manager.open_file_in_dir(self.root, name, mode);
        file.unwrap()
    }

    pub fn read(&self, file: &RawFile, buffer: &mut [u8]) -> usize {
        self.manager.read(*file, buffer).unwrap()
    }

    pub fn write(&self, file: &RawFile, bytes: &[u8]) {
        self.manager.write(*file, bytes).unwrap();
    }

    pub fn sync(&self, file: &RawFile) {
        self.manager.flush_file(*file).unwrap();
        self.flush();
    }

    pub fn close(&self, file: RawFile) {
        self.manager.close_file(file).unwrap();
    }

    /// Whether more is due.
    pub fn idle(&self) -> bool {
        self.manager.device(|disk| disk.inner_mut().idle()).unwrap()
    }

    pub fn unmount(self) {
        self.manager.close_dir(self.root).unwrap();
        self.manager.close_volume(self.volume).unwrap();
        self.flush();
        // A flush that does not wait leaves its work to these calls.
        while self.idle() {}
    }

    /// Only write-back needs this. `ToSdmmc` flushes a write queue by itself.
    fn flush(&self) {
        let flushed = self.manager.device(|disk| disk.inner_mut().flush());
        flushed.unwrap();
    }
}

struct NoClock;

impl TimeSource for NoClock {
    fn get_timestamp(&self) -> Timestamp {
        Timestamp::from_calendar(1980, 1, 1, 0, 0, 0).unwrap()
    }
}
