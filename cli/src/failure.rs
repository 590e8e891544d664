//! Turns an error into a message and an exit status: 2 for bad input, 1 for anything else.
//!
//! Verbs print with `writeln!` and `?`, never `println!`, so that a closed pipe ends up here.

use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;

/// A mistake in the command line or in a file that the user gave.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
struct BadInput(String);

/// An error that the user can mend, which ends the program with status 2.
pub fn bad_input(cause: impl Display) -> anyhow::Error {
    BadInput(cause.to_string()).into()
}

/// Prints progress or a warning on stderr, if anyone still reads it.
pub fn note(message: impl Display) {
    let _ = writeln!(io::stderr(), "{message}");
}

pub(crate) fn report(error: &anyhow::Error) -> ExitCode {
    // Only a bare error is stdout's: a write to QEMU or to a client comes with context.
    let bare = error.chain().count() == 1;
    let kind = error.downcast_ref::<io::Error>().map(io::Error::kind);
    if bare && kind == Some(io::ErrorKind::BrokenPipe) {
        return ExitCode::SUCCESS;
    }
    note(format_args!("finufo: {error:#}"));
    ExitCode::from(if error.is::<BadInput>() { 2 } else { 1 })
}
