//! The ways to get finufo without a checkout. Each makes a release build, so they are ignored
//! unless `cargo xtask test --all` asks for them.

use std::io::{Read, Write};
use std::path::Path;
use std::process::Stdio;

use finufo_tests::{Expect, Sandbox, repository};

fn compare_works(sandbox: &Sandbox, program: &Path) {
    let mut compare = sandbox.tool(program, ["compare", "--json"]);
    let runs = &compare.succeeds().json()["runs"];
    assert_eq!(runs.as_array().map(Vec::len), Some(6));
    assert!(runs[1]["mean_io_ms"].as_f64() < runs[0]["mean_io_ms"].as_f64());
}

/// What is installed is the last commit, not the working tree.
#[test]
#[ignore = "builds everything again"]
fn cargo_install_from_git_gives_a_program_with_the_firmware_inside() {
    let sandbox = Sandbox::default();
    let mut clone = sandbox.tool("git", ["clone", "--quiet"]);
    clone.arg(repository()).arg("origin").succeeds();
    let url = format!("file://{}", sandbox.path("origin").display());
    let install = [
        "install",
        "--root",
        "installed",
        "--git",
        &url,
        "finufo-cli",
    ];
    sandbox.tool(env!("CARGO"), install).succeeds();
    std::fs::remove_dir_all(sandbox.path("origin")).unwrap();
    compare_works(&sandbox, &sandbox.path("installed/bin/finufo"));
}

#[test]
#[ignore = "builds everything again"]
fn the_tarball_runs_compare_and_the_iso_boots_to_the_shell() {
    let sandbox = Sandbox::default();
    let mut dist = sandbox.tool(env!("CARGO"), ["xtask", "dist"]);
    let made = dist.current_dir(repository()).succeeds().stdout;
    let [.., tarball, iso] = made.lines().collect::<Vec<_>>()[..] else {
        panic!("`dist` names two files: {made}");
    };

    sandbox
        .tool("tar", ["--strip-components=1", "-xzf", tarball])
        .succeeds();
    compare_works(&sandbox, &sandbox.path("finufo"));

    let mut qemu = sandbox.tool("timeout", ["300", "qemu-system-x86_64", "-cdrom", iso]);
    qemu.args([
        "-nodefaults",
        "-no-reboot",
        "-display",
        "none",
        "-serial",
        "stdio",
    ]);
    let mut qemu = qemu
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let mut screen = qemu.stdout.take().unwrap();
    let mut seen = Vec::new();
    while !seen.ends_with(b"finufo> ") {
        let mut byte = [0];
        let came = screen.read_exact(&mut byte).is_ok();
        assert!(came, "no prompt: {}", String::from_utf8_lossy(&seen));
        seen.extend(byte);
    }
    let keyboard = qemu.stdin.as_mut().unwrap();
    keyboard.write_all(b"df\rhalt\r").unwrap();
    screen.read_to_end(&mut seen).unwrap();
    let seen = String::from_utf8_lossy(&seen);
    assert!(qemu.wait().unwrap().success(), "{seen}");
    assert!(
        seen.rsplit("df").next().unwrap().contains("/user"),
        "{seen}"
    );
}
