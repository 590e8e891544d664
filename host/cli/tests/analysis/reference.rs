//! The simulator's miss counts against libCacheSim's, and Belady in every format.

use std::fs;
use std::path::{Path, PathBuf};

use crate::{Desk, Printed, misses, runs};

const REPOSITORY: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../..");

/// `reference.py` makes the table.
#[test]
fn every_miss_count_is_libcachesims() {
    let desk = Desk::new();
    check_misses(include_str!("reference.tsv"), |file| {
        let path = desk.path(&file.replace('/', "-"));
        if !path.exists() {
            let original = Path::new(REPOSITORY).join(file);
            let native = Printed::by(desk.command("convert").arg(original), 0).out;
            let sectors =
                native
                    .lines()
                    .filter_map(|row| match row.split(',').collect::<Vec<_>>()[..] {
                        [_, "R" | "W", sector, _] => Some(format!("{sector}\n")),
                        _ => None,
                    });
            fs::write(&path, sectors.collect::<String>()).unwrap();
        }
        path
    });
}

#[test]
#[ignore = "needs ../shared/traces/public"]
fn every_miss_count_on_public_traces_is_libcachesims() {
    let folder = Path::new(REPOSITORY).join("../shared/traces/public");
    let table = fs::read_to_string(folder.join("reference.tsv")).unwrap();
    check_misses(&table, |file| folder.join(file));
}

/// `blocks` gives the trace of one-block reads that a file in the table stands for.
fn check_misses(table: &str, blocks: impl Fn(&str) -> PathBuf) {
    let rows = table.lines().skip(1).map(|line| line.split('\t').collect());
    let rows: Vec<Vec<_>> = rows.collect();
    assert!(!rows.is_empty());
    let (desk, mut wrong) = (Desk::new(), Vec::new());
    for row in rows {
        let [file, policy, capacity, requests, expected] = row[..] else {
            panic!("{row:?} is not a row of the table");
        };
        let size = 512 * capacity.parse::<u64>().unwrap();
        let line =
            format!("sim --json --cache classic --block 512 --size {size} --policy {policy}");
        let document = Printed::by(desk.command(&line).arg(blocks(file)), 0).json();
        let run = &runs(&document)[0];
        if [run["requests"].to_string(), misses(run).to_string()] != [requests, expected] {
            wrong.push(format!("{row:?}: {} of {}", misses(run), run["requests"]));
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
#[ignore = "needs ../shared/traces/public"]
fn belady_is_the_same_in_every_format_and_beats_lru_on_public_traces() {
    let folder = Path::new(REPOSITORY).join("../shared/traces/public");
    let desk = Desk::new();
    for file in [
        "blktrace/sample.blktrace.0",
        "cloudphysics/cloudPhysicsIO.oracleGeneral.bin",
        "disksim/tpcc-small.trace",
        "fio/zipf.iolog",
        "msr/hm_0.csv",
        "spc/Financial_mini.spc",
    ] {
        let original = folder.join(file);
        let native = Printed::by(desk.command("convert").arg(&original), 0).out;
        fs::write(desk.path("native.csv"), native).unwrap();
        let missed = |trace: &Path, policy| {
            let line =
                format!("sim --json --cache classic --size 2M --block 32K --policy {policy}");
            misses(&runs(&Printed::by(desk.command(&line).arg(trace), 0).json())[0])
        };
        let belady = missed(&original, "belady");
        assert_eq!(belady, missed(&desk.path("native.csv"), "belady"), "{file}");
        assert!(belady <= missed(&original, "lru"), "{file}");
    }
}
