//! What can go wrong. Each error prints as the one line that the user sees.

use alloc::boxed::Box;
use alloc::string::{String, ToString};
use core::fmt::Display;

/// The result of anything that the workstation does.
pub type Result<T = (), E = Error> = core::result::Result<T, E>;

/// Why a command, or a step of one, failed.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[allow(missing_docs, reason = "each variant's message is its description")]
pub enum Error {
    #[error("no such file or directory")]
    NotFound,
    #[error("already exists")]
    Exists,
    #[error("not a directory")]
    NotADirectory,
    #[error("is a directory")]
    IsADirectory,
    #[error("directory not empty")]
    NotEmpty,
    #[error("no space left: the disk is full")]
    Full,
    #[error("no space left: the disk or the directory is full")]
    NoRoomForName,
    #[error("no space left to record the move, which makes it safe; remove a file first")]
    NoRoomForRecord,
    #[error("FAT holds no file of 4 GiB or more")]
    TooLarge,
    #[error("{0}")]
    BadName(&'static str),
    #[error("the disk is read-only")]
    ReadOnly,
    #[error("the file is read-only; `chmod +w` allows changes")]
    ReadOnlyFile,
    #[error("not a FAT12, FAT16 or FAT32 file system")]
    NotFat,
    #[error("the FAT file system is damaged ({0}); repair it with fsck.fat")]
    Damaged(String),
    #[error("the remote disk is offline")]
    Offline,
    #[error("permission denied: the remote disk is mounted without read permission")]
    Denied,
    #[error("the cache is off")]
    CacheOff,
    #[error("the compact cache neither pins nor protects; `cache classic` and `cache adaptive` do")]
    CacheIsCompact,
    #[error(
        "pinned files would take {blocks} of the cache's blocks, and the cap of {percent}% allows {limit}; `pin --cap` changes it"
    )]
    OverCap {
        blocks: u64,
        limit: u64,
        percent: u8,
    },
    #[error("disk error: {0}")]
    Disk(String),
    #[error("interrupted")]
    Interrupted,
    /// The line is not a command that the shell can run.
    #[error("{0}")]
    Usage(String),
    /// Any other reason, in words.
    #[error("{0}")]
    Other(String),
    /// An error, and the file or command that met it.
    #[error("{0}: {1}")]
    About(String, Box<Error>),
}

impl Error {
    pub(crate) fn usage(message: impl Display) -> Self {
        Self::Usage(message.to_string())
    }

    pub(crate) fn damaged(how: &str) -> Self {
        Self::Damaged(how.into())
    }

    pub(crate) fn other(message: impl Display) -> Self {
        Self::Other(message.to_string())
    }

    /// Names the file or command that met this error.
    pub fn about(self, subject: impl Display) -> Self {
        Self::About(subject.to_string(), Box::new(self))
    }

    /// The error without the names of what met it.
    pub fn cause(&self) -> &Self {
        match self {
            Self::About(_, inner) => inner.cause(),
            cause => cause,
        }
    }
}

/// Makes it no error that nothing is there.
pub(crate) fn if_found<T>(result: Result<T>) -> Result<Option<T>> {
    match result {
        Err(error) if *error.cause() == Error::NotFound => Ok(None),
        result => result.map(Some),
    }
}

/// [`Error::about`] for a result.
pub(crate) trait About {
    fn about(self, subject: impl Display) -> Self;
}

impl<T> About for Result<T> {
    fn about(self, subject: impl Display) -> Self {
        self.map_err(|error| error.about(subject))
    }
}
