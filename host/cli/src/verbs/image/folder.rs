//! Reads a folder of the host, and names whatever in it FAT cannot hold.

use std::fs::{self, File, Metadata};
use std::io::{self, Read};
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use anyhow::Result;
use finufo_workstation::image::{Item, Tree};
use finufo_workstation::{Error, MAX_DEPTH, Node, check_name, compare_names};
use itertools::Itertools;

use finufo_trace::failure::bad_input;

const PROBLEMS_SHOWN: usize = 20;
const COPY_BYTES: u64 = 1 << 20;

struct Scan {
    /// The image that is being replaced, which must not end up inside its successor.
    old_image: Option<Metadata>,
    problems: Vec<String>,
}

pub(super) fn scan(folder: &Path, image: &Path) -> Result<Tree> {
    let mut scan = Scan {
        old_image: fs::metadata(image).ok(),
        problems: Vec::new(),
    };
    let name = folder.display();
    let tree = scan
        .directory(folder, 0)
        .map_err(|error| bad_input(format!("cannot read {name}: {error}")))?;
    if scan.problems.is_empty() {
        return Ok(tree);
    }
    let mut message = format!("no image was made, as not all of {name} can go in it:");
    for problem in scan.problems.iter().take(PROBLEMS_SHOWN) {
        message += &format!("\n  {problem}");
    }
    if scan.problems.len() > PROBLEMS_SHOWN {
        message += &format!("\n  and {} more", scan.problems.len() - PROBLEMS_SHOWN);
    }
    Err(bad_input(message))
}

impl Scan {
    fn directory(&mut self, folder: &Path, depth: usize) -> io::Result<Tree> {
        let mut entries = fs::read_dir(folder)?.collect::<io::Result<Vec<_>>>()?;
        entries.sort_by_key(fs::DirEntry::file_name);
        let mut tree = Tree::default();
        for entry in entries {
            if let Err(problem) = self.add(&mut tree, &entry, depth) {
                self.problems.push(format!("{:?}: {problem}", entry.path()));
            }
        }
        let names = tree.0.keys().sorted_by(|a, b| compare_names(a, b));
        for (a, b) in names.tuple_windows() {
            if compare_names(a, b).is_eq() {
                let (a, b) = (folder.join(a), folder.join(b));
                let problem = format!("{a:?} and {b:?}: the names differ only in case");
                self.problems.push(problem);
            }
        }
        Ok(tree)
    }

    fn add(&mut self, tree: &mut Tree, entry: &fs::DirEntry, depth: usize) -> Result<()> {
        let Ok(name) = entry.file_name().into_string() else {
            anyhow::bail!("the name is not UTF-8")
        };
        check_name(&name)?;
        let (path, metadata) = (entry.path(), entry.metadata()?);
        let same_file =
            |other: &Metadata| (other.dev(), other.ino()) == (metadata.dev(), metadata.ino());
        if self.old_image.as_ref().is_some_and(same_file) {
            return Ok(());
        }
        anyhow::ensure!(!metadata.is_symlink(), "it is a symbolic link");
        let item = if metadata.is_dir() {
            anyhow::ensure!(
                depth < MAX_DEPTH,
                "it lies more than {MAX_DEPTH} folders deep"
            );
            Item::Directory(self.directory(&path, depth + 1)?)
        } else {
            anyhow::ensure!(metadata.is_file(), "it is neither a file nor a folder");
            anyhow::ensure!(u32::try_from(metadata.len()).is_ok(), Error::TooLarge);
            let is_user = depth == 0 && compare_names(&name, "user").is_eq();
            anyhow::ensure!(
                !is_user,
                "/user is the user partition, so it must be a folder"
            );
            File::open(&path)?;
            Item::File {
                size: metadata.len(),
                fill: Box::new(move |file| copy(&path, file)),
            }
        };
        tree.0.insert(name, item);
        Ok(())
    }
}

fn copy(path: &Path, file: Node) -> Result<(), Error> {
    let failed = |error: io::Error| Error::Other(error.to_string());
    let source = File::open(path).map_err(failed)?;
    let (mut offset, mut buffer) = (0, Vec::new());
    while (&source)
        .take(COPY_BYTES)
        .read_to_end(&mut buffer)
        .map_err(failed)?
        > 0
    {
        file.write(offset, &buffer)?;
        offset += buffer.len() as u64;
        buffer.clear();
    }
    file.close_dated(source.metadata().map_err(failed)?.mtime())
}
