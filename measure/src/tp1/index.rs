//! A B+-tree on the disk, from a record's key to its number.
//!
//! It is built from the leaves up with every page full, and TP1 adds no keys. The leaves come first
//! on the disk, then each level above them, and last the root.
//!
//! A page is pairs of little-endian 32-bit words. The first pair is its level, which is 0 for a leaf,
//! and how many entries follow. An entry is a key and, in a leaf, that key's record; above the
//! leaves, it is the least key under a child and that child's page.

use core::iter::successors;

use finufo::{BlockDevice, Lba, Sectors};

use super::tables::{File, PAGE, PAGE_BYTES, Page};
use crate::{SECTOR_BYTES, Sector};

type Pair = [u8; 8];

const ENTRIES_A_PAGE: u32 = (PAGE_BYTES / size_of::<Pair>()) as u32 - 1;

fn pack(first: u32, second: u32) -> Pair {
    bytemuck::cast([first, second].map(u32::to_le_bytes))
}

fn unpack(pair: Pair) -> [u32; 2] {
    bytemuck::cast::<_, [[u8; 4]; 2]>(pair).map(u32::from_le_bytes)
}

/// One level of the tree. Pages are numbered from the start of the index.
#[derive(Clone, Copy)]
struct Level {
    height: u32,
    first_page: u32,
    entries: u32,
    /// What its first entry points to: record 0, or the first page of the level below.
    first_child: u32,
}

impl Level {
    fn pages(&self) -> u32 {
        self.entries.div_ceil(ENTRIES_A_PAGE)
    }

    fn end(&self) -> u32 {
        self.first_page + self.pages()
    }

    fn above(&self) -> Option<Self> {
        (self.pages() > 1).then(|| Self {
            height: self.height + 1,
            first_page: self.end(),
            entries: self.pages(),
            first_child: self.first_page,
        })
    }
}

/// Where a file's index lies, and what it must hold.
#[derive(Clone, Copy)]
pub(super) struct Index(pub File);

impl Index {
    pub fn end(&self) -> Lba {
        self.sector_of(self.root().end())
    }

    pub fn contains(&self, lba: Lba) -> bool {
        (self.sector_of(0)..self.end()).contains(&lba)
    }

    /// The first sector of each page.
    pub fn pages(&self) -> impl Iterator<Item = Lba> {
        (0..self.root().end()).map(|number| self.sector_of(number))
    }

    /// What belongs in the one of [`pages`](Self::pages) that begins at `first`.
    pub fn page(&self, first: Lba) -> Page {
        let number = ((first - self.sector_of(0)).0 / PAGE.0) as u32;
        let level = self.levels().find(|level| number < level.end());
        let level = level.expect("the page is in the index");
        let before = (number - level.first_page) * ENTRIES_A_PAGE;
        let entries = ENTRIES_A_PAGE.min(level.entries - before);
        let keys_an_entry = ENTRIES_A_PAGE.pow(level.height);

        let mut page = [[0; SECTOR_BYTES]; _];
        let pairs = page.as_flattened_mut().as_chunks_mut().0;
        pairs[0] = pack(level.height, entries);
        for (pair, entry) in pairs[1..].iter_mut().zip(before..before + entries) {
            *pair = pack(entry * keys_an_entry, level.first_child + entry);
        }
        page
    }

    /// Descends through the pages on `disks`. `None` if they do not lead to a record with `key`.
    pub fn find<D: BlockDevice<Sector = Sector>>(
        &self,
        key: u32,
        disks: &mut D,
        page: &mut Page,
    ) -> Result<Option<u32>, D::Error> {
        let root = self.root();
        let mut number = root.first_page;
        for height in (0..=root.height).rev() {
            disks.read(self.sector_of(number), page)?;
            match search(page, height, key) {
                Some([found, record]) if height == 0 => {
                    return Ok((found == key && record < self.0.records).then_some(record));
                }
                Some([_, child]) if child < number => number = child,
                _ => break,
            }
        }
        Ok(None)
    }

    fn levels(&self) -> impl Iterator<Item = Level> {
        let leaves = Level {
            height: 0,
            first_page: 0,
            entries: self.0.records,
            first_child: 0,
        };
        successors(Some(leaves), Level::above)
    }

    fn root(&self) -> Level {
        self.levels().last().expect("there are always leaves")
    }

    fn sector_of(&self, page: u32) -> Lba {
        self.0.end() + Sectors(u64::from(page) * PAGE.0)
    }
}

/// The last entry whose key is no more than `key`, if `page` is of this level.
fn search(page: &Page, height: u32, key: u32) -> Option<[u32; 2]> {
    let (header, entries) = page.as_flattened().as_chunks().0.split_first()?;
    let [level, count] = unpack(*header);
    let entries = entries.get(..count as usize).filter(|_| level == height)?;
    let after = entries.partition_point(|entry| unpack(*entry)[0] <= key);
    entries[..after].last().copied().map(unpack)
}
