//! The HTML report: one file of tables and SVG plots, which opens with a verdict.
//!
//! A verb checks its [`Options`] before it starts work, prints its figures, and then hands
//! [`Destination::write`] a [`Page`].

mod access;
mod axis;
mod choices;
mod file;
mod page;
mod plot;
mod runs;

use std::cmp;

use anyhow::Result;
use finufo_measure::{CacheKind, Outcome};
use finufo_trace::Trace;
use rayon::prelude::*;

use crate::analysis::Analysis;
use crate::figures::{Comparison, Run, Timing, verdict};
use crate::options::{Disk, Setup};
use crate::sim::{Timeline, simulate};

pub use axis::Axis;
pub(crate) use choices::Cuts;
pub use choices::{PAPER_BLOCKS, PAPER_SIZES};
pub use file::{Destination, Options};
pub use page::Page;
pub use plot::Plot;

/// What `compare` found for one workload.
pub struct Compared<'a> {
    /// The workload.
    pub trace: &'a Trace,
    /// Its runs in the firmware.
    pub comparison: &'a Comparison,
    /// One for each of those runs, in order.
    pub timelines: &'a [Timeline],
}

/// The report of `compare`.
pub fn compared(workloads: &[Compared]) -> Result<Page> {
    let names: Vec<_> = workloads.iter().map(|each| each.trace.name()).collect();
    let mut page = Page::new("compare", names.join(", "));
    for each in workloads {
        let (trace, comparison) = (each.trace, each.comparison);
        let heading = |topic| match workloads {
            [_] => format!("The {topic}"),
            _ => format!("{}: the {topic}", trace.name()),
        };
        let mut answer = comparison.verdict();
        if workloads.len() > 1 {
            answer = format!("{}: {answer}", trace.name());
        }
        page.verdict(
            answer,
            comparison
                .risk()
                .into_iter()
                .chain(comparison.cpu_warning()),
        );

        let kinds = || comparison.runs.iter().map(|run| run.kind().name());
        page.heading(heading("runs in the firmware"));
        page.table(1, [""].into_iter().chain(kinds()), comparison.rows());
        comparison.notes().iter().for_each(|note| page.text(note));
        let runs: Vec<_> = kinds().zip(each.timelines).collect();
        runs::add(&mut page, &runs, trace.has_times())?;

        let disk = comparison.timing.disk().unwrap_or(Disk::SMD);
        page.heading(heading("trace"));
        describe(&mut page, trace, &Analysis::of(trace, disk)?)?;
        page.heading(heading("choice of cache, simulated"));
        page.text(Timing::Simulated(disk));
        choices::add(&mut page, trace, disk)?;
    }
    Ok(page)
}

/// Adds the verdict, the five analyses and every plot, all from the simulator.
pub fn analysed(page: &mut Page, trace: &Trace, analysis: &Analysis) -> Result<()> {
    page.heading("The trace");
    describe(page, trace, analysis)?;
    page.heading("The choice of cache");
    choices::add(page, trace, analysis.disk)?;
    let caches =
        [CacheKind::Classic, CacheKind::Adaptive].map(|kind| (kind.name(), Setup::of(kind)));
    let off = Run {
        setup: Setup::of(CacheKind::Off),
        outcome: Outcome {
            summary: analysis.summary,
            ..Outcome::default()
        },
    };
    let runs = off_and_on(page, trace, analysis, &caches)?;
    let best = runs.iter().fold(&off, |best, run| {
        cmp::min_by_key(best, run, |run| run.rank())
    });
    let scope = "That is a choice among classic, adaptive and none, at the default settings and \
                 with no CPU time counted. finufo sweep tries many more.";
    page.verdict(verdict(best, Some(&off)), [scope]);
    Ok(())
}

/// Adds what the reader said of the trace, and the five analyses with their plots.
pub(crate) fn describe(page: &mut Page, trace: &Trace, analysis: &Analysis) -> Result<()> {
    let notes = analysis.notes();
    trace
        .notes()
        .iter()
        .chain(&notes)
        .for_each(|note| page.text(note));
    access::add(page, analysis)
}

/// Adds the plots of whole runs, with no cache and with each of `caches`, and returns the latter.
pub(crate) fn off_and_on(
    page: &mut Page,
    trace: &Trace,
    analysis: &Analysis,
    caches: &[(&str, Setup)],
) -> Result<Vec<Run>> {
    let simulated = caches.par_iter().map(|(_, setup)| {
        let mut timeline = Timeline::default();
        let run = simulate(trace, setup, analysis.disk.model, &mut timeline)?;
        Ok((run, timeline))
    });
    let (cached, timelines): (Vec<_>, Vec<_>) = simulated.collect::<Result<_>>()?;
    page.heading("With and without a cache");
    let mut runs = vec![("off", &analysis.timeline)];
    for ((name, setup), timeline) in caches.iter().zip(&timelines) {
        page.text(format_args!("Cache: {setup}."));
        runs.push((name, timeline));
    }
    runs::add(page, &runs, trace.has_times())?;
    Ok(cached)
}
