//! What the user is told: errors that are theirs to mend, and warnings.

use std::fmt::Display;
use std::io::{self, Write};

/// A mistake in the command line or in a file that the user gave.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct BadInput(String);

/// An error that the user can mend, which ends the program with status 2.
pub fn bad_input(cause: impl Display) -> anyhow::Error {
    BadInput(cause.to_string()).into()
}

/// Prints progress or a warning on stderr, if anyone still reads it.
pub fn note(message: impl Display) {
    let _ = writeln!(io::stderr(), "{message}");
}
