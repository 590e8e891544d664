//! Why a trace could not be loaded, and where.

use std::io;

use serde::{Deserialize, Serialize};
use strum::Display;

use crate::limits::{
    FREE_EXPANSION, MAX_EXPANSION, MAX_IDLE_LINES, MAX_LINE, MAX_SPLIT_REQUEST, MAX_VOLUMES,
    MAX_WINDOW_LOG, MAX_YEARS, SECTOR_BITS,
};
use crate::text::printable;

/// The result of a step of loading. The cause is boxed to keep the readers' inner loops lean.
pub(crate) type Parsed<T> = Result<T, Box<Cause>>;

/// A failure to load a trace.
#[derive(Debug, thiserror::Error)]
#[error("{name}: {}{cause}", .place.map(|it| format!("{it}: ")).unwrap_or_default())]
pub struct Error {
    /// The file.
    pub name: String,
    /// The line or record, if one is to blame.
    pub place: Option<Place>,
    /// What went wrong.
    pub cause: Box<Cause>,
}

impl Error {
    /// Blames the file `name`, unless the cause knows better.
    pub(crate) fn new(name: &str, place: Option<Place>, cause: Box<Cause>) -> Self {
        match *cause {
            Cause::InFile(error) => error,
            _ => Self {
                name: name.to_owned(),
                place,
                cause,
            },
        }
    }

    /// Whether the fault lies in the file or the options, and not in the machine.
    pub fn is_bad_input(&self) -> bool {
        !matches!(*self.cause, Cause::Read(_) | Cause::TempFile(_))
    }
}

/// A position in a trace, counted from one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, Display)]
pub enum Place {
    /// A line of a text format.
    #[strum(to_string = "line {0}")]
    Line(u64),
    /// A record of a binary format.
    #[strum(to_string = "record {0}")]
    Record(u64),
}

/// What went wrong.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each message documents its variant")]
pub enum Cause {
    #[error("cannot open it: {0}")]
    Open(io::Error),
    #[error("cannot read it: {0}")]
    Read(io::Error),
    #[error("cannot keep the trace in a temporary file (TMPDIR chooses the folder): {0}")]
    TempFile(io::Error),
    #[error("the compressed data is damaged or cut short: {0}")]
    Damaged(io::Error),
    /// The input breaks the rules of its format, or is ambiguous.
    #[error("{0}")]
    Malformed(String),
    /// Nothing suggests that the input is a trace.
    #[error("{0}")]
    UnknownFormat(String),
    /// The fault lies in one of several files that are read as one.
    #[error("{0}")]
    InFile(Error),
    #[error("a quote is opened and not closed")]
    OpenQuote,
    #[error("the file is cut short: its last record has {0} of {1} bytes")]
    Truncated(usize, usize),
    #[error("it holds no requests{0}")]
    Empty(String),
    #[error("it has no device {wanted}; {known}")]
    NoSuchDevice { wanted: String, known: String },
    #[error("the line is longer than the limit of {MAX_LINE} bytes")]
    LineTooLong,
    #[error("more than the limit of {MAX_IDLE_LINES} lines in a row hold no request")]
    TooManyIdleLines,
    #[error(
        "the request is longer than the limit of {MAX_SPLIT_REQUEST} sectors (4 GiB); if its unit \
         is wrong, give --length-unit"
    )]
    RequestTooLong,
    #[error("the request ends past the limit of 2^{SECTOR_BITS} sectors")]
    SectorTooHigh,
    #[error(
        "the time passes the limit of {MAX_YEARS} years; if its unit is wrong, give --time-unit"
    )]
    TimeTooLong,
    #[error("it has more than the limit of {MAX_VOLUMES} volumes; pick one with --device")]
    TooManyVolumes,
    #[error(
        "its volumes, end to end, pass the limit of 2^{SECTOR_BITS} sectors; pick one with --device"
    )]
    VolumesTooLarge,
    #[error(
        "its zstd window is larger than the limit of {} MiB; pipe it in through `zstd -dc --long=31`",
        1 << (MAX_WINDOW_LOG - 20)
    )]
    WindowTooLarge,
    #[error(
        "its xz dictionary is larger than the limit of {} MiB; pipe it in through `xz -dc`",
        1 << (MAX_WINDOW_LOG - 20)
    )]
    DictionaryTooLarge,
    #[error(
        "the compressed data expands past the limit of {} MiB plus {MAX_EXPANSION} times its size; \
         if it is a real trace, decompress it first",
        FREE_EXPANSION >> 20
    )]
    ExpandsTooFar,
}

impl Cause {
    /// The cause that a reader has passed up inside `error`, or else `plain` of it.
    pub(crate) fn inside(error: io::Error, plain: impl FnOnce(io::Error) -> Self) -> Self {
        error.downcast().unwrap_or_else(plain)
    }
}

/// The error for `text` that should have been `what`.
pub(crate) fn not_a(text: &[u8], what: &str) -> Box<Cause> {
    let text = printable(text.trim_ascii());
    Cause::Malformed(format!("\"{text}\" is not {what}")).into()
}

/// A [`Cause::Malformed`], with the arguments of `format!`.
macro_rules! malformed {
    ($($message:tt)*) => {
        Box::new($crate::error::Cause::Malformed(format!($($message)*)))
    };
}
pub(crate) use malformed;
