//! The card model that fits the I/O times which a trace recorded.

use std::collections::BTreeMap;
use std::fmt;

use finufo_measure::{Op, Request};

/// A request that takes this much longer than its kind has met a stall.
const STALL_MS: f64 = 10.0;
/// The fit uses this many requests from the start of the trace.
const MOST_REQUESTS: usize = 1 << 20;

#[derive(Clone, Copy)]
struct Sample {
    is_write: bool,
    sectors: u64,
    ms: f64,
}

/// A card's costs, in milliseconds. Its `Display` is the flags that give them.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Fit {
    /// A read's, then a write's.
    commands: [f64; 2],
    sector: f64,
    /// The median stall, and the sectors written for each.
    stalls: Option<(f64, u64)>,
    /// The median of the requests' errors, each as a share of its own time.
    pub error: f64,
}

impl Fit {
    /// There is no fit unless the reads or the writes differ in length.
    pub fn of(requests: impl Iterator<Item = Request>) -> Option<Self> {
        let timed = requests.filter(|it| it.op != Op::Flush && it.io.0 > 0);
        let sample = |request: Request| Sample {
            is_write: request.op == Op::Write,
            sectors: request.sectors.0,
            ms: request.io.millis(),
        };
        let samples: Vec<_> = timed.take(MOST_REQUESTS).map(sample).collect();

        // A line through the medians ignores the stalls, and so can pick them out.
        let rough = Self::line(&medians(&samples))?;
        let (stalled, plain): (Vec<_>, Vec<_>) =
            samples.iter().partition(|it| rough.excess(it) > STALL_MS);
        let mut fit = Self::line(&plain).unwrap_or(rough);
        let writes = samples.iter().filter(|it| it.is_write);
        let written: u64 = writes.map(|it| it.sectors).sum();
        let every = written.checked_div(stalled.len() as u64).filter(|&n| n > 0);
        fit.stalls = median(stalled.iter().map(|it| fit.excess(it))).zip(every);
        fit.error = median(samples.iter().map(|it| fit.excess(it).abs() / it.ms))?;
        Some(fit)
    }

    /// Least squares, with one slope, and an intercept each for reads and writes.
    fn line(samples: &[Sample]) -> Option<Self> {
        let means = [false, true].map(|is_write| {
            let kind = || samples.iter().filter(move |it| it.is_write == is_write);
            let mean = |of: fn(&Sample) -> f64| kind().map(of).sum::<f64>() / kind().count() as f64;
            (mean(|it| it.sectors as f64), mean(|it| it.ms))
        });
        let (mut covariance, mut variance) = (0.0, 0.0);
        for sample in samples {
            let (sectors, ms) = means[usize::from(sample.is_write)];
            covariance += (sample.sectors as f64 - sectors) * (sample.ms - ms);
            variance += (sample.sectors as f64 - sectors).powi(2);
        }
        let sector = (covariance / variance).max(0.0);
        let [read, write] = means.map(|(sectors, ms)| ms - sector * sectors);
        // A trace with no reads, or no writes, has one command cost for both.
        let or = |own: f64, other: f64| if own.is_nan() { other } else { own }.max(0.0);
        (variance > 0.0).then(|| Self {
            commands: [or(read, write), or(write, read)],
            sector,
            ..Self::default()
        })
    }

    fn excess(&self, sample: &Sample) -> f64 {
        let command = self.commands[usize::from(sample.is_write)];
        sample.ms - command - self.sector * sample.sectors as f64
    }
}

/// The samples, each with the median time of those of its direction and length.
fn medians(samples: &[Sample]) -> Vec<Sample> {
    let mut kinds: BTreeMap<_, Vec<&Sample>> = BTreeMap::new();
    for sample in samples {
        let kind = (sample.is_write, sample.sectors);
        kinds.entry(kind).or_default().push(sample);
    }
    let levelled = kinds.values().flat_map(|kind| {
        let ms = median(kind.iter().map(|it| it.ms)).unwrap_or_default();
        kind.iter().map(move |&&sample| Sample { ms, ..sample })
    });
    levelled.collect()
}

fn median(values: impl Iterator<Item = f64>) -> Option<f64> {
    let mut values: Vec<_> = values.collect();
    values.sort_by(f64::total_cmp);
    values.get(values.len().checked_sub(1)? / 2).copied()
}

impl fmt::Display for Fit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ([read, write], sector) = (self.commands, self.sector);
        write!(
            f,
            "--disk sd --command-ms {read:.3} --write-command-ms {write:.3} --sector-ms {sector:.3}"
        )?;
        match self.stalls {
            Some((ms, every)) => write!(f, " --stall-ms {ms:.1} --stall-every {every}"),
            None => Ok(()),
        }
    }
}
