//! A disk of two volumes that `mkfs.fat` made and `fsck.fat` judges, which remembers its writes.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::process::Command;
use std::rc::Rc;

use finufo::{BlockDevice, Lba, Sectors};
use finufo_measure::{SECTOR_BYTES, Sector};
use finufo_workstation::{Settings, share};
use tempfile::NamedTempFile;

use crate::bench::Bench;

const BLANK: Sector = [0; SECTOR_BYTES];
/// Where the first volume begins. The second follows it.
pub const FIRST: u64 = 8;

/// The options of `mkfs.fat`, and the volume's sectors. A cluster is a sector, so chains are long.
pub type Format = (&'static str, u64);
pub const FAT12: Format = ("-F 12 -s 1 -r 32", 1_024);
pub const FAT16: Format = ("-F 16 -s 1 -r 32", 4_352);
pub const FAT32: Format = ("-F 32 -s 1", 67_584);

/// One write command.
pub type Write = (u64, Vec<Sector>);

#[derive(Clone)]
pub struct Volumes {
    sizes: [u64; 2],
    sectors: Rc<RefCell<BTreeMap<u64, Sector>>>,
    pub writes: Rc<RefCell<Vec<Write>>>,
    /// The write that fails, counted as in `writes`.
    pub failing: Rc<Cell<Option<usize>>>,
}

/// Runs a program of dosfstools or mtools. `IMG` among the words stands for `file`.
pub fn tool(words: &str, file: &NamedTempFile) -> String {
    let mut words = words.split(' ').map(|word| match word {
        "IMG" => file.path().as_os_str(),
        word => word.as_ref(),
    });
    let output = Command::new(words.next().unwrap())
        .env("PATH", "/usr/sbin:/sbin:/usr/bin:/usr/local/sbin")
        // Otherwise mtools refuses a dirty volume.
        .env("MTOOLS_SKIP_CHECK", "1")
        .args(words)
        .output()
        .expect("`cargo xtask test` installs dosfstools and mtools");
    String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into()
}

fn blank_file(sectors: u64) -> NamedTempFile {
    let file = NamedTempFile::new().unwrap();
    let bytes = sectors * SECTOR_BYTES as u64;
    file.as_file().set_len(bytes).unwrap();
    file
}

impl Volumes {
    pub fn new(formats: [Format; 2]) -> Self {
        let (mut sectors, mut table, mut start) = (BTreeMap::new(), BLANK, FIRST);
        for ((options, size), entry) in formats.into_iter().zip(table[446..].chunks_mut(16)) {
            let file = blank_file(size);
            tool(&format!("mkfs.fat {options} IMG"), &file);
            let bytes = std::fs::read(file.path()).unwrap();
            let made = (start..).zip(bytes.as_chunks().0.iter().copied());
            sectors.extend(made.filter(|(_, sector)| *sector != BLANK));
            entry[4] = 0x0e;
            entry[8..].copy_from_slice(&(start | size << 32).to_le_bytes());
            start += size;
        }
        table[510..].copy_from_slice(&[0x55, 0xaa]);
        sectors.insert(0, table);
        Self::holding(formats.map(|(_, size)| size), sectors)
    }

    /// The disk in `image`, whose volumes have these formats.
    pub fn from_image(formats: [Format; 2], image: &[u8]) -> Self {
        let sectors = (0..).zip(image.as_chunks().0.iter().copied());
        let sectors = sectors.filter(|(_, sector)| *sector != BLANK).collect();
        Self::holding(formats.map(|(_, size)| size), sectors)
    }

    fn holding(sizes: [u64; 2], sectors: BTreeMap<u64, Sector>) -> Self {
        Self {
            sizes,
            sectors: Rc::new(sectors.into()),
            writes: Rc::default(),
            failing: Rc::default(),
        }
    }

    /// Another disk, as this one would be after `writes`.
    pub fn after(&self, writes: &[Write]) -> Self {
        let mut sectors = self.sectors.borrow().clone();
        for (first, data) in writes {
            sectors.extend((*first..).zip(data.iter().copied()));
        }
        Self::holding(self.sizes, sectors)
    }

    pub fn boot(&self) -> Bench {
        self.boot_with(Settings::default())
    }

    pub fn boot_with(&self, settings: Settings) -> Bench {
        Bench::alone(share(self.clone()), settings)
    }

    /// Changes a sector behind the workstation's back.
    pub fn edit(&self, lba: u64, edit: impl FnOnce(&mut Sector)) {
        edit(self.sectors.borrow_mut().entry(lba).or_insert(BLANK));
    }

    /// The sector and the offset in it of the directory entry with this short name.
    pub fn entry(&self, name: &[u8; 11]) -> (u64, usize) {
        let find = |(&lba, sector): (&u64, &Sector)| {
            let slot = sector.chunks(32).position(|slot| slot.starts_with(name))?;
            Some((lba, slot * 32))
        };
        self.sectors.borrow().iter().find_map(find).unwrap()
    }

    fn extent(&self, volume: usize) -> Range<u64> {
        let start = FIRST + self.sizes[..volume].iter().sum::<u64>();
        start..start + self.sizes[volume]
    }

    /// A copy of the first volume or the second.
    pub fn export(&self, volume: usize) -> NamedTempFile {
        let (file, extent) = (blank_file(self.sizes[volume]), self.extent(volume));
        for (lba, sector) in self.sectors.borrow().range(extent.clone()) {
            let offset = (lba - extent.start) * SECTOR_BYTES as u64;
            file.as_file().write_all_at(sector, offset).unwrap();
        }
        file
    }

    /// Lets a [`tool`] change each volume.
    pub fn run_tool(&self, words: &str) {
        for volume in 0..2 {
            let (file, extent) = (self.export(volume), self.extent(volume));
            tool(words, &file);
            let (bytes, mut sectors) = (std::fs::read(&file).unwrap(), self.sectors.borrow_mut());
            sectors.retain(|lba, _| !extent.contains(lba));
            let changed = extent.zip(bytes.as_chunks().0.iter().copied());
            sectors.extend(changed.filter(|(_, sector)| *sector != BLANK));
        }
    }

    /// The sectors that hold a part of a journal's record.
    pub fn records(&self) -> Vec<Write> {
        let sectors = self.sectors.borrow();
        let parts = sectors
            .iter()
            .filter(|(_, sector)| sector.starts_with(b"\0FINUFO"));
        parts.map(|(&lba, &sector)| (lba, vec![sector])).collect()
    }

    /// Checks that `fsck.fat` has nothing to say, not even of a dirty flag.
    #[track_caller]
    pub fn assert_clean(&self, when: &str) {
        for volume in 0..2 {
            let report = tool("fsck.fat -n IMG", &self.export(volume));
            assert_eq!(report.lines().count(), 2, "{when}:\n{report}");
        }
    }
}

impl BlockDevice for Volumes {
    type Sector = Sector;
    type Error = &'static str;

    fn capacity(&self) -> Sectors {
        Sectors(FIRST + self.sizes[0] + self.sizes[1])
    }

    fn read(&mut self, first: Lba, buffer: &mut [Sector]) -> Result<(), Self::Error> {
        for (sector, lba) in buffer.iter_mut().zip(first.0..) {
            *sector = *self.sectors.borrow().get(&lba).unwrap_or(&BLANK);
        }
        Ok(())
    }

    fn write(&mut self, first: Lba, data: &[Sector]) -> Result<(), Self::Error> {
        if self.failing.get() == Some(self.writes.borrow().len()) {
            self.failing.set(None);
            return Err("a bad sector");
        }
        self.writes.borrow_mut().push((first.0, data.into()));
        let numbered = (first.0..).zip(data.iter().copied());
        self.sectors.borrow_mut().extend(numbered);
        Ok(())
    }

    fn flush(&mut self) -> Result<(), Self::Error> {
        Ok(())
    }
}
