//! `finufo sweep`: simulates a grid of settings and names the best.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::Result;

use crate::options::Given;
use finufo_analysis::options::{CommandOptions, DiskOptions, RegionOptions};
use finufo_analysis::sweep::{GridOptions, Sweep};
use finufo_analysis::{figures, report, workload};
use finufo_trace::failure::note;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A trace file, `-` for stdin, or a built-in workload: office, short, unix, boot, tp1 or tp1-btree
    trace: PathBuf,

    /// Print every setting's figures, and the best, as JSON
    #[arg(long)]
    json: bool,

    /// Print every setting's figures as CSV, and the best on stderr
    #[arg(long, conflicts_with = "json")]
    csv: bool,

    /// Show every setting in the table, however many there are
    #[arg(long)]
    all: bool,

    #[command(flatten)]
    grid: GridOptions,

    #[command(flatten)]
    report: report::Options,

    #[command(flatten)]
    disk: DiskOptions,

    #[command(flatten)]
    reading: finufo_trace::Options,
}

pub(crate) fn run(args: Args, given: Given) -> Result<()> {
    let disk = args.disk.modelled_disk()?;
    let grid = args.grid.grid(disk)?;
    given.warn(&grid.setups);
    let destination = args.report.destination(None)?;
    let trace = workload::load(&args.trace, &args.reading)?;
    let sweep = Sweep::run(&trace, disk, grid, sim_command(&args.trace, given)?)?;
    if args.json {
        figures::print_json(&sweep.json())?;
    } else if args.csv {
        sweep.write_csv(&mut io::stdout())?;
        note(sweep.advice());
    } else {
        let (text, advice) = (sweep.text(args.all), sweep.advice());
        writeln!(io::stdout(), "{text}\n{advice}")?;
    }
    destination.write(args.json || args.csv, || sweep.page(args.all))
}

/// `finufo sim` with the trace, and with the flags that hold for every setting.
fn sim_command(trace: &Path, given: Given) -> Result<String> {
    let trace = match trace.to_string_lossy() {
        dashed if dashed.starts_with('-') && dashed != "-" => format!("./{dashed}"),
        path => path.into(),
    };
    let words = [
        vec!["finufo".into(), "sim".into(), trace],
        given.words::<finufo_trace::Options>(),
        given.words::<DiskOptions>(),
        given.words::<CommandOptions>(),
        given.words::<RegionOptions>(),
    ];
    Ok(shlex::try_join(words.iter().flatten().map(String::as_str))?)
}
