//! Helpers for the tests that run the `finufo` program and boot its firmware.

pub mod cards;
mod instructions;

use std::ffi::OsStr;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fs};

use serde_json::Value;
use tempfile::TempDir;

pub use instructions::{Instructions, Spread, instructions};

/// A temporary folder for one test, in which its programs run.
///
/// Its name has a space and a comma, so every test also shows that such paths reach QEMU intact.
pub struct Sandbox(TempDir);

impl Default for Sandbox {
    fn default() -> Self {
        Self(TempDir::with_prefix("finufo test,").expect("the temporary folder is writable"))
    }
}

impl Sandbox {
    /// The path of `name` in the folder.
    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    /// Writes a file in the folder, and returns its path.
    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> PathBuf {
        let path = self.path(name);
        fs::write(&path, contents).expect("the sandbox is writable");
        path
    }

    /// The text of a file in the folder.
    #[track_caller]
    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).expect(name)
    }

    /// The `finufo` program, ready to run in the folder.
    pub fn finufo(&self, arguments: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Command {
        // A test is `PROFILE/deps/NAME`, and its package's programs are in `PROFILE`.
        let test = env::current_exe().expect("a test knows its own path");
        let profile = test.ancestors().nth(2).expect("cargo runs the tests");
        let mut command = self.tool(profile.join("finufo-under-test"), arguments);
        command.arg0("finufo");
        command
    }

    /// Any other program, ready to run in the folder. The `sbin` folders are searched too.
    pub fn tool(
        &self,
        program: impl AsRef<OsStr>,
        arguments: impl IntoIterator<Item = impl AsRef<OsStr>>,
    ) -> Command {
        let mut search = env::var_os("PATH").unwrap_or_default();
        search.push(":/usr/sbin:/sbin");
        let mut command = Command::new(program);
        command
            .args(arguments)
            .current_dir(self.0.path())
            .env("PATH", search)
            .env_remove("RUST_BACKTRACE")
            .stdin(Stdio::null());
        // A shell's background jobs ignore Ctrl-C, and so would the programs of a test run as one.
        let restore = || {
            // SAFETY: `signal` may be called between fork and exec, and this installs no handler.
            unsafe { libc::signal(libc::SIGINT, libc::SIG_DFL) };
            Ok(())
        };
        // SAFETY: `restore` does nothing else.
        unsafe { command.pre_exec(restore) };
        command
    }
}

/// What a program printed.
#[derive(Debug)]
pub struct Printed {
    /// Its standard output.
    pub stdout: String,
    /// Its standard error.
    pub stderr: String,
}

impl Printed {
    /// Standard output, which must be one JSON document.
    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).expect(&self.stdout)
    }
}

/// Runs a program to its end, and fails the test, showing its output, unless it ends as expected.
pub trait Expect {
    /// Expects this exit status.
    fn exits_with(&mut self, status: i32) -> Printed;

    /// Expects success.
    #[track_caller]
    fn succeeds(&mut self) -> Printed {
        self.exits_with(0)
    }
}

impl Expect for Command {
    #[track_caller]
    fn exits_with(&mut self, status: i32) -> Printed {
        let output = match self.output() {
            Ok(output) => output,
            Err(cause) => panic!(
                "cannot run {:?}: {cause}; `cargo xtask test` installs what the tests need",
                self.get_program()
            ),
        };
        let stdout = String::from_utf8_lossy(&output.stdout).into_owned();
        let stderr = String::from_utf8_lossy(&output.stderr).into_owned();
        assert!(
            output.status.code() == Some(status),
            "{self:?} ended with {}, not {status}\n--- stdout\n{stdout}--- stderr\n{stderr}",
            output.status
        );
        Printed { stdout, stderr }
    }
}

/// The root of the repository.
pub fn repository() -> &'static Path {
    let tests = Path::new(env!("CARGO_MANIFEST_DIR"));
    tests.parent().expect("the tests are in the repository")
}

/// The Linux recordings. The headline figure is over the first three.
pub const RECORDINGS: [&str; 6] = [
    "archive",
    "compile",
    "shell",
    "oltp",
    "short",
    "short-readahead",
];

/// Traces with the 1987 paper's run lengths, from a generator other than `office`'s.
pub const TRACES_OF_1987: [&str; 2] = ["office-a", "office-b"];

/// The file of one of [`RECORDINGS`] or [`TRACES_OF_1987`].
pub fn recording(name: &str) -> PathBuf {
    repository().join(match name {
        "short" => "measure/workloads/short.csv".into(),
        _ => format!("tests/traces/{name}.csv.zst"),
    })
}

/// Other people's traces, which the repository does not ship. There are none without their folder.
pub fn public_traces() -> Vec<PathBuf> {
    let folder = repository().join("../shared/traces/public");
    let list = |folder| {
        fs::read_dir(folder)
            .into_iter()
            .flatten()
            .flatten()
            .map(|entry| entry.path())
    };
    let mut paths: Vec<_> = list(folder).flat_map(list).collect();
    paths.sort();
    paths
}
