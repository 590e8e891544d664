//! A grid of simulations, and the best setting in it.

mod data;
mod grid;
mod page;
mod queue;
mod source;
mod text;

use anyhow::Result;
use finufo_measure::{CacheKind, Size};
use finufo_trace::Trace;

use crate::figures::Run;
use crate::options::Disk;
use crate::sim::simulate_each;

pub use grid::{Grid, GridOptions};

/// A grid that has been run.
pub struct Sweep<'a> {
    trace: &'a Trace,
    disk: Disk,
    grid: Grid,
    /// One for each of the grid's settings, so the first has no cache.
    runs: Vec<Run>,
    /// Those of [`Grid::extra_for_c`], which are in no table.
    extra_for_c: Vec<Run>,
    /// See [`Self::lengthen_queue`].
    longer_queue: Option<Run>,
    /// The start of a `sim` command for the same trace and disk.
    sim: String,
}

impl<'a> Sweep<'a> {
    /// Runs `grid`. `sim` is a command that simulates the same trace on the same disk.
    pub fn run(trace: &'a Trace, disk: Disk, grid: Grid, sim: String) -> Result<Self> {
        let setups = [grid.setups.clone(), grid.extra_for_c()].concat();
        let mut runs = simulate_each(trace, &setups, disk.model)?;
        let extra_for_c = runs.split_off(grid.setups.len());
        let mut sweep = Self {
            trace,
            disk,
            grid,
            runs,
            extra_for_c,
            longer_queue: None,
            sim,
        };
        sweep.longer_queue = sweep.lengthen_queue()?;
        Ok(sweep)
    }

    fn off(&self) -> &Run {
        &self.runs[0]
    }

    fn fits(&self, run: &Run) -> bool {
        let budget = self.grid.options.budget;
        budget.is_none_or(|budget| run.setup.memory() <= budget)
    }

    /// The place of its size among the grid's. The runs that fill the budget share the last.
    fn size_group(&self, run: &Run) -> usize {
        let sizes = &self.grid.options.size;
        sizes
            .binary_search(&Size(run.setup.upper().size))
            .unwrap_or(sizes.len())
    }

    /// The fastest of `runs` that fits and can be built.
    fn best_of<'r>(&self, runs: impl Iterator<Item = &'r Run>) -> Option<&'r Run> {
        let eligible = runs.filter(|run| !run.setup.belady && self.fits(run));
        eligible.min_by_key(|run| run.rank())
    }

    /// It has no cache if none is faster than that.
    fn best(&self) -> &Run {
        self.best_of(self.runs.iter()).unwrap_or(self.off())
    }

    /// The best that loses nothing in a power cut.
    fn best_write_through(&self) -> &Run {
        let safe = self.runs.iter().filter(|run| run.setup.risk().is_none());
        self.best_of(safe).unwrap_or(self.off())
    }

    /// For a card, the best that cannot damage a volume, unless the grid has only write-back.
    fn recommended(&self) -> &Run {
        let safe = || self.runs.iter().filter(|run| !run.setup.writes_back());
        if self.disk.model.card().is_none() || safe().count() == 1 {
            return self.best();
        }
        let longer = self.longer_queue.as_ref().filter(|run| self.fits(run));
        longer.or(self.best_of(safe())).unwrap_or(self.off())
    }

    /// The `sim` command that gives the figures of `run`.
    fn command(&self, run: &Run) -> String {
        let (cache, mut line) = (run.setup.upper(), self.sim.clone());
        if cache.kind == CacheKind::Off {
            return line + " --cache off";
        }
        let (kind, size, write) = (cache.kind, Size(cache.size), cache.write);
        line += &format!(" --cache off,{kind} --size {size} --write {write}");
        if let Some(policy) = run.setup.policy() {
            line += &format!(" --block {} --policy {policy}", Size(cache.block));
        }
        if cache.is_ordered() {
            line += &format!(" --queue {}", Size(cache.queue_size()));
        }
        line + if cache.scatter { "" } else { " --no-scatter" }
    }

    /// The best compact cache, if one was run and is faster than none.
    fn best_for_c(&self, may_write_back: bool) -> Option<&Run> {
        let all = self.runs.iter().chain(&self.extra_for_c);
        let all = all.filter(|run| may_write_back || !run.setup.writes_back());
        let best = self.best_of(all.filter(|run| run.kind() == CacheKind::Compact))?;
        (best.rank() < self.off().rank()).then_some(best)
    }

    fn rust(&self, run: &Run) -> Option<String> {
        let source = || source::rust(run.setup.upper(), self.disk.model, self.trace.swap());
        (run.kind() != CacheKind::Off).then(source)
    }

    fn c(&self, run: &Run) -> Option<String> {
        let source = || source::c(run.setup.upper(), self.disk.model, self.trace.swap());
        (run.kind() == CacheKind::Compact).then(source)
    }
}
