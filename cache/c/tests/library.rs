//! The header, and the C programs in `c/`, which CMake builds with the sanitizers on.

mod common;

use std::path::{Path, PathBuf};
use std::sync::LazyLock;
use std::{env, fs};

use common::{CRATE, SCRATCH, command, output, sources, text};

/// The folder in which the programs have been built.
static BUILT: LazyLock<PathBuf> = LazyLock::new(|| {
    let folder = Path::new(SCRATCH).join("cmake build");
    let mut configure = command("cmake");
    configure.arg("-S").arg(Path::new(CRATE).join("tests/c"));
    configure.arg("-B").arg(&folder).args(sources());
    output(configure.arg(concat!("-DFINUFO_CARGO=", env!("CARGO"))));
    output(command("cmake").arg("--build").arg(&folder).arg("-j2"));
    folder
});

#[test]
fn the_header_is_current() {
    let config = cbindgen::Config::from_file(Path::new(CRATE).join("cbindgen.toml")).unwrap();
    let builder = cbindgen::Builder::new().with_config(config);
    let bindings = builder.with_src(Path::new(CRATE).join("src/lib.rs"));
    let mut generated = Vec::new();
    bindings.generate().unwrap().write(&mut generated);
    let header = Path::new(CRATE).join("include/finufo.h");
    if env::var_os("FINUFO_WRITE_HEADER").is_some() {
        fs::write(&header, &generated).unwrap();
    }
    assert!(
        fs::read(header).unwrap() == generated,
        "run `FINUFO_WRITE_HEADER=1 cargo test` in cache/c"
    );
}

#[test]
fn each_call_does_as_the_header_says() {
    output(&mut command(BUILT.join("api")));
}

#[test]
fn fatfs_makes_a_volume_that_other_programs_read() {
    let image = BUILT.join("fatfs.img");
    output(command(BUILT.join("fatfs")).arg(&image));
    output(command("fsck.fat").arg("-n").arg(&image));
    let mut mtype = command("mtype");
    let file = output(mtype.arg("-i").arg(&image).arg("::logs/a long name.bin"));
    // As `pattern` in `c/card.c`.
    let expected = (0..120_000).map(|offset| (2 + offset % 251 + offset / 512) as u8);
    assert!(file.into_iter().eq(expected));
}

#[test]
fn littlefs_survives_a_power_cut_at_every_write_and_a_change_of_card() {
    output(&mut command(BUILT.join("littlefs")));
}

#[test]
fn a_cut_under_fatfs_leaves_an_image_that_no_cache_leaves_too() {
    output(&mut command(BUILT.join("cuts")));
}

#[test]
fn fatfs_learns_of_a_card_that_is_changed_absent_or_protected() {
    output(&mut command(BUILT.join("media")));
}

#[test]
fn fatfs_works_beside_other_drives_with_partitions_and_with_dma() {
    output(&mut command(BUILT.join("drives")));
}

#[test]
#[cfg(target_os = "linux")]
fn a_lock_keeps_threads_apart() {
    // ThreadSanitizer cannot start under the widest randomisation of addresses. A container may
    // forbid turning that off.
    let line = r#"setarch -R true && exec setarch -R "$0" "$@" || exec "$0" "$@""#;
    let mut threads = command("sh");
    output(threads.args(["-c", line]).arg(BUILT.join("threads")));
    let unlocked = threads.arg("with no lock").output().unwrap();
    assert!(!unlocked.status.success());
}

/// The figure that `c/replay.c` prints for each recording whose name has `part` in it.
fn replay(part: &str, card: &str) -> Vec<f64> {
    let folder = fs::read_dir(Path::new(CRATE).join("../../tests/traces/cards")).unwrap();
    let paths = folder.map(|entry| entry.unwrap().path());
    let figure = |trace: PathBuf| {
        let line = format!(r#"zstd -dc "$1" | "$0" {card}"#);
        let mut shell = command("sh");
        shell.args(["-c", &line]).arg(BUILT.join("replay"));
        text(shell.arg(trace)).trim().parse().unwrap()
    };
    let is_chosen = |path: &PathBuf| path.file_name().unwrap().to_str().unwrap().contains(part);
    paths.filter(is_chosen).map(figure).collect()
}

#[test]
fn ordered_writes_save_time_on_the_recordings() {
    for (name, card, most) in [("sd", "500 500 40 0", 0.25), ("spi", "180 2100 200 1", 0.4)] {
        let shares = replay(".csv", card);
        let mean = (shares.iter().product::<f64>()).powf(1.0 / shares.len() as f64);
        let worst = shares.into_iter().fold(0.0, f64::max);
        println!("{name}: {mean:.3} of the time with no cache, and at worst {worst:.3}");
        assert!(mean <= most && worst <= 1.02);
    }
}

#[test]
fn a_logger_does_not_wait_for_a_card_that_stalls() {
    let longest = replay("fat32-log.csv", "180 2100 200 1 250 1");
    println!("the longest calls took {longest:?} ms");
    assert!(longest.len() == 2 && longest.iter().all(|&ms| ms <= 10.0));
}

#[test]
fn tinyusb_moves_many_sectors_in_each_command() {
    print!("{}", text(&mut command(BUILT.join("usb"))));
}

/// A compiler may call those from any code, so even a freestanding program has them.
#[test]
#[cfg(target_os = "linux")]
fn the_library_has_only_its_own_names_and_needs_only_memcpy_and_its_kin() {
    let library = BUILT.join("finufo/libfinufo.a");
    common::exports_only_its_own_names(&library);
    let mut nm = command("nm");
    nm.args(["--undefined-only", "--format=just-symbols"]);
    let needed = text(nm.arg(library));
    assert!(needed.contains("memcpy"), "{needed}");
    let allowed = "memcpy memmove memset _GLOBAL_OFFSET_TABLE_";
    let is_allowed = |name| allowed.split(' ').any(|allowed| allowed == name);
    assert!(needed.lines().all(is_allowed), "{needed}");
}
