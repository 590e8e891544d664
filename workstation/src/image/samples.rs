//! The files on the disks that `run` makes when it is given none.

use alloc::format;
use alloc::vec::Vec;

use super::Tree;

const README: &str = "\
This is a 1987 workstation with a disk cache in its firmware. Its disk's arm
and platter are modelled; its bytes are real. See what the cache saves:

  cache off
  time cp /bin/edit /user/copy1
  cache classic
  time cp /bin/edit /user/copy2

Then keep a file of the slow remote disk in the cache, whatever else is read:

  pin /remote/manual.txt
  sum /user/archive.dat
  time sum /remote/manual.txt

Or let a build find the directories that deserve priority:

  profile --apply sh /src/build.sh

`help` lists the commands.
";

/// Numbered lines, `kib` KiB of them, that no other file has.
fn text(path: &str, kib: usize) -> Vec<u8> {
    let lines = (1..).flat_map(|number| format!("{path}, line {number}\n").into_bytes());
    lines.take(kib * 1024 - 1).chain([b'\n']).collect()
}

fn tree_of(files: &[(&str, usize)]) -> Tree {
    let mut tree = Tree::default();
    for &(path, kib) in files {
        tree.add(path, text(path, kib));
    }
    tree
}

/// The files of the local disk.
pub fn workstation() -> Tree {
    let mut tree = tree_of(&[
        ("/bin/cc", 160),
        ("/bin/edit", 200),
        ("/bin/spell", 60),
        ("/include/stdio.h", 12),
        ("/include/string.h", 4),
        ("/include/types.h", 8),
        ("/src/lexer.c", 90),
        ("/src/main.c", 70),
        ("/src/parser.c", 120),
        ("/user/archive.dat", 3000),
        ("/user/letters/Letter to the editor.txt", 2),
        ("/user/letters/議事録.txt", 1),
    ]);
    tree.add("/README.txt", README);
    let steps =
        ["lexer", "main", "parser"].map(|name| format!("sum /bin/cc /include/*.h /src/{name}.c\n"));
    tree.add("/src/build.sh", steps.concat());
    tree
}

/// The files of the remote disk.
pub fn remote() -> Tree {
    tree_of(&[
        ("/manual.txt", 48),
        ("/news.txt", 1),
        ("/catalogue.dat", 400),
    ])
}
