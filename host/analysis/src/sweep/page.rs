//! A sweep's report.

use std::collections::BTreeMap;

use anyhow::Result;
use finufo_measure::CacheKind;

use super::{Sweep, text};
use crate::analysis::Analysis;
use crate::figures::{Run, verdict};
use crate::options::Setup;
use crate::report::{self, Axis, Page, Plot};

impl Sweep<'_> {
    /// The report. `all_rows` keeps a long table whole.
    pub fn page(&self, all_rows: bool) -> Result<Page> {
        let mut page = Page::new("sweep", self.trace.name());
        let best = self.recommended();
        page.verdict(verdict(best, Some(self.off())), self.caveats());

        page.heading("The best setting");
        page.plot(
            &self.overview(),
            "The fastest setting of each cache and write mode at each size, with every flush \
             counted. Lower is better.",
        )?;
        for (introduction, source) in self.sources() {
            page.text(introduction);
            page.code(source);
        }

        page.heading("The choice of cache");
        let classic = || {
            self.runs
                .iter()
                .filter(|run| run.kind() == CacheKind::Classic)
        };
        let alike = classic().filter(|run| run.setup.upper().write == best.setup.upper().write);
        let centre = self.best_of(alike).or(self.best_of(classic()));
        let cuts = self
            .grid
            .cuts(centre.map(|run| &run.setup), best.setup.upper());
        cuts.add(&mut page, self.trace, self.disk, &self.runs)?;

        page.heading("The settings");
        page.table(text::TEXT_COLUMNS, text::HEADER, self.rows(all_rows));
        self.notes(all_rows).iter().for_each(|note| page.text(note));

        let analysis = Analysis::of(self.trace, self.disk)?;
        let cache = match best.kind() {
            CacheKind::Off => ("classic", Setup::of(CacheKind::Classic)),
            _ => ("best", best.setup.clone()),
        };
        report::off_and_on(&mut page, self.trace, &analysis, &[cache])?;
        page.heading("The trace");
        report::describe(&mut page, self.trace, &analysis)?;
        Ok(page)
    }

    /// Total time against memory: a line for each cache and write mode, and a ring round the best.
    fn overview(&self) -> Plot {
        let point = |run: &Run| {
            let share = self.share_of_off(run).unwrap_or(f64::NAN);
            (run.setup.memory().0 as f64, 100.0 * share)
        };
        let mut lines: BTreeMap<_, BTreeMap<_, &Run>> = BTreeMap::new();
        for run in self.runs[1..].iter().filter(|run| !run.setup.belady) {
            let name = format!("{}, write-{}", run.kind(), run.setup.upper().write);
            let order = |run: &Run| (!self.fits(run), run.rank());
            let fastest = lines
                .entry(name)
                .or_default()
                .entry(self.size_group(run))
                .or_insert(run);
            if order(run) < order(fastest) {
                *fastest = run;
            }
        }
        let mut plot = Plot::new(
            "Total time by memory",
            Axis::bytes("Memory in all (bytes)"),
            Axis::linear("Total time (% of no cache)"),
        );
        for (name, sizes) in lines {
            let mut runs: Vec<_> = sizes.into_values().collect();
            runs.sort_by_key(|run| run.setup.memory());
            plot = plot.line(name, runs.into_iter().map(point));
        }
        if !self.extra_for_c.is_empty() {
            plot = plot.dots(
                "compact, not in the grid",
                self.extra_for_c.iter().map(point),
            );
        }
        match self.recommended() {
            best if best.kind() == CacheKind::Off => plot,
            best => plot.ring("best", point(best)),
        }
    }
}
