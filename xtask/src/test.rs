//! `cargo xtask test`: installs what the tests need, and runs them.

use anyhow::Result;

use crate::shell::{self, cargo};
use crate::tools;

/// `--all` adds the tests marked `#[ignore]`. Other arguments go to the test programs.
pub fn run(arguments: &[&str]) -> Result<()> {
    let filters = arguments.iter().filter(|&&word| word != "--all");
    let all = arguments.contains(&"--all");
    tools::require(tools::FOR_TESTS)?;
    if all {
        tools::require(tools::FOR_ISO)?;
    }
    let test = |which| {
        cargo(&format!(
            "test --workspace --all-features --no-fail-fast {which} --"
        ))
    };
    let long = all.then_some("--include-ignored");
    shell::run(test("--tests").args(long).args(filters.clone()))?;
    shell::run(test("--doc").args(filters))
}
