//! Installing QEMU, on a pretend system whose programs are scripts: a test may not change the real one.

use std::fs;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::process::{Command, Stdio};

/// Runs `xtask compare 'a b'` with only `scripts` for programs. Returns its status and output.
fn compare(scripts: &[(&str, &str)]) -> (Option<i32>, String, String) {
    let folder = tempfile::tempdir().unwrap();
    symlink("/usr/bin/env", folder.path().join("env")).unwrap();
    let cargo = ("cargo", r#"shift 8; echo "finufo $1 <$2>"; exit 7"#);
    for (name, script) in scripts.iter().chain([&cargo]) {
        let path = folder.path().join(name);
        fs::write(&path, format!("#!/bin/sh\n{script}\n")).unwrap();
        fs::set_permissions(path, fs::Permissions::from_mode(0o755)).unwrap();
    }
    let output = Command::new(env!("CARGO_BIN_EXE_xtask"))
        .args(["compare", "a b"])
        .env("PATH", folder.path())
        .env("CARGO", "cargo")
        .stdin(Stdio::null())
        .output()
        .unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    (
        output.status.code(),
        text(output.stdout),
        text(output.stderr),
    )
}

/// One test, because a script cannot be run while another thread's child may hold it open to write.
#[test]
fn qemu_is_installed_where_it_can_be_and_otherwise_the_command_is_given() {
    let apt = r#"echo "apt-get $*"; [ "$1" = update ] || : > "$PATH/qemu-system-x86_64""#;
    let install = "apt-get install --yes --no-install-recommends qemu-system-x86";
    let (root, user) = (("id", "echo 0"), ("id", "echo 1000"));

    let (status, stdout, stderr) = compare(&[root, ("apt-get", apt)]);
    assert_eq!((status, &*stdout), (Some(7), "finufo compare <a b>\n"));
    assert!(
        stderr.ends_with(&format!("apt-get update\n{install}\n")),
        "{stderr}"
    );

    let (status, _, stderr) = compare(&[root, ("apt-get", apt), ("qemu-system-x86_64", "")]);
    assert_eq!((status, &*stderr), (Some(7), ""));

    let (status, _, stderr) = compare(&[user, ("apt-get", apt), ("sudo", "exit 1")]);
    assert_eq!(status, Some(1));
    assert!(stderr.contains(&format!("run: sudo {install}")), "{stderr}");
}
