//! Builds `finufo` and hands a verb on to it.

use std::env;
use std::ffi::OsString;
use std::io::{self, IsTerminal};
use std::os::unix::process::CommandExt;

use anyhow::{Context, Result};

use crate::shell::{cargo, root, target};
use crate::tools;

const VERBS_THAT_BOOT: [&str; 4] = ["compare", "run", "serve", "reproduce"];

pub fn run(arguments: &[OsString]) -> Result<()> {
    let wants_help = arguments
        .iter()
        .any(|word| word == "--help" || word == "-h");
    if VERBS_THAT_BOOT.iter().any(|verb| arguments[0] == *verb) && !wants_help {
        tools::require(&[tools::QEMU])?;
    }
    let mut command = cargo("run --release --package finufo-cli --manifest-path");
    command.arg(root().join("Cargo.toml"));
    // The first build is long enough to need a sign of life.
    if target()?.join("release/finufo").exists() || !io::stderr().is_terminal() {
        command.arg("--quiet");
    }
    // This process becomes the program, which so gets the signals and gives the exit status.
    let command = command.arg("--").args(arguments);
    Err(command.current_dir(env::current_dir()?).exec()).context("cannot run cargo")
}
