//! The plots that choose a cache: policy, write mode, and size and block.

use std::array;

use anyhow::Result;
use finufo::Sectors;
use finufo_measure::{CacheKind, CacheSpec, NAMED_POLICIES, Size, Writes};
use finufo_trace::Trace;

use super::{Axis, Page, Plot};
use crate::figures::Run;
use crate::options::{Disk, Setup};
use crate::sim::simulate_each;
use crate::table::count;

/// A report that was not asked to sweep simulates at most this many requests and sectors.
const SAMPLE: (usize, u64) = (250_000, 4_000_000);

/// 32 KiB to 1 MiB.
pub fn paper_sizes() -> [Size; 6] {
    array::from_fn(|step| Size(Sectors(64 << step)))
}

/// 512 bytes to 16 KiB.
pub fn paper_blocks() -> [Size; 6] {
    array::from_fn(|step| Size(Sectors(1 << step)))
}

/// Three cuts through the space of settings, which all pass through one of them.
pub(crate) struct Cuts {
    /// The classic cache that each plot varies. Its size and write mode do not matter.
    pub centre: Setup,
    /// The write mode of the plots that do not vary it.
    pub write: Writes,
    pub sizes: Vec<Size>,
    pub blocks: Vec<Size>,
    /// The centre under each policy.
    pub policies: Vec<Setup>,
    /// The caches that choose their own block and policy.
    pub others: Vec<Setup>,
}

/// A name, and a setting for each size that can have it.
type Line = (String, Vec<Setup>);

impl Cuts {
    /// The paper's sizes and blocks, through its own choice.
    fn paper() -> Self {
        let classic = CacheSpec::new(CacheKind::Classic);
        let policies = NAMED_POLICIES.map(|(_, policy)| CacheSpec { policy, ..classic }.into());
        Self {
            centre: classic.into(),
            write: Writes::Through,
            sizes: paper_sizes().into(),
            blocks: paper_blocks().into(),
            policies: policies.into(),
            others: vec![Setup::of(CacheKind::Adaptive)],
        }
    }

    fn line(&self, name: impl ToString, setup: &Setup, change: impl Fn(&mut CacheSpec)) -> Line {
        let setups = self.sizes.iter().map(|size| {
            let mut setup = setup.clone();
            setup.levels[0].size = size.0;
            setup.levels[0].write = self.write;
            change(&mut setup.levels[0]);
            setup
        });
        let valid = setups.filter(|setup| setup.validate().is_ok());
        (name.to_string(), valid.collect())
    }

    /// The lines of the three plots.
    fn lines(&self) -> [Vec<Line>; 3] {
        let policies = self.policies.iter();
        let policies = policies.map(|setup| self.line(setup.policy().unwrap_or(""), setup, |_| ()));
        let modes = [Writes::Through, Writes::Back].map(|mode| {
            let name = format!("write-{mode}");
            self.line(name, &self.centre, |cache| cache.write = mode)
        });
        let blocks = self.blocks.iter().map(|block| {
            let name = format!("block {block}");
            self.line(name, &self.centre, |cache| cache.block = block.0)
        });
        let others = self
            .others
            .iter()
            .map(|setup| self.line(setup.upper().kind, setup, |_| ()));
        [
            policies.collect(),
            modes.into(),
            blocks.chain(others).collect(),
        ]
    }

    /// Adds the three plots. It simulates the settings that are not among `known`.
    pub fn add(&self, page: &mut Page, trace: &Trace, disk: Disk, known: &[Run]) -> Result<()> {
        let [policies, modes, blocks] = self.lines();
        let off = Setup::of(CacheKind::Off);
        let lines = policies.iter().chain(&modes).chain(&blocks);
        let mut missing = Vec::new();
        for setup in lines.flat_map(|(_, setups)| setups).chain([&off]) {
            if !missing.contains(setup) && !known.iter().any(|run| run.setup == *setup) {
                missing.push(setup.clone());
            }
        }
        let fresh = simulate_each(trace, &missing, disk.model)?;
        let run_of = |setup: &Setup| {
            let mut runs = known.iter().chain(&fresh);
            let found = runs.find(|run| run.setup == *setup);
            found.expect("every setting is known or has just been simulated")
        };
        let off = run_of(&off);
        let mut plot = |title, y, lines: &[Line], measure: fn(&Run, &Run) -> f64, sentence| {
            let mut plot = Plot::new(title, Axis::bytes("Cache size (bytes)"), Axis::linear(y));
            let bytes = |setup: &Setup| Size(setup.upper().size).bytes() as f64;
            let point = |setup| (bytes(setup), 100.0 * measure(run_of(setup), off));
            for (name, setups) in lines.iter().filter(|(_, setups)| !setups.is_empty()) {
                plot = plot.line(name, setups.iter().map(point));
            }
            page.plot(&plot, sentence)
        };

        let (block, policy) = (Size(self.centre.upper().block), self.centre.policy());
        let (policy, mode) = (policy.unwrap_or_default(), self.write);
        plot(
            "Hit ratio by policy",
            "Hit ratio (%)",
            &policies,
            |run, _| run.summary().hit_ratio(),
            format!(
                "Read hits over all reads and writes, with {block} blocks and write-{mode}. \
                 Where the lines lie together, the policy hardly matters."
            ),
        )?;
        let no_writes = match trace.counts().writes {
            0 => " This trace has no writes, so the lines are the same.",
            _ => "",
        };
        plot(
            "Write-through against write-back",
            "Disk commands (% of no cache)",
            &modes,
            |run, off| run.outcome.total_commands() as f64 / off.outcome.total_commands() as f64,
            format!(
                "With {policy} and {block} blocks, counting every flush and a last one at the \
                 end. With write-back, a power cut can damage the volume.{no_writes}"
            ),
        )?;
        plot(
            "Total time by cache size and block size",
            "Total time (% of no cache)",
            &blocks,
            |run, off| run.share_of(off).unwrap_or(f64::NAN),
            format!(
                "With write-{mode}, and {policy} in the classic cache. Lower is better, and above \
                 100% the cache costs more than it saves."
            ),
        )
    }
}

/// Adds the three plots at the paper's sizes, from the start of the trace if it is long.
pub(super) fn add(page: &mut Page, trace: &Trace, disk: Disk) -> Result<()> {
    let (most_requests, most_sectors) = SAMPLE;
    let mut sectors = 0;
    let start = trace.requests().take(most_requests).take_while(|request| {
        sectors += request.sectors.0;
        sectors <= most_sectors
    });
    let sample = Trace::from_requests(&trace.name, start, trace.swap())?;
    let (taken, all) = (sample.counts().total(), trace.counts().total());
    if taken < all {
        page.text(format_args!(
            "These three plots take the first {} of the trace's {} requests; finufo sweep takes \
             them all.",
            count(taken),
            count(all)
        ));
    }
    Cuts::paper().add(page, &sample, disk, &[])
}
