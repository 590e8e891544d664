//! What is at the other end of the workstation's serial line.

use alloc::string::String;
use alloc::vec::Vec;
use core::ops::Range;

use finufo::Lba;
use finufo_measure::Request;
use serde::{Deserialize, Serialize};

/// What the shell gets when it waits.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Input {
    /// Keys for the line editor.
    Keys {
        /// What the terminal sent.
        bytes: Vec<u8>,
        /// The terminal's width, if it is known.
        columns: Option<u16>,
    },
    /// A line of a script. The shell ends if it fails.
    Line(String),
    /// A second has passed with no key.
    Idle,
    /// There will be no more.
    End,
}

/// The user's terminal and the host's files. Errors are lines for the user.
pub trait Host {
    /// Waits for input.
    fn input(&self) -> Input;

    /// Shows a command's output. Lines end in `\n` alone.
    fn print(&self, bytes: &[u8]);

    /// Shows a line that is not a command's output.
    fn warn(&self, line: &str);

    /// Whether the user wants the running command to stop.
    fn interrupted(&self) -> bool;

    /// Makes a new trace file, and returns its full name.
    fn start_trace(&self, name: Option<&str>, swap: Option<Range<Lba>>) -> Result<String, String>;

    /// Adds requests to the trace.
    fn record(&self, requests: &[Request]);

    /// Closes the trace file.
    fn stop_trace(&self) -> Result<(), String>;
}
