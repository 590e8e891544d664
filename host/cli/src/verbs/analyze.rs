//! `finufo analyze`: describes a trace, as the paper did before it chose a cache.

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::Result;

use finufo_analysis::analysis::Analysis;
use finufo_analysis::options::DiskOptions;
use finufo_analysis::{figures, report, workload};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A trace file, `-` for stdin, or a built-in workload: office, short, unix, boot, tp1 or tp1-btree
    trace: PathBuf,

    /// Print the figures as JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    report: report::Options,

    #[command(flatten)]
    disk: DiskOptions,

    #[command(flatten)]
    reading: finufo_trace::Options,
}

pub(crate) fn run(mut args: Args) -> Result<()> {
    args.reading.io_times = true;
    let (disk, destination) = (args.disk.modelled_disk()?, args.report.destination(None)?);
    let trace = workload::load(&args.trace, &args.reading)?;
    let analysis = Analysis::of(&trace, disk)?;
    if args.json {
        figures::print_json(&analysis.json())?;
    } else {
        write!(io::stdout(), "{analysis}")?;
    }
    destination.write(args.json, || report::analysed(&trace, &analysis))
}
