//! `cargo xtask test`: installs what the tests need, and runs them.

use anyhow::Result;

use crate::cortex::{self, Toolchain};
use crate::shell::{self, cargo, cargo_for_c};
use crate::{board, portability, prebuilt, semver, size, tools};

/// `--all` adds what is slow. Other arguments go to the test programs, and then only those run.
pub fn run(arguments: &[&str]) -> Result<()> {
    let all = arguments.contains(&"--all");
    let mut filters = arguments.to_vec();
    filters.retain(|&word| word != "--all");
    if !filters.is_empty() {
        return test_programs(all, &filters);
    }
    // First, so that nobody waits for the tests to learn that it is missing.
    let toolchain = match all {
        true => Some(Toolchain::require(cortex::TARGET)?),
        false => Toolchain::find()?,
    };
    test_programs(all, &[])?;
    let Some(toolchain) = toolchain else {
        let why = cortex::missing(cortex::TARGET);
        eprintln!("Left out: `cargo xtask board`, `cargo xtask size` and the C firmware.\n{why}.");
        return Ok(());
    };
    board::run(&toolchain)?;
    size::check(&toolchain)?;
    prebuilt::check(all)?;
    if all {
        portability::run(&toolchain)?;
        semver::run()?;
    }
    Ok(())
}

fn test_programs(all: bool, filters: &[&str]) -> Result<()> {
    let for_iso = if all { tools::FOR_ISO } else { &[] };
    tools::require(&[tools::FOR_TESTS, for_iso].concat())?;
    let test = |which| {
        cargo(&format!(
            "test --workspace --all-features --no-fail-fast {which} --"
        ))
    };
    let mut long = Vec::from_iter(all.then_some("--include-ignored"));
    if all && !shell::root().join("../shared/traces/public").is_dir() {
        eprintln!("Left out: the tests on public traces, as there is no ../shared/traces/public.");
        long.extend(["--skip", "on_public_traces"]);
    }
    shell::run(test("--tests").args(long).args(filters))?;
    shell::run(test("--doc").args(filters))?;
    shell::run(cargo_for_c("test --test=library")?.arg("--").args(filters))
}
