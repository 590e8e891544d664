//! A sweep's report.

use std::collections::BTreeMap;

use anyhow::Result;
use finufo_measure::CacheKind;
use itertools::Itertools;

use super::Sweep;
use crate::analysis::Analysis;
use crate::figures::{Run, verdict};
use crate::options::Setup;
use crate::report::{self, Axis, Page, Plot};

impl Sweep<'_> {
    /// The report. `all_rows` keeps a long table whole.
    pub fn page(&self, all_rows: bool) -> Result<Page> {
        let mut page = Page::new("sweep", &self.trace.name);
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
        let is_classic = |run: &&Run| run.kind() == CacheKind::Classic;
        let (classic, cache) = (self.runs.iter().filter(is_classic), best.setup.upper());
        let is_alike = |run: &&Run| run.setup.upper().write == cache.write;
        let alike = self.best_of(classic.clone().filter(is_alike));
        let centre = alike.or(self.best_of(classic)).map(|run| &run.setup);
        let cuts = self.grid.cuts(centre, cache);
        cuts.add(&mut page, self.trace, self.disk, &self.runs)?;

        page.heading("The settings");
        page.table(&self.table(all_rows));
        page.notes(&self.notes(all_rows));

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
            let share = run.share_of(self.off()).unwrap_or(f64::NAN);
            (run.setup.memory().0 as f64, 100.0 * share)
        };
        let line = |run: &&Run| format!("{}, write-{}", run.kind(), run.setup.upper().write);
        let buildable = self.runs[1..].iter().filter(|run| !run.setup.belady);
        let mut plot = Plot::new(
            "Total time by memory",
            Axis::bytes("Memory in all (bytes)"),
            Axis::linear("Total time (% of no cache)"),
        );
        for (name, mut runs) in BTreeMap::from_iter(buildable.into_group_map_by(line)) {
            runs.sort_by_key(|run| (self.size_group(run), !self.fits(run), run.rank()));
            runs.dedup_by_key(|run| self.size_group(run));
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
