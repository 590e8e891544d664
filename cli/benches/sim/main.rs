//! Times `finufo sim` beside libCacheSim, and on a trace ten times as long.
//!
//! Times are CPU time, the least of several rounds, so that a busy host sways them little. Ours is
//! the whole process: start, parsing, the cache and the disk model. libCacheSim has no disk model.

mod programs;
mod requests;

use std::fs::{self, File};
use std::path::Path;

use anyhow::{Result, ensure};
use finufo_cli::table::{Table, count, percent};

use programs::{Measured, Peer, Source, finufo};
use requests::Format;

const REQUESTS: u64 = 2_000_000;
const CACHE_BYTES: u64 = 16_384 * 512;
const ROUNDS: usize = 5;

/// Our name for each policy, and libCacheSim's.
const POLICIES: [(&str, &str); 2] = [("finufo", "Clock"), ("lru", "LRU")];

/// Each format, its file, and the least speed that is wanted as a multiple of libCacheSim's.
const FORMATS: [(Format, &str, f64); 2] = [
    (Format::Csv, "trace.csv", 2.0),
    (Format::Binary, "trace.bin", 1.0),
];

const MOST_MEMORY_MIB: f64 = 64.0;

fn main() -> Result<()> {
    if !std::env::args().any(|argument| argument == "--bench") {
        return Ok(());
    }
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR"));
    fs::create_dir_all(folder)?;
    let peer = Peer::install(&folder.join("libcachesim"))?;
    race(&peer, tempfile::tempdir_in(folder)?.path())?;
    growth()
}

fn verdict(met: bool) -> &'static str {
    if met { "met" } else { "MISSED" }
}

fn race(peer: &Peer, folder: &Path) -> Result<()> {
    let header = [
        "file",
        "policy",
        "misses",
        "finufo",
        "libCacheSim",
        "ratio",
        "target",
        "",
    ];
    let mut table = Table::new(2, header);
    for (format, name, target) in FORMATS {
        let file = folder.join(name);
        requests::write(format, REQUESTS, File::create(&file)?)?;
        for (policy, peers_name) in POLICIES {
            let (mut ours, mut theirs, mut misses) = (f64::MAX, f64::MAX, 0.0);
            for _ in 0..ROUNDS {
                let run = finufo(Source::File(&file), policy, CACHE_BYTES)?;
                let (seconds, miss_ratio) = peer.run(&file, peers_name, CACHE_BYTES)?;
                misses = run.misses as f64 / REQUESTS as f64;
                ensure!(
                    (miss_ratio * REQUESTS as f64).round() as u64 == run.misses,
                    "{policy} on {name} missed {misses}, and libCacheSim {miss_ratio}"
                );
                (ours, theirs) = (ours.min(run.seconds), theirs.min(seconds));
            }
            let speed = |seconds| format!("{:.1} M/s", REQUESTS as f64 / seconds / 1e6);
            table.row([
                name,
                policy,
                &percent(misses),
                &speed(ours),
                &speed(theirs),
                &format!("{:.2}", theirs / ours),
                &format!("{target:.2}"),
                verdict(theirs / ours >= target),
            ]);
        }
    }
    println!("sim on {} one-block requests\n{table}", count(REQUESTS));
    Ok(())
}

fn growth() -> Result<()> {
    let mut table = Table::new(
        0,
        ["requests", "time", "ratio", "peak memory", "target", ""],
    );
    let mut first = None;
    for requests in [REQUESTS, 10 * REQUESTS] {
        let (mut least, mut peak) = (f64::MAX, 0f64);
        for _ in 0..ROUNDS.div_ceil(2) {
            let source = Source::Pipe(Format::Csv, requests);
            let Measured {
                seconds, peak_mib, ..
            } = finufo(source, "finufo", CACHE_BYTES)?;
            (least, peak) = (least.min(seconds), peak.max(peak_mib));
        }
        table.row([
            count(requests),
            format!("{least:.2} s"),
            format!("{:.1}", least / *first.get_or_insert(least)),
            format!("{peak:.1} MiB"),
            format!("{MOST_MEMORY_MIB} MiB"),
            verdict(peak < MOST_MEMORY_MIB).into(),
        ]);
    }
    println!("sim as a CSV trace on stdin grows\n{table}");
    Ok(())
}
