//! A user's disk image, and the flags that say how to open it.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::path::{self, Path};

use anyhow::Result;

use crate::{Drive, Format};
use finufo_trace::failure::bad_input;

const HEADING: &str = "The image";

/// Formats that would pass for raw, and be ruined by a write: a name, an offset and a signature.
const FOREIGN: [(&str, usize, &[u8]); 6] = [
    ("vmdk", 0, b"KDMV"),
    ("vmdk", 0, b"# Disk DescriptorFile"),
    ("vdi", 64, b"\x7f\x10\xda\xbe"),
    ("vhd", 0, b"conectix"),
    ("vhdx", 0, b"vhdxfile"),
    ("qed", 0, b"QED\0"),
];

/// `--read-only`, `--snapshot` and `--format`.
#[derive(Clone, Debug, clap::Args)]
#[group(skip)]
pub struct ImageOptions {
    /// Refuse every write
    #[arg(long, conflicts_with = "snapshot", help_heading = HEADING)]
    pub read_only: bool,

    /// Take writes, but keep them out of the image and drop them on exit
    #[arg(long, help_heading = HEADING)]
    pub snapshot: bool,

    /// The image's format [default: what its first bytes say]
    #[arg(long, ignore_case = true, help_heading = HEADING)]
    format: Option<Format>,
}

impl ImageOptions {
    /// The image at `path`. Refusing writes under `read_only` is up to the caller, but none can
    /// reach the image. Failure is bad input.
    pub fn open(&self, path: &Path) -> Result<Drive> {
        let refuse = |cause: &dyn Display| bad_input(format_args!("{}: {cause}", path.display()));
        let start = first_sector(path).map_err(|cause| refuse(&cause))?;
        let foreign = FOREIGN.iter().find(|(_, offset, signature)| {
            (start.get(*offset..)).is_some_and(|bytes| bytes.starts_with(signature))
        });
        let untouched = self.read_only || self.snapshot;
        if !untouched && let Some(way_out) = unwritable(path) {
            return Err(refuse(&format_args!(
                "{way_out}, or give --read-only, or --snapshot to drop the changes on exit"
            )));
        }
        let format = match (self.format, foreign) {
            (Some(format), _) => format,
            (None, None) if start.starts_with(b"QFI\xfb") => Format::Qcow2,
            (None, None) => Format::Raw,
            (None, Some((name, ..))) => {
                return Err(refuse(&format_args!(
                    "it is a {name} image; `qemu-img convert -O qcow2` makes one that finufo can open"
                )));
            }
        };
        let path = path::absolute(path).map_err(|cause| refuse(&cause))?;
        Ok(Drive::named(path, format).snapshot(untouched))
    }
}

/// Why the file cannot be written, if it cannot, and how to change that.
fn unwritable(path: &Path) -> Option<&'static str> {
    match File::options().write(true).open(path).err()?.kind() {
        ErrorKind::PermissionDenied => Some("no permission to write it; use `chmod u+w` on it"),
        ErrorKind::ReadOnlyFilesystem => Some("it is on a read-only file system; copy it"),
        _ => None,
    }
}

fn first_sector(path: &Path) -> io::Result<Vec<u8>> {
    // Opening a pipe would wait for a writer.
    let kind = path.metadata()?.file_type();
    if !kind.is_file() && !kind.is_dir() {
        return Err(io::Error::other("an image must be a regular file"));
    }
    let mut start = Vec::new();
    File::open(path)?.take(512).read_to_end(&mut start)?;
    match start.is_empty() {
        true => Err(io::Error::other("the file is empty")),
        false => Ok(start),
    }
}
