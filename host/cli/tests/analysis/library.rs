//! `sim --memory` and `sweep --budget` against the library itself, over a plain SD driver.

use std::path::Path;

use finufo::{
    BlockDevice, Cache, CompactCache, CompactConfig, Config, Costs, Lba, Sectors, WriteQueue,
};
use finufo_measure::{Op, Sector, Writes};
use finufo_trace::Trace;

use crate::{Desk, Printed, card_traces, figure, runs};

/// The microseconds of a read command, a write command and a sector.
const CARDS: [(&str, [u32; 3]); 4] = [
    ("sd", [500, 500, 40]),
    ("spi-slow", [310, 1260, 800]),
    ("spi", [180, 2100, 200]),
    ("sdio", [210, 820, 28]),
];

/// A card that can neither scatter nor gather, and adds up its time.
#[derive(Clone, Copy, Default)]
struct Card {
    costs: [u32; 3],
    keeps_open: bool,
    capacity: Sectors,
    next: Option<(Op, Lba)>,
    micros: u64,
}

impl Card {
    fn new(costs: [u32; 3], keeps_open: bool) -> Self {
        Self {
            costs,
            keeps_open,
            ..Self::default()
        }
    }

    fn count(&mut self, op: Op, first: Lba, count: Sectors) -> Result<(), ()> {
        let [read, write, sector] = self.costs.map(u64::from);
        if !self.keeps_open || self.next != Some((op, first)) {
            self.micros += if op == Op::Read { read } else { write };
        }
        self.micros += sector * count.0;
        self.next = Some((op, first + count));
        Ok(())
    }
}

impl BlockDevice for Card {
    type Sector = Sector;
    type Error = ();

    fn capacity(&self) -> Sectors {
        self.capacity
    }

    fn read(&mut self, first: Lba, buffer: &mut [Sector]) -> Result<(), ()> {
        self.count(Op::Read, first, Sectors::of(buffer))
    }

    fn write(&mut self, first: Lba, data: &[Sector]) -> Result<(), ()> {
        self.count(Op::Write, first, Sectors::of(data))
    }

    fn flush(&mut self) -> Result<(), ()> {
        self.next = None;
        Ok(())
    }
}

fn replay(trace: &Trace, mut disk: impl BlockDevice<Sector = Sector, Error = ()>) {
    let mut buffer = vec![[0; 512]; trace.longest.as_len()];
    for request in trace.requests() {
        let data = &mut buffer[..request.sectors.as_len()];
        match request.op {
            Op::Read => disk.read(request.first, data).unwrap(),
            Op::Write => disk.write(request.first, data).unwrap(),
            Op::Flush => disk.flush().unwrap(),
        }
    }
    disk.flush().unwrap();
}

/// The microseconds that `trace` takes through the cache that the library makes of `bytes`.
fn micros(trace: &Trace, mut card: Card, kind: &str, write: Writes, bytes: usize) -> f64 {
    card.capacity = trace.layout().capacity;
    let costs = Costs::new(card.costs[0], card.costs[2]);
    let (disk, memory) = (&mut card, &mut vec![0; bytes]);
    let compact = CompactConfig::new()
        .costs(costs)
        .write_mode(write.of_cache());
    let config = match kind {
        "adaptive" => Config::adaptive(costs),
        _ => Config::classic(),
    };
    let config = config.write_mode(write.of_cache());
    match (kind, write) {
        ("off", _) => replay(trace, disk),
        ("compact", Writes::Ordered) => {
            replay(
                trace,
                CompactCache::ordered(disk, memory, compact.ordered()).unwrap(),
            );
        }
        ("compact", _) => replay(trace, CompactCache::new(disk, memory, compact).unwrap()),
        (_, Writes::Ordered) => {
            let places = (bytes / 520 * 45 / 100).min(64);
            let (data, addresses) = (&mut vec![[0; 512]; places], &mut vec![[0; 8]; places]);
            let queue = WriteQueue::new(disk, data, addresses);
            replay(
                trace,
                Cache::new(queue, &mut memory[520 * places..], config).unwrap(),
            );
        }
        _ => replay(trace, Cache::new(disk, memory, config).unwrap()),
    }
    card.micros as f64
}

fn load(path: &Path) -> Trace {
    Trace::load(path, &Default::default()).unwrap()
}

/// A file is copied a sector at a time, with a look at the FAT and now and then a flush.
fn copying() -> Desk {
    let step = |n: u64| {
        let rows = [format!("R,{},1", 5000 + n), format!("W,{},1", 9000 + n)];
        let fat = [
            format!("R,{},1", 40 + n / 128),
            format!("W,{},1", 40 + n / 128),
        ];
        let fat = fat.into_iter().filter(move |_| n.is_multiple_of(8));
        rows.into_iter()
            .chain(fat)
            .chain((n % 90 == 50).then(|| "F,0,0".into()))
    };
    Desk::with_trace("", (0..600).flat_map(step))
}

#[track_caller]
fn assert_sim_is_the_library(desk: &Desk, path: &Path, bytes: usize, caches: &str) {
    let trace = load(path);
    for (name, costs) in CARDS {
        for (keeps_open, flag) in [(false, ""), (true, "--open-transfers")] {
            for write in Writes::ALL {
                let micros =
                    |kind: &str| micros(&trace, Card::new(costs, keeps_open), kind, write, bytes);
                let caches = format!("--cache off,{caches} --memory {bytes} --write {write}");
                let line = format!("sim --json --disk {name} {flag} {caches}");
                let document = Printed::by(desk.command(&line).arg(path), 0).json();
                for run in runs(&document) {
                    let expected = micros(run["cache"].as_str().unwrap());
                    let found = 1e3 * figure(run, "total_ms");
                    assert!(
                        (found - expected).abs() < 1e-3,
                        "{line}: not {expected}: {run}"
                    );
                }
            }
        }
    }
}

#[test]
fn sim_with_memory_takes_the_time_that_the_library_does() {
    let desk = copying();
    for bytes in [4096, 7000, 16 << 10, 100 << 10] {
        assert_sim_is_the_library(
            &desk,
            &desk.path("trace.csv"),
            bytes,
            "classic,adaptive,compact",
        );
    }
}

#[test]
fn so_it_does_on_every_card_with_the_recordings_of_real_file_systems() {
    for path in card_traces() {
        assert_sim_is_the_library(&Desk::new(), &path, 16 << 10, "compact");
    }
}

#[test]
fn a_budget_is_judged_over_a_plain_driver_unless_told() {
    let desk = copying();
    let trace = load(&desk.path("trace.csv"));
    for kind in ["adaptive", "compact"] {
        let line = format!("sweep trace.csv --disk sd --budget 16K --cache {kind} --no-report");
        let document = desk.json(&line);
        assert_eq!(document["best"]["levels"][0]["scatter"], false);
        let fullest = runs(&document).iter().filter(|run| run["write"] == "back");
        let fullest = fullest
            .max_by_key(|run| run["memory_bytes"].as_u64())
            .unwrap();
        let value = finufo_measure::CacheSpec::new(kind.parse().unwrap()).value_bytes();
        let expected = micros(
            &trace,
            Card::new(CARDS[0].1, false),
            kind,
            Writes::Back,
            (16 << 10) - value,
        );
        assert!(
            (1e3 * figure(fullest, "total_ms") - expected).abs() < 1e-3,
            "{fullest}"
        );
        let told = desk.json(&format!("{line} --scatter"));
        assert_eq!(told["best"]["levels"][0]["scatter"], true);
    }
}

#[test]
fn memory_that_holds_no_cache_is_refused() {
    let desk = copying();
    for kind in ["classic", "adaptive", "compact"] {
        desk.refuses(
            &format!("sim trace.csv --cache {kind} --memory 300"),
            "is too little",
        );
    }
    desk.refuses(
        "sim trace.csv --memory 16K --size 8K",
        "cannot be used with",
    );
}
