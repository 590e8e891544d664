//! `analyze`, `sim`, `sweep` and their reports, through the real program.

mod analyze;
mod cards;
mod library;
mod reference;
mod report;
mod sim;
mod sweep;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use serde_json::Value;
use tempfile::TempDir;

/// An empty folder to run the program in.
struct Desk(TempDir);

impl Desk {
    fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    /// One with `trace.csv`, which has these `op,lba,sectors` rows after the `comment`.
    fn with_trace(comment: &str, rows: impl IntoIterator<Item: AsRef<str>>) -> Self {
        let desk = Self::new();
        let rows = rows.into_iter().map(|row| format!("0,{}\n", row.as_ref()));
        let trace = format!(
            "{comment}\ntime_us,op,lba,sectors\n{}",
            String::from_iter(rows)
        );
        fs::write(desk.path("trace.csv"), trace).unwrap();
        desk
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// The names of its files, in order.
    fn files(&self) -> Vec<String> {
        let entries = fs::read_dir(&self.0).unwrap();
        let names = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap());
        let mut names: Vec<_> = names.collect();
        names.sort();
        names
    }

    fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_finufo"));
        command.args(line.split_whitespace()).current_dir(&self.0);
        command
    }

    /// What a command line that must succeed prints.
    #[track_caller]
    fn run(&self, line: &str) -> Printed {
        Printed::by(&mut self.command(line), 0)
    }

    #[track_caller]
    fn json(&self, line: &str) -> Value {
        self.run(&format!("{line} --json")).json()
    }

    /// Checks that a command line is bad input, for a `cause` that is named.
    #[track_caller]
    fn refuses(&self, line: &str, cause: &str) {
        let Printed { out, err } = Printed::by(&mut self.command(line), 2);
        assert!(err.contains(cause), "{err}");
        assert_eq!(out, "");
    }
}

struct Printed {
    out: String,
    err: String,
}

impl Printed {
    #[track_caller]
    fn by(command: &mut Command, expected: i32) -> Self {
        let Output {
            status,
            stdout,
            stderr,
        } = command.output().unwrap();
        let [out, err] = [stdout, stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert_eq!(status.code(), Some(expected), "{command:?}: {err}");
        Self { out, err }
    }

    fn json(&self) -> Value {
        serde_json::from_str(&self.out).unwrap()
    }
}

fn runs(document: &Value) -> &[Value] {
    document["runs"].as_array().unwrap()
}

#[track_caller]
fn figure(run: &Value, name: &str) -> f64 {
    run[name]
        .as_f64()
        .unwrap_or_else(|| panic!("no {name} in {run}"))
}

fn misses(run: &Value) -> u64 {
    (figure(run, "reads") - figure(run, "read_hits")) as u64
}

/// What real file systems asked of a card.
fn card_traces() -> Vec<PathBuf> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/traces/cards");
    let paths = fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let traces: Vec<_> = paths.filter(|path| !path.ends_with("README.md")).collect();
    assert!(!traces.is_empty());
    traces
}
