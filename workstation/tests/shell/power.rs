//! A power cut, or a failure, at every write of every command that changes a volume.

use std::collections::BTreeSet;

use crate::bench::Bench;
use crate::volumes::{FAT12, FAT16, FAT32, Format, Volumes, Write};

/// `/full` has no slot left in its one cluster, and a name in `/a` lies across two sectors.
const FILES: &str = "\
    mkdir -p /a/tree/inner /a/tree/inner/empty /b/empty /full /user/c
    fill '/a/A file with a long name' 3K\n fill /a/short 1K\n write /a/nothing
    fill /a/tree/one 1K\n write '/a/tree/inner/The second' two\n fill /b/old 2K\n fill /user/c/old 2K
    write '/a/This name is so long that its slots begin in one sector of the directory and end in the next' x
    write '/full/This name is longer still, for it has to take all of the fourteen slots that the two entries with dots leave free in a directory that is only one sector long' x";

/// Each of these happens entirely or not at all.
const ATOMIC: &[&str] = &[
    "mv /a/short /b",
    "mv /a/A* '/b/Another long name'",
    "mv /a/nothing /b",
    "mv /a/short /full",
    "mv /a/short /b/old",
    "mv /a/nothing /b/old",
    "mv /a/short /a/other",
    "mv /a/short /a/Short",
    "mv /a/A* /a/brief",
    "mv /a/This* '/a/That name is so long that its slots begin in one sector of the directory and end in the next'",
    "mv /a/This* '/a/THIS name is so long that its slots begin in one sector of the directory and end in the next'",
    "mv /a/nothing /a/Nothing",
    "mv /a/tree /b/empty",
    "mv /b/empty /a/tree/inner",
    "mv /a/tree /tree",
    "mv /a/A* /user/c",
    "mv /user/c/old /b",
    "mv /a/tree /user/c",
    "cp /a/A* /b",
    "cp /a/A* /b/old",
    "write /b/old text",
    "write /full/new text",
    "write -a /b/old more",
    "write -a /a/nothing something",
    "fill /b/old 33K",
    "rm /a/This*",
    "mkdir '/full/A new directory'",
    "rmdir /b/empty",
    "touch /b/new",
    "chmod -w /b/old",
];

/// These go a file at a time.
const STEPWISE: &[&str] = &["cp -r /a/tree /b", "rm -r /a/tree", "mkdir -p /b/x/y"];

pub fn prepared(formats: [Format; 2]) -> Volumes {
    let disk = Volumes::new(formats);
    disk.boot().run(FILES);
    disk.after(&[])
}

/// Every name, and every file's size and checksum.
pub fn contents(bench: &mut Bench) -> BTreeSet<String> {
    bench
        .run("find /\n sum /")
        .lines()
        .map(Into::into)
        .collect()
}

/// What a command may leave.
pub struct Outcomes {
    before: BTreeSet<String>,
    after: BTreeSet<String>,
    pub writes: Vec<Write>,
    atomic: bool,
}

impl Outcomes {
    pub fn of(disk: &Volumes, line: &str) -> Self {
        let disk = disk.after(&[]);
        let mut bench = disk.boot();
        let before = contents(&mut bench);
        bench.run(line);
        let writes = disk.writes.take();
        assert!(!writes.is_empty(), "{line}");
        Self {
            before,
            after: contents(&mut bench),
            writes,
            atomic: !STEPWISE.contains(&line),
        }
    }

    #[track_caller]
    pub fn check(&self, bench: &mut Bench, when: &str) {
        let (Self { before, after, .. }, found) = (self, contents(bench));
        let between = found.is_superset(&(before & after)) && found.is_subset(&(before | after));
        let allowed = found == *before || found == *after || (between && !self.atomic);
        assert!(allowed, "{when}: {found:#?}");
        assert!(!bench.run("df").contains("read-only"), "{when}");
    }
}

/// What reaches the disk at each cut: the writes before one, and none or half of that one.
pub fn cuts(writes: &[Write]) -> impl Iterator<Item = Vec<Write>> {
    writes
        .iter()
        .enumerate()
        .flat_map(move |(index, (first, data))| {
            let torn =
                move |count| [&writes[..index], &[(*first, data[..count].to_vec())]].concat();
            BTreeSet::from([0, data.len() / 2]).into_iter().map(torn)
        })
}

pub fn cut_everywhere(disk: &Volumes, lines: &[&str]) {
    let mut count = 0;
    for line in lines {
        let outcomes = Outcomes::of(disk, line);
        for writes in cuts(&outcomes.writes) {
            let (disk, when) = (disk.after(&writes), format!("{line}, cut {}", writes.len()));
            outcomes.check(&mut disk.boot(), &when);
            disk.assert_clean(&when);
            count += 1;
        }
    }
    println!("{count} cuts");
}

#[test]
fn a_power_cut_at_any_write_leaves_whole_files_and_clean_volumes() {
    cut_everywhere(&prepared([FAT16, FAT12]), &[ATOMIC, STEPWISE].concat());
}

#[test]
fn so_does_a_power_cut_on_fat32() {
    let lines = ["mv /a/tree /tree", "mv /user/c/old /b", "cp /a/A* /b/old"];
    cut_everywhere(&prepared([FAT32, FAT12]), &lines);
}

/// FAT12's entry for cluster 341 lies across two sectors, and so takes two writes.
#[test]
fn so_does_a_power_cut_in_the_middle_of_a_fat12_entry() {
    let long_name = format!("write /last/{} text", "x".repeat(200));
    let long_line = format!("write -a /last {}", "x".repeat(600));
    for (last, line) in [("mkdir /last", long_name), ("write /last x", long_line)] {
        let disk = Volumes::new([FAT12, FAT12]);
        disk.boot().run(&format!("fill /first 169.5K\n {last}"));
        let (lba, offset) = disk.entry(b"LAST       ");
        disk.edit(lba, |sector| {
            assert_eq!(sector[offset + 26..][..2], 341u16.to_le_bytes());
        });
        cut_everywhere(&disk, &[&line]);
    }
}

#[test]
fn so_does_a_power_cut_while_boot_recovers_from_the_last_one() {
    let disk = prepared([FAT16, FAT12]);
    for line in [
        "mv /a/tree /tree",
        "mv /user/c/old /b",
        "mv /a/tree /user/c",
        "cp /a/A* /b/old",
        "rm /a/This*",
    ] {
        let outcomes = Outcomes::of(&disk, line);
        for first in cuts(&outcomes.writes) {
            let (cut, recovered) = (disk.after(&first), disk.after(&first));
            recovered.boot();
            for second in cuts(&recovered.writes.take()) {
                let when = format!("{line}, cuts {} and {}", first.len(), second.len());
                let disk = cut.after(&second);
                outcomes.check(&mut disk.boot(), &when);
                assert_eq!(disk.boot().host.warnings.take(), "", "{when}");
            }
        }
    }
}

#[test]
fn so_does_a_power_cut_in_a_move_under_write_back() {
    let moves = ATOMIC.iter().filter(|line| line.starts_with("mv"));
    let scripts: Vec<_> = moves
        .map(|line| format!("cache write back\n{line}\nsync"))
        .collect();
    let scripts: Vec<_> = scripts.iter().map(String::as_str).collect();
    cut_everywhere(&prepared([FAT16, FAT12]), &scripts);
}

#[test]
fn under_write_back_a_power_cut_keeps_each_file_that_has_not_changed_since_the_last_sync() {
    let disk = prepared([FAT16, FAT12]);
    let script = "cache write back size 16K\n cp -r /a/tree /b\n rm /a/short\n fill /b/old 33K
        write /full/new text\n sync";
    let outcomes = Outcomes::of(&disk, script);
    let unchanged = &outcomes.before & &outcomes.after;
    for writes in cuts(&outcomes.writes) {
        let mut bench = disk.after(&writes).boot();
        for sum in unchanged.iter().filter(|line| !line.starts_with('/')) {
            let path = &sum[sum.find('/').unwrap()..];
            assert_eq!(bench.run(&format!("sum '{path}'")).trim_end(), sum);
        }
    }
}

#[test]
fn a_failure_of_any_write_is_reported_and_leaves_whole_files_with_no_boot() {
    let disk = prepared([FAT16, FAT12]);
    for line in [ATOMIC, STEPWISE].concat() {
        let outcomes = Outcomes::of(&disk, line);
        for failing in 0..outcomes.writes.len() {
            let (disk, when) = (disk.after(&[]), format!("{line}, write {failing}"));
            let mut bench = disk.boot();
            disk.failing.set(Some(failing));
            bench.refuses(line, "a bad sector");
            outcomes.check(&mut bench, &when);
            bench.run("sync");
            disk.assert_clean(&when);
            assert_eq!(disk.boot().host.warnings.take(), "", "{when}");
        }
    }
}

#[test]
fn a_power_cut_in_the_bank_leaves_no_scratch_file() {
    let disk = prepared([("-F 16 -s 1", 16_384), FAT12]);
    let outcomes = Outcomes::of(&disk, "workload tp1");
    for fraction in 1..4 {
        let disk = disk.after(&outcomes.writes[..outcomes.writes.len() * fraction / 4]);
        outcomes.check(&mut disk.boot(), "tp1");
        disk.assert_clean("tp1");
    }
}

/// Its top directory has no slot left, and one long name there lies across two sectors.
fn with_full_top_directory() -> Volumes {
    let disk = Volumes::new([FAT16, FAT12]);
    let mut bench = disk.boot();
    for number in 0..29 {
        if number == 15 {
            bench.run("fill '/A name of three slots' 2K");
        }
        bench.run(&format!("fill /{number} 1K"));
    }
    bench.refuses("touch /more", "the directory is full");
    disk.after(&[])
}

#[test]
fn a_full_top_directory_lets_files_be_replaced_and_renamed() {
    let disk = with_full_top_directory();
    let lines = [
        "write /1 new",
        "cp /1 /A*",
        "mv /1 /other",
        "mv /A* /2",
        "mv /A* /brief",
        "mv /A* '/Not as short a name'",
    ];
    cut_everywhere(&disk, &lines);
    let mut bench = disk.boot();
    let before = contents(&mut bench);
    bench.refuses("mv /1 '/A longer name'", "the directory is full");
    assert_eq!(contents(&mut bench), before);
    bench.run("mv /A* '/As many slots again'");
    assert_eq!(bench.run("echo /A*"), "/As many slots again\n");
    disk.assert_clean("at the end");
}

/// Takes every free cluster of the first volume.
fn fill_up(bench: &mut Bench) {
    for shift in (0..17).rev() {
        let _ = bench.attempt(&format!("fill /a/{shift} {}", 512 << shift));
    }
    bench.refuses("write /a/more text", "is full");
}

#[test]
fn a_full_disk_is_as_safe_as_any() {
    for format in [FAT12, ("-F 32 -s 1", 2_048)] {
        let disk = Volumes::new([format, FAT12]);
        let mut bench = disk.boot();
        bench.run("mkdir /a /b\n fill /file 2K\n touch /a/more");
        fill_up(&mut bench);
        for line in ["mv /file /b", "mv /file /user", "rm /file"] {
            let outcomes = Outcomes::of(&disk, line);
            for writes in cuts(&outcomes.writes) {
                let disk = disk.after(&writes);
                outcomes.check(&mut disk.boot(), line);
                assert!(!disk.boot().host.warnings.take().contains("fsck"), "{line}");
            }
        }
    }
}

#[test]
fn with_no_room_for_a_record_a_move_is_refused_and_rm_makes_room() {
    let disk = Volumes::new([FAT12, FAT12]);
    let mut bench = disk.boot();
    bench.run("mkdir /a /b\n fill /file 2K\n fill /spare 1K\n touch /a/more");
    (0..28).for_each(|number| drop(bench.run(&format!("touch /{number}"))));
    fill_up(&mut bench);
    let before = contents(&mut bench);
    bench.refuses("mv /file /b", "remove a file first");
    bench.refuses("mv /file /user", "remove a file first");
    assert_eq!(contents(&mut bench), before);
    bench.run("rm /spare");
    cut_everywhere(&disk.after(&[]), &["mv /file /b", "mv /file /user"]);
}

/// Its record takes more sectors than the top directory can lend.
#[test]
fn a_file_in_many_pieces_is_as_safe_as_any() {
    let disk = Volumes::new([FAT12, FAT12]);
    let mut bench = disk.boot();
    bench.run("mkdir /a\n touch /a/pieces /a/between");
    let text = "x".repeat(511);
    for _ in 0..240 {
        bench.run(&format!(
            "write -a /a/pieces {text}\n write -a /a/between {text}"
        ));
    }
    let disk = disk.after(&[]);
    let writes = Outcomes::of(&disk, "rm /a/pieces").writes;
    assert!(cuts(&writes).any(|writes| disk.after(&writes).records().len() > 2));
    cut_everywhere(&disk, &["rm /a/pieces", "write /a/pieces new"]);
}

#[test]
fn a_change_that_is_given_up_leaves_the_count_of_free_clusters_right() {
    let disk = Volumes::new([FAT32, FAT12]);
    let mut bench = disk.boot();
    bench.run("cache write back\n fill /file 9K");
    bench.refuses("fill /file 40M", "the disk is full");
    bench.run("sync");
    disk.assert_clean("at the end");
}

#[test]
fn so_does_a_power_cut_with_one_fat_or_large_sectors() {
    for format in [("-F 12 -s 1 -f 1", 1_024), ("-F 12 -s 1 -S 4096", 4_096)] {
        let lines = ["mv /a/tree /b/empty", "cp /a/A* /b/old"];
        cut_everywhere(&prepared([format, FAT12]), &lines);
    }
}
