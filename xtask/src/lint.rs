//! `cargo xtask lint`: rustfmt, clang-format, and clippy with warnings denied.
//!
//! The C compiler's warnings are denied where the C is built, in `cache/c/tests/c/CMakeLists.txt`.

use std::fs;

use anyhow::Result;

use crate::cortex::{self, TARGET, Toolchain};
use crate::shell::{self, cargo, cargo_for_c, root};
use crate::tools;

const WORKSPACES: [&str; 3] = [".", "board", "cache/c"];
const C_FOLDERS: [&str; 4] = ["examples", "glue", "tests/c", "tests/firmware"];
const DENY: [&str; 2] = ["--", "--deny=warnings"];

pub fn run() -> Result<()> {
    for workspace in WORKSPACES {
        shell::run(cargo("fmt --all --check").current_dir(root().join(workspace)))?;
    }
    check_format_of_c()?;

    shell::run(cargo("clippy --workspace --all-targets --all-features").args(DENY))?;
    // The code that exists only in the firmware's image.
    let mut kernel = cargo("clippy --package=finufo-kernel");
    shell::run(kernel.args(DENY).args(["--cfg=firmware", "-Cpanic=abort"]))?;
    shell::run(cargo_for_c("clippy --all-targets")?.args(DENY))?;

    let Some(toolchain) = Toolchain::find()? else {
        eprintln!("Left out: clippy on board/.\n{}.", cortex::missing(TARGET));
        return Ok(());
    };
    // The C library too, since its state must fit where pointers have 32 bits. From the
    // board's folder it has the same flags, so `core` is checked only once.
    for which in ["--workspace", "--manifest-path=../cache/c/Cargo.toml"] {
        let mut clippy = toolchain.cargo("board", TARGET, "clippy")?;
        shell::run(clippy.arg(which).args(DENY))?;
    }
    Ok(())
}

fn check_format_of_c() -> Result<()> {
    tools::require(&[tools::CLANG_FORMAT])?;
    let mut format = shell::command("clang-format --dry-run --Werror");
    for folder in C_FOLDERS {
        for entry in fs::read_dir(root().join("cache/c").join(folder))? {
            let path = entry?.path();
            if path.extension().is_some_and(|end| end == "c" || end == "h") {
                format.arg(path);
            }
        }
    }
    shell::run(&mut format)
}
