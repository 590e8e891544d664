//! `cargo xtask fuzz NAME [SECONDS]`: runs a target of `fuzz/` under libFuzzer.
//!
//! Stable Rust has no sanitizers, but it does have their coverage pass, which is all that libFuzzer
//! needs. A fault shows as a panic, a time-out or too much memory.

use std::fs;

use anyhow::{Context, Result};

use crate::shell::{self, cargo};
use crate::tools;

const RUSTFLAGS: &str = "--cfg=fuzzing -Cdebug-assertions -Cpasses=sancov-module \
    -Cllvm-args=-sanitizer-coverage-level=4 \
    -Cllvm-args=-sanitizer-coverage-inline-8bit-counters \
    -Cllvm-args=-sanitizer-coverage-pc-table \
    -Cllvm-args=-sanitizer-coverage-trace-compares";

pub fn run(name: &str, seconds: &str) -> Result<()> {
    let seconds: u32 = seconds.parse().context("SECONDS is not a number")?;
    tools::require(&[tools::CXX])?;
    let folder = shell::target()?.join("fuzz");
    let corpus = folder.join("corpus").join(name);
    fs::create_dir_all(&corpus)?;
    let seeds = shell::root().join("fuzz/seeds").join(name);

    // Naming the target keeps the flags away from build scripts and macros.
    let mut command = cargo("run --package=finufo-fuzz --target=host-tuple --bin");
    command.arg(name).arg("--target-dir").arg(&folder);
    // No target boots the firmware, so it need not be built.
    command.envs([("RUSTFLAGS", RUSTFLAGS), ("FINUFO_FIRMWARE", "/dev/null")]);
    command.args(["--", "-timeout=10", "-rss_limit_mb=512"]);
    command.arg(format!("-max_total_time={seconds}"));
    command.arg(format!("-artifact_prefix={}/{name}-", folder.display()));
    shell::run(command.arg(corpus).args(seeds.is_dir().then_some(seeds)))
}
