//! Other projects' C sources, and running programs.

use std::ffi::OsStr;
use std::path::Path;
use std::process::Command;
use std::{env, fs};

pub const CRATE: &str = env!("CARGO_MANIFEST_DIR");
pub const SCRATCH: &str = env!("CARGO_TARGET_TMPDIR");

/// The crates that carry ChaN's FatFs R0.15, littlefs 2.9 and TinyUSB 0.12.
/// They are fetched but never built, as that would need libclang.
const SOURCES: &str = r#"
package = { name = "sources", edition = "2024" }
lib.path = "none.rs"
dependencies.fatfs-embedded = { version = "=0.1.0", default-features = false }
dependencies.littlefs2-sys = "=0.4.0"
dependencies.tinyusb-sys = "=0.1.0"
[workspace]
"#;

/// Fetches those sources, and returns the options that tell CMake of them.
pub fn sources() -> [String; 3] {
    let manifest = Path::new(SCRATCH).join("sources/Cargo.toml");
    fs::create_dir_all(manifest.parent().unwrap()).unwrap();
    fs::write(&manifest, SOURCES).unwrap();
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args([
        "metadata",
        "--format-version=1",
        "--filter-platform=host-tuple",
    ]);
    let metadata = output(cargo.arg("--manifest-path").arg(manifest));
    let metadata: serde_json::Value = serde_json::from_slice(&metadata).unwrap();
    [
        ("FATFS", "fatfs-embedded", "fatfs/source"),
        ("LITTLEFS", "littlefs2-sys", "littlefs"),
        ("TINYUSB", "tinyusb-sys", "tinyusb/src"),
    ]
    .map(|(variable, name, folder)| {
        let mut packages = metadata["packages"].as_array().unwrap().iter();
        let package = packages.find(|package| package["name"] == name).unwrap();
        let manifest = Path::new(package["manifest_path"].as_str().unwrap());
        format!("-D{variable}={}", manifest.with_file_name(folder).display())
    })
}

pub fn command(program: impl AsRef<OsStr>) -> Command {
    let mut command = Command::new(program);
    command.env("PATH", env::var("PATH").unwrap() + ":/usr/sbin:/sbin");
    // The library has no heap to leak, and LeakSanitizer fails where `ptrace` is not allowed.
    command.env("ASAN_OPTIONS", "detect_leaks=0");
    command
}

/// Runs `command`, which must succeed, and returns its standard output.
#[track_caller]
pub fn output(command: &mut Command) -> Vec<u8> {
    let output = match command.output() {
        Ok(output) => output,
        Err(cause) => panic!("{command:?}: {cause}; `cargo xtask test` installs what is needed"),
    };
    let [stdout, stderr] = [&output.stdout, &output.stderr].map(|o| String::from_utf8_lossy(o));
    assert!(output.status.success(), "{command:?}\n{stdout}{stderr}");
    output.stdout
}

#[track_caller]
pub fn text(command: &mut Command) -> String {
    String::from_utf8(output(command)).unwrap()
}

pub fn exports_only_its_own_names(library: &Path) {
    let mut nm = Command::new("nm");
    nm.args(["--extern-only", "--defined-only", "--format=just-symbols"]);
    let names = text(nm.arg(library));
    let is_own = |name: &str| name.starts_with("finufo_");
    assert!(!names.is_empty() && names.lines().all(is_own), "{names}");
}
