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
use itertools::{Itertools, chain};
use rayon::prelude::*;

use crate::analysis::Analysis;
use crate::figures::{Comparison, Run, Timing, verdict};
use crate::options::{Disk, Setup};
use crate::sim::{Timeline, simulate};

pub use axis::Axis;
pub(crate) use choices::Cuts;
pub use choices::{paper_blocks, paper_sizes};
pub use file::{Destination, Options};
pub use page::Page;
pub use plot::Plot;

/// What `compare` found for one workload.
pub struct Compared {
    /// The workload.
    pub trace: Trace,
    /// Its runs in the firmware.
    pub comparison: Comparison,
    /// One for each of those runs, in order.
    pub timelines: Vec<Timeline>,
}

impl Compared {
    /// Adds its sections, each heading after `lead`.
    pub fn add_to(&self, page: &mut Page, lead: &str) -> Result<()> {
        let (trace, comparison) = (&self.trace, &self.comparison);
        page.heading(format_args!("{lead} runs in the firmware"));
        page.table(&comparison.table());
        page.notes(&comparison.notes());
        let kinds = comparison.runs.iter().map(|run| run.kind().name());
        let runs: Vec<_> = kinds.zip(&self.timelines).collect();
        runs::add(page, &runs, trace.has_times())?;

        let disk = comparison.timing.disk().unwrap_or(Disk::SMD);
        page.heading(format_args!("{lead} trace"));
        describe(page, trace, &Analysis::of(trace, disk)?)?;
        page.heading(format_args!("{lead} choice of cache, simulated"));
        page.text(Timing::Simulated(disk));
        choices::add(page, trace, disk)
    }
}

/// The report of `compare`.
pub fn compared(workloads: &[Compared]) -> Result<Page> {
    let mut names = workloads.iter().map(|each| &each.trace.name);
    let mut page = Page::new("compare", names.join(", "));
    for each in workloads {
        let (name, comparison) = (&each.trace.name, &each.comparison);
        let (answer, lead) = match (workloads, comparison.verdict()) {
            ([_], answer) => (answer, "The".into()),
            (_, answer) => (format!("{name}: {answer}"), format!("{name}: the")),
        };
        page.verdict(answer, chain(comparison.risk(), comparison.cpu_warning()));
        each.add_to(&mut page, &lead)?;
    }
    Ok(page)
}

/// The report of `analyze`: the verdict, the five analyses and every plot, all from the simulator.
pub fn analysed(trace: &Trace, analysis: &Analysis) -> Result<Page> {
    let mut page = Page::new("analyze", &trace.name);
    page.heading("The trace");
    describe(&mut page, trace, analysis)?;
    page.heading("The choice of cache");
    choices::add(&mut page, trace, analysis.disk)?;
    let caches =
        [CacheKind::Classic, CacheKind::Adaptive].map(|kind| (kind.name(), Setup::of(kind)));
    let off = Run {
        setup: Setup::of(CacheKind::Off),
        outcome: Outcome {
            summary: analysis.summary,
            ..Outcome::default()
        },
    };
    let runs = off_and_on(&mut page, trace, analysis, &caches)?;
    let best = runs.iter().fold(&off, |best, run| {
        cmp::min_by_key(best, run, |run| run.rank())
    });
    let scope = "That is a choice among classic, adaptive and none, at the default settings and \
                 with no CPU time counted. finufo sweep tries many more.";
    page.verdict(verdict(best, Some(&off)), [scope]);
    Ok(page)
}

/// Adds what the reader said of the trace, and the five analyses with their plots.
pub(crate) fn describe(page: &mut Page, trace: &Trace, analysis: &Analysis) -> Result<()> {
    page.notes(&trace.notes);
    page.notes(&analysis.notes());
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
