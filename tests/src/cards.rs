//! The recordings of file systems on SD cards, replayed through the library over a modelled card.

use std::path::PathBuf;
use std::{env, fs};

use finufo::{BlockDevice, CompactCache, CompactConfig, OrderedCache, OrderedConfig, Sectors};
use finufo_measure::{
    Clock, DiskModel, Flash, Nanos, NullDisk, Op, Request, SECTOR_BYTES, SimulatedClock, Stalls,
    Timed,
};
use finufo_trace::{Options, Trace};

/// The cards that `--disk` names.
pub const CARDS: [(&str, Flash); 4] = [
    ("sd", Flash::SD),
    ("spi-slow", Flash::SPI_SLOW),
    ("spi", Flash::SPI),
    ("sdio", Flash::SDIO),
];

/// The default settings, for 16 KiB in all.
pub const COMPACT: CompactConfig = compact_in(16 * 1024);

/// The default settings, for `bytes` in all.
pub const fn compact_in(bytes: usize) -> CompactConfig {
    CompactConfig::new().size(CompactConfig::new().size_in(bytes, SECTOR_BYTES))
}

/// `card` under a driver that keeps its transfers open.
pub const fn open(card: Flash) -> Flash {
    Flash {
        open_transfers: true,
        ..card
    }
}

/// A modelled card, which moves no data.
pub type Disk<'c> = Timed<NullDisk, &'c SimulatedClock>;

/// A cache, or a bare card.
pub type Stack<'s> = dyn BlockDevice<Sector = (), Error = <NullDisk as BlockDevice>::Error> + 's;

/// What lies between the file system and the card.
#[derive(Clone, Copy)]
pub enum Layer {
    /// Nothing.
    Off,
    /// A compact cache.
    Compact(CompactConfig),
    /// A compact cache over a write queue.
    Ordered(OrderedConfig),
}

impl Layer {
    /// Puts this over `disk`, and lends it to `task`.
    pub fn over<T>(self, mut disk: Disk, task: impl FnOnce(&mut Stack) -> T) -> T {
        let largest = CompactConfig::new().size(CompactConfig::MAX_SIZE);
        let (data, tables) = (&mut [(); 4096], &mut vec![0; largest.table_bytes()]);
        match self {
            Self::Off => task(&mut disk),
            Self::Compact(config) => {
                task(&mut CompactCache::with_tables(disk, data, tables, config).unwrap())
            }
            Self::Ordered(config) => {
                task(&mut OrderedCache::ordered_with_tables(disk, data, tables, config).unwrap())
            }
        }
    }
}

/// Makes one call.
pub fn send(stack: &mut Stack, request: &Request) {
    let sectors = &mut vec![(); request.sectors.as_len()];
    let outcome = match request.op {
        Op::Read => stack.read(request.first, sectors),
        Op::Write => stack.write(request.first, sectors),
        Op::Flush => stack.flush(),
    };
    outcome.unwrap();
}

/// The geometric mean of `values`.
pub fn mean(values: &[f64]) -> f64 {
    (values.iter().map(|value| value.ln()).sum::<f64>() / values.len() as f64).exp()
}

/// One recording.
pub struct Recording {
    /// The name of its file.
    pub name: String,
    /// Its requests.
    pub trace: Trace,
}

impl Recording {
    /// Those of the repository, or of the folder that `FINUFO_CARDS` names.
    pub fn all() -> Vec<Self> {
        let shipped = || crate::repository().join("tests/traces/cards");
        let folder = env::var_os("FINUFO_CARDS").map_or_else(shipped, PathBuf::from);
        let mut all = Vec::new();
        for entry in fs::read_dir(&folder).expect("FINUFO_CARDS is a folder") {
            let entry = entry.unwrap();
            if let Some((name, _)) = entry.file_name().to_string_lossy().split_once(".csv") {
                all.push(Self {
                    name: name.into(),
                    trace: Trace::load(entry.path(), &Options::default()).unwrap(),
                });
            }
        }
        assert!(!all.is_empty(), "{} has no CSV traces", folder.display());
        all.sort_by(|one, other| one.name.cmp(&other.name));
        all
    }

    /// The logs that FAT file systems wrote, with a sync now and then.
    pub fn fat_logs() -> Vec<Self> {
        let is_log = |it: &Self| it.name.contains("-fat") && it.name.ends_with("-log");
        Self::all().into_iter().filter(is_log).collect()
    }

    /// A card that is large enough.
    pub fn disk<'c>(&self, card: Flash, clock: &'c SimulatedClock) -> Disk<'c> {
        let disk = NullDisk(self.trace.layout().capacity);
        Timed::new(disk, clock, DiskModel::Flash(card))
    }

    /// Makes every call with no pause, and then a flush.
    pub fn replay(&self, stack: &mut Stack) {
        for request in self.trace.requests() {
            send(stack, &request);
        }
        stack.flush().unwrap();
    }

    /// The seconds that `card` takes under `layer`.
    pub fn seconds(&self, layer: Layer, card: Flash) -> f64 {
        let clock = &SimulatedClock::default();
        layer.over(self.disk(card, clock), |stack| self.replay(stack));
        clock.now().seconds()
    }

    /// `seconds` as a share of those that `card` takes with no cache and no open transfers.
    pub fn share_of_off(&self, seconds: f64, mut card: Flash) -> f64 {
        card.open_transfers = false;
        seconds / self.seconds(Layer::Off, card)
    }

    /// The share that `card` takes under `layer`.
    pub fn share(&self, layer: Layer, card: Flash) -> f64 {
        self.share_of_off(self.seconds(layer, card), card)
    }

    /// The longest call on `spi` with open transfers and a stall of 250 ms after every 64th sector,
    /// wherever the first stall falls. The pauses are divided by `speed`, and spent in `idle`.
    pub fn longest_call(&self, layer: Layer, speed: f64) -> Nanos {
        let stalls = Stalls::new(Nanos::from_micros(250_000), Sectors(64));
        let longest = (1..=stalls.every.0).map(Sectors).map(|first| {
            let clock = &SimulatedClock::default();
            let card = Flash {
                stalls: Some(Stalls { first, ..stalls }),
                ..open(Flash::SPI)
            };
            layer.over(self.disk(card, clock), |stack| {
                self.replay_with_pauses(stack, clock, speed)
            })
        });
        longest.max().unwrap()
    }

    /// A call also counts the time by which `idle` has made it late.
    fn replay_with_pauses(&self, stack: &mut Stack, clock: &SimulatedClock, speed: f64) -> Nanos {
        const POLL: Nanos = Nanos::from_micros(100);
        let (mut longest, mut previous) = (Nanos::ZERO, None);
        for request in self.trace.requests() {
            let pause = request.time - previous.replace(request.time).unwrap_or(request.time);
            let due = clock.now() + Nanos((pause.0 as f64 / speed) as u64);
            while clock.now() < due {
                let start = clock.now();
                let is_more_due = stack.idle().unwrap();
                longest = longest.max(clock.now() - start);
                if clock.now() == start {
                    clock.advance(if is_more_due { POLL } else { due - start });
                }
            }
            send(stack, &request);
            longest = longest.max(clock.now() - due);
        }
        longest
    }
}
