//! The 1987 paper's five analyses of a trace. As there, only the seeks take in swap.

mod fit;
mod json;
mod reuse;
mod runs;
mod seeks;
mod text;

use anyhow::Result;
use finufo::Sectors;
use finufo_measure::{CacheKind, DiskModel, Histogram, Nanos, Op, Request, Rotating, Summary};
use finufo_trace::Trace;

use crate::options::{Disk, Setup};
use crate::sim::{Progress, Timeline, simulate};

use fit::Fit;
pub use reuse::Reuse;
pub use runs::{RunClass, Runs};
pub use seeks::{Bins, Seeks};

/// With a larger error than this, a trace is not taken for a card's unless `--disk` names one.
const CARD_ERROR: f64 = 0.15;

/// Zero if there is no whole.
fn share(part: u64, whole: u64) -> f64 {
    part as f64 / whole.max(1) as f64
}

/// Reads against writes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Mix {
    /// Reads.
    pub reads: u64,
    /// Writes.
    pub writes: u64,
    /// What the reads asked for.
    pub read: Sectors,
    /// What the writes carried.
    pub written: Sectors,
}

impl Mix {
    fn add(&mut self, request: &Request) {
        let (requests, sectors) = match request.op {
            Op::Write => (&mut self.writes, &mut self.written),
            _ => (&mut self.reads, &mut self.read),
        };
        *requests += 1;
        *sectors += request.sectors;
    }

    /// Reads and writes.
    pub fn requests(&self) -> u64 {
        self.reads + self.writes
    }

    /// Reads for each write, if there is one.
    pub fn ratio(&self) -> Option<f64> {
        (self.writes > 0).then(|| share(self.reads, self.writes))
    }
}

/// The I/O times that a trace gives for its own requests.
#[derive(Default)]
pub struct Recorded {
    /// Their distribution.
    pub histogram: Histogram,
    /// Their sum.
    pub total: Nanos,
}

/// What a trace asks of a disk with no cache. Its `Display` is the tables for the terminal.
pub struct Analysis {
    /// The trace's name or path.
    pub workload: String,
    /// The model that supplies the times and the cylinders.
    pub disk: Disk,
    /// The requests outside swap.
    pub mix: Mix,
    /// Those to swap.
    pub swap: Mix,
    /// The lengths of sequential runs.
    pub runs: Runs,
    /// The arm's movements.
    pub seeks: Seeks,
    /// Sectors that are used more than once.
    pub reuse: Reuse,
    /// The totals of a modelled run.
    pub summary: Summary,
    /// The I/O times and the seconds of that run.
    pub timeline: Timeline,
    /// The trace's own I/O times, if it has them.
    pub recorded: Option<Recorded>,
    /// The card that those times fit.
    fit: Option<Fit>,
}

impl Analysis {
    /// Analyses `trace` on `disk`, which must be a model.
    pub fn of(trace: &Trace, disk: Disk) -> Result<Self> {
        let layout = trace.layout();
        let geometry = match disk.model {
            DiskModel::Rotating(geometry) => geometry,
            _ => Rotating::SMD,
        };
        let (mut mix, mut swap) = Default::default();
        let mut seeks = Seeks::new(geometry, layout.capacity);
        let (mut runs, mut reuse) = (Runs::default(), Reuse::default());
        let mut recorded = trace.has_io_times.then(Recorded::default);
        let progress = Progress::new("Analysing", trace.counts().total());
        for request in progress.watch(trace.requests()) {
            if request.op == Op::Flush {
                continue;
            }
            let is_swap = layout.is_swap(request.first);
            seeks.add(&request, is_swap);
            if is_swap {
                Mix::add(&mut swap, &request);
                continue;
            }
            Mix::add(&mut mix, &request);
            runs.add(&request);
            reuse.add(&request);
            if let Some(recorded) = &mut recorded {
                recorded.histogram.add(request.io);
                recorded.total += request.io;
            }
        }
        drop(progress);
        runs.end_run();

        let mut timeline = Timeline::default();
        let off = simulate(trace, &Setup::of(CacheKind::Off), disk.model, &mut timeline)?;
        let fit = recorded.as_ref().and_then(|_| Fit::of(trace.requests()));
        Ok(Self {
            fit: fit.filter(|fit| disk.model.card().is_some() || fit.error < CARD_ERROR),
            workload: trace.name.clone(),
            disk,
            mix,
            swap,
            runs,
            seeks,
            reuse,
            summary: off.outcome.summary,
            timeline,
            recorded,
        })
    }

    /// The modelled I/O times, and the recorded ones if there are any.
    fn times(&self) -> (Times, Option<Times>) {
        let times = |histogram: &Histogram, total: Nanos| {
            let at = |percent| histogram.percentile(percent).millis();
            [
                ("mean", total.millis() / self.mix.requests().max(1) as f64),
                ("p10", at(10)),
                ("median", at(50)),
                ("p90", at(90)),
                ("p99", at(99)),
                ("max", at(100)),
            ]
        };
        let recorded = self.recorded.as_ref();
        (
            times(&self.timeline.times, self.summary.io_time),
            recorded.map(|recorded| times(&recorded.histogram, recorded.total)),
        )
    }
}

/// The figures that sum up a distribution of I/O times, by name, in milliseconds.
type Times = [(&'static str, f64); 6];
