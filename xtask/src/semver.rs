//! `cargo xtask semver`: checks that programs written against the released crate still compile.

use std::path::PathBuf;
use std::process::Command;

use anyhow::{Result, ensure};

use crate::shell::{self, cargo, root, target};
use crate::{progress, tools};

const RELEASE: &str = "d2e3a94";
const CHECKER: &str = "cargo-semver-checks";
/// It must be one that reads this toolchain's rustdoc.
const VERSION: &str = "0.51.0";

pub fn run() -> Result<()> {
    tools::require(&[tools::GIT])?;
    let mut git = shell::command(&format!("git cat-file -e {RELEASE}^{{commit}}"));
    ensure!(
        shell::read(git.current_dir(root())).is_ok(),
        "the API cannot be checked, as this checkout lacks the released commit {RELEASE}: \
         in a shallow clone, run `git fetch --unshallow`"
    );
    // A minor release may add to the API, but not take from it.
    let check =
        format!("semver-checks --package=finufo --baseline-rev={RELEASE} --release-type=minor");
    let mut checker = Command::new(checker()?);
    shell::run(checker.args(check.split(' ')).current_dir(root()))
}

/// The installed program, or else one that is built in the target folder.
fn checker() -> Result<PathBuf> {
    let folder = target()?.join(format!("{CHECKER}-{VERSION}"));
    let program = shell::find(CHECKER).unwrap_or(folder.join("bin").join(CHECKER));
    if !program.exists() {
        let plan = format!(
            "Missing: {CHECKER}. About to build it in {}, which takes some minutes.",
            folder.display()
        );
        let advice = format!("run `cargo install --locked {CHECKER}`");
        ensure!(shell::agreed(&plan)?, advice);
        // Optimising it would take far longer than it saves.
        let mut install = cargo(&format!(
            "install --locked --debug --config=profile.dev.debug=false {CHECKER}@{VERSION} --root"
        ));
        install.arg(&folder).arg("--target-dir");
        install.arg(folder.join("build"));
        progress::run(&format!("Building {CHECKER}"), install)?;
    }
    Ok(program)
}
