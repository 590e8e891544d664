//! Hatashita et al.: analyse a trace, simulate caches, predict the best one, and measure it.

mod formula;
mod pattern;

use anyhow::Result;
use finufo::Policy;
use finufo_measure::{CacheKind, CacheSpec, DiskModel, Layout, Nanos, Size, Summary, Writes, unix};
use finufo_trace::Trace;
use itertools::iproduct;

use super::recording::Recording;
use super::{Findings, Unit};
use finufo_analysis::figures::{Comparison, Run, Timing};
use finufo_analysis::options::{Disk, Setup};
use finufo_analysis::report::{Compared, paper_blocks, paper_sizes};
use finufo_analysis::sim::{simulate, simulate_each};
use finufo_analysis::table::percent;
use finufo_analysis::workload;
use finufo_qemu::{Machine, replay};
use formula::{Cpu, Estimate};

/// How many other seeds show the spread of `unix`.
const SEEDS: u64 = 20;

/// A workload, run in the firmware without the cache and with it.
struct Trial {
    trace: Trace,
    off: (Run, Recording),
    on: (Run, Recording),
    estimate: Estimate,
}

impl Trial {
    fn of(name: &str, cpu: Cpu) -> Result<Self> {
        let trace = workload::named(name, &Default::default())?;
        Ok(Self {
            off: in_firmware(&trace, CacheKind::Off)?,
            on: in_firmware(&trace, CacheKind::Classic)?,
            estimate: Estimate::new(&trace, cpu)?,
            trace,
        })
    }
}

pub(super) fn run() -> Result<Findings> {
    let cpu = Cpu::measure()?;
    let (office, unix) = rayon::join(|| Trial::of("office", cpu), || Trial::of("unix", cpu));
    let (office, unix) = (office?, unix?);

    let mut findings = Findings::default();
    for (trial, variant) in [(&office, ""), (&unix, " (unix)")] {
        measured(&mut findings, trial, variant);
        simulated(&mut findings, trial, variant)?;
    }
    let estimates =
        [&office, &unix].map(|trial| (&trial.estimate, trial.on.0.summary().mean_io_ms()));
    findings.tables.push(Estimate::table(estimates));
    findings
        .tables
        .extend(pattern::tables(&office.trace, &unix.trace)?);

    let (timing, [least, most]) = (Timing::Firmware(Disk::SMD, 1.0), spread()?);
    findings.note("The paper's trace is not published. Both of ours are generated to fit its figures with no cache, so only the figures with a cache are results.");
    findings.note("The hit ratio depends on how near files lie to one another, which the paper does not give. `office` scatters them at random; `unix` has a model of the file system place them.");
    findings.note(format_args!(
        "With {SEEDS} other seeds, the simulated hit ratio of `unix` runs from {least} to {most}."
    ));
    findings.note(timing);

    let Trial { trace, off, on, .. } = office;
    findings.appendix = Some(Compared {
        comparison: Comparison {
            workload: trace.name.clone(),
            timing,
            runs: vec![off.0, on.0],
        },
        trace,
        timelines: vec![off.1.timeline, on.1.timeline],
    });
    Ok(findings)
}

/// On the paper's disk, at about its CPU's speed.
fn in_firmware(trace: &Trace, kind: CacheKind) -> Result<(Run, Recording)> {
    let (setup, mut recording) = (Setup::of(kind), Recording::default());
    let outcome = replay::run(
        Machine::default(),
        trace,
        &setup.levels,
        DiskModel::SMD,
        &mut recording,
    )?;
    Ok((Run { setup, outcome }, recording))
}

/// The paper's section 5, with its tables 3 and 4.
fn measured(findings: &mut Findings, trial: &Trial, variant: &str) {
    use Unit::{Count, Ms, Percent, Seconds};

    let mut claim = |what: &str, unit, paper, ours| {
        findings.claim(format!("{what}{variant}"), unit, paper, ours);
    };
    let ((off, off_log), (on, on_log)) = (&trial.off, &trial.on);
    let (without, with) = (off.summary(), on.summary());
    claim("mean I/O time, no cache", Ms, 19.7, without.mean_io_ms());
    claim("mean I/O time with the cache", Ms, 8.8, with.mean_io_ms());
    claim("hit ratio", Percent, 75.0, 100.0 * with.hit_ratio());
    let hits = on_log.completed.iter().filter(|done| done.is_hit());
    let hit = hits.map(|hit| hit.request.io).sum::<Nanos>().millis() / with.read_hits as f64;
    claim("I/O time of a hit (2 to 3 ms in the paper)", Ms, 2.5, hit);
    for (how, paper, millis) in [
        ("measured", 45.5, with.mean_io_ms()),
        ("predicted by T", 47.0, trial.estimate.mean_ms()),
    ] {
        let what = format!("total I/O time as a share of no cache, {how}");
        claim(&what, Percent, paper, 100.0 * millis / without.mean_io_ms());
    }
    for (run, log, requests, busy) in [
        (", no cache", off_log, 58.0, 90.0),
        (" with the cache", on_log, 75.0, 40.0),
    ] {
        let peak = log.seconds.iter().max_by_key(|second| second.requests);
        let peak = peak.copied().unwrap_or_default();
        let what = format!("most requests in a second{run}");
        claim(&what, Count, requests, peak.requests as f64);
        let what = format!("busy ratio in that second{run}");
        claim(&what, Percent, busy, 100.0 * peak.busy_ratio());
    }
    let (slow, fast) = (without.elapsed.seconds(), with.elapsed.seconds());
    claim("elapsed time, no cache", Seconds, 357.0, slow);
    claim("elapsed time with the cache", Seconds, 308.0, fast);
    let saved = 100.0 * (1.0 - fast / slow);
    claim("elapsed time saved", Percent, 13.7, saved);
}

/// The paper's section 4: the widest gaps over all its sizes of cache and of block.
fn simulated(findings: &mut Findings, trial: &Trial, variant: &str) -> Result<()> {
    const VARIANTS: [(Policy, Writes); 4] = [
        (Policy::Finufo, Writes::Through),
        (Policy::Finufo, Writes::Back),
        (Policy::Lru, Writes::Back),
        (Policy::Fifo, Writes::Back),
    ];
    let grid = iproduct!(paper_sizes(), paper_blocks(), VARIANTS);
    let setups = grid.map(|(Size(size), Size(block), (policy, write))| {
        Setup::from(CacheSpec {
            size,
            block,
            policy,
            write,
            ..CacheSpec::new(CacheKind::Classic)
        })
    });
    let off = trial.off.0.summary();
    let runs = simulate_each(&trial.trace, &setups.collect::<Vec<_>>(), DiskModel::SMD)?;
    let (mut policies, mut modes) = (0f64, 0f64);
    for runs in runs.as_chunks::<4>().0 {
        let [through, back, lru, fifo] = runs.each_ref().map(Run::summary);
        let mut hits = [back, lru, fifo].map(Summary::hit_ratio);
        hits.sort_by(f64::total_cmp);
        policies = policies.max(hits[2] - hits[0]);
        let saved = through.disk_commands as f64 - back.disk_commands as f64;
        modes = modes.max(saved / off.disk_commands as f64);
    }
    let claim = format!("simulated: widest gap in hit ratio among LRU, FINUFO and FIFO{variant}");
    findings.claim(claim, Unit::Points, 3.2, 100.0 * policies);
    let claim = format!("simulated: most disk commands that write-back saves{variant}");
    findings.claim(claim, Unit::Points, 11.0, 100.0 * modes);
    Ok(())
}

/// The classic cache's least and greatest hit ratio over other sessions of `unix`.
fn spread() -> Result<[String; 2]> {
    let mut hits = Vec::new();
    for seed in 1..=SEEDS {
        let (requests, swap) = (unix::session(seed).requests, Layout::WORKSTATION_SWAP);
        let trace = Trace::from_requests("unix", requests, Some(swap))?;
        let run = simulate(&trace, &Setup::of(CacheKind::Classic), DiskModel::SMD, ())?;
        hits.push(run.summary().hit_ratio());
    }
    hits.sort_by(f64::total_cmp);
    Ok([hits[0], hits[hits.len() - 1]].map(percent))
}
