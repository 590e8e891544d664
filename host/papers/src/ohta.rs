//! Ohta et al.: a model of the buffer cache, fed a recorded TP1 run, gives that run's hit ratios.

use anyhow::Result;
use finufo::{Policy, Sectors};
use finufo_measure::tp1::{Audit, Bank, PAGE};
use finufo_measure::{CacheKind, CacheSpec, DiskModel, Op, Size, Writes};
use finufo_trace::Trace;
use rayon::prelude::*;

use super::recording::Recording;
use super::{Findings, Unit};
use finufo_analysis::figures::Timing;
use finufo_analysis::options::{Disk, Setup};
use finufo_analysis::report::{Axis, Plot};
use finufo_analysis::sim::simulate;
use finufo_analysis::table::{Table, count};
use finufo_qemu::{Machine, tp1};

/// Each bank, with the words that set its figures apart.
const BANKS: [(Bank, &str); 2] = [(Bank::PAPER, ""), (Bank::INDEXED, ", with B-trees")];
const DISKS: [&str; 2] = ["log", "data"];

/// The paper's table 2: for each size, the hit ratios of [`DISKS`] in its system and in its model.
const PAPER: [(u64, [f64; 2], [f64; 2]); 2] = [
    (1, [96.7, 88.8], [96.4, 89.3]),
    (4, [96.7, 92.4], [96.4, 93.2]),
];

const SIMULATED_KB: [u64; 8] = [64, 128, 256, 512, 1_024, 2_048, 4_096, 8_192];

pub(super) fn run() -> Result<Findings> {
    let (mut findings, mut recorded) = (Findings::default(), Vec::new());
    for (bank, variant) in BANKS {
        let (trace, audit) = against_the_paper(&mut findings, &bank, variant)?;
        recorded.push(trace);
        let index = if bank.indexed { "B-trees" } else { "no index" };
        findings.note(format_args!("With {index}: {audit}"));
    }
    by_size(&mut findings, &recorded)?;
    findings.note(format_args!(
        "Our real system is the firmware, running {} transactions on two disks. Our model is the simulator, fed the trace that it recorded.",
        count(Bank::PAPER.transactions.into())
    ));
    findings.note("The paper does not describe its database. With no index (tp1), a transaction makes seven calls to the data disk and nearly always misses the account. B-trees (tp1-btree) add six calls, and 8 MB of leaves that often miss too.");
    findings.note("The log's hit ratio follows from the length of a log record. The paper gives none, and we assume 100 bytes.");
    findings.note(Timing::Firmware(Disk::SMD, 1.0));
    Ok(findings)
}

/// Sets `bank` beside the paper's table. Returns its trace and audit, which no cache changes.
fn against_the_paper(
    findings: &mut Findings,
    bank: &Bank,
    variant: &str,
) -> Result<(Trace, Audit)> {
    let runs = PAPER.par_iter().map(|(megabytes, ..)| {
        let setup = buffers(megabytes << 10, true);
        let (trace, system, audit) = in_firmware(bank, &setup)?;
        Ok((system, in_simulator(bank, &trace, &setup)?, (trace, audit)))
    });
    let mut runs = runs.collect::<Result<Vec<_>>>()?;
    let mut widest_gap = 0f64;
    for ((megabytes, paper_system, paper_model), (system, model, _)) in PAPER.iter().zip(&runs) {
        for (disk, name) in DISKS.iter().enumerate() {
            for (place, paper, ours) in [
                ("real system", paper_system, system),
                ("model", paper_model, model),
            ] {
                let claim = format!("{name} hit ratio at {megabytes} MB, in the {place}{variant}");
                findings.claim(claim, Unit::Percent, paper[disk], ours[disk]);
            }
            widest_gap = widest_gap.max((system[disk] - model[disk]).abs());
        }
    }
    let claim = format!("widest gap between the two{variant}");
    findings.claim(claim, Unit::Points, 0.8, widest_gap);
    Ok(runs.swap_remove(0).2)
}

/// A UNIX buffer cache: lists in order of use, and delayed writes.
fn buffers(kilobytes: u64, read_ahead: bool) -> Setup {
    Setup::from(CacheSpec {
        size: Sectors(2 * kilobytes),
        block: PAGE,
        policy: Policy::Lru,
        write: Writes::Back,
        pairs: read_ahead,
        ..CacheSpec::new(CacheKind::Classic)
    })
}

fn in_firmware(bank: &Bank, setup: &Setup) -> Result<(Trace, [f64; 2], Audit)> {
    let mut recording = Recording::default();
    let machine = Machine::default();
    let (_, audit) = tp1::run(machine, bank, &setup.levels, DiskModel::SMD, &mut recording)?;
    let requests = recording.completed.iter().map(|done| done.request);
    let trace = Trace::from_requests("tp1", requests, None)?;
    Ok((trace, hit_percents(bank, &recording), audit))
}

fn in_simulator(bank: &Bank, trace: &Trace, setup: &Setup) -> Result<[f64; 2]> {
    let mut recording = Recording::default();
    simulate(trace, setup, DiskModel::SMD, &mut recording)?;
    Ok(hit_percents(bank, &recording))
}

/// For each of [`DISKS`]. Every call on a record or an index, to read or to write, begins with one read.
fn hit_percents(bank: &Bank, recording: &Recording) -> [f64; 2] {
    let log_start = bank.log_start();
    [true, false].map(|log| {
        let reads = recording.completed.iter().filter(|completed| {
            completed.request.op == Op::Read && (completed.request.first >= log_start) == log
        });
        let hits = reads.clone().filter(|read| read.is_hit());
        100.0 * hits.count() as f64 / reads.count() as f64
    })
}

/// What the paper built its model for: trying other caches without running the benchmark again.
fn by_size(findings: &mut Findings, recorded: &[Trace]) -> Result<()> {
    let header = [
        "cache",
        "log",
        "data",
        "log, no read-ahead",
        "data, no read-ahead",
        "data, with B-trees",
    ];
    let mut table = Table::titled("Hit ratios in the model", header);
    let mut rows = Vec::new();
    for kilobytes in SIMULATED_KB {
        let hits = |bank: usize, read_ahead| {
            in_simulator(
                &BANKS[bank].0,
                &recorded[bank],
                &buffers(kilobytes, read_ahead),
            )
        };
        let (with, without, [_, indexed]) = (hits(0, true)?, hits(0, false)?, hits(1, true)?);
        let size = Size(Sectors(2 * kilobytes));
        let cells = with.into_iter().chain(without).chain([indexed]);
        table.named_row(size, cells.map(|hits| Unit::Percent.show(hits)));
        rows.push((size.bytes() as f64, with, indexed));
    }
    findings.tables.push(table);

    let y = Axis::linear("Hit ratio (%)").up_to(100.0);
    let mut plot = Plot::new(
        "TP1's hit ratios by cache size",
        Axis::bytes("Cache size (bytes)"),
        y,
    );
    for (disk, name) in DISKS.iter().enumerate() {
        let paper = PAPER.map(|(megabytes, system, _)| ((megabytes << 20) as f64, system[disk]));
        plot = plot
            .line(
                format_args!("{name}, ours"),
                rows.iter().map(|(bytes, hits, _)| (*bytes, hits[disk])),
            )
            .line(format_args!("{name}, the paper's system"), paper);
    }
    let indexed = rows.iter().map(|&(bytes, _, indexed)| (bytes, indexed));
    findings.plot(
        plot.line("data, ours with B-trees", indexed),
        "Once the tellers and branches fit, more cache hardly helps: the accounts take 100 MB.",
    );
    Ok(())
}
