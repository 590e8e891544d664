//! Disks that release d2e3a94 left at each write of a move. `tests/released/` has them.

use std::collections::BTreeSet;
use std::fs::File;

use finufo_measure::SECTOR_BYTES;

use crate::bench::Bench;
use crate::volumes::{FAT12, FAT16, Volumes, Write};

fn stored(name: &str) -> Vec<u8> {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/released/d2e3a94");
    zstd::decode_all(File::open(format!("{folder}/{name}.zst")).unwrap()).unwrap()
}

fn writes(command: &str) -> Vec<Write> {
    let write = |bytes: &[u8]| {
        let (lba, sector) = bytes.split_first_chunk().unwrap();
        (u64::from_le_bytes(*lba), vec![sector.try_into().unwrap()])
    };
    let bytes = stored(&format!("{command}.writes"));
    bytes.chunks(8 + SECTOR_BYTES).map(write).collect()
}

/// The checksum and size of each file, wherever it is.
fn sums(bench: &mut Bench) -> BTreeSet<String> {
    let sum = |line: &str| line.split(" /").next().unwrap().into();
    bench.run("sum /").lines().map(sum).collect()
}

#[test]
fn a_move_that_d2e3a94_left_half_done_loses_no_file() {
    let disk = Volumes::from_image([FAT16, FAT12], &stored("disk.img"));
    for (command, source) in [
        ("file", "/a/A*"),
        ("over", "/a/short"),
        ("rename", "/a/short"),
        ("tree", "/a/tree"),
        ("file-across", "/user/c/old"),
        ("tree-across", "/a/tree"),
        ("append", "/a/none"),
    ] {
        let writes = writes(command);
        let [before, after] = [&[][..], &writes].map(|writes| sums(&mut disk.after(writes).boot()));
        let is_whole = |found: BTreeSet<_>| found.is_superset(&before) || found.is_superset(&after);
        for cut in 0..writes.len() {
            let (disk, when) = (disk.after(&writes[..cut]), format!("{command}, cut {cut}"));
            let mut bench = disk.boot();
            assert!(is_whole(sums(&mut bench)), "{when}");
            assert!(disk.writes.take().is_empty(), "{when}");

            // Removing one name must not free the clusters of the other.
            let removed = disk.after(&[]);
            let _ = removed.boot().attempt(&format!("rm -r {source}"));
            removed.boot().attempt("sum /").expect(&when);

            // It takes two runs to remove a directory's second name.
            (0..2).for_each(|_| disk.run_tool("fsck.fat -a IMG"));
            let mut bench = disk.boot();
            bench.run("touch /new /user/new");
            assert!(is_whole(sums(&mut bench)), "{when}, after fsck.fat");
        }
    }
}
