//! The files that go into a new volume.

use alloc::boxed::Box;
use alloc::collections::BTreeMap;
use alloc::string::String;
use alloc::vec::Vec;

use finufo::Sectors;
use finufo_measure::SECTOR_BYTES;

use crate::error::About;
use crate::fat::{Node, cluster_bytes};
use crate::{Error, Path, Result, compare_names};

const SLOT_BYTES: u64 = 32;
const MOST_SLOTS: u64 = 65_536;
/// The usual size of FAT16's top directory, which cannot grow once it is made.
const ROOT_SLOTS: u64 = 512;

/// What a new volume must have room for.
pub(super) struct Contents {
    /// The size in bytes of each file and of each directory but the top one.
    sizes: Vec<u64>,
    pub root_slots: u16,
}

impl Contents {
    /// Whether a volume of this size holds it all.
    pub fn fits(&self, size: Sectors) -> bool {
        let (bytes, cluster) = (size.0 * SECTOR_BYTES as u64, cluster_bytes(size));
        // Two FATs of at most four bytes a cluster, the top directory, and reserved sectors.
        let overhead = bytes / cluster * 8 + u64::from(self.root_slots) * SLOT_BYTES + (128 << 10);
        let data = self.sizes.iter().map(|size| size.next_multiple_of(cluster));
        data.sum::<u64>() + overhead <= bytes
    }
}

/// A directory: its entries by name.
#[derive(Default)]
pub struct Tree(pub BTreeMap<String, Item>);

/// An entry of a directory.
pub enum Item {
    /// Another directory.
    Directory(Tree),
    /// A file.
    File {
        /// Its size in bytes.
        size: u64,
        /// Writes its bytes to the empty file that it is given, and closes that.
        fill: Box<dyn Fn(Node) -> Result>,
    },
}

impl Tree {
    /// Adds a file, and the directories on the way to it.
    pub fn add(&mut self, path: &str, bytes: impl Into<Vec<u8>>) {
        let path = path.trim_start_matches('/');
        let Some((name, rest)) = path.split_once('/') else {
            let bytes = bytes.into();
            let size = bytes.len() as u64;
            let fill =
                Box::new(move |file: Node| file.write(0, &bytes).and_then(|()| file.close()));
            self.0.insert(path.into(), Item::File { size, fill });
            return;
        };
        let mut directory = self.take_directory(name);
        directory.add(rest, bytes);
        self.0.insert(name.into(), Item::Directory(directory));
    }

    /// Takes out the directory that FAT would take for `name`. Without one, the result is empty.
    pub(super) fn take_directory(&mut self, name: &str) -> Self {
        let wanted = |key: &String, item: &mut Item| {
            matches!(item, Item::Directory(_)) && compare_names(key, name).is_eq()
        };
        match self.0.extract_if(.., wanted).next() {
            Some((_, Item::Directory(directory))) => directory,
            _ => Self::default(),
        }
    }

    /// What a volume needs room for to hold this tree, which is to be mounted `at`.
    pub(super) fn contents(&self, at: &Path) -> Result<Contents> {
        let mut sizes = Vec::new();
        let slots = self.count(at, &mut sizes)?;
        let root_slots = (slots / 16 * 16 + ROOT_SLOTS).min(MOST_SLOTS - 16) as u16;
        Ok(Contents { sizes, root_slots })
    }

    /// Adds the sizes of all that is in this directory, and returns how many slots it takes.
    fn count(&self, at: &Path, sizes: &mut Vec<u64>) -> Result<u64> {
        let mut slots = 2;
        for (name, item) in &self.0 {
            // A slot holds 13 characters of a long name; one more has the short name.
            slots += 1 + name.encode_utf16().count().div_ceil(13) as u64;
            let size = match item {
                Item::Directory(tree) => tree.count(&at.join(name), sizes)? * SLOT_BYTES,
                Item::File { size, .. } => *size,
            };
            sizes.push(size);
        }
        if slots > MOST_SLOTS - ROOT_SLOTS {
            return Err(Error::other("more files than a FAT directory holds").about(at));
        }
        Ok(slots)
    }

    pub(super) fn write(&self, directory: &Node) -> Result {
        // Names like LONGNA~1.TXT go first, or FAT might have given them to other files as aliases.
        let (aliases, others): (Vec<_>, Vec<_>) =
            self.0.iter().partition(|(name, _)| name.contains('~'));
        for (name, item) in aliases.into_iter().chain(others) {
            match item {
                Item::Directory(tree) => directory
                    .make_directory(name)
                    .and_then(|inner| tree.write(&inner)),
                Item::File { fill, .. } => directory.create(name).and_then(fill),
            }
            .about(name)?;
        }
        Ok(())
    }
}
