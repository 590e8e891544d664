//! The inside of the `finufo` program.
//!
//! The program's flags and JSON are stable. This library is not: it is public only so that the
//! workspace's tests, benchmarks and fuzz targets can reach it.

mod failure;
pub mod options;
mod recorder;
mod verbs;

use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches};

use options::Given;
use verbs::Verb;

/// Runs the verb on the command line and returns the program's exit status.
pub fn main() -> ExitCode {
    let line = Verb::command().get_matches();
    let verb = Verb::from_arg_matches(&line).unwrap_or_else(|error| error.exit());
    match verb.run(Given(line.subcommand().map_or(&line, |(_, flags)| flags))) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => failure::report(&error),
    }
}
