//! Loads traces as users have them, and checks what comes out.

mod archives;
mod binary;
mod broken;
mod data_sets;
mod guesses;
mod limits;
mod mutated;
mod recorder;
mod samples;
mod saved;
mod tables;
mod text;
mod tracers;

use std::path::Path;
use std::process::Command;

use clap::Parser;
use finufo_trace::{Error, Options, Trace};

fn options(flags: &str) -> Result<Options, clap::Error> {
    #[derive(Parser)]
    #[command(no_binary_name = true)]
    struct Flags {
        #[command(flatten)]
        options: Options,
    }
    Ok(Flags::try_parse_from(flags.split_whitespace())?.options)
}

fn load(input: impl AsRef<[u8]>, flags: &str) -> Result<Trace, Error> {
    Trace::from_reader("t", input.as_ref(), &options(flags).unwrap())
}

fn native(trace: &Trace) -> String {
    let mut text = Vec::new();
    trace.write_native(&mut text).unwrap();
    String::from_utf8(text).unwrap()
}

/// The rows of the native format, with spaces between them.
#[track_caller]
fn rows(input: impl AsRef<[u8]>, flags: &str) -> String {
    rows_of(&load(input, flags).unwrap())
}

fn rows_of(trace: &Trace) -> String {
    let text = native(trace);
    let rows = text.lines().filter(|line| !line.starts_with(['#', 't']));
    rows.collect::<Vec<_>>().join(" ")
}

#[track_caller]
fn assert_noted(input: impl AsRef<[u8]>, flags: &str, expected: &str) {
    let notes = load(input, flags).unwrap().notes.join("\n");
    assert!(notes.contains(expected), "{expected:?} is not in:\n{notes}");
}

#[track_caller]
fn assert_refused(input: impl AsRef<[u8]>, flags: &str, expected: &str) {
    let Err(error) = load(input, flags) else {
        panic!("it was accepted, and not refused with {expected:?}");
    };
    assert!(error.is_bad_input(), "{error}");
    let message = error.to_string();
    assert!(
        message.contains(expected),
        "{expected:?} is not in {message:?}"
    );
}

fn gzip(data: &[u8]) -> Vec<u8> {
    let mut packed = Vec::new();
    let mut encoder = flate2::read::GzEncoder::new(data, flate2::Compression::default());
    std::io::copy(&mut encoder, &mut packed).unwrap();
    packed
}

fn zstd(data: &[u8]) -> Vec<u8> {
    zstd::encode_all(data, 1).unwrap()
}

/// Runs a program, whose arguments have no spaces, and returns what it printed.
#[track_caller]
fn run(folder: &Path, line: &str) -> Vec<u8> {
    let mut words = line.split(' ');
    let mut command = Command::new(words.next().unwrap());
    let output = command
        .args(words)
        .current_dir(folder)
        .output()
        .expect(line);
    assert!(output.status.success(), "{line}: {output:?}");
    output.stdout
}
