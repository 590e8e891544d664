//! Total time on an SD card as a share of no cache, for caches of 2 to 64 KiB.
//!
//! `FINUFO_CARDS` names a folder of other traces to use.

mod libfat;

use std::path::PathBuf;
use std::{env, fs};

use anyhow::{Context, Result, ensure};
use finufo::{BlockDevice, CompactCache, CompactConfig};
use finufo_cli::options::Setup;
use finufo_cli::sim::simulate;
use finufo_cli::table::{Table, percent};
use finufo_measure::{
    CacheKind, CacheSpec, DiskModel, NullDisk, Op, Request, SECTOR_BYTES, SimulatedClock, Tallied,
    Timed, Writes,
};
use finufo_tests::repository;
use finufo_trace::{Options, Trace};

use libfat::Libfat;

const KIB: usize = 1024;
const HEADLINE: usize = 16 * KIB;

#[derive(Clone, Copy)]
enum Contender {
    Libfat,
    Ours(CacheKind, Writes),
}

const CONTENDERS: [(&str, Contender); 7] = {
    use {CacheKind::*, Contender::*, Writes::*};
    [
        ("libfat*", Libfat),
        ("classic*", Ours(Classic, Back)),
        ("adaptive*", Ours(Adaptive, Back)),
        ("compact*", Ours(Compact, Back)),
        ("classic", Ours(Classic, Through)),
        ("adaptive", Ours(Adaptive, Through)),
        ("compact", Ours(Compact, Through)),
    ]
};

struct Card {
    name: String,
    trace: Trace,
}

impl Card {
    fn all() -> Result<Vec<Self>> {
        let shipped = || repository().join("tests/traces/cards");
        let folder = env::var_os("FINUFO_CARDS").map_or_else(shipped, PathBuf::from);
        let mut cards = Vec::new();
        for entry in fs::read_dir(&folder).with_context(|| folder.display().to_string())? {
            let entry = entry?;
            if let Some((name, _)) = entry.file_name().to_string_lossy().split_once(".csv") {
                cards.push(Self {
                    name: name.into(),
                    trace: Trace::load(entry.path(), &Options::default())?,
                });
            }
        }
        ensure!(!cards.is_empty(), "{} has no CSV traces", folder.display());
        cards.sort_by(|one, other| one.name.cmp(&other.name));
        Ok(cards)
    }

    fn seconds(&self, setup: &Setup) -> Result<f64> {
        let run = simulate(&self.trace, setup, DiskModel::SD, ())?;
        Ok(run.outcome.total_time().seconds())
    }

    fn share(&self, contender: Contender, bytes: usize) -> Result<f64> {
        let seconds = match contender {
            Contender::Ours(kind, write) => self.seconds(&fitted(kind, write, bytes).into())?,
            Contender::Libfat => {
                let (disk, clock) = (self.disk(), &SimulatedClock::default());
                let mut cache = Libfat::new(Timed::new(disk, clock, DiskModel::SD), bytes);
                for request in self.trace.requests() {
                    send(&mut cache, &request)?;
                }
                cache.flush()?;
                cache.disk.tally().time.seconds()
            }
        };
        Ok(seconds / self.seconds(&Setup::of(CacheKind::Off))?)
    }

    /// The share of reads that need no command, with `idle_calls` after each request.
    fn read_hits(&self, bytes: usize, idle_calls: usize) -> Result<f64> {
        let config = CompactConfig::new();
        let config = config.size(config.size_in(bytes, SECTOR_BYTES));
        let (mut data, mut tables) = (vec![(); bytes], vec![0; config.table_bytes()]);
        let mut cache = CompactCache::with_tables(self.disk(), &mut data, &mut tables, config)?;
        for request in self.trace.requests() {
            send(&mut cache, &request)?;
            for _ in 0..idle_calls {
                cache.idle()?;
            }
        }
        Ok(cache.stats().read_hits as f64 / cache.stats().reads() as f64)
    }

    fn disk(&self) -> NullDisk {
        NullDisk(self.trace.layout().capacity)
    }
}

/// What `sim --memory` makes of `bytes`.
fn fitted(kind: CacheKind, write: Writes, bytes: usize) -> CacheSpec {
    let spec = CacheSpec {
        write,
        scatter: false,
        ..CacheSpec::new(kind)
    };
    spec.fitted(bytes, None)
}

impl Contender {
    fn fits(self, bytes: usize) -> bool {
        match self {
            Self::Libfat => bytes >= 4 * KIB,
            Self::Ours(kind, write) => fitted(kind, write, bytes).buffer_bytes() <= bytes,
        }
    }
}

fn send<D: BlockDevice<Sector = ()>>(cache: &mut D, request: &Request) -> Result<(), D::Error> {
    let sectors = &mut vec![(); request.sectors.as_len()];
    match request.op {
        Op::Read => cache.read(request.first, sectors),
        Op::Write => cache.write(request.first, sectors),
        Op::Flush => cache.flush(),
    }
}

/// A table with a column for each contender.
fn table<R>(
    heading: &str,
    rows: impl IntoIterator<Item = (String, R)>,
    cell: impl Fn(&R, Contender) -> Result<String>,
) -> Result<Table> {
    let names = CONTENDERS.map(|(name, _)| name);
    let mut table = Table::new(1, [heading].into_iter().chain(names));
    for (name, row) in rows {
        let mut cells = vec![name];
        for (_, contender) in CONTENDERS {
            cells.push(cell(&row, contender)?);
        }
        table.row(cells);
    }
    Ok(table)
}

fn mean_and_worst(cards: &[Card], contender: Contender, bytes: usize) -> Result<String> {
    if !contender.fits(bytes) {
        return Ok("-".into());
    }
    let (mut logarithms, mut worst) = (0.0, 0.0);
    for card in cards {
        let share = card.share(contender, bytes)?;
        logarithms += share.ln();
        worst = share.max(worst);
    }
    let mean = (logarithms / cards.len() as f64).exp();
    Ok(format!("{mean:.3} ({worst:.3})"))
}

fn main() -> Result<()> {
    if !env::args().any(|argument| argument == "--bench") {
        return Ok(());
    }
    let cards = Card::all()?;

    let rows = cards.iter().map(|card| (card.name.clone(), card));
    let by_trace = table("trace", rows, |card, contender| {
        Ok(format!("{:.3}", card.share(contender, HEADLINE)?))
    })?;
    println!("\nTotal time as a share of no cache, in 16 KiB, on the modelled sd disk\n");
    println!("{by_trace}\n  * writes back");

    let rows = [2, 4, 8, 16, 64].map(|kib| (format!("{kib} KiB"), kib * KIB));
    let by_size = table("memory", rows, |&bytes, contender| {
        mean_and_worst(&cards, contender, bytes)
    })?;
    println!("\nGeometric mean (and worst) of {} traces\n", cards.len());
    println!("{by_size}");

    let mut hits = Table::new(1, ["trace", "16 KiB", "16 KiB, idle", "4 KiB, idle"]);
    let plays = |card: &&Card| card.name.contains("audio") || card.name.contains("mix");
    for card in cards.iter().filter(plays) {
        let mut cells = vec![card.name.clone()];
        for (bytes, idle_calls) in [(HEADLINE, 0), (HEADLINE, 1), (4 * KIB, 1)] {
            cells.push(percent(card.read_hits(bytes, idle_calls)?));
        }
        hits.row(cells);
    }
    println!("\nReads that the compact cache serves with no command\n\n{hits}");
    println!("  idle: with one idle call after each request");
    Ok(())
}
