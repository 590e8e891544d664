use std::fs;
use std::process::Command;

use finufo::{Policy, Sectors};
use finufo_measure::{CacheKind, CacheSpec, DiskModel, Layout, Sector, Writes};
use serde_json::Value;

use crate::{Desk, Printed, figure, runs};

const RISK: &str = "power cut loses every write since the last flush";

fn sweep(desk: &Desk, line: &str) -> Value {
    desk.json(&format!("sweep {line} --no-report"))
}

/// One block, written again and again: the best case for write-back.
fn rewrites(between: &[&str]) -> Desk {
    let round = ["W,8,8"].iter().chain(between);
    Desk::with_trace("", round.cycle().take(100))
}

#[test]
fn every_cell_of_the_grid_is_what_sim_gives() {
    let desk = Desk::new();
    let grid = "--size 64K,32K --block 1K,4K --policy lru,arc,LRU --write through,back";
    let document = sweep(&desk, &format!("short {grid}"));
    assert_eq!(runs(&document).len(), 1 + 2 * 2 * 2 * 2 + 2 * 2);
    for run in runs(&document) {
        let mut line = "sim short".to_owned();
        for field in ["cache", "size_bytes", "block_bytes", "policy", "write"] {
            if !run[field].is_null() {
                let flag = field.trim_end_matches("_bytes");
                line += &format!(" --{flag} {}", run[field]).replace('"', "");
            }
        }
        let alone = desk.json(&line);
        for field in ["read_hits", "disk_commands", "total_io_ms", "flush_ms"] {
            assert_eq!(run[field], runs(&alone)[0][field], "{field} of {line}");
        }
    }
}

#[test]
fn the_best_is_the_fastest_that_fits_with_its_bookkeeping() {
    let grid = "office --size 128K,256K --policy finufo,belady --cache classic";
    let document = sweep(&Desk::new(), &format!("{grid} --budget 256K"));
    let best = &document["best"];
    assert_eq!(best["size_bytes"], 128 << 10);
    assert_eq!(best["policy"], "finufo");
    let rivals = runs(&document).iter();
    let rivals: Vec<_> = rivals
        .filter(|run| run["size_bytes"] == 128 << 10 && run["policy"] == "finufo")
        .collect();
    assert!(
        rivals
            .iter()
            .all(|run| figure(run, "cost_ms") >= figure(best, "cost_ms"))
    );
    let hits_more = |run: &&Value| figure(run, "hit_ratio") > figure(best, "hit_ratio");
    assert!(
        rivals.iter().any(hits_more),
        "time and hit ratio must disagree here"
    );
}

#[test]
fn a_budget_alone_is_filled_to_the_last_block() {
    let document = sweep(
        &Desk::new(),
        "office --budget 100000 --block 2K --policy lru --cache classic",
    );
    let memory = figure(&document["best"], "memory_bytes");
    assert!((97_500.0..=100_000.0).contains(&memory), "{memory}");
    assert!(memory > figure(&document["best"], "size_bytes"));
}

#[test]
fn write_back_pays_for_its_flushes_and_for_what_it_leaves_dirty() {
    let grid = "trace.csv --cache classic --size 32K --block 4K --policy lru --disk sd";
    let write_ms = 0.5 + 8.0 * 0.04;
    let back = &sweep(&rewrites(&[]), grid)["best"];
    assert_eq!(
        (&back["write"], figure(back, "total_io_ms")),
        (&"back".into(), 0.0)
    );
    assert!((figure(back, "cost_ms") - write_ms).abs() < 1e-9);

    let flushed = sweep(&rewrites(&["F,0,0"]), grid);
    assert!(
        runs(&flushed)
            .iter()
            .all(|run| (figure(run, "cost_ms") - 50.0 * write_ms).abs() < 1e-9)
    );
    assert_eq!(flushed["best"]["cache"], "off");
    assert!(flushed["best"]["rust"].is_null());
}

#[test]
fn write_back_is_never_advised_without_its_risk() {
    let desk = rewrites(&[]);
    let text = desk
        .run("sweep trace.csv --size 32K --report page.html")
        .out;
    let verdict = &text[text.find("\nBest").unwrap()..];
    assert!(
        verdict.contains(RISK) && verdict.contains("Best without that risk"),
        "{verdict}"
    );
    assert!(desk.read("page.html").contains("Risk: with write-back"));
    assert!(
        desk.run("sweep trace.csv --size 32K --csv --no-report")
            .err
            .contains(RISK)
    );
    let document = sweep(&desk, "trace.csv --size 32K");
    assert!(document["best"]["rust"].as_str().unwrap().contains(RISK));
    assert_eq!(document["best_write_through"]["cache"], "off");
}

#[test]
fn the_csv_has_the_figures_of_the_json() {
    let desk = Desk::new();
    let grid = "office --size 32K --block 4K";
    let text = desk.run(&format!("sweep {grid} --csv")).out;
    let mut reader = csv::Reader::from_reader(text.as_bytes());
    let header = reader.headers().unwrap().clone();
    let rows: Vec<_> = reader.records().map(Result::unwrap).collect();
    let document = sweep(&desk, grid);
    assert_eq!(rows.len(), runs(&document).len());
    for (row, run) in rows.iter().zip(runs(&document)) {
        for (name, cell) in header.iter().zip(row) {
            let cell = serde_json::from_str(cell)
                .unwrap_or(Value::from((!cell.is_empty()).then_some(cell)));
            assert_eq!(Some(&cell), run.get(name), "{name}");
        }
    }
}

#[test]
fn a_long_table_is_abridged_unless_all_is_asked_for() {
    let desk = Desk::new();
    let rows = |flag| {
        let text = desk
            .run(&format!("sweep office --size 64K --no-report {flag}"))
            .out;
        assert_eq!(
            text.lines()
                .filter(|line| line.starts_with("  best "))
                .count(),
            1
        );
        text.lines().filter(|line| line.ends_with('%')).count()
    };
    assert_eq!(["", "--all"].map(rows), [1 + 2 * 2, 1 + 6 * 7 * 2 + 2]);
}

#[test]
fn a_bad_grid_is_refused_before_the_trace_is_read() {
    let desk = Desk::new();
    let sizes: Vec<_> = (1..=117).map(|size| format!("{size}M")).collect();
    let too_many = format!("--size {}", sizes.join(","));
    for (flags, cause) in [
        (&*too_many, "10,062 settings, and the limit is 10,000"),
        (
            "--size 256K --budget 256K",
            "no setting fits a budget of 256",
        ),
        ("--budget 100", "no cache fits"),
        ("--size 1K --block 4K --cache classic", "1K in 4K blocks"),
        ("--cache off", "no cache to sweep"),
        ("--size 1K,,2K", "a size is"),
    ] {
        desk.refuses(&format!("sweep absent.csv {flags}"), cause);
    }
    let some = desk.run("sweep office --size 2K,4K --block 4K --cache classic --no-report");
    assert!(
        some.err.contains("impossible settings, left out: 14"),
        "{}",
        some.err
    );
    for disk in ["smd", "spi"] {
        let line = format!("sweep office --disk {disk} --budget 4K --policy lru --no-report");
        assert_eq!(desk.run(&line).err, "");
    }
}

#[test]
fn a_budget_gives_c_too_though_the_grid_has_no_compact_cache() {
    let desk = rewrites(&[]);
    let line = "trace.csv --disk sd --budget 16K --cache classic,adaptive --write back \
                --policy lru --erase-page 64K --longest-command 8K";
    let document = sweep(&desk, line);
    assert!(runs(&document).iter().all(|run| run["cache"] != "compact"));
    let (best, text) = (
        &document["best_for_c"],
        desk.run(&format!("sweep {line}")).out,
    );
    let source = best["c"].as_str().unwrap();
    assert!(text.contains(source) && source.contains(RISK), "{text}");
    let (_, bytes) = source.split_once("memory[").unwrap();
    let bytes = bytes.split_once(']').unwrap().0;
    let caches = "--cache compact --write back --disk sd --erase-page 64K --longest-command 8K";
    let alone = desk.json(&format!("sim trace.csv {caches} --memory {bytes}"));
    assert_eq!(runs(&alone)[0]["levels"], best["levels"]);
    assert_eq!(best["within_budget"], true);

    fs::write(desk.path("pasted.c"), source).unwrap();
    let header = concat!(env!("CARGO_MANIFEST_DIR"), "/../../cache/c/include");
    let mut cc = Command::new("cc");
    cc.args([
        "-std=c99",
        "-Wall",
        "-Werror",
        "-fsyntax-only",
        "-I",
        header,
    ]);
    Printed::by(cc.arg(desk.path("pasted.c")), 0);
}

/// A disk as large as the workstation's, for the pasted code to cache.
struct Blank;

impl finufo::BlockDevice for Blank {
    type Sector = Sector;
    type Error = ();

    fn capacity(&self) -> Sectors {
        Layout::WORKSTATION_CAPACITY
    }

    fn read(&mut self, _: finufo::Lba, _: &mut [Sector]) -> Result<(), ()> {
        Ok(())
    }

    fn write(&mut self, _: finufo::Lba, _: &[Sector]) -> Result<(), ()> {
        Ok(())
    }

    fn flush(&mut self) -> Result<(), ()> {
        Ok(())
    }
}

/// A test that `sweep` prints the file, which is compiled here, and that it makes the cache that
/// was simulated, in the memory that was promised.
macro_rules! pasted {
    ($name:ident: $file:literal, $flags:literal, $config:expr) => {
        mod $name {
            include!($file);

            #[test]
            fn is_printed_and_compiles() {
                let mut buffer = [0; _];
                let memory = size_of_val(&cached(super::Blank, &mut buffer)) + buffer.len();
                assert_eq!(Some(CONFIG), $config);
                super::check(include_str!($file), $flags, memory);
            }
        }
    };
}

fn check(source: &str, flags: &str, memory: usize) {
    let desk = Desk::with_trace("", (0..200).map(|step| format!("R,{},1", step % 50)));
    let line = format!("sweep {flags} --size 32K --no-report");
    let text = desk.run(&line).out;
    assert!(text.ends_with(source), "{text}");
    let promised = figure(&desk.json(&line)["best"], "memory_bytes") as usize;
    assert!(
        promised.abs_diff(memory) <= 8,
        "{memory} bytes, not {promised}"
    );
}

const fn cache(kind: CacheKind, policy: Policy, write: Writes) -> CacheSpec {
    CacheSpec {
        size: Sectors(64),
        policy,
        write,
        ..CacheSpec::new(kind)
    }
}

const CLASSIC: CacheSpec = cache(CacheKind::Classic, Policy::S3Fifo, Writes::Back);
const ADAPTIVE: CacheSpec = cache(CacheKind::Adaptive, Policy::Finufo, Writes::Through);
const REGION: CacheSpec = cache(
    CacheKind::Classic,
    Policy::FixedRegion {
        first: finufo::Lba(0),
    },
    Writes::Through,
);
const COMPACT: CacheSpec = CacheSpec {
    longest_command: Some(Sectors(16)),
    erase_page: Some(Sectors(128)),
    ..cache(CacheKind::Compact, Policy::Finufo, Writes::Through)
};

fn smd() -> finufo::Costs {
    DiskModel::SMD.costs()
}

pasted!(classic_rust: "pasted/classic.rs", "office --cache classic --block 4K --policy s3fifo --write back", super::CLASSIC.config(super::smd()));
pasted!(adaptive_rust: "pasted/adaptive.rs", "trace.csv --cache adaptive --write through", super::ADAPTIVE.config(super::smd()));
pasted!(region_rust: "pasted/region.rs", "trace.csv --cache classic --block 4K --policy fixed-region", super::REGION.config(super::smd()));
pasted!(compact_rust: "pasted/compact.rs", "trace.csv --cache compact --write through --disk sd --longest-command 8K --erase-page 64K", super::COMPACT.compact_config(Costs::new(500, 40)));
