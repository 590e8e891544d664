//! The shell's promises about power cuts and failures, with a write queue under each cache.

use crate::power::{Outcomes, contents, prepared};
use crate::volumes::{FAT12, FAT16, Write};

const LINES: [&str; 7] = [
    "mv /a/short /b/old",
    "mv /a/tree /b/empty",
    "mv /a/A* /user/c",
    "cp /a/A* /b/old",
    "write -a /b/old more",
    "fill /b/old 9K",
    "rm /a/This*",
];

fn scripts() -> impl Iterator<Item = String> {
    let caches = ["compact size 16K", "classic", "adaptive size 64K"];
    let each = LINES.into_iter().zip(caches.into_iter().cycle());
    each.map(|(line, cache)| format!("cache {cache} write ordered\n{line}"))
}

#[test]
fn a_power_cut_after_any_sector_leaves_whole_files_and_clean_volumes() {
    let disk = prepared([FAT16, FAT12]);
    for script in scripts() {
        let outcomes = Outcomes::of(&disk, &script);
        let sectors = |(first, data): &Write| {
            (*first..)
                .zip(data.clone())
                .map(|(lba, it)| (lba, vec![it]))
        };
        let sectors: Vec<_> = outcomes.writes.iter().flat_map(sectors).collect();
        for cut in 0..sectors.len() {
            let (disk, when) = (disk.after(&sectors[..cut]), format!("{script}, cut {cut}"));
            outcomes.check(&mut disk.boot(), &when);
            disk.assert_clean(&when);
        }
    }
}

#[test]
fn a_command_that_has_ended_is_on_the_disk_in_fewer_commands() {
    let (disk, mut commands) = (prepared([FAT16, FAT12]), [0, 0]);
    for script in scripts() {
        let scripts = [script.replace("ordered", "through"), script];
        let [through, ordered] = scripts.map(|script| Outcomes::of(&disk, &script).writes);
        let [expected, found] = [&through, &ordered].map(|writes| {
            let disk = disk.after(writes);
            disk.assert_clean("at the end");
            contents(&mut disk.boot())
        });
        assert_eq!(found, expected);
        commands = [commands[0] + through.len(), commands[1] + ordered.len()];
    }
    assert!(commands[1] < commands[0], "{commands:?}");
}

#[test]
fn a_write_that_fails_once_leaves_whole_files_and_clean_volumes() {
    let disk = prepared([FAT16, FAT12]);
    for script in scripts() {
        let outcomes = Outcomes::of(&disk, &script);
        for failing in 0..outcomes.writes.len() {
            let (disk, when) = (disk.after(&[]), format!("{script}, write {failing}"));
            let (mut bench, (cache, line)) = (disk.boot(), script.split_once('\n').unwrap());
            bench.run(cache);
            disk.failing.set(Some(failing));
            // The queue tries a failed run again sector by sector, so the command may succeed.
            let _ = bench.attempt(line);
            bench.run("sync");
            outcomes.check(&mut disk.after(&[]).boot(), &when);
            disk.assert_clean(&when);
        }
    }
}
