//! The shell's conversation with the host.

use alloc::string::String;
use alloc::vec::Vec;
use core::ops::Range;

use finufo::Lba;
use finufo_measure::Request;
use finufo_workstation::Input;
use serde::{Deserialize, Serialize};

/// What the shell asks of the host. Each is a call of [`finufo_workstation::Host`].
#[derive(Debug, Serialize, Deserialize)]
pub enum Call {
    /// Answered by an [`Arrival`].
    Input,
    /// Not answered.
    Print(Vec<u8>),
    /// Not answered.
    Warn(String),
    /// Answered by a `bool`.
    Interrupted,
    /// The file's name and the swap partition. Answered by a `Result<String, String>`.
    StartTrace(Option<String>, Option<Range<Lba>>),
    /// Not answered.
    Record(Vec<Request>),
    /// Answered by a `Result<(), String>`.
    StopTrace,
    /// The last call. How the job ends says how the shell did.
    Halt,
}

/// Input, and when it came.
#[derive(Debug, Serialize, Deserialize)]
pub struct Arrival {
    /// The input.
    pub input: Input,
    /// The host's seconds since 1970, which date the files that change.
    pub unix_time: i64,
}
