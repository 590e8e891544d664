//! A Rust toolchain that builds for the Cortex-M3, and the QEMU board that runs what it builds.

use std::env;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};

use crate::shell::{self, root, target};
use crate::{conda, progress};

pub const TARGET: &str = "thumbv7m-none-eabi";

const RUST: &str = env!("CARGO_PKG_RUST_VERSION");

pub enum Toolchain {
    /// The usual one, which has the target.
    Installed,
    /// The one in this folder, which builds `core` from its source.
    FromSource(PathBuf),
}

impl Toolchain {
    /// One that is here already. In CI it is [`required`](Self::require), so nothing is left out.
    pub fn find() -> Result<Option<Self>> {
        match is_ci() {
            false => Self::installed(TARGET),
            true => Self::require(TARGET).map(Some),
        }
    }

    /// The installed target, else conda-forge's Rust by way of micromamba. It never runs rustup.
    pub fn require(triple: &str) -> Result<Self> {
        if let Some(toolchain) = Self::installed(triple)? {
            return Ok(toolchain);
        }
        let folder = conda::install(RUST, &format!("Rust's {triple} target"));
        let missing = || missing(triple);
        let folder = folder.with_context(missing)?.with_context(missing)?;
        Ok(Self::FromSource(folder))
    }

    fn installed(triple: &str) -> Result<Option<Self>> {
        if let Some(folder) = env::var_os("FINUFO_CORTEX_RUST") {
            let folder = PathBuf::from(folder);
            ensure!(
                folder.is_absolute() && folder.join("bin/cargo").exists(),
                "FINUFO_CORTEX_RUST must be the absolute path of a folder with bin/cargo in it"
            );
            return Ok(Some(Self::FromSource(folder)));
        }
        let mut rustc = shell::command("rustc --print=target-libdir --target");
        let libraries = shell::read(rustc.arg(triple).current_dir(root()))?;
        if Path::new(libraries.trim()).is_dir() {
            return Ok(Some(Self::Installed));
        }
        Ok(conda::installed(RUST)?.map(Self::FromSource))
    }

    /// Cargo, in the checkout's `folder`, for the target `triple`.
    pub fn cargo(&self, folder: &str, triple: &str, verb: &str) -> Result<Command> {
        let mut cargo = match self {
            Self::Installed => shell::cargo(verb),
            Self::FromSource(folder) => {
                let bin = folder.join("bin");
                let path = env::var_os("PATH").unwrap_or_default();
                let path = [bin.clone()].into_iter().chain(env::split_paths(&path));
                let mut cargo = Command::new(bin.join("cargo"));
                cargo.env("PATH", env::join_paths(path)?);
                // These lead back to the toolchain that built this program.
                for name in ["CARGO", "RUSTC", "LD_LIBRARY_PATH"] {
                    cargo.env_remove(name);
                }
                cargo.env("RUSTC_BOOTSTRAP", "1").args(verb.split(' '));
                cargo.args(triple.contains("-none-").then_some("-Zbuild-std=core"));
                cargo
            }
        };
        // It would take the place of the flags in `board/.cargo/config.toml`.
        cargo.env_remove("RUSTFLAGS");
        cargo.current_dir(root().join(folder));
        cargo.args(["--release", "--target", triple, "--target-dir"]);
        cargo.arg(target()?.join("board"));
        Ok(cargo)
    }

    /// Builds the programs of `board/` that `options` select, and returns where they are.
    pub fn build(&self, triple: &str, options: &str) -> Result<PathBuf> {
        let cargo = self.cargo("board", triple, &format!("build {options}"))?;
        progress::run(&format!("Building for {triple}"), cargo)?;
        Ok(target()?.join("board").join(triple).join("release"))
    }
}

pub fn is_ci() -> bool {
    env::var("CI").is_ok_and(|value| !["", "false", "0"].contains(&&*value))
}

/// What is wrong when there is no toolchain, and what to do.
pub fn missing(triple: &str) -> String {
    format!("Rust lacks a target here: run `rustup target add {triple}`")
}

/// QEMU's Stellaris board, about to run `firmware`, which prints and exits by semihosting.
pub fn qemu(firmware: &Path) -> Command {
    let mut qemu = shell::command(
        "timeout --foreground 300 qemu-system-arm -machine lm3s6965evb -nodefaults -display none \
         -semihosting-config enable=on,target=native -kernel",
    );
    qemu.arg(firmware);
    qemu
}
