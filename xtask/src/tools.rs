//! The programs that the tasks need, and how to install them.

use std::env;
use std::io::{self, IsTerminal};
use std::path::Path;
use std::process::{Command, Stdio};

use anyhow::{Context, Result, bail, ensure};

use crate::shell;

/// A program or a folder, and its package for each of [`MANAGERS`].
#[derive(Clone, Copy, PartialEq)]
pub struct Tool(&'static str, [&'static str; 3]);

pub const QEMU: Tool = Tool("qemu-system-x86_64", ["qemu-system-x86"; 3]);
pub const CXX: Tool = Tool("c++", ["g++", "gcc-c++", "gcc"]);
const QEMU_IMG: Tool = Tool("qemu-img", ["qemu-utils", "qemu-img", "qemu-img"]);

pub const FOR_TESTS: &[Tool] = &[
    QEMU,
    QEMU_IMG,
    Tool("fio", ["fio"; 3]),
    Tool("fsck.fat", ["dosfstools"; 3]),
    Tool("mcopy", ["mtools"; 3]),
    Tool("nbdcopy", ["libnbd-bin", "libnbd", "libnbd"]),
    Tool("sfdisk", ["fdisk", "util-linux", "util-linux"]),
];

pub const GRUB_BIOS_MODULES: &str = "/usr/lib/grub/i386-pc";

pub const FOR_ISO: &[Tool] = &[
    Tool(
        "grub-mkrescue",
        ["grub-common", "grub2-tools-extra", "grub"],
    ),
    Tool(
        GRUB_BIOS_MODULES,
        ["grub-pc-bin", "grub2-pc-modules", "grub"],
    ),
    Tool("xorriso", ["xorriso", "xorriso", "libisoburn"]),
];

struct Manager {
    program: &'static str,
    refresh: Option<&'static str>,
    install: &'static str,
}

const MANAGERS: [Manager; 3] = [
    Manager {
        program: "apt-get",
        refresh: Some("update"),
        install: "install --yes --no-install-recommends",
    },
    Manager {
        program: "dnf",
        refresh: None,
        install: "install --assumeyes",
    },
    Manager {
        program: "pacman",
        refresh: None,
        install: "--sync --needed --noconfirm",
    },
];

/// Installs those of `tools` that are missing, asking first on a terminal. Where it cannot, the
/// error gives the command.
pub fn require(tools: &[Tool]) -> Result<()> {
    // On Debian, installing QEMU removes a backported `qemu-utils`. A second round puts it back.
    let mut wanted = tools.to_vec();
    if is_present(QEMU_IMG.0) && !wanted.contains(&QEMU_IMG) {
        wanted.push(QEMU_IMG);
    }
    let missing = || -> Vec<_> { wanted.iter().filter(|tool| !is_present(tool.0)).collect() };
    for _ in 0..2 {
        match &missing()[..] {
            [] => return Ok(()),
            missing => install(missing)?,
        }
    }
    let left = missing();
    ensure!(left.is_empty(), "still missing: {}", names(&left));
    Ok(())
}

fn install(missing: &[&Tool]) -> Result<()> {
    eprintln!("Missing: {}.", names(missing));
    let Some(index) = MANAGERS.iter().position(|m| is_present(m.program)) else {
        bail!(
            "install {} with this system's package manager",
            names(missing)
        );
    };
    let manager = &MANAGERS[index];
    let packages: Vec<_> = missing.iter().map(|tool| tool.1[index]).collect();
    let install = format!(
        "{} {} {}",
        manager.program,
        manager.install,
        packages.join(" ")
    );
    let sudo = if is_root() { "" } else { "sudo " };
    let advice = || format!("to install what is missing, run: {sudo}{install}");

    let asks = io::stdin().is_terminal() && io::stderr().is_terminal();
    if asks {
        eprint!("Run `{sudo}{install}`? [Y/n] ");
        let mut answer = String::new();
        let answered = io::stdin().read_line(&mut answer)? > 0;
        let agreed = matches!(answer.trim().to_lowercase().as_str(), "" | "y" | "yes");
        ensure!(answered && agreed, advice());
    } else {
        eprintln!("Running `{sudo}{install}`.");
    }
    let as_root = |line: &str| {
        let mut command = Command::new(if is_root() { "env" } else { "sudo" });
        if !is_root() {
            // With no terminal, sudo must fail rather than wait for a password.
            command
                .args((!asks).then_some("--non-interactive"))
                .arg("env");
        }
        // Standard input and output may be a trace and its JSON.
        command.stdin(Stdio::null()).stdout(io::stderr());
        shell::run(
            command
                .arg("DEBIAN_FRONTEND=noninteractive")
                .args(line.split(' ')),
        )
    };
    if let Some(refresh) = manager.refresh {
        // One source that is out of reach need not stop the installation.
        let _ = as_root(&format!("{} {refresh}", manager.program));
    }
    as_root(&install).with_context(advice)
}

fn names(tools: &[&Tool]) -> String {
    let names: Vec<_> = tools.iter().map(|tool| tool.0).collect();
    names.join(", ")
}

/// An absolute `name` is looked for as it is.
fn is_present(name: &str) -> bool {
    let path = env::var_os("PATH").unwrap_or_default();
    let for_root = ["/usr/sbin", "/sbin"].map(|folder| Path::new(folder).into());
    let mut folders = env::split_paths(&path).chain(for_root);
    folders.any(|folder| folder.join(name).exists())
}

fn is_root() -> bool {
    let id = Command::new("id").arg("-u").output();
    id.is_ok_and(|id| id.stdout.trim_ascii() == b"0")
}
