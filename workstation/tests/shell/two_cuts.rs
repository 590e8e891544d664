//! Two power cuts, each at every write, with another program at the disk after each.
//!
//! mtools reads the files before and after each boot, so the workstation does not judge itself.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use tempfile::{NamedTempFile, TempDir};

use crate::power::cuts;
use crate::volumes::{FAT12, FAT16, Format, Volumes, Write, tool};

const FILES: &str = "\
    mkdir /docs /arch /other /user/arch
    fill /docs/one 1K\n fill /other/old 1K\n fill /other/bystander 1K\n fill /user/bystander 1K";

/// Lines that get ready, the line that is cut, and the paths that it names.
struct Command(&'static str, &'static str, &'static [&'static str]);

/// Each file and directory, by its path without the first `/`.
type Tree = BTreeMap<PathBuf, Option<Vec<u8>>>;

fn gather(top: &Path, directory: &Path, tree: &mut Tree) {
    for entry in fs::read_dir(directory).unwrap() {
        let path = entry.unwrap().path();
        tree.insert(path.strip_prefix(top).unwrap().into(), fs::read(&path).ok());
        if path.is_dir() {
            gather(top, &path, tree);
        }
    }
}

fn all_but(named: &[&str], disk: &Volumes) -> Tree {
    let (folder, mut tree) = (TempDir::new().unwrap(), Tree::new());
    for (volume, at) in [folder.path(), &folder.path().join("user")]
        .iter()
        .enumerate()
    {
        fs::create_dir_all(at).unwrap();
        // `fsck.fat` turns a directory's second name into a loop, at which mcopy gives up.
        let in_order = "::other ::foreign* ::FSCK* ::*";
        tool(
            &format!("mcopy -s -n -i IMG {in_order} {}", at.display()),
            &disk.export(volume),
        );
    }
    gather(folder.path(), folder.path(), &mut tree);
    tree.retain(|path, _| !named.iter().any(|named| path.starts_with(named)));
    assert!(tree.contains_key(Path::new("other/bystander")), "{tree:?}");
    tree
}

/// Each disk that a cut of the command, the other program and one boot can leave.
fn survivors(
    disk: &Volumes,
    &Command(ready, line, named): &Command,
    between: &str,
) -> Vec<Volumes> {
    let disk = disk.after(&[]);
    if disk.boot().host.warnings.take().contains("read-only") {
        (0..2).for_each(|_| disk.run_tool("fsck.fat -a IMG"));
    }
    disk.boot().run(ready);
    let whole = disk.after(&[]);
    whole.boot().run(line);
    let survive = |writes: Vec<Write>| {
        let disk = disk.after(&writes);
        if !between.is_empty() {
            disk.run_tool(between);
        }
        let before = all_but(named, &disk);
        disk.boot().halt();
        let when = format!("{line}, cut {}, then `{between}`", writes.len());
        assert_eq!(all_but(named, &disk), before, "{when}");
        disk
    };
    cuts(&whole.writes.take()).map(survive).collect()
}

fn cut_twice(format: Format, first: Command, second: Command) {
    // As large as the files that are written, so that it gets the very same chain.
    let foreign = NamedTempFile::new().unwrap();
    fs::write(&foreign, [b'm'; 1024]).unwrap();
    let mcopy = format!("mcopy -D a -i IMG {} ::/foreign", foreign.path().display());
    let disk = Volumes::new([format, FAT12]);
    disk.boot().run(FILES);
    let mut count = 0;
    for between in ["", "fsck.fat -a IMG", &mcopy] {
        for disk in survivors(&disk, &first, between) {
            count += survivors(&disk, &second, between).len();
        }
    }
    println!("{count} pairs of cuts");
}

#[test]
fn two_cut_moves_are_not_taken_for_one() {
    let snapshot = "mkdir -p /docs\n cp -r /docs /snap";
    cut_twice(
        FAT16,
        Command("", "mv /docs /arch", &["docs", "arch/docs"]),
        Command(snapshot, "mv /snap /arch", &["snap", "arch/snap"]),
    );
}

#[test]
fn nor_are_two_between_volumes() {
    let snapshot = "write -a /docs/one more\n cp /docs/one /snap";
    cut_twice(
        FAT12,
        Command(
            "",
            "mv /docs/one /user/arch",
            &["docs/one", "user/arch/one"],
        ),
        Command(snapshot, "mv /snap /user/arch", &["snap", "user/arch/snap"]),
    );
}

#[test]
fn clusters_that_another_program_has_taken_are_not_freed() {
    for format in [FAT12, ("-F 12 -s 1 -f 1", 1_024)] {
        cut_twice(
            format,
            Command("", "cp /docs/one /other/old", &["other/old"]),
            Command("", "rm /docs/one", &["docs/one"]),
        );
    }
}
