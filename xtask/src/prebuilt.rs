//! `cargo xtask prebuilt [TARGET...]`: the archive from which a C project builds with no Rust.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};

use crate::cortex::{self, TARGET, Toolchain};
use crate::shell::{self, cargo_for_c, root, target};
use crate::{progress, tools};

const NAME: &str = concat!("finufo-c-", env!("CARGO_PKG_VERSION"));

const TRIPLES: &[&str] = &[
    "thumbv6m-none-eabi",
    "thumbv7m-none-eabi",
    "thumbv7em-none-eabi",
    "thumbv7em-none-eabihf",
    "thumbv8m.main-none-eabi",
    "thumbv8m.main-none-eabihf",
    "riscv32imc-unknown-none-elf",
];

/// What the archive has besides the libraries.
const FILES: &str = "cp -R LICENSE-APACHE LICENSE-MIT docs/c.md \
                     cache/c/CMakeLists.txt cache/c/examples cache/c/glue cache/c/include";

pub fn run(triples: &[&str]) -> Result<()> {
    if let Some(unknown) = triples.iter().find(|triple| !TRIPLES.contains(triple)) {
        bail!("`{unknown}` is not one of {}", TRIPLES.join(", "));
    }
    let triples = if triples.is_empty() { TRIPLES } else { triples };
    println!("{}", archive(triples, &target()?.join("dist"))?.display());
    Ok(())
}

/// Builds and runs C firmware from an archive. Unless `all`, that is only for the Cortex-M3, whose
/// `core` the board has built already.
pub fn check(all: bool) -> Result<()> {
    if !all && !cortex::is_ci() && shell::find("arm-none-eabi-gcc").is_none() {
        eprintln!("Left out: the C firmware, which needs arm-none-eabi-gcc and newlib.");
        return Ok(());
    }
    tools::require(&[tools::ARM_GCC])?;
    let triples = if all { TRIPLES } else { &[TARGET] };
    let archive = archive(triples, &target()?.join("c"))?;
    let mut test = cargo_for_c("test --test=firmware")?;
    test.args(["--", "--ignored", "--nocapture"]);
    shell::run(test.env("FINUFO_ARCHIVE", archive))
}

/// Makes the folder and its archive in `parent`, and returns the archive.
fn archive(triples: &[&str], parent: &Path) -> Result<PathBuf> {
    let folder = parent.join(NAME);
    if folder.exists() {
        fs::remove_dir_all(&folder)?;
    }
    for triple in triples {
        library(triple, &folder.join("lib").join(triple))?;
    }
    shell::run(shell::command(FILES).arg(&folder).current_dir(root()))?;
    let archive = parent.join(format!("{NAME}.tar.gz"));
    let mut tar = shell::command("tar -czf");
    shell::run(tar.current_dir(parent).arg(&archive).arg(NAME))?;
    Ok(archive)
}

/// Cargo's own archive has Rust's `memcpy`, division and floating point too, which would take the
/// place of the firmware's. This one has only the object that link-time optimisation leaves.
fn library(triple: &str, folder: &Path) -> Result<()> {
    let object = target()?.join("board").join(triple).join("finufo.o");
    // From the board's folder it has the board's flags, so the two share one build of `core`.
    let verb = "rustc --manifest-path=../cache/c/Cargo.toml --features=one-cpu";
    let mut cargo = Toolchain::require(triple)?.cargo("board", triple, verb)?;
    cargo
        .arg("--")
        .arg(format!("--emit=obj={}", object.display()));
    progress::run(&format!("Building for {triple}"), cargo)?;
    fs::create_dir_all(folder)?;
    let mut ar = shell::command("ar rcsD");
    shell::run(ar.arg(folder.join("libfinufo.a")).arg(object))
}
