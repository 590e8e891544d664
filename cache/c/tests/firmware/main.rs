//! C firmware that arm-none-eabi-gcc builds from the prebuilt archive alone.

#[path = "../common/mod.rs"]
mod common;

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use common::{CRATE, SCRATCH, exports_only_its_own_names, output, sources, text};

/// The board that starts from its secure memory.
const AN505: &str = "mps2-an505";

/// Rust's target, GCC's flags and QEMU's machine.
const CPUS: [[&str; 3]; 6] = [
    ["thumbv6m-none-eabi", "-mcpu=cortex-m0", "mps2-an385"],
    ["thumbv7m-none-eabi", "-mcpu=cortex-m3", "mps2-an385"],
    ["thumbv7em-none-eabi", "-mcpu=cortex-m4", "mps2-an386"],
    [
        "thumbv7em-none-eabihf",
        "-mcpu=cortex-m7 -mfloat-abi=hard",
        "mps2-an500",
    ],
    ["thumbv8m.main-none-eabi", "-mcpu=cortex-m33", AN505],
    [
        "thumbv8m.main-none-eabihf",
        "-mcpu=cortex-m33 -mfloat-abi=hard",
        AN505,
    ],
];

#[test]
#[ignore = "`cargo xtask test` makes the archive, and then runs this"]
fn the_archive_builds_firmware_with_no_rust() {
    let scratch = Path::new(SCRATCH).join("firmware");
    let _ = fs::remove_dir_all(&scratch);
    let archive = scratch.join("finufo");
    fs::create_dir_all(&archive).unwrap();
    let mut tar = Command::new("tar");
    tar.arg("-xf").arg(env::var_os("FINUFO_ARCHIVE").unwrap());
    output(tar.arg("--strip-components=1").current_dir(&archive));
    assert!(archive.join("lib/thumbv7m-none-eabi").exists());

    for entry in fs::read_dir(archive.join("lib")).unwrap() {
        let folder = entry.unwrap().path();
        let library = folder.join("libfinufo.a");
        exports_only_its_own_names(&library);
        for cpu @ [target, flags, machine] in CPUS {
            let is_its_own = folder.ends_with(target);
            let is_linked = links(&archive, &library, flags);
            assert_eq!(is_linked, is_its_own, "{library:?}, {flags}");
            if is_its_own {
                let built = build(&archive, cpu);
                the_log_is_on_a_sound_volume(&built, machine);
                println!("{target}: C pays {} bytes of flash", flash(&built));
            }
        }
    }
}

/// Whether `library` links into a program whose libc is only `memcpy` and its kin.
fn links(archive: &Path, library: &Path, flags: &str) -> bool {
    let mut gcc = Command::new("arm-none-eabi-gcc");
    gcc.args(flags.split(' ')).current_dir(archive);
    gcc.args(["-Iinclude", "-nostdlib", "-o", "bare"]);
    gcc.arg(Path::new(CRATE).join("tests/firmware/bare.c"));
    let output = gcc.arg(library).arg("-lgcc").output().unwrap();
    output.status.success()
}

fn build(archive: &Path, [target, flags, machine]: [&str; 3]) -> PathBuf {
    let folder = archive.with_file_name(target);
    let path = env::var_os("PATH").unwrap();
    let path = env::split_paths(&path).filter(|folder| !folder.join("cargo").exists());
    let path = env::join_paths(path).unwrap();
    let cmake = || {
        let mut cmake = Command::new("cmake");
        cmake.env_clear().env("PATH", &path);
        cmake
    };
    let origin = if machine == AN505 { 0x1000_0000 } else { 0 };
    let mut configure = cmake();
    configure.arg(Path::new(CRATE).join("tests/firmware"));
    configure.arg("-B").arg(&folder).args(sources()).args([
        format!("-DFINUFO={}", archive.display()),
        format!("-DFINUFO_RUST_TARGET={target}"),
        format!("-DCMAKE_C_FLAGS={flags}"),
        format!("-DORIGIN={origin:#x}"),
    ]);
    output(&mut configure);
    output(cmake().arg("--build").arg(&folder));
    folder
}

fn the_log_is_on_a_sound_volume(folder: &Path, machine: &str) {
    let run = |line: &str| {
        let (program, arguments) = line.split_once(' ').unwrap();
        let mut command = common::command(program);
        text(command.args(arguments.split(' ')).current_dir(folder))
    };
    run("mkfs.fat -C -F 16 card.img 32768");
    run(&format!(
        "timeout 120 qemu-system-arm -machine {machine} -display none -serial none -monitor none \
         -nic none -semihosting -kernel firmware"
    ));
    run("fsck.fat -n card.img");
    let expected: String = (1..=2000)
        .map(|line| format!("sample {line:24}\n"))
        .collect();
    assert!(run("mtype -i card.img ::LOG.TXT") == expected);
}

/// The code and constants that the linker's map gives to the library and the glue.
fn flash(folder: &Path) -> u64 {
    let map = fs::read_to_string(folder.join("firmware.map")).unwrap();
    let (_, placed) = map.split_once("Linker script and memory map").unwrap();
    // A long name has a line to itself, before its address, size and file.
    let placed = placed.replace("\n                0x", " 0x");
    let bytes = |line: &str| {
        let [name, _, size, ..] = line.split_whitespace().collect::<Vec<_>>()[..] else {
            return None;
        };
        let kinds = [".text", ".rodata", ".data", ".ARM.ex"];
        let is_stored = kinds.iter().any(|kind| name.starts_with(kind));
        let is_ours = line.contains("libfinufo.a") || line.contains("finufo_fatfs.c");
        (is_stored && is_ours).then(|| u64::from_str_radix(&size[2..], 16).unwrap())
    };
    let flash = placed.lines().filter_map(bytes).sum();
    assert!(flash > 4096, "the map has another form");
    flash
}
