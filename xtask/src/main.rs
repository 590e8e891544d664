//! `cargo xtask VERB`: the development tasks, one file each. Any other verb is `finufo`'s.

mod apt;
mod bench;
mod board;
mod card;
mod conda;
mod cortex;
mod dist;
mod finufo;
mod fuzz;
mod lint;
mod portability;
mod prebuilt;
mod progress;
mod semver;
mod shell;
mod size;
mod test;
mod tools;

use std::env;
use std::ffi::OsString;
use std::process::ExitCode;

use cortex::{TARGET, Toolchain};

const TASKS: &[&str] = &[
    "test", "lint", "bench", "size", "board", "semver", "fuzz", "dist", "prebuilt",
];

const HELP: &str = "\
Usage: cargo xtask VERB [ARGUMENTS]

  test [--all] [FILTER]  Run the tests; with --all, the long ones and semver too
  lint                   Check with rustfmt, clippy and clang-format
  bench [NAME]           Run the benchmarks, or one of them
  size [--json]          Measure what each cache adds to a Cortex-M3 firmware
  board                  Run the cache on a Cortex-M3 with an SD card, in QEMU
  semver                 Check that the crate's API still has all of the last release's
  fuzz NAME [SECONDS]    Fuzz a parser, for five minutes unless told otherwise
  dist                   Build a tarball of the program, and a bootable ISO
  prebuilt [TARGET...]   Build the archive for C, for every CPU or for these

Any other verb is passed on to `finufo`: compare, sim, analyze, sweep, convert, record, run, image,
serve or reproduce. Start with `cargo xtask compare`, and see `cargo xtask VERB --help`.";

fn main() -> ExitCode {
    let arguments: Vec<OsString> = env::args_os().skip(1).collect();
    let words: Vec<_> = arguments.iter().map(|a| a.to_string_lossy()).collect();
    let words: Vec<&str> = words.iter().map(AsRef::as_ref).collect();
    let outcome = match words[..] {
        ["help" | "--help" | "-h"] => help(),
        [verb, "--help" | "-h"] if TASKS.contains(&verb) => help(),
        ["test", ref rest @ ..] => test::run(rest),
        ["lint"] => lint::run(),
        ["bench"] => bench::run(None),
        ["bench", name] => bench::run(Some(name)),
        ["size"] => size::run(size::table),
        ["size", "--json"] => size::run(size::json),
        ["board"] => Toolchain::require(TARGET).and_then(|toolchain| board::run(&toolchain)),
        ["semver"] => semver::run(),
        ["fuzz", name] => fuzz::run(name, "300"),
        ["fuzz", name, seconds] => fuzz::run(name, seconds),
        ["dist"] => dist::run(),
        ["prebuilt", ref triples @ ..] => prebuilt::run(triples),
        _ if words.first().is_none_or(|verb| TASKS.contains(verb)) => {
            eprintln!("{HELP}");
            return ExitCode::from(2);
        }
        _ => finufo::run(&arguments),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("xtask: {error:#}");
            ExitCode::FAILURE
        }
    }
}

fn help() -> anyhow::Result<()> {
    println!("{HELP}");
    Ok(())
}
