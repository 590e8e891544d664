//! Nakano et al.: does it pay to keep the slowest 50 of 1,000 files resident?

use anyhow::Result;
use finufo::{BlockDevice, Cache, Class, Config, Lba, Policy, Sectors};
use finufo_measure::NullDisk;

use super::{Findings, Unit};
use finufo_analysis::report::{Axis, Plot};
use finufo_analysis::table::Table;

const FILES: u64 = 1_000;
/// The files that take twice as long to fetch. They are the first ones.
const SLOW: u64 = 50;
const HIT_MS: f64 = 50.0;
const MISS_MS: f64 = 100.0;
const SLOW_MISS_MS: f64 = 200.0;

const WARM_UP: usize = 10_000;
const ACCESSES: usize = 400_000;
const SIZES: [u64; 12] = [52, 55, 60, 65, 70, 80, 100, 150, 200, 300, 400, 500];

/// The paper's chance, in percent, of an access to the n-th most recently used file.
fn chance(n: u64) -> f64 {
    if n < 100 { 7.0 / n as f64 } else { 0.07 }
}

fn accesses() -> Vec<u64> {
    let mut random = fastrand::Rng::with_seed(1_000);
    let mut total = 0.0;
    let bounds: Vec<f64> = (1..=FILES)
        .map(|n| {
            total += chance(n);
            total
        })
        .collect();
    let mut recent: Vec<u64> = (0..FILES).collect();
    random.shuffle(&mut recent);
    let mut next = || {
        // The paper's chances add up to 99.3%.
        let draw = random.f64_inclusive() * total;
        recent[..=bounds.partition_point(|&bound| bound < draw)].rotate_right(1);
        recent[0]
    };
    (0..WARM_UP + ACCESSES).map(|_| next()).collect()
}

struct Figures {
    hit_percent: f64,
    mean_ms: f64,
}

/// Runs the library's cache, with a sector for a file, and the slow ones of this class.
fn simulate(accesses: &[u64], size: u64, slow: Class) -> Result<Figures> {
    let config = Config::classic()
        .size(Sectors(size))
        .block(Sectors(1))
        .policy(Policy::Lru)
        .resident_percent(100);
    let (mut data, mut tables) = (vec![(); size as usize], vec![0; config.table_bytes()]);
    let mut cache = Cache::with_tables(NullDisk(Sectors(FILES)), &mut data, &mut tables, config)?;
    cache.set_class(Lba(0)..Lba(SLOW), slow)?;
    let mut total_ms = 0.0;
    for (number, &file) in accesses.iter().enumerate() {
        if number == WARM_UP {
            cache.reset_stats();
            total_ms = 0.0;
        }
        let misses = cache.stats().read_misses;
        cache.read(Lba(file), &mut [()])?;
        total_ms += match cache.stats().read_misses - misses {
            0 => HIT_MS,
            _ if file < SLOW => SLOW_MISS_MS,
            _ => MISS_MS,
        };
    }
    let count = ACCESSES as f64;
    Ok(Figures {
        hit_percent: 100.0 * cache.stats().read_hits as f64 / count,
        mean_ms: total_ms / count,
    })
}

struct Pair {
    lru: Figures,
    pinned: Figures,
}

impl Pair {
    fn at(accesses: &[u64], size: u64) -> Result<Self> {
        Ok(Self {
            lru: simulate(accesses, size, Class::Normal)?,
            pinned: simulate(accesses, size, Class::Resident)?,
        })
    }

    fn saving_ms(&self) -> f64 {
        self.lru.mean_ms - self.pinned.mean_ms
    }
}

pub(super) fn run() -> Result<Findings> {
    let accesses = &accesses();
    let mut break_even = SLOW;
    while break_even < FILES && Pair::at(accesses, break_even + 1)?.saving_ms() < 0.0 {
        break_even += 1;
    }

    let mut findings = Findings::default();
    let mut table = Table::titled(
        "Mean access time, by the files that the cache holds",
        ["files", "LRU hits", "pinned hits", "LRU", "pinned", "saved"],
    );
    let (mut lru, mut pinned) = (Vec::new(), Vec::new());
    for size in SIZES {
        let pair = Pair::at(accesses, size)?;
        lru.push((size as f64, pair.lru.mean_ms));
        pinned.push((size as f64, pair.pinned.mean_ms));
        let hits = [&pair.lru, &pair.pinned].map(|run| Unit::Percent.show(run.hit_percent));
        let times =
            [pair.lru.mean_ms, pair.pinned.mean_ms, pair.saving_ms()].map(|ms| Unit::Ms.show(ms));
        table.named_row(size, hits.into_iter().chain(times));
        if matches!(size, 150 | 300) {
            findings.claim(
                format_args!("time saved by pinning, with {size} files cached"),
                Unit::Ms,
                3.0,
                pair.saving_ms(),
            );
        }
    }
    findings.tables.push(table);
    findings.claim(
        "break-even: the most files cached at which pinning loses",
        Unit::Count,
        100.0,
        break_even as f64,
    );
    findings.claim(
        "share of that cache that is pinned",
        Unit::Percent,
        50.0,
        100.0 * SLOW as f64 / break_even as f64,
    );
    let plot = Plot::new(
        "Mean access time",
        Axis::log("Files that the cache holds"),
        Axis::linear("Milliseconds"),
    );
    findings.plot(
        plot.line("LRU", lru).line("50 slow files pinned", pinned),
        "Pinning loses only when it leaves the other files almost no room.",
    );
    findings.note("The cache library runs on the host, a block for a file; access times are the paper's constants.");
    Ok(findings)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Under LRU the n-th most recent file is a hit just when the cache holds n files.
    #[test]
    fn lru_hits_as_often_as_the_papers_distribution_says() {
        let chances = |files| (1..=files).map(chance).sum::<f64>();
        let accesses = accesses();
        for size in [10, 99, 500] {
            let hits = simulate(&accesses, size, Class::Normal)
                .unwrap()
                .hit_percent;
            assert!(
                (hits - 100.0 * chances(size) / chances(FILES)).abs() < 0.3,
                "{size}: {hits}"
            );
        }
    }

    #[test]
    fn a_cache_full_of_pinned_files_hits_only_those() {
        let accesses = accesses();
        let slow = accesses[WARM_UP..]
            .iter()
            .filter(|&&file| file < SLOW)
            .count() as f64
            / ACCESSES as f64;
        let figures = simulate(&accesses, SLOW, Class::Resident).unwrap();
        assert!((figures.mean_ms - (slow * HIT_MS + (1.0 - slow) * MISS_MS)).abs() < 1e-6);
    }
}
