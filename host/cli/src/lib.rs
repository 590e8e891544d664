//! The inside of the `finufo` program.
//!
//! The program's flags and JSON are stable. This library is not: it is public only so that the
//! workspace's tests, benchmarks and fuzz targets can reach it.

pub mod options;
mod recorder;
mod verbs;

use std::io;
use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches};
use finufo_trace::failure::{BadInput, note};

use options::Given;
use verbs::Verb;

/// Runs the verb on the command line and returns the program's exit status.
pub fn main() -> ExitCode {
    let line = Verb::command().get_matches();
    let verb = Verb::from_arg_matches(&line).unwrap_or_else(|error| error.exit());
    match verb.run(Given(line.subcommand().map_or(&line, |(_, flags)| flags))) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => report(&error),
    }
}

/// Turns an error into a message and an exit status: 2 for bad input, 1 for anything else.
///
/// Verbs print with `writeln!` and `?`, never `println!`, so that a closed pipe ends up here.
fn report(error: &anyhow::Error) -> ExitCode {
    // Only a bare error is stdout's: a write to QEMU or to a client comes with context.
    let bare = error.chain().count() == 1;
    let kind = error.downcast_ref::<io::Error>().map(io::Error::kind);
    if bare && kind == Some(io::ErrorKind::BrokenPipe) {
        return ExitCode::SUCCESS;
    }
    note(format_args!("finufo: {error:#}"));
    ExitCode::from(if error.is::<BadInput>() { 2 } else { 1 })
}
