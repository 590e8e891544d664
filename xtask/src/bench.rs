//! `cargo xtask bench [NAME]`: runs the workspace's `[[bench]]` targets, one after another.

use anyhow::Result;

use crate::cortex::{TARGET, Toolchain};
use crate::shell::{self, cargo};
use crate::tools;

pub fn run(name: Option<&str>) -> Result<()> {
    tools::require(&[tools::QEMU])?;
    let runs = |bench| name.is_none_or(|name| name == bench);
    if runs("serve") {
        tools::require(tools::FOR_SERVE_BENCH)?;
    }
    let mut bench = cargo("bench --workspace --all-features --bench");
    if let Some(toolchain) = Toolchain::find()?.filter(|_| runs("cards")) {
        tools::require(tools::FOR_BOARD)?;
        let built = toolchain.build(TARGET, "--workspace")?;
        bench.env("FINUFO_REPLAY", built.join("replay"));
    }
    shell::run(bench.arg(name.unwrap_or("*")))
}
