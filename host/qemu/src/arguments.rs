//! QEMU's command line, and the open files that it refers to.

use std::ffi::{OsStr, OsString};
use std::io::{self, Seek, Write};
use std::os::fd::{AsRawFd, OwnedFd, RawFd};
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

#[derive(Default)]
pub(crate) struct Arguments {
    pub words: Vec<OsString>,
    pub inherited: Vec<OwnedFd>,
}

impl Arguments {
    pub fn add(&mut self, flag: &str, value: impl Into<OsString>) {
        self.words.extend([flag.into(), value.into()]);
    }

    /// Lets QEMU inherit `file`, and returns its number.
    pub fn descriptor(&mut self, file: impl Into<OwnedFd>) -> RawFd {
        let file = file.into();
        let number = file.as_raw_fd();
        self.inherited.push(file);
        number
    }

    /// Lets QEMU inherit `file`, and returns a path by which it can open it.
    pub fn path(&mut self, file: impl Into<OwnedFd>) -> PathBuf {
        format!("/dev/fd/{}", self.descriptor(file)).into()
    }

    /// A path at which QEMU will find `contents`, if it opens it only once.
    ///
    /// On macOS and the BSDs, opening the path duplicates the descriptor, offset and all.
    pub fn file_of(&mut self, contents: &[u8]) -> io::Result<PathBuf> {
        let mut file = tempfile::tempfile()?;
        file.write_all(contents)?;
        file.rewind()?;
        Ok(self.path(file))
    }
}

/// A list of `key=value` options, as one argument.
#[derive(Default)]
pub(crate) struct Options(pub OsString);

impl Options {
    pub fn set(&mut self, key: &str, value: impl AsRef<OsStr>) {
        if !self.0.is_empty() {
            self.0.push(",");
        }
        self.0.push(key);
        // A comma in a value is written twice.
        let parts = value.as_ref().as_bytes().split(|&byte| byte == b',');
        for (index, part) in parts.enumerate() {
            self.0.push(if index == 0 { "=" } else { ",," });
            self.0.push(OsStr::from_bytes(part));
        }
    }
}
