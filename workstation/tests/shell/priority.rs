//! Priority directories, and the formulas that choose them.

use finufo_measure::Nanos;
use finufo_workstation::image::{Tree, samples};
use finufo_workstation::trial::{Choice, Step, Trial};
use finufo_workstation::{Formula, Rule, Settings};

use crate::bench::{Bench, boot, disk};

/// Reads more than ten times the cache.
pub const SCAN: &str = "sum /user/archive.dat";

/// In blocks of 4 KiB, with the times that each file is read:
///
/// | directory | files (blocks x reads) | accesses | eq. 1 | eq. 2 | eq. 5 | eq. 7 |
/// |---|---|---|---|---|---|---|
/// | a | 1 x 6, 7 x 0        | 6  | 6/1 | 6/8 | 6 * 1/1 | 6 * 1/8 |
/// | b | 2 x 4, 2 x 1        | 10 | 10/4 | 10/4 | 5 * 2/4 | 5 * 2/4 |
/// | c | 1 x 2 four times, 2 x 0 | 8 | 8/4 | 8/6 | 8 * 4/4 | 8 * 4/6 |
/// | d | 17 x 3              | 51 | 3 | 3 | 3 | 3 |
fn profiled() -> Bench {
    let (mut tree, mut script) = (Tree::default(), String::new());
    let files = [
        ("a/1", 1, 6),
        ("a/2", 7, 0),
        ("b/1", 2, 4),
        ("b/2", 2, 1),
        ("c/1", 1, 2),
        ("c/2", 1, 2),
        ("c/3", 1, 2),
        ("c/4", 1, 2),
        ("c/5", 2, 0),
        ("d/1", 17, 3),
    ];
    for (path, blocks, reads) in files {
        // The last block is only part full.
        tree.add(path, vec![b'x'; blocks * 4096 - 100]);
        script += &format!(" /{path}").repeat(reads);
    }
    let mut bench = Bench::on(disk(tree)).unwrap();
    bench.run(&format!("cache size 64K\n profile sum {script}"));
    bench
}

/// Each line of the ranking as `directory importance`, with `*` if it is chosen.
fn ranking(bench: &mut Bench, options: &str) -> String {
    let output = bench.run(&format!("profile {options}"));
    let rows = output
        .lines()
        .filter(|line| line.contains('/'))
        .map(|line| {
            let words: Vec<_> = line.split_whitespace().collect();
            let mark = if line.contains("chosen") { "*" } else { "" };
            format!("{} {}{mark}", words[words.len() - 1], words[1])
        });
    rows.collect::<Vec<_>>().join(", ")
}

#[test]
fn the_four_formulas_and_the_selection_rule_on_a_tree_worked_out_above() {
    let bench = &mut profiled();
    // The cache has 16 blocks; a has 8, b 4, c 6, and d, with 17, is always passed over.
    assert_eq!(
        ranking(bench, "--formula 1"),
        "/a 6.000*, /d 3.000, /b 2.500*, /c 2.000"
    );
    assert_eq!(
        ranking(bench, "--formula 2"),
        "/d 3.000, /b 2.500*, /c 1.333*, /a 0.750"
    );
    assert_eq!(
        ranking(bench, "--formula 5"),
        "/c 8.000*, /a 6.000*, /d 3.000, /b 2.500"
    );
    assert_eq!(
        ranking(bench, "--formula 7"),
        "/c 5.333*, /d 3.000, /b 2.500*, /a 0.750"
    );
    // The total must stay under N%: 12 blocks are 75%.
    assert_eq!(
        ranking(bench, "--formula 1 -n 75"),
        "/a 6.000*, /d 3.000, /b 2.500, /c 2.000"
    );
    // Choosing ends at the first that does not fit, though b would.
    assert_eq!(
        ranking(bench, "--formula 5 -n 75"),
        "/c 8.000*, /a 6.000, /d 3.000, /b 2.500"
    );
    // With t = 4 no file of c or d is hot.
    assert_eq!(
        ranking(bench, "--formula 5 -t 4"),
        "/a 6.000*, /b 2.500*, /c 0.000, /d 0.000"
    );

    assert_eq!(bench.run("priority list"), "no priority directories\n");
    bench.run("profile --formula 2 --apply");
    assert_eq!(
        bench.run("priority list"),
        "/b  (files: 2, 16 KiB)\n/c  (files: 5, 24 KiB)\n"
    );
}

#[test]
fn protection_follows_files_as_they_grow_move_and_go() {
    for kind in ["classic", "adaptive"] {
        let mut bench = Bench::new();
        let mut survives = |change: &str, path: &str| {
            bench.run(&format!("{change}\n sum {path}\n {SCAN}"));
            bench.disk_commands(&format!("sum {path}")) == 0
        };
        assert!(!survives("cache classic policy lru", "/include"));
        assert!(survives(
            &format!("priority add /include\n cache {kind}"),
            "/include"
        ));
        assert!(survives(
            "cp /bin/spell /include/stdio.h\n write -a /include/types.h more",
            "/include"
        ));
        assert!(survives("mv /include /user/headers", "/user/headers"));
        assert!(!survives(
            "cache classic\n mkdir /user/headers/sub\n mv /user/headers/stdio.h /user/headers/sub",
            "/user/headers/sub/stdio.h"
        ));
        bench.run("priority remove /user/headers\n sum /user/headers");
        assert!(bench.run("cache").contains(" 0 protected"));
    }
}

#[test]
fn a_trial_times_each_choice_beside_the_looping_reader() {
    let round = [Step::Read(0), Step::Compute(Nanos::SECOND)];
    let trial = Trial {
        files: vec!["/include/stdio.h".into()],
        warm_up: round.repeat(2),
        steps: round.repeat(5),
        looped: vec!["/user/archive.dat".into()],
        request_bytes: 16 << 10,
        choices: vec![
            Choice::Given(Vec::new()),
            Choice::Ranked(Rule::new(Formula::FileAll)),
        ],
    };
    let (mut machine, _) = boot(disk(samples::workstation()), Settings::default()).unwrap();
    let [plain, ranked] = &trial.run(&mut machine).unwrap()[..] else {
        panic!("two choices")
    };
    assert_eq!(ranked.directories, ["/include"]);
    // A second of the reader's requests sweeps the cache, so without protection each round misses.
    assert!(ranked.totals.elapsed > Nanos::SECOND.times(5));
    assert!(ranked.totals.elapsed + Nanos::from_millis(5.0 * 50.0) < plain.totals.elapsed);
}
