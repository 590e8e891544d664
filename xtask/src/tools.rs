//! The programs that the tasks need, and how to install them.

use std::process::Command;

use anyhow::{Context, Result, bail, ensure};

use crate::{apt, progress, shell};

/// A program or a folder, and its package for each of [`MANAGERS`].
#[derive(Clone, Copy, PartialEq)]
pub struct Tool(&'static str, [&'static str; 3]);

pub const QEMU: Tool = Tool("qemu-system-x86_64", ["qemu-system-x86"; 3]);
pub const CXX: Tool = Tool("c++", ["g++", "gcc-c++", "gcc"]);
pub const CLANG_FORMAT: Tool = Tool(
    "clang-format",
    ["clang-format", "clang-tools-extra", "clang"],
);
pub const GIT: Tool = Tool("git", ["git"; 3]);
const QEMU_IMG: Tool = Tool("qemu-img", ["qemu-utils", "qemu-img", "qemu-img"]);

const DOSFSTOOLS: Tool = Tool("fsck.fat", ["dosfstools"; 3]);
const FIO: Tool = Tool("fio", ["fio"; 3]);
const SFDISK: Tool = Tool("sfdisk", ["fdisk", "util-linux", "util-linux"]);
const MTOOLS: Tool = Tool("mcopy", ["mtools"; 3]);

pub const FOR_TESTS: &[Tool] = &[
    QEMU,
    QEMU_IMG,
    DOSFSTOOLS,
    MTOOLS,
    Tool("bzip2", ["bzip2"; 3]),
    Tool("cmake", ["cmake"; 3]),
    FIO,
    Tool("make", ["make"; 3]),
    Tool("mkfs.exfat", ["exfatprogs"; 3]),
    Tool("nbdcopy", ["libnbd-bin", "libnbd", "libnbd"]),
    SFDISK,
    Tool("tar", ["tar"; 3]),
    Tool("xz", ["xz-utils", "xz", "xz"]),
    Tool("zip", ["zip"; 3]),
    Tool("zstd", ["zstd"; 3]),
];

pub const FOR_BOARD: &[Tool] = &[
    Tool("qemu-system-arm", ["qemu-system-arm"; 3]),
    Tool("nm", ["binutils"; 3]),
    DOSFSTOOLS,
    MTOOLS,
];

pub const ARM_GCC: Tool = Tool(
    "arm-none-eabi-gcc",
    [
        "gcc-arm-none-eabi libnewlib-arm-none-eabi",
        "arm-none-eabi-gcc-cs arm-none-eabi-newlib",
        "arm-none-eabi-gcc arm-none-eabi-newlib",
    ],
);

pub const GRUB_BIOS_MODULES: &str = "/usr/lib/grub/i386-pc";
const GRUB_BIOS: Tool = Tool(
    GRUB_BIOS_MODULES,
    ["grub-pc-bin", "grub2-pc-modules", "grub"],
);

pub const FOR_SERVE_BENCH: &[Tool] = &[
    QEMU_IMG,
    FIO,
    SFDISK,
    GRUB_BIOS,
    Tool("grub-mkimage", ["grub-common", "grub2-tools", "grub"]),
    Tool("mke2fs", ["e2fsprogs"; 3]),
];

pub const FOR_ISO: &[Tool] = &[
    Tool(
        "grub-mkrescue",
        ["grub-common", "grub2-tools-extra", "grub"],
    ),
    GRUB_BIOS,
    Tool("xorriso", ["xorriso", "xorriso", "libisoburn"]),
];

/// Each package manager, and its words for installing.
const MANAGERS: [(&str, &str); 3] = [
    ("apt-get", "install --yes --no-install-recommends"),
    ("dnf", "install --assumeyes"),
    ("pacman", "--sync --needed --noconfirm"),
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
    let names = names(missing);
    let Some(index) = MANAGERS.iter().position(|(name, _)| is_present(name)) else {
        bail!("install {names} with this system's package manager");
    };
    let (program, install) = MANAGERS[index];
    let packages: Vec<_> = missing.iter().map(|tool| tool.1[index]).collect();
    let install = format!("{program} {install} {}", packages.join(" "));
    let sudo = if is_root() { "" } else { "sudo " };
    let advice = || format!("to install what is missing, run: {sudo}{install}");

    let plan = format!("Missing: {names}. About to run `{sudo}{install}`.");
    ensure!(shell::agreed(&plan)?, advice());
    if !is_root() && shell::is_attended() {
        // Asked for later, the password's prompt would be drawn over.
        shell::run(&mut shell::command("sudo --validate")).with_context(advice)?;
    }
    // As they are called here, the other managers remove nothing and downgrade nothing.
    if program == "apt-get" {
        // One source that is out of reach need not stop the installation.
        let _ = progress::run("Reading the lists of packages", as_root("apt-get update"));
        let losses = apt::losses(&install).with_context(advice)?;
        if !losses.is_empty() {
            let plan = format!("That will also:\n  {}", losses.join("\n  "));
            ensure!(shell::agreed(&plan)?, advice());
        }
    }
    progress::run("Installing", as_root(&install)).with_context(advice)
}

fn as_root(line: &str) -> Command {
    // With no terminal, sudo must fail rather than wait for a password.
    let sudo = match (is_root(), shell::is_attended()) {
        (true, _) => "",
        (false, true) => "sudo ",
        (false, false) => "sudo --non-interactive ",
    };
    shell::command(&format!("{sudo}env DEBIAN_FRONTEND=noninteractive {line}"))
}

fn names(tools: &[&Tool]) -> String {
    let names: Vec<_> = tools.iter().map(|tool| tool.0).collect();
    names.join(", ")
}

fn is_present(name: &str) -> bool {
    shell::find(name).is_some()
}

fn is_root() -> bool {
    shell::read(&mut shell::command("id -u")).is_ok_and(|id| id.trim() == "0")
}
