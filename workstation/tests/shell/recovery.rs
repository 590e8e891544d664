//! What boot does with a volume that another system left, or has changed since a power cut.

use finufo_workstation::{Settings, share};

use crate::bench::Bench;
use crate::power::{Outcomes, contents, cut_everywhere, cuts, prepared};
use crate::volumes::{FAT12, FAT16, FAT32, FIRST, Volumes};

/// Sets the first volume's dirty flag, as Linux does.
fn leave_mounted(disk: &Volumes) {
    disk.edit(FIRST, |boot| boot[0x25] = 1);
}

/// Boots, reads and halts, none of which may write. Returns the warnings.
#[track_caller]
fn look_at(disk: &Volumes) -> String {
    disk.writes.take();
    let mut bench = disk.boot();
    bench.run("find /");
    let warnings = bench.host.warnings.take();
    bench.halt();
    assert!(disk.writes.take().is_empty(), "{warnings}");
    warnings
}

/// The disk at the first cut of `line` after which boot says `outcome`.
fn cut_until(disk: &Volumes, line: &str, outcome: &str) -> Volumes {
    let writes = Outcomes::of(disk, line).writes;
    let says_it = |writes: &Vec<_>| {
        disk.after(writes)
            .boot()
            .host
            .warnings
            .take()
            .contains(outcome)
    };
    disk.after(&cuts(&writes).find(says_it).unwrap())
}

#[test]
fn two_names_that_another_system_left_both_stay() {
    let disk = Volumes::new([FAT16, FAT12]);
    disk.boot().run("fill /file 3K");
    let (lba, offset) = disk.entry(b"FILE       ");
    disk.edit(lba, |sector| {
        sector.copy_within(offset..offset + 32, offset + 32);
        sector[offset + 32] = b'M';
    });
    leave_mounted(&disk);
    assert!(look_at(&disk).contains("more than one chain: /mile"));
    disk.boot().refuses("rm /mile", "fsck.fat");
}

#[test]
fn a_sound_volume_stays_writable_whoever_left_it_dirty() {
    let fat_sectors = 17;
    for (lba, byte, flag) in [(0, 0x25, 1), (1, 3, 0x80), (1 + fat_sectors, 3, 0x80)] {
        let disk = prepared([FAT16, FAT12]);
        disk.edit(FIRST + lba, |sector| sector[byte] ^= flag);
        assert!(look_at(&disk).contains("is sound"), "sector {lba}");
        disk.boot().run("write /new text");
    }
}

#[test]
fn the_check_of_a_large_dirty_volume_shows_its_progress() {
    let disk = Volumes::new([("-F 32 -s 1", 300_000), FAT12]);
    assert_eq!(look_at(&disk), "");
    disk.edit(FIRST, |boot| boot[0x41] = 1);
    assert!(look_at(&disk).contains("checking the volume, 2 MiB read"));
}

#[test]
fn a_large_clean_volume_is_checked_before_its_first_change() {
    let disk = Volumes::new([("-F 32 -s 1", 300_000), FAT12]);
    let mut bench = disk.boot();
    bench.run("fill /file 3K\n fill /other 3K");
    bench.halt();
    let (lba, offset) = disk.entry(b"FILE       ");
    disk.edit(lba, |sector| sector[offset + 28..offset + 32].fill(0));
    assert_eq!(look_at(&disk), "");
    for line in ["write -a /file more", "rm /other", "mv /other /user"] {
        disk.boot().refuses(line, "fsck.fat");
        assert!(disk.writes.take().is_empty(), "{line}");
    }
    for line in ["remote rm /remote/other", "remote write /remote/file new"] {
        Bench::with_remote(share(disk.clone())).refuses(line, "fsck.fat");
        assert!(disk.writes.take().is_empty(), "{line}");
    }
}

#[test]
fn that_check_does_not_hide_another_writer_s_change_from_the_cache() {
    let disk = Volumes::new([("-F 32 -s 1", 300_000), FAT12]);
    let mut bench = disk.boot();
    bench.run("write /file old");
    bench.halt();
    let mut bench = Bench::with_remote(share(disk));
    assert_eq!(bench.run("cat /remote/file"), "old\n");
    bench.run("remote write /remote/file new");
    assert_eq!(bench.run("cat /remote/file"), "new\n");
}

#[test]
fn clusters_that_another_system_lost_are_kept_for_fsck() {
    let disk = Volumes::new([FAT16, FAT12]);
    disk.boot().run("fill /lost 3K\n fill /file 3K");
    let (lba, offset) = disk.entry(b"LOST       ");
    disk.edit(lba, |sector| sector[offset] = 0xe5);
    leave_mounted(&disk);
    assert!(look_at(&disk).contains("fsck.fat"));
    let outcomes = Outcomes::of(&disk, "write /file new");
    for writes in cuts(&outcomes.writes) {
        let disk = disk.after(&writes);
        outcomes.check(&mut disk.boot(), "write");
        disk.edit(FIRST + 1, |fat| assert_eq!(fat[4..8], [3, 0, 4, 0]));
    }
}

#[test]
fn a_tree_that_was_changed_after_the_cut_is_not_taken_for_the_one_that_moved() {
    let disk = cut_until(
        &prepared([FAT16, FAT12]),
        "mv /a/tree /user",
        "/a/tree is removed",
    );
    let (lba, offset) = disk.entry(b"ONE        ");
    disk.edit(lba, |sector| sector[offset] = b'A');
    let found = disk.boot().run("find / -name ?ne");
    assert!(found.contains("/a/tree/ane\n"), "{found}");
}

#[test]
fn a_directory_that_another_program_made_is_not_taken_for_half_a_copy() {
    let disk = prepared([FAT16, FAT12]);
    let recorded = disk.after(&Outcomes::of(&disk, "mv /a/tree /user").writes[..1]);
    recorded.run_tool("mmd -i IMG ::/tree");
    let mut bench = recorded.boot();
    assert!(bench.host.warnings.take().contains("both are kept"));
    bench.run("cd /user/tree");
}

#[test]
fn read_only_and_snapshot_say_that_the_image_is_not_changed() {
    let disk = cut_until(&prepared([FAT16, FAT12]), "mv /a/tree /b", "finished");
    let finished = contents(&mut disk.after(&[]).boot());
    for (read_only, snapshot) in [(true, false), (false, true)] {
        let disk = disk.after(&[]);
        let mut bench = disk.boot_with(Settings {
            read_only,
            snapshot,
            ..Settings::default()
        });
        assert!(
            bench
                .host
                .warnings
                .take()
                .contains("the image is not changed")
        );
        assert_eq!(contents(&mut bench), finished);
        assert_eq!(disk.writes.take().is_empty(), read_only);
    }
}

#[test]
fn a_record_that_is_torn_or_stale_ends_nothing() {
    let (disk, line) = (prepared([FAT16, FAT12]), "mv /a/tree /b");
    let (writes, mut warnings) = (Outcomes::of(&disk, line).writes, String::new());
    for torn in cuts(&writes).map(|writes| disk.after(&writes)) {
        if let Some((lba, _)) = torn.records().first() {
            torn.edit(*lba, |sector| sector[40] ^= 1);
            let tidied = torn.after(&[]);
            let bench = tidied.boot();
            let is_sound = bench.host.warnings.take().is_empty();
            bench.halt();
            match is_sound {
                true => tidied.assert_clean("with a torn record"),
                false => warnings += &look_at(&torn),
            }
        }
    }
    // At some cuts the tree has two names, which is damage.
    assert!(warnings.contains("read-only"), "{warnings}");
    let stale = cut_until(&disk, line, "finished");
    let (lba, offset) = stale.entry(b"TREE       ");
    stale.edit(lba, |sector| sector[offset] = b'F');
    assert!(look_at(&stale).contains("has changed since"));
}

#[test]
fn a_record_is_gone_at_rest_and_a_copy_of_one_in_a_file_is_only_a_file() {
    // Its top directory is full, so the record is in the last cluster.
    let disk = Volumes::new([FAT12, FAT12]);
    let mut bench = disk.boot();
    (0..31).for_each(|number| drop(bench.run(&format!("touch /{number}"))));
    bench.run("fill /last 1K");
    assert!(disk.records().is_empty());
    let records = cut_until(&disk, "rm /last", "undone").records();
    assert_eq!(records[0].0, FIRST + FAT12.1 - 1);

    let copy = tempfile::NamedTempFile::new().unwrap();
    let free = (1..FAT12.1).rev().find(|sectors| {
        let fill = format!("fill /0 {}", sectors * 512);
        disk.after(&[]).boot().attempt(&fill).is_ok()
    });
    std::fs::write(&copy, records[0].1[0].repeat(free.unwrap() as usize)).unwrap();
    disk.run_tool(&format!("mcopy -o -i IMG {} ::/0", copy.path().display()));
    assert!(disk.records().contains(&records[0]));
    assert_eq!(look_at(&disk), "");
}

#[test]
fn a_boot_loader_in_the_reserved_sectors_is_never_written_over() {
    // The journal may borrow the blank sectors after the loader, if there are any.
    for last in [FIRST + 20, FIRST + 31] {
        let disk = Volumes::new([FAT32, FAT12]);
        disk.edit(last, |sector| sector.fill(0x90));
        disk.boot().run("mkdir /a\n fill /file 2K");
        let information = FIRST + 1;
        let is_allowed = |lba| lba == information || lba > last;
        assert!(disk.writes.take().iter().all(|(lba, _)| is_allowed(*lba)));
        cut_everywhere(&disk, &["mv /file /a"]);
    }
}

#[test]
fn a_dirty_volume_with_other_damage_is_left_as_it_is() {
    let disk = Volumes::new([FAT16, FAT12]);
    disk.boot().run("fill /broken 3K\n write /sound text");
    // Only the second FAT still has all of the first file's chain.
    disk.edit(FIRST + 1, |fat| fat[6..8].fill(0xff));
    leave_mounted(&disk);
    assert!(look_at(&disk).contains("the FAT file system is damaged"));
    let mut bench = disk.boot();
    bench.refuses("write /new text", "fsck.fat");
    assert_eq!(bench.run("cat /sound"), "text\n");
    bench.halt();
    assert!(disk.writes.take().is_empty());
}

#[test]
fn a_wrong_byte_in_a_dirty_volume_crashes_nothing_and_boot_writes_nothing() {
    let sound = prepared([FAT16, FAT12]);
    leave_mounted(&sound);
    let directories =
        [b"A          ", b"TREE       ", b"SHORT      "].map(|name| sound.entry(name).0);
    for lba in directories.into_iter().chain([FIRST + 1]) {
        for (offset, byte) in (0..192).flat_map(|offset| [(offset, 3), (offset, 0xe1)]) {
            let disk = sound.after(&[]);
            disk.edit(lba, |sector| sector[offset] = byte);
            let mut bench = disk.boot();
            let _ = bench.attempt("sum /");
            assert!(disk.writes.take().is_empty(), "sector {lba}, byte {offset}");
            for line in ["mv /a/tree /b", "cp /b/old /a/short", "rm -r /a"] {
                let _ = bench.attempt(line);
            }
        }
    }
}
