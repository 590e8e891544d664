//! Turns an error into a message and an exit status: 2 for bad input, 1 for anything else.
//!
//! Verbs print with `writeln!` and `?`, never `println!`, so that a closed pipe ends up here.

use std::io;
use std::process::ExitCode;

use finufo_trace::failure::{BadInput, note};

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
