//! `cargo xtask lint`: rustfmt, and clippy with warnings denied.

use anyhow::Result;

use crate::shell::{self, cargo};

pub fn run() -> Result<()> {
    let steps = [
        "fmt --all --check",
        "clippy --workspace --all-targets --all-features -- --deny=warnings",
        // The code that exists only in the firmware's image.
        "clippy --package=finufo-kernel -- --deny=warnings --cfg=firmware -Cpanic=abort",
    ];
    steps
        .into_iter()
        .try_for_each(|step| shell::run(&mut cargo(step)))
}
