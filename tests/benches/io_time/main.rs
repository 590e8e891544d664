//! Mean I/O time as a share of no cache: our caches, the peers' rules, and the floor.

mod peers;

use std::collections::HashSet;

use anyhow::Result;
use finufo::Sectors;
use finufo_analysis::options::{Disk, Setup};
use finufo_analysis::sim::simulate;
use finufo_analysis::table::Table;
use finufo_analysis::workload;
use finufo_measure::{
    CacheKind, Completed, DEFAULT_WORKLOADS, DiskModel, Meter, Nanos, NoData, NullDisk, Observer,
    Op, Rotating, SimulatedClock, Summary, Timed, replay,
};
use finufo_qemu::{Machine, replay};
use finufo_tests::{RECORDINGS, TRACES_OF_1987, public_traces, recording};
use finufo_trace::{Options, Trace};

use peers::{Peer, Rules};

const COLUMNS: [&str; 9] = [
    "trace",
    "off, ms",
    "U-Boot",
    "libfat",
    "classic",
    "adaptive",
    "floor",
    "classic*",
    "adaptive*",
];

/// The time that no write-through cache can save: the writes, and one transfer of each sector read.
#[derive(Default)]
struct Floor {
    writes: Nanos,
    read: HashSet<u64>,
}

impl Observer for Floor {
    fn request(&mut self, &Completed { request, swap, .. }: &Completed) {
        match request.op {
            Op::Read if !swap => self.read.extend(request.first.0..request.end().0),
            Op::Write if !swap => self.writes += request.io,
            _ => {}
        }
    }
}

impl Floor {
    fn seconds(&self) -> f64 {
        let sectors_a_second = f64::from(Rotating::SMD.rpm * Rotating::SMD.track) / 60.0;
        self.writes.seconds() + self.read.len() as f64 / sectors_a_second
    }
}

fn simulated(trace: &Trace, kind: CacheKind, model: DiskModel) -> Result<f64> {
    Ok(simulate(trace, &Setup::of(kind), model, ())?
        .summary()
        .io_time
        .seconds())
}

fn booted(trace: &Trace, kind: CacheKind) -> Result<Summary> {
    let outcome = replay::run(
        Machine::default(),
        trace,
        &Setup::of(kind).levels,
        DiskModel::SMD,
        (),
    )?;
    Ok(outcome.summary)
}

fn peer(trace: &Trace, rules: Rules) -> Result<f64> {
    let clock = &SimulatedClock::default();
    let disk = Timed::new(NullDisk(trace.layout().capacity), clock, DiskModel::SMD);
    let mut meter = Meter::over(
        Peer::new(rules, disk, trace.layout()),
        clock,
        (),
        trace.layout(),
    );
    replay(&mut meter, trace.requests(), &mut NoData::default())?;
    Ok(meter.finish().io_time.seconds())
}

/// The mean time with no cache, and the shares of it in the order of [`COLUMNS`].
fn shares(trace: &Trace, booted: &[Summary; 3]) -> Result<(f64, [f64; 7])> {
    let mut floor = Floor::default();
    let off = simulate(
        trace,
        &Setup::of(CacheKind::Off),
        DiskModel::SMD,
        &mut floor,
    )?;
    let time = off.summary().io_time.seconds();
    let booted = booted.map(|summary| summary.io_time.seconds());
    let shares = [
        peer(trace, Rules::UBoot)? / time,
        peer(trace, Rules::Libfat(Sectors(32)))? / time,
        simulated(trace, CacheKind::Classic, DiskModel::SMD)? / time,
        simulated(trace, CacheKind::Adaptive, DiskModel::SMD)? / time,
        floor.seconds() / time,
        booted[1] / booted[0],
        booted[2] / booted[0],
    ];
    Ok((off.summary().mean_io_ms(), shares))
}

fn row(table: &mut Table, leading: [String; 2], shares: [f64; 7]) {
    table.row(
        leading
            .into_iter()
            .chain(shares.map(|share| format!("{share:.3}"))),
    );
}

fn main() -> Result<()> {
    if !std::env::args().any(|argument| argument == "--bench") {
        return Ok(());
    }
    let options = &Options::default();
    let mut traces = Vec::new();
    for name in DEFAULT_WORKLOADS {
        traces.push((name.to_owned(), workload::named(name, options)?));
    }
    let recordings = RECORDINGS.into_iter().filter(|&name| name != "short");
    for name in recordings.chain(TRACES_OF_1987) {
        traces.push((name.to_owned(), Trace::load(recording(name), options)?));
    }

    let mut table = Table::new(1, COLUMNS);
    let mut tails = Table::new(1, ["trace", "off", "classic", "adaptive"]);
    let mut headline = Vec::new();
    for (name, trace) in &traces {
        let booted = [
            booted(trace, CacheKind::Off)?,
            booted(trace, CacheKind::Classic)?,
            booted(trace, CacheKind::Adaptive)?,
        ];
        let p99s = booted
            .iter()
            .map(|summary| format!("{:.1}", summary.p99.millis()));
        tails.row([name.clone()].into_iter().chain(p99s));
        let (off, shares) = shares(trace, &booted)?;
        row(&mut table, [name.clone(), format!("{off:.2}")], shares);
        headline.extend(RECORDINGS[..3].contains(&name.as_str()).then_some(shares));
    }
    let mean = |column| {
        headline
            .iter()
            .map(|row: &[f64; 7]| row[column])
            .product::<f64>()
            .cbrt()
    };
    row(
        &mut table,
        ["mean of three".into(), String::new()],
        std::array::from_fn(mean),
    );
    println!("\nMean I/O time as a share of no cache, on the modelled smd disk\n\n{table}");
    println!("  * in the firmware at 1 MIPS, CPU time counted. The rest is simulated.");
    println!(
        "  The mean is geometric, over {}.",
        RECORDINGS[..3].join(", ")
    );

    println!("\nThe 99th percentile of I/O time in the firmware, in ms\n\n{tails}");

    let public = public_traces();
    if public.is_empty() {
        println!("Left out: the public traces, as there is no ../shared/traces/public.\n");
    }
    for path in public {
        let name = path
            .file_name()
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned();
        traces.push((name, Trace::load(&path, options)?));
    }
    let mut table = Table::new(1, ["disk", "best", "worst", "worst trace"]);
    for Disk { name, model, .. } in [Disk::SMD, Disk::HDD, Disk::SD] {
        let mut shares = Vec::new();
        for (name, trace) in &traces {
            let off = simulated(trace, CacheKind::Off, model)?;
            shares.push((simulated(trace, CacheKind::Adaptive, model)? / off, name));
        }
        shares.sort_by(|a, b| a.0.total_cmp(&b.0));
        let ((best, _), (worst, trace)) = (shares[0], shares[shares.len() - 1]);
        table.row([name, &format!("{best:.3}"), &format!("{worst:.3}"), trace]);
    }
    println!(
        "\nAdaptive over {} traces, simulated\n\n{table}",
        traces.len()
    );
    Ok(())
}
