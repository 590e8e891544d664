//! Total time on SD cards as a share of no cache, with and without the CPU's, and stalls.
//!
//! `FINUFO_CARDS` names a folder of other traces to use. `FINUFO_REPLAY` is the Cortex-M3 firmware
//! that counts instructions, which `cargo xtask bench` builds.

mod cpu;
mod libfat;

use std::env;
use std::path::Path;

use finufo::WriteMode;
use finufo_analysis::sim::simulate;
use finufo_analysis::table::Table;
use finufo_measure::{
    CacheKind, CacheSpec, Clock, DiskModel, Flash, Nanos, Op, SimulatedClock, Writes,
};
use finufo_tests::cards::{CARDS, COMPACT, Layer, Recording, compact_in, mean, open};

use cpu::{Instructions, Mode};
use libfat::Libfat;

const KIB: usize = 1024;
const INSTRUCTIONS_A_SECOND: f64 = 50e6;

/// A way to use a card, with default settings in 16 KiB.
struct Setup {
    name: &'static str,
    mode: Mode,
    has_open_transfers: bool,
    /// For each recording. Empty if nothing is counted.
    instructions: Vec<Instructions>,
}

impl Setup {
    fn all(recordings: &[Recording], firmware: Option<&Path>) -> [Self; 5] {
        let count = |mode| {
            let count = |it| Some(cpu::instructions(firmware?, it, mode));
            recordings.iter().filter_map(count).collect()
        };
        [
            ("open transfers alone", Mode::Off, true),
            ("through", Mode::Through, false),
            ("ordered", Mode::Ordered, false),
            ("ordered, open", Mode::Ordered, true),
            ("back", Mode::Back, false),
        ]
        .map(|(name, mode, has_open_transfers)| Self {
            name,
            mode,
            has_open_transfers,
            instructions: count(mode),
        })
    }

    fn shares(&self, recordings: &[Recording], card: Flash, counts_cpu: bool) -> Vec<f64> {
        let layer = match self.mode {
            Mode::Off => Layer::Off,
            Mode::Through => Layer::Compact(COMPACT),
            Mode::Ordered => Layer::Ordered(COMPACT.ordered()),
            Mode::Back => Layer::Compact(COMPACT.write_mode(WriteMode::Back)),
        };
        let card = if self.has_open_transfers {
            open(card)
        } else {
            card
        };
        let share = |(index, recording): (usize, &Recording)| {
            let counted = self.instructions.get(index).filter(|_| counts_cpu);
            let cpu = counted.map_or(0.0, |it| it.total / INSTRUCTIONS_A_SECOND);
            recording.share_of_off(recording.seconds(layer, card) + cpu, card)
        };
        recordings.iter().enumerate().map(share).collect()
    }
}

fn mean_and_worst(shares: &[f64]) -> String {
    let worst = shares.iter().copied().fold(0.0, f64::max);
    format!("{:.3} ({worst:.3})", mean(shares))
}

fn by_card(recordings: &[Recording], setups: &[Setup], counts_cpu: bool) -> Table {
    let mut table = Table::new(1, ["setup"].into_iter().chain(CARDS.map(|it| it.0)));
    for setup in setups {
        let cell = |(_, card)| mean_and_worst(&setup.shares(recordings, card, counts_cpu));
        table.row([setup.name.into()].into_iter().chain(CARDS.map(cell)));
    }
    table
}

fn by_recording(recordings: &[Recording], setups: &[Setup], card: Flash) -> Table {
    let names = setups.iter().map(|setup| setup.name);
    let mut table = Table::new(1, ["trace"].into_iter().chain(names));
    let columns = Vec::from_iter(setups.iter().map(|it| it.shares(recordings, card, true)));
    for (index, recording) in recordings.iter().enumerate() {
        let cells = columns.iter().map(|shares| format!("{:.3}", shares[index]));
        table.row([recording.name.clone()].into_iter().chain(cells));
    }
    table
}

fn sectors(recording: &Recording) -> f64 {
    let requests = recording.trace.requests();
    requests.map(|request| request.sectors.0 as f64).sum()
}

fn instructions(recordings: &[Recording], setups: &[Setup]) -> Table {
    let mut table = Table::new(1, ["setup", "a sector", "dearest call"]);
    let is_cache = |it: &&Setup| !it.has_open_transfers;
    for setup in setups.iter().filter(is_cache) {
        let counts = setup.instructions.iter();
        let dearest = counts.clone().map(|it| it.dearest_call).fold(0.0, f64::max);
        let each = counts
            .zip(recordings)
            .map(|(it, of)| it.total / sectors(of));
        let each = mean_and_worst(&Vec::from_iter(each));
        table.row([setup.name.into(), each, dearest.to_string()]);
    }
    table
}

/// The seconds that a cache takes on `sd`, as `sim --memory` fits it to `bytes`.
fn simulated(recording: &Recording, kind: CacheKind, write: Writes, bytes: usize) -> Option<f64> {
    let spec = CacheSpec {
        write,
        scatter: false,
        ..CacheSpec::new(kind)
    };
    let spec = Some(spec.fitted(bytes, None)).filter(|it| it.buffer_bytes() <= bytes)?;
    let run = simulate(&recording.trace, &spec.into(), DiskModel::SD, ()).ok()?;
    Some(run.outcome.total_time().seconds())
}

fn by_memory(recordings: &[Recording]) -> Table {
    use {CacheKind::*, Writes::*};
    type Seconds<'a> = &'a dyn Fn(&Recording, usize) -> Option<f64>;
    let libfat = |recording: &Recording, bytes| {
        let clock = &SimulatedClock::default();
        recording.replay(&mut Libfat::new(recording.disk(Flash::SD, clock), bytes)?);
        Some(clock.now().seconds())
    };
    let ordered = |it: &Recording, bytes| {
        Some(it.seconds(Layer::Ordered(compact_in(bytes).ordered()), Flash::SD))
    };
    let contenders: [(&str, Seconds); 8] = [
        ("libfat*", &libfat),
        ("classic*", &|it, bytes| simulated(it, Classic, Back, bytes)),
        ("adaptive*", &|it, bytes| {
            simulated(it, Adaptive, Back, bytes)
        }),
        ("compact*", &|it, bytes| simulated(it, Compact, Back, bytes)),
        ("classic", &|it, bytes| {
            simulated(it, Classic, Through, bytes)
        }),
        ("adaptive", &|it, bytes| {
            simulated(it, Adaptive, Through, bytes)
        }),
        ("compact", &|it, bytes| {
            simulated(it, Compact, Through, bytes)
        }),
        ("compact, ordered", &ordered),
    ];
    let mut table = Table::new(1, ["memory"].into_iter().chain(contenders.map(|it| it.0)));
    for kib in [2, 4, 8, 16, 64] {
        let cell = |(_, seconds): (_, Seconds)| {
            let share = |it: &Recording| Some(it.share_of_off(seconds(it, kib * KIB)?, Flash::SD));
            let shares: Option<Vec<_>> = recordings.iter().map(share).collect();
            shares.map_or("-".into(), |shares| mean_and_worst(&shares))
        };
        table.row(
            [format!("{kib} KiB")]
                .into_iter()
                .chain(contenders.map(cell)),
        );
    }
    table
}

/// The bytes a second that a log grows by: its sectors that are written one after another.
fn logging_rate(log: &Recording) -> f64 {
    let writes = log.trace.requests().filter(|it| it.op == Op::Write);
    let mut sectors = Vec::from_iter(writes.map(|it| it.first));
    sectors.sort();
    sectors.dedup();
    let end = log.trace.requests().last().unwrap().time;
    512.0 * sectors.len() as f64 / end.seconds()
}

fn stalls() -> Table {
    let headings = ["trace", "KB/s", "memory", "longest call", "highest KB/s"];
    let mut table = Table::new(1, headings);
    for log in Recording::fat_logs() {
        for kib in [16, 32, 64] {
            let layer = Layer::Ordered(compact_in(kib * KIB).ordered().flush_waits(false));
            let holds = |speed: &f64| log.longest_call(layer, *speed) <= Nanos::from_micros(10_000);
            let speeds = (5..).map(|tenths| f64::from(tenths) / 10.0);
            let highest = speeds.take_while(holds).last().unwrap_or(0.0);
            let rate = logging_rate(&log) / 1e3;
            table.row([
                log.name.clone(),
                format!("{rate:.1}"),
                format!("{kib} KiB"),
                format!("{:.1} ms", log.longest_call(layer, 1.0).seconds() * 1e3),
                format!("{:.1}", rate * highest),
            ]);
        }
    }
    table
}

fn main() {
    if !env::args().any(|argument| argument == "--bench") {
        return;
    }
    let recordings = &Recording::all();
    let firmware = env::var_os("FINUFO_REPLAY");
    let setups = &Setup::all(recordings, firmware.as_deref().map(Path::new));
    let show = |title: &str, table: Table| println!("\n{title}\n\n{table}");

    println!(
        "\nTotal time as a share of no cache and no open transfers, on modelled cards: the\n\
         geometric mean (and the worst) of {} traces. The cache is compact in 16 KiB, unless named.",
        recordings.len()
    );
    show("With no CPU time", by_card(recordings, setups, false));
    if firmware.is_some() {
        show("With the CPU at 50 MIPS", by_card(recordings, setups, true));
        for (name, card) in [("spi", Flash::SPI), ("sdio", Flash::SDIO)] {
            let title = format!("On {name}, with the CPU at 50 MIPS");
            show(&title, by_recording(recordings, setups, card));
        }
        let title = "Instructions on a Cortex-M3";
        show(title, instructions(recordings, setups));
    } else {
        eprintln!("Left out: the CPU's time, which needs Rust's target thumbv7m-none-eabi.");
    }
    let title = "On sd, with no CPU time. A star marks write-back";
    show(title, by_memory(recordings));
    let title = "On spi with open transfers, and a stall of 250 ms after every 64th sector.\n\
                 At the highest rate, no call takes over 10 ms";
    show(title, stalls());
}
