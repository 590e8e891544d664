//! A sweep in words: its table, the notes under it, and the verdict.

use std::collections::HashMap;

use finufo_measure::{CacheKind, Size};

use super::Sweep;
use crate::figures::{NONE, Run, Timing, driver_note, seconds};
use crate::table::{Table, count, footnotes, percent, printable};

const HEADER: [&str; 11] = [
    "",
    "of no cache",
    "cache",
    "policy",
    "write",
    "size",
    "block",
    "memory",
    "total time",
    "commands",
    "hit ratio",
];
const TEXT_COLUMNS: usize = 5;

/// A longer table shows only the best of each size and write mode.
const MOST_ROWS: usize = 64;
const BEST_OF_EACH: usize = 2;

impl Sweep<'_> {
    fn is_abridged(&self, all_rows: bool) -> bool {
        !all_rows && self.runs.len() > MOST_ROWS
    }

    /// No cache first, then size by size, the fastest first.
    pub(super) fn table(&self, all_rows: bool) -> Table {
        let longer = self.longer_queue.iter().filter(|run| self.fits(run));
        let mut runs: Vec<_> = self.runs[1..].iter().chain(longer).collect();
        runs.sort_by_cached_key(|run| (self.size_group(run), run.rank()));
        let best = self.recommended();
        if self.is_abridged(all_rows) {
            // The fastest that fit are shown even if others, over the budget, are faster.
            let mut seen = HashMap::new();
            runs.retain(|run| {
                let kind = (
                    self.size_group(run),
                    run.setup.upper().write,
                    run.setup.belady,
                );
                let (all, fitting) = seen.entry(kind).or_insert((0, 0));
                let fits = self.fits(run);
                *all += 1;
                *fitting += usize::from(fits);
                (if fits { *fitting } else { *all }) <= BEST_OF_EACH || *run == best
            });
        }
        let mut table = Table::new(TEXT_COLUMNS, HEADER);
        for run in [self.off()].into_iter().chain(runs) {
            table.row(self.row(run, best));
        }
        table
    }

    fn row(&self, run: &Run, best: &Run) -> [String; HEADER.len()] {
        let (setup, kind) = (&run.setup, run.kind());
        let cache = setup.upper();
        let only_if = |applies, cell: String| if applies { cell } else { NONE.into() };
        let share = run.share_of(self.off()).map_or(NONE.into(), percent);
        let is_on = kind != CacheKind::Off;
        let remark = match self.fits(run) {
            _ if *setup == best.setup => "best",
            true => "",
            false => "over",
        };
        [
            remark.into(),
            format!("{share:>6}"),
            kind.to_string(),
            setup.policy().unwrap_or(NONE).into(),
            only_if(is_on, cache.write.to_string()),
            only_if(is_on, Size(cache.size).to_string()),
            only_if(kind == CacheKind::Classic, Size(cache.block).to_string()),
            only_if(is_on, setup.memory().to_string()),
            seconds(run.outcome.total_time()),
            count(run.outcome.total_commands()),
            percent(run.summary().hit_ratio()),
        ]
    }

    /// The sentences under the table.
    pub(super) fn notes(&self, all_rows: bool) -> Vec<String> {
        let mut notes = Vec::new();
        if self.is_abridged(all_rows) {
            notes.push(format!(
                "Of {} settings, these are the {BEST_OF_EACH} fastest of each size and write mode; \
                 --all shows the rest.",
                count(self.runs.len() as u64 - 1)
            ));
        }
        let over = match self.runs.iter().all(|run| self.fits(run)) {
            true => "",
            false => "; \"over\" marks more than the budget",
        };
        notes.push(format!("Memory is data and bookkeeping{over}."));
        notes.push(
            "Total time is the wait for every read, write and flush, and for writing what is left \
             at the end. The first figure is its share of the time with no cache."
                .into(),
        );
        notes.extend(driver_note(&self.runs, Timing::Simulated(self.disk)).map(Into::into));
        notes.push(Timing::Simulated(self.disk).to_string());
        notes
    }

    fn describe(&self, run: &Run) -> String {
        let setup = &run.setup;
        match run.share_of(self.off()) {
            Some(share) if run.kind() != CacheKind::Off => format!(
                "{setup}. Its total time is {} of no cache's, and its memory {}.",
                percent(share),
                setup.memory()
            ),
            _ => "no cache. No setting that can be built was faster.".into(),
        }
    }

    fn praise(&self) -> &'static str {
        match self.recommended() == self.best() {
            true => "Best",
            false => "Best safe setting",
        }
    }

    fn scope(&self) -> String {
        match self.grid.options.budget {
            Some(budget) => format!("within {budget}"),
            None => "at any size (--budget sets a limit)".into(),
        }
    }

    /// The sentences that name the best setting.
    pub(super) fn verdict(&self) -> Vec<String> {
        let (scope, best) = (self.scope(), self.describe(self.recommended()));
        let best = format!("{} {scope}: {best}", self.praise());
        [best].into_iter().chain(self.warnings()).collect()
    }

    /// What goes with the report's verdict.
    pub(super) fn caveats(&self) -> Vec<String> {
        let settings = count(self.runs.len() as u64 - 1);
        let scope = format!(
            "Of {settings} simulated settings, that is the {} {}.",
            self.praise().to_lowercase(),
            self.scope()
        );
        [scope].into_iter().chain(self.warnings()).collect()
    }

    /// What to know before taking the advice.
    fn warnings(&self) -> Vec<String> {
        let (best, mut lines) = (self.recommended(), self.stall_advice());
        if best.setup.writes_back() {
            lines.push(
                "Risk: with write-back, a power cut loses every write since the last flush.".into(),
            );
            if self.runs[1..].iter().any(|run| run.setup.risk().is_none()) {
                let safe = self.describe(self.best_write_through());
                lines.push(format!("Best without that risk (--write through): {safe}"));
            }
        } else {
            lines.extend(best.setup.risk().map(Into::into));
            if self.best().setup.writes_back() {
                let fastest = self.describe(self.best());
                lines.push(format!(
                    "Faster, but a power cut can damage the volume: {fastest}"
                ));
            }
        }
        let outside = |run: &&Run| run.rank() < best.rank() && self.extra_for_c.contains(run);
        if let Some(compact) = self.recommended_for_c().filter(outside) {
            let compact = self.describe(compact);
            lines.push(format!(
                "Faster, but not in this grid (--cache compact): {compact}"
            ));
        }
        if best.kind() != CacheKind::Off {
            lines.push(format!("The same figure: {}", self.command(best)));
            lines.push(
                "CPU time is not counted. To add it, put compare in place of sim, and give your \
                 CPU's speed as --cpu-mips."
                    .into(),
            );
        }
        lines
    }

    fn recommended_for_c(&self) -> Option<&Run> {
        let best = self.recommended();
        let is_compact = (best.kind() == CacheKind::Compact).then_some(best);
        let may_write_back = best.setup.writes_back() || self.disk.model.card().is_none();
        is_compact.or(self.best_for_c(may_write_back))
    }

    /// The code to paste, each piece after a line that says what it is.
    pub(super) fn sources(&self) -> impl Iterator<Item = (String, String)> {
        let c = self.recommended_for_c().and_then(|run| {
            let compact = self.describe(run);
            let introduction = match run == self.recommended() {
                true => "The best setting in C:".into(),
                false => format!("In C, which has only the compact cache: {compact}"),
            };
            Some((introduction, self.c(run)?))
        });
        let rust = self.rust(self.recommended());
        c.into_iter()
            .chain(rust.map(|source| ("The best setting in Rust:".into(), source)))
    }

    /// The title, the table and its notes.
    pub fn text(&self, all_rows: bool) -> String {
        let (title, table) = (printable(&self.trace.name), self.table(all_rows));
        format!("{title}\n{table}\n{}", footnotes(&self.notes(all_rows)))
    }

    /// The verdict, and the code to paste.
    pub fn advice(&self) -> String {
        let sources = self.sources();
        let sources = sources.map(|(what, source)| format!("\n\n{what}\n\n{}", source.trim_end()));
        self.verdict().join("\n") + &sources.collect::<String>()
    }
}
