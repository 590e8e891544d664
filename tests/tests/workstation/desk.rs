//! A folder to work in, with `finufo` and the host's tools at hand.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use finufo_tests::{Expect, Printed, Sandbox};

/// The workstation's volumes, as mtools names them.
pub const ROOT: &str = "disk.img@@238s";
pub const USER: &str = "disk.img@@76160s";

pub struct Desk(Sandbox);

impl Desk {
    pub fn new() -> Self {
        Self(Sandbox::default())
    }

    /// A desk with the sample disk in `disk.img`.
    pub fn with_image() -> Self {
        let desk = Self::new();
        desk.finufo("image new disk.img");
        desk
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path(name)
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    /// Runs lines of the host's `sh`, which must all succeed.
    #[track_caller]
    pub fn host(&self, lines: &str) -> String {
        self.0
            .tool("sh", ["-ec", lines])
            .env("LC_ALL", "C.UTF-8")
            .succeeds()
            .stdout
    }

    pub fn command(&self, arguments: &str) -> Command {
        self.0.finufo(arguments.split_whitespace())
    }

    #[track_caller]
    pub fn finufo(&self, arguments: &str) -> String {
        self.command(arguments).succeeds().stdout
    }

    /// The arguments that run `script` with these options.
    pub fn script(&self, options: &str, script: &str) -> String {
        self.0.write("script", script);
        format!("run --script script {options}")
    }

    /// Runs a script in the workstation, which must succeed.
    #[track_caller]
    pub fn run(&self, options: &str, script: &str) -> String {
        self.finufo(&self.script(options, script))
    }

    /// Checks that `finufo` ends with `status` and names the `cause`. Returns its stdout.
    #[track_caller]
    pub fn fails(&self, arguments: &str, status: i32, cause: &str) -> String {
        let Printed { stdout, stderr } = self.command(arguments).exits_with(status);
        assert!(stderr.contains(cause), "{stderr}");
        stdout
    }

    /// Checks that `fsck.fat` has nothing to say of either volume of `disk.img`.
    #[track_caller]
    pub fn assert_clean(&self) {
        for (first, count) in [(238, 52_122), (76_160, 60_214)] {
            self.assert_volume_clean("disk.img", first, count);
        }
    }

    #[track_caller]
    pub fn assert_volume_clean(&self, image: &str, first: u64, count: u64) {
        let [skip, count] = [first * 512, count * 512];
        let report = self.host(&format!(
            "dd if={image} of=volume bs=64K skip={skip} count={count} iflag=skip_bytes,count_bytes conv=sparse
            fsck.fat -n volume"
        ));
        assert_eq!(
            report.lines().count(),
            2,
            "only its version and its totals:\n{report}"
        );
    }
}
