//! Installing and building, on a pretend system whose programs are scripts: a test may not change
//! the real one.

use std::fs;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::process::{Command, Stdio};

/// A program's name and its script.
type Script<'a> = (&'a str, &'a str);

const ROOT: Script = ("id", "echo 0");
const QEMU: Script = ("qemu-system-x86_64", "");
const APT: Script = (
    "apt-get",
    r#"case "$*" in
        *--simulate) echo "$SIMULATION" ;;
        install*) echo chatter; : > "$PATH/qemu-system-x86_64" ;;
        *) echo chatter ;;
    esac"#,
);
const INSTALL: &str = "apt-get install --yes --no-install-recommends qemu-system-x86";

const SIMULATION: &str = "\
Remv qemu-utils [1:10.0.2]
Remv qemu-block-extra [1:10.0.2]
Inst libfdt1 [1.7.2] (1.6.1 Debian:12/stable [amd64])
Inst libc6 [2.36-1] (2.36-9 Debian:12/stable [amd64]) []
Inst qemu-system-common (1:7.2 Debian:12/stable [amd64])
Conf qemu-system-common (1:7.2 Debian:12/stable [amd64])";

/// Runs `xtask ARGUMENTS` with only `scripts` for programs. Returns its status and output.
fn xtask(arguments: &[&str], scripts: &[Script], ci: bool) -> (Option<i32>, String, String) {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name);
    for name in ["debug", "release"] {
        fs::create_dir(path(name)).unwrap();
    }
    fs::copy(env!("CARGO_BIN_EXE_xtask"), path("debug/xtask")).unwrap();
    symlink("/usr/bin/env", path("env")).unwrap();
    let usual = [
        ("cargo", "echo Compiling >&2"),
        ("dpkg", r#"[ "$2 $3 $4" = "1.6.1 lt 1.7.2" ]"#),
        ("release/finufo", r#"echo "finufo $1 <$2>"; exit 7"#),
    ];
    for (name, script) in usual.iter().chain(scripts) {
        fs::write(path(name), format!("#!/bin/sh\n{script}\n")).unwrap();
        fs::set_permissions(path(name), fs::Permissions::from_mode(0o755)).unwrap();
    }
    let output = Command::new(path("debug/xtask"))
        .args(arguments)
        .env_clear()
        .env("PATH", folder.path())
        .env("SIMULATION", SIMULATION)
        .envs(ci.then_some(("CI", "true")))
        .stdin(Stdio::null())
        .stderr(fs::File::create(path("stderr")).unwrap())
        .output()
        .unwrap();
    (
        output.status.code(),
        String::from_utf8(output.stdout).unwrap(),
        fs::read_to_string(path("stderr")).unwrap(),
    )
}

fn compare(scripts: &[Script]) -> (Option<i32>, String, String) {
    xtask(&["compare", "a b"], scripts, false)
}

/// One test, because a script cannot be run while another thread's child may hold it open to write.
#[test]
fn what_is_missing_is_installed_and_built() {
    qemu_is_installed_where_it_can_be_and_otherwise_the_command_is_given();
    losses_are_named_before_apt_installs();
    a_slow_build_shows_progress_and_a_failed_one_its_output();
    without_a_cortex_toolchain_the_board_is_left_out_but_not_in_ci();
    a_clone_without_the_release_is_told_to_fetch_it();
}

fn qemu_is_installed_where_it_can_be_and_otherwise_the_command_is_given() {
    let (status, stdout, stderr) = compare(&[ROOT, APT]);
    assert_eq!((status, &*stdout), (Some(7), "finufo compare <a b>\n"));
    assert!(stderr.contains(INSTALL), "{stderr}");
    // On a busy host it may be the latest line in a sign of life.
    assert!(!stderr.lines().any(|line| line == "chatter"), "{stderr}");

    let (status, _, stderr) = compare(&[ROOT, APT, QEMU]);
    assert_eq!(status, Some(7));
    assert!(!stderr.contains("apt-get"), "{stderr}");

    let (status, _, stderr) = compare(&[("id", "echo 1000"), APT, ("sudo", "exit 1")]);
    assert_eq!(status, Some(1));
    assert!(stderr.contains(&format!("run: sudo {INSTALL}")), "{stderr}");
}

fn losses_are_named_before_apt_installs() {
    let apt = APT
        .1
        .replace("echo chatter;", "echo 'E: no room'; exit 100;");
    let (status, _, stderr) = compare(&[ROOT, ("apt-get", &apt)]);
    assert_eq!(status, Some(1));
    let losses = "That will also:
  replace qemu-utils 1:10.0.2 with 1:7.2
  remove qemu-block-extra 1:10.0.2
  downgrade libfdt1 from 1.7.2 to 1.6.1
";
    let (_, after) = stderr.split_once(losses).expect(&stderr);
    assert!(after.contains("E: no room\n"), "{stderr}");
    assert!(!stderr.contains("libc6"), "{stderr}");
}

fn a_slow_build_shows_progress_and_a_failed_one_its_output() {
    // This build lasts until it has been shown.
    let slow = r#"echo '  Compiling clap'
        for _ in $(/usr/bin/seq 600); do
            /usr/bin/env -i grep -q clap "$PATH/stderr" && exit; /bin/sleep 0.1
        done"#;
    let (status, stdout, stderr) = compare(&[QEMU, ("cargo", slow)]);
    assert_eq!((status, &*stdout), (Some(7), "finufo compare <a b>\n"));
    assert!(stderr.starts_with("Building finufo"), "{stderr}");
    assert!(stderr.ends_with(" s)  Compiling clap\n"), "{stderr}");

    let (status, _, stderr) = compare(&[QEMU, ("cargo", "echo one; echo two >&2; exit 1")]);
    assert_eq!(status, Some(1));
    assert!(stderr.contains("one\ntwo\n"), "{stderr}");
}

fn without_a_cortex_toolchain_the_board_is_left_out_but_not_in_ci() {
    // Every tool is there, since each one's name is in quotes in this file.
    let quoted = include_str!("../src/tools.rs")
        .split('"')
        .skip(1)
        .step_by(2);
    let names = quoted.filter(|name| !name.is_empty() && !name.contains([' ', '/']));
    let mut scripts: Vec<_> = names.map(|name| (name, "")).collect();
    scripts.push(("rustc", r#"echo "$PATH/no such folder""#));
    for (verb, ci, expected) in [
        ("test", false, 0),
        ("lint", false, 0),
        ("test", true, 1),
        ("lint", true, 1),
        ("board", false, 1),
        ("size", false, 1),
    ] {
        let (status, _, stderr) = xtask(&[verb], &scripts, ci);
        assert_eq!(status, Some(expected), "{verb}: {stderr}");
        assert_eq!(stderr.contains("Left out: "), expected == 0, "{stderr}");
        let advice = "run `rustup target add thumbv7m-none-eabi`";
        assert!(stderr.contains(advice), "{stderr}");
    }
}

fn a_clone_without_the_release_is_told_to_fetch_it() {
    let checker = ("cargo-semver-checks", r#"echo "$@"; exit 1"#);
    let (status, stdout, stderr) = xtask(&["semver"], &[checker, ("git", "exit 128")], false);
    assert_eq!((status, &*stdout), (Some(1), ""));
    assert!(stderr.contains("git fetch --unshallow"), "{stderr}");

    let (status, stdout, _) = xtask(&["semver"], &[checker, ("git", "")], false);
    assert_eq!(status, Some(1));
    assert!(stdout.contains("--baseline-rev=d2e3a94"), "{stdout}");
}
