//! Times `finufo sim` beside libCacheSim, and on a trace ten times as long.
//!
//! Times are CPU time. Ours is the whole process: start, parsing, the cache and the disk model.
//! libCacheSim has no disk model. A shared host's cores each change speed for seconds at a time, so
//! a round runs the two back to back on one core, and the round with the median ratio is reported.

mod programs;
mod requests;

use std::fs::{self, File};
use std::path::Path;

use anyhow::{Result, ensure};
use finufo_analysis::table::{Table, count, percent};

use programs::{Measured, Peer, Source, finufo};
use requests::Format;

const REQUESTS: u64 = 2_000_000;
const CACHE_BYTES: u64 = 16_384 * 512;
const RACE_ROUNDS: usize = 15;
const GROWTH_ROUNDS: usize = 3;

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
    // First, while the writer of its pipe may have a core of its own.
    growth()?;
    #[cfg(target_os = "linux")]
    stay_on_this_core()?;
    race(&peer, tempfile::tempdir_in(folder)?.path())
}

/// The programs that we start inherit the core.
#[cfg(target_os = "linux")]
fn stay_on_this_core() -> Result<()> {
    use rustix::thread::{CpuSet, sched_getcpu, sched_setaffinity};
    let mut cores = CpuSet::new();
    cores.set(sched_getcpu());
    Ok(sched_setaffinity(None, &cores)?)
}

fn verdict(met: bool) -> &'static str {
    if met { "met" } else { "MISSED" }
}

/// One run of each simulator.
struct Round {
    our_seconds: f64,
    peers_seconds: f64,
    misses: u64,
}

impl Round {
    fn run(peer: &Peer, file: &Path, policy: &str, peers_name: &str) -> Result<Self> {
        let ours = finufo(Source::File(file), policy, CACHE_BYTES)?;
        let (peers_seconds, miss_ratio) = peer.run(file, peers_name, CACHE_BYTES)?;
        let peers_misses = (miss_ratio * REQUESTS as f64).round() as u64;
        ensure!(
            ours.misses == peers_misses,
            "{policy} on {} missed {} times, and libCacheSim {peers_misses}",
            file.display(),
            ours.misses
        );
        Ok(Self {
            our_seconds: ours.seconds,
            peers_seconds,
            misses: ours.misses,
        })
    }

    fn ratio(&self) -> f64 {
        self.peers_seconds / self.our_seconds
    }
}

fn race(peer: &Peer, folder: &Path) -> Result<()> {
    let header = [
        "file",
        "policy",
        "misses",
        "finufo",
        "libCacheSim",
        "ratio",
        "all rounds",
        "target",
        "",
    ];
    let mut table = Table::new(2, header);
    for (format, name, target) in FORMATS {
        let file = folder.join(name);
        requests::write(format, REQUESTS, File::create(&file)?)?;
        for (policy, peers_name) in POLICIES {
            let mut rounds = (0..RACE_ROUNDS)
                .map(|_| Round::run(peer, &file, policy, peers_name))
                .collect::<Result<Vec<_>>>()?;
            rounds.sort_by(|a, b| a.ratio().total_cmp(&b.ratio()));
            let [worst, median, best] = [0, RACE_ROUNDS / 2, RACE_ROUNDS - 1].map(|at| &rounds[at]);
            let speed = |seconds| format!("{:.1} M/s", REQUESTS as f64 / seconds / 1e6);
            table.row([
                name,
                policy,
                &percent(median.misses as f64 / REQUESTS as f64),
                &speed(median.our_seconds),
                &speed(median.peers_seconds),
                &format!("{:.2}", median.ratio()),
                &format!("{:.2} to {:.2}", worst.ratio(), best.ratio()),
                &format!("{target:.2}"),
                verdict(median.ratio() >= target),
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
        for _ in 0..GROWTH_ROUNDS {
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
