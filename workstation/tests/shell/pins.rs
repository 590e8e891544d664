//! Resident files.

use crate::bench::Bench;
use crate::priority::SCAN;

fn states(bench: &mut Bench, events: &str) -> String {
    bench.run(events);
    let pins = bench.run("pins");
    let states = pins
        .lines()
        .filter(|line| line.contains('/'))
        .filter_map(|line| line.split(' ').next());
    states.collect::<Vec<_>>().join(" ")
}

#[test]
fn a_revoked_file_is_left_alone_until_the_last_change_is_old_enough() {
    let bench = &mut Bench::new();
    let change = "remote write /remote/news.txt changed";
    assert_eq!(
        states(bench, "pin --delay 5 /remote/news.txt /remote/manual.txt"),
        "resident resident"
    );
    assert_eq!(
        states(bench, &format!("{change}\n sleep 3\n {change}\n sleep 3")),
        "revoked resident"
    );
    assert_eq!(states(bench, "sleep 2"), "resident resident");
    bench.run(SCAN);
    assert_eq!(
        bench.disk_commands("sum /remote/news.txt /remote/manual.txt"),
        0
    );
    assert_eq!(
        states(bench, "remote rm /remote/news.txt\n sleep 5"),
        "not-exist resident"
    );
}

#[test]
fn a_resident_file_is_served_offline_until_it_is_revoked() {
    let bench = &mut Bench::new();
    let before = bench.run("sum /remote/news.txt");
    assert_eq!(
        states(
            bench,
            &format!("pin /remote/news.txt\n remote offline\n {SCAN}")
        ),
        "resident"
    );
    assert_eq!(bench.run("sum /remote/news.txt"), before);
    bench.refuses("write /remote/news.txt mine", "offline");

    assert_eq!(
        states(bench, "remote write /remote/news.txt theirs"),
        "revoked"
    );
    bench.refuses("cat /remote/news.txt", "offline");
    assert_eq!(states(bench, "sleep 10"), "not-accessible");
    assert_eq!(states(bench, "remote online"), "resident");
    assert_eq!(bench.run("cat /remote/news.txt"), "theirs\n");
}

#[test]
fn neither_writer_loses_a_write_under_write_back() {
    let bench = &mut Bench::new();
    bench.run("cache write back\n write /remote/a mine\n remote write /remote/b theirs\n write /remote/c mine too");
    bench.run("remote offline\n cache off\n remote online");
    assert_eq!(bench.run("cat /remote/?"), "mine\ntheirs\nmine too\n");
}

#[test]
fn pinning_more_than_the_cap_is_refused_and_holds_nothing() {
    let bench = &mut Bench::new();
    bench.refuses("pin /bin/cc", "the cap of 50% allows 32");
    bench.refuses("pin /bin", "is a directory");
    assert_eq!(states(bench, ""), "");
    assert!(bench.run("cache").contains(" 0 resident"));

    assert_eq!(states(bench, "pin --cap 75 /bin/cc"), "not-DFS");
    bench.refuses("pin --cap 50", "unpin files first");
    assert_eq!(states(bench, "cp /bin/edit /bin/cc"), "no-room");
    assert_eq!(states(bench, "cache size 1M"), "not-DFS");
    assert_eq!(states(bench, "cache off"), "no-room");
    assert_eq!(
        states(bench, "cache adaptive\n mv /bin/cc /user/cc"),
        "not-DFS"
    );
    bench.run(SCAN);
    assert_eq!(bench.disk_commands("sum /user/cc"), 0);
    assert!(bench.run("unpin /user/cc\n cache").contains(" 0 resident"));
}
