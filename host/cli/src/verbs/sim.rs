//! `finufo sim`: runs a trace through each cache on the host.

use std::path::PathBuf;

use anyhow::Result;

use crate::options::{CacheList, Given};
use finufo_analysis::figures::{self, Comparison, Timing};
use finufo_analysis::options::DiskOptions;
use finufo_analysis::sim::simulate_each;
use finufo_analysis::workload;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A trace file, `-` for stdin, or a built-in workload: office, short, unix, boot, tp1 or tp1-btree
    trace: PathBuf,

    /// Print the figures as JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    caches: CacheList,

    #[command(flatten)]
    disk: DiskOptions,

    #[command(flatten)]
    reading: finufo_trace::Options,
}

pub(crate) fn run(args: Args, given: Given) -> Result<()> {
    let (setups, disk) = (args.caches.setups()?, args.disk.modelled_disk()?);
    given.warn_of_size_too(&setups);
    let trace = workload::load(&args.trace, &args.reading)?;
    let comparison = Comparison {
        workload: trace.name.clone(),
        timing: Timing::Simulated(disk),
        runs: simulate_each(&trace, &setups, disk.model)?,
    };
    Ok(figures::print(&[&comparison], args.json)?)
}
