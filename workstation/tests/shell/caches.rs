//! Switching caches, and what the meters and loads show.

use finufo::Sectors;
use finufo_measure::{CacheKind, CacheSpec, Layout, NAMED_POLICIES, Op};
use finufo_workstation::Settings;
use finufo_workstation::image::samples;

use crate::bench::{Bench, disk};

const WORK: &str = "\
    pin /include/stdio.h /remote/news.txt
    priority add /src
    cp -r /src /user/src
    fill /include/stdio.h 20K
    write -a /user/src/main.c more
    cp /bin/cc /remote/news.txt
    remote write /remote/manual.txt theirs
    rm /src/lexer.c
    cp /remote/manual.txt '/src/a long name.txt'
    swap /src
    mv /user/src /moved
    fill /user/last 300K";

/// Does the work, with one of `switches` before each line, and sums what a new boot then finds.
fn contents_after<'a>(settings: Settings, switches: impl Iterator<Item = &'a str>) -> String {
    let local = disk(samples::workstation());
    let mut bench = Bench::with(local.clone(), settings).unwrap();
    for (line, switch) in WORK.lines().zip(switches) {
        bench.run(&format!("{switch}\n{line}"));
    }
    let seen = bench.run("sum /");
    bench.halt();
    let mut next = Bench::on(local).unwrap();
    assert_eq!(*next.host.warnings.borrow(), "");
    seen + &next.run("sum /")
}

#[test]
fn every_cache_and_every_switch_leaves_the_same_files() {
    let under = |settings, first: &str| {
        contents_after(
            settings,
            [first].into_iter().chain([""].into_iter().cycle()),
        )
    };
    let expected = under(Settings::default(), "cache off");
    let kinds = NAMED_POLICIES.map(|(name, _)| format!("classic policy {name}"));
    let kinds = kinds
        .into_iter()
        .chain(["adaptive", "compact", "classic size 128K block 1K"].map(Into::into));
    let switches: Vec<_> = kinds
        .flat_map(|kind| ["back", "through"].map(|mode| format!("cache {kind} write {mode}")))
        .collect();
    for switch in &switches {
        assert_eq!(under(Settings::default(), switch), expected, "{switch}");
    }
    let restless = switches
        .iter()
        .rev()
        .step_by(3)
        .map(String::as_str)
        .chain(["cache off", "cache classic write back"]);
    assert_eq!(
        contents_after(Settings::default(), restless.cycle()),
        expected
    );
    let stacked = Settings {
        lower: Some(CacheSpec::new(CacheKind::Classic)),
        ..Settings::default()
    };
    assert_eq!(under(stacked, "cache write back"), expected);
}

#[test]
fn the_cache_saves_most_of_a_copys_disk_commands() {
    let mut bench = Bench::new();
    let on = bench.disk_commands("cp /bin/edit /user/one");
    bench.run("cache off");
    assert!(bench.disk_commands("cp /bin/edit /user/two") > 3 * on);
}

#[test]
fn stats_and_iostat_agree_with_the_trace() {
    let mut bench = Bench::new();
    bench.run("trace start\n cp /bin/cc /user/cc\n trace stop");
    let trace = bench.host.trace.take();
    let count = |op| trace.iter().filter(|request| request.op == op).count();
    let (reads, writes) = (count(Op::Read), count(Op::Write));
    assert!(reads > 320 && writes > 0);
    assert!(
        bench
            .run("stats")
            .contains(&format!("({reads} reads, {writes} writes)"))
    );
    let seconds = bench.run("iostat");
    let requests = seconds.lines().map(|line| {
        line.split_whitespace()
            .nth(6)
            .unwrap()
            .parse::<usize>()
            .unwrap()
    });
    assert_eq!(requests.sum::<usize>(), reads + writes);
    assert!(
        bench
            .run("stats reset\n stats")
            .contains("(0 reads, 0 writes)")
    );
}

#[test]
fn tasks_are_swapped_in_16_kib_transfers_between_file_reads() {
    let mut bench = Bench::new();
    let output = bench
        .run("trace start\n swap --tasks 3 --memory 32K --budget 64K --rounds 2 /bin\n trace stop");
    // Of six turns, all but the first two push a task out, and the last three bring one in.
    assert!(
        output.contains("8 transfers of 16 KiB out, 6 in; 96 KiB checked"),
        "{output}"
    );
    let trace = bench.host.trace.take();
    let in_swap = |index: &usize| Layout::WORKSTATION_SWAP.contains(&trace[*index].first);
    let transfers: Vec<_> = (0..trace.len())
        .filter(in_swap)
        .filter(|&index| trace[index].sectors == Sectors(32))
        .collect();
    assert_eq!(transfers.len(), 14);
    assert!((transfers[0]..transfers[13]).any(|index| !in_swap(&index)));
}

#[test]
fn a_workload_leaves_the_files_as_they_are() {
    let mut bench = Bench::new();
    bench.run("cache write back\n fill /dirty 100K");
    let before = bench.run("sum /");
    assert!(!bench.run("workload office").contains(" 0 writes"));
    bench.run("workload short\n cache off");
    assert_eq!(bench.run("sum /"), before);
}

#[test]
fn pins_and_priority_wait_out_the_compact_cache() {
    let mut bench = Bench::new();
    let shown = bench.run("pin /remote/manual.txt\n priority add /src\n cache compact size 16K");
    assert!(
        shown.contains("cache compact, 16K, write-through"),
        "{shown}"
    );
    assert!(
        bench
            .host
            .warnings
            .take()
            .contains("neither pins nor protects")
    );
    assert!(bench.run("pins").starts_with("no-room"));
    bench.run("sum /remote/news.txt");
    assert_eq!(bench.disk_commands("sum /remote/news.txt"), 0);
    bench.refuses("cache policy lru", "the compact cache chooses its own");
    bench.run("cache classic size 256K");
    assert!(bench.run("pins").starts_with("resident"));
}

#[test]
fn watch_tells_each_request_and_the_map_agrees_with_it() {
    let mut bench = Bench::new();
    bench.run("cache classic size 16K block 4K");
    let seen = bench.run("watch sum /src");
    let with = |word: &str| seen.lines().filter(|line| line.contains(word)).count();
    let (hits, misses) = (with("  hit "), with("  miss "));
    let counts = format!("{hits} read hits, {misses} read misses");
    assert!(bench.run("stats").contains(&counts), "{seen}");
    assert!(with("staged") > 0 && with("evicted") > 0 && with("arm") > 0);

    let map = bench.run("cache map");
    let (_, last) = seen.rsplit_once("staged ").unwrap();
    let (blocks, _legend) = map.split_once('\n').unwrap();
    assert!(blocks.contains(last.split_whitespace().next().unwrap()));
    assert_eq!(blocks.matches('[').count(), 4);
    assert_eq!(blocks.matches('>').count(), 1);
    assert!(!blocks.contains('D') && !bench.run("sum /src").contains("miss"));

    let held = bench.run("cache write back size 256K\nwatch write /note text\ncache map");
    assert!(held.contains("held") && held.contains("D  ]"), "{held}");
    bench.run("cache compact");
    bench.refuses("cache map", "only the classic and adaptive");
}
