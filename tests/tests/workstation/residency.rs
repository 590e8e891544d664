//! Priority directories and pinned files, in the firmware.

use crate::desk::Desk;

/// Reads more than ten times the cache.
const SCAN: &str = "sum /user/archive.dat";

#[test]
fn a_protected_directory_and_a_pinned_file_survive_a_scan_with_no_disk_read() {
    for cache in ["classic", "adaptive"] {
        let kept = "sum /include /remote/manual.txt /bin/spell";
        let script = format!(
            "priority add /include\npin /remote/manual.txt /bin/spell\n{kept}\nsum /src/main.c\n{SCAN}
            time {kept}\ntime sum /src/main.c"
        );
        let output = Desk::new().run(&format!("--cache {cache}"), &script);
        let timings = output.lines().filter(|line| line.starts_with("elapsed"));
        let no_disk: Vec<_> = timings
            .map(|line| line.ends_with(" 0 disk commands"))
            .collect();
        assert_eq!(no_disk, [true, false], "{output}");
    }
}

#[test]
fn each_of_the_six_states_is_reached_and_both_recoveries_happen_by_themselves() {
    let steps = [
        ("pin --delay 30 /remote/news.txt", "resident"),
        ("remote write /remote/news.txt changed", "revoked"),
        ("sleep 29", "revoked"),
        ("sleep 1", "resident"),
        ("remote deny", "access-denied"),
        ("remote offline\nremote allow", "not-accessible"),
        ("remote online", "resident"),
        ("rm /remote/news.txt", "not-exist"),
        ("unpin /remote/news.txt\npin /README.txt", "not-DFS"),
    ];
    let script = steps
        .map(|(events, _)| format!("{events}\necho state\npins\n"))
        .concat();
    let output = Desk::new().run("", &script);
    let states = output
        .split("state\n")
        .skip(1)
        .filter_map(|rest| rest.split(' ').next());
    assert_eq!(states.collect::<Vec<_>>(), steps.map(|(_, state)| state));
}

#[test]
fn no_stale_byte_after_a_pinned_file_is_rewritten_or_its_sectors_are_used_again() {
    for cache in ["classic", "classic --write back", "adaptive"] {
        let desk = Desk::new();
        // The pinned file takes most of the volume, so whatever follows it must use its sectors.
        desk.host("mkfs.fat -C remote.img 128\n seq 20000 | head -c 90K > pinned\n mcopy -i remote.img pinned ::/");
        let script = "pin /remote/pinned
            write -a /remote/pinned appended\n sum /remote/pinned
            rm /remote/pinned\n cp /bin/spell /remote/other\n sum /remote/other
            write /remote/pinned mine\n cat /remote/pinned\n write /remote/pinned mine again\n cat /remote/pinned
            remote write /remote/pinned theirs\n cat /remote/pinned\n sleep 10\n pins\n cat /remote/pinned";
        let output = desk.run(&format!("--remote remote.img --cache {cache}"), script);
        let sums = desk
            .host("echo appended | cat pinned - | cksum\n mtype -i remote.img ::/other | cksum");
        let (appended, other) = sums.trim().split_once('\n').unwrap();
        let expected = format!(
            "{appended} /remote/pinned\n{other} /remote/other\nmine\nmine again\ntheirs\nresident "
        );
        assert!(
            output.contains(&expected) && output.ends_with("\ntheirs\n"),
            "{output}"
        );
        desk.assert_volume_clean("remote.img", 0, 256);
    }
}
