//! The files that go into a new volume.

use alloc::boxed::Box;
use alloc::collections::BTreeMap;
use alloc::string::String;
use alloc::vec::Vec;

use crate::error::About;
use crate::fat::{Contents, Node};
use crate::{Path, Result, compare_names};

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
        let Some((name, rest)) = path.trim_start_matches('/').split_once('/') else {
            let bytes = bytes.into();
            let size = bytes.len() as u64;
            let fill =
                Box::new(move |file: Node| file.write(0, &bytes).and_then(|()| file.close()));
            self.0.insert(
                path.trim_start_matches('/').into(),
                Item::File { size, fill },
            );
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
        let mut contents = Contents::default();
        self.count(at, true, &mut contents)?;
        Ok(contents)
    }

    fn count(&self, at: &Path, top: bool, contents: &mut Contents) -> Result {
        let names = self.0.keys().map(String::as_str);
        contents
            .add_directory(top, names)
            .map_err(|error| error.about(at))?;
        for (name, item) in &self.0 {
            match item {
                Item::Directory(tree) => tree.count(&at.join(name), false, contents)?,
                Item::File { size, .. } => contents.add_file(*size),
            }
        }
        Ok(())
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
