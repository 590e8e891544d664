//! The paper's estimate of the mean I/O time with a cache.
//!
//! As there, no term comes from the run that is predicted. The rates and the disk's times are the
//! simulator's, and the CPU's times are measured in the firmware on requests made for the purpose.

use anyhow::Result;
use finufo::{Lba, Sectors};
use finufo_measure::{CacheKind, DiskModel, Nanos, Op, Request, Rotating};
use finufo_trace::Trace;

use super::in_firmware;
use crate::Unit;
use finufo_analysis::options::Setup;
use finufo_analysis::sim::simulate;
use finufo_analysis::table::Table;

const SECTOR_MS: f64 = 60_000.0 / (Rotating::SMD.rpm * Rotating::SMD.track) as f64;

/// The formula's times, in milliseconds.
#[derive(Clone, Copy)]
struct Terms {
    search: f64,
    copy: f64,
    replace: f64,
    position: f64,
    read_block: f64,
    write_sector: f64,
}

const PAPER: Terms = Terms {
    search: 1.0,
    copy: 1.0,
    replace: 2.0,
    position: 20.6,
    read_block: 3.9,
    write_sector: 0.5,
};

/// The shares of all requests that are read hits, read misses, write hits and write misses.
type Rates = [f64; 4];

impl Terms {
    fn mean_ms(&self, [read_hits, read_misses, write_hits, write_misses]: Rates) -> f64 {
        let hit = self.search + self.copy;
        let write = self.position + self.write_sector;
        read_hits * hit
            + read_misses * (hit + self.replace + self.position + self.read_block)
            + write_hits * (hit + write)
            + write_misses * (self.search + write)
    }

    fn named(&self) -> [(&'static str, f64); 6] {
        [
            ("Tse, a search", self.search),
            ("Ttr, copying a sector", self.copy),
            ("Trp, replacing a block", self.replace),
            ("Ts, seek and rotation", self.position),
            ("Tdtr1, reading a block", self.read_block),
            ("Tdtr2, writing a sector", self.write_sector),
        ]
    }
}

/// The formula with our terms.
pub struct Estimate {
    terms: Terms,
    rates: Rates,
}

impl Estimate {
    /// For the classic cache on `trace`, whose requests outside swap have one sector each.
    pub fn new(trace: &Trace, cpu: Cpu) -> Result<Self> {
        let run = simulate(trace, &Setup::of(CacheKind::Classic), DiskModel::SMD, ())?;
        let (summary, stats) = (run.summary(), run.outcome.levels[0]);
        let counts = [
            stats.read_hits,
            stats.read_misses,
            stats.write_hits,
            stats.write_misses,
        ];
        // Staging stops at a cached sector, so the mean block is short of a whole one.
        let read = stats.read_misses + stats.staged.0;
        let transfers = (read + summary.writes) as f64 * SECTOR_MS;
        let Cpu([miss, hit, double_hit]) = cpu;
        let copy = double_hit - hit;
        Ok(Self {
            terms: Terms {
                search: hit - copy,
                copy,
                replace: miss - hit,
                position: (summary.disk_time.millis() - transfers) / summary.disk_commands as f64,
                read_block: read as f64 / stats.read_misses as f64 * SECTOR_MS,
                write_sector: SECTOR_MS,
            },
            rates: counts.map(|count| count as f64 / summary.requests() as f64),
        })
    }

    /// T.
    pub fn mean_ms(&self) -> f64 {
        self.terms.mean_ms(self.rates)
    }

    /// The terms for `office` and `unix` beside the paper's, down to the mean that was measured.
    pub fn table(ours: [(&Self, f64); 2]) -> Table {
        let mut table = Table::titled(
            "T = Rh(Tse+Ttr) + Rm(Tse+Ttr+Trp+Ts+Tdtr1) + Wh(Tse+Ttr+Ts+Tdtr2) + Wm(Tse+Ts+Tdtr2)",
            ["term", "paper", "office", "unix"],
        );
        // The paper's two follow from its table 3. It does not split its writes.
        let rates = [
            ("Rh, read hits", "74.5%"),
            ("Rm, read misses", "13.4%"),
            ("Wh, write hits", "-"),
            ("Wm, write misses", "-"),
        ];
        for (kind, (name, paper)) in rates.into_iter().enumerate() {
            let [office, unix] = ours.map(|(ours, _)| Unit::Percent.show(100.0 * ours.rates[kind]));
            table.named_row(name, [paper.into(), office, unix]);
        }
        let times = |terms: Terms, predicted, measured| {
            let totals = [("T", predicted), ("mean I/O time, measured", measured)];
            [&terms.named()[..], &totals].concat()
        };
        let ours = ours.map(|(ours, measured)| times(ours.terms, ours.mean_ms(), measured));
        for (row, (name, paper)) in times(PAPER, 0.47 * 19.7, 8.8).into_iter().enumerate() {
            let [office, unix] = ours
                .each_ref()
                .map(|times| format!("{:.2} ms", times[row].1));
            table.named_row(name, [format!("{paper:.1} ms"), office, unix]);
        }
        table
    }
}

/// The mean CPU milliseconds in a full cache of a one-sector miss, a hit, and a hit on two sectors.
#[derive(Clone, Copy)]
pub struct Cpu([f64; 3]);

impl Cpu {
    pub fn measure() -> Result<Self> {
        const ROUNDS: u64 = 512;
        // Each round misses at a new place and then hits there twice.
        let rounds = (0..ROUNDS).flat_map(|round| {
            [1, 1, 2].map(|sectors| Request {
                time: Nanos::ZERO,
                op: Op::Read,
                first: Lba(round * 101),
                sectors: Sectors(sectors),
                io: Nanos::ZERO,
            })
        });
        let trace = Trace::from_requests("terms", rounds, None)?;
        let (_, recording) = in_firmware(&trace, CacheKind::Classic)?;
        let full = &recording.completed.as_chunks::<3>().0[ROUNDS as usize / 2..];
        Ok(Self([0, 1, 2].map(|kind| {
            let cpu = full
                .iter()
                .map(|round| round[kind].request.io - round[kind].disk.time);
            cpu.sum::<Nanos>().millis() / full.len() as f64
        })))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_kind_of_request_costs_what_the_papers_terms_add_up_to() {
        for (kind, expected) in [2.0, 28.5, 23.1, 22.1].into_iter().enumerate() {
            let mut rates = [0.0; 4];
            rates[kind] = 1.0;
            assert!((PAPER.mean_ms(rates) - expected).abs() < 1e-9);
        }
    }
}
