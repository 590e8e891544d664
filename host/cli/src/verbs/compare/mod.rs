//! `finufo compare`: runs a workload in the firmware, once with each cache.

mod record;

use std::path::PathBuf;

use anyhow::{Context, Result};
use finufo_measure::DEFAULT_WORKLOADS;
use finufo_measure::tp1::Bank;
use finufo_trace::Trace;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use itertools::{Itertools, iproduct};
use rayon::prelude::*;

use crate::options::{CacheList, Given, Hardware, MachineOptions};
use finufo_analysis::figures::{self, Comparison, Run, Timing};
use finufo_analysis::options::Setup;
use finufo_analysis::report::{self, Compared};
use finufo_analysis::sim::Timeline;
use finufo_analysis::workload;
use finufo_qemu::{replay, tp1};
use finufo_trace::failure::note;
use record::{Folder, Recorder};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A trace file, `-` for stdin, or a built-in workload: office, short, unix, boot, tp1 or tp1-btree [default: the first two]
    trace: Option<PathBuf>,

    /// Print the figures as JSON
    #[arg(long)]
    json: bool,

    /// Keep each run's serial log, recorded trace and per-second CSV, and the report, in this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,

    #[command(flatten)]
    caches: CacheList,

    #[command(flatten)]
    machine: MachineOptions,

    #[command(flatten)]
    reading: finufo_trace::Options,

    #[command(flatten)]
    report: report::Options,
}

pub(crate) fn run(args: Args, given: Given) -> Result<()> {
    let setups = args.caches.setups()?.into_iter().map(Setup::for_firmware);
    let setups: Vec<_> = setups.try_collect()?;
    given.warn_of_size_too(&setups);
    let hardware = args.machine.hardware()?;
    let bank = args.trace.as_deref().and_then(workload::bank);
    let traces = match (bank, &args.trace) {
        (Some(bank), _) => vec![workload::bank_trace(bank, &args.reading)?],
        (_, Some(source)) => vec![workload::load(source, &args.reading)?],
        _ => (DEFAULT_WORKLOADS.iter())
            .map(|name| workload::named(name, &args.reading))
            .try_collect()?,
    };
    let folder = args.out.as_deref().map(Folder::create).transpose()?;
    let destination = args.report.destination(args.out.as_deref())?;

    let runner = Runner {
        hardware,
        bank: bank.map(|(_, bank)| bank),
        folder,
        progress: progress_bar(&traces, &setups),
    };
    let mut results = runner.run_all(&traces, &setups)?.into_iter();
    let compared = traces.into_iter().map(|trace| {
        let (runs, timelines) = results.by_ref().take(setups.len()).unzip();
        Compared {
            comparison: Comparison {
                workload: trace.name.clone(),
                timing: hardware.timing,
                runs,
            },
            trace,
            timelines,
        }
    });
    let compared: Vec<_> = compared.collect();
    let comparisons: Vec<_> = compared.iter().map(|each| &each.comparison).collect();
    figures::print(&comparisons, args.json)?;
    if args.json {
        let warnings = comparisons.iter().filter_map(|it| it.cpu_warning());
        warnings.for_each(note);
    }
    destination.write(args.json, || report::compared(&compared))
}

fn progress_bar(traces: &[Trace], setups: &[Setup]) -> ProgressBar {
    let requests: u64 = traces.iter().map(|trace| trace.counts().total()).sum();
    let style = ProgressStyle::with_template(
        "replaying in QEMU {wide_bar} {human_pos}/{human_len} requests, {eta} left",
    );
    ProgressBar::new(requests * setups.len() as u64)
        .with_style(style.expect("the template is valid"))
        .with_finish(ProgressFinish::AndClear)
}

/// What all the runs share.
struct Runner {
    hardware: Hardware,
    /// The bank that runs in place of its trace.
    bank: Option<Bank>,
    folder: Option<Folder>,
    progress: ProgressBar,
}

impl Runner {
    /// Each trace's runs in turn, in the order of `setups`.
    fn run_all(self, traces: &[Trace], setups: &[Setup]) -> Result<Vec<(Run, Timeline)>> {
        let all: Vec<_> = iproduct!(traces, 0..setups.len()).collect();
        let run = |&(trace, index): &(&Trace, usize)| {
            let name = record::run_name(trace, setups, index);
            let kind = setups[index].upper().kind;
            self.run(trace, &setups[index], &name)
                .with_context(|| format!("{}, cache {kind}", &trace.name))
        };
        match self.hardware.timing {
            // Runs on the wall clock would slow each other.
            Timing::WallClock(_) => all.iter().map(run).collect(),
            _ => all.par_iter().with_max_len(1).map(run).collect(),
        }
    }

    fn run(&self, trace: &Trace, setup: &Setup, name: &str) -> Result<(Run, Timeline)> {
        let (model, mut machine) = (self.hardware.model, self.hardware.machine());
        let mut recorder = Recorder::new(&self.progress);
        if let Some(folder) = &self.folder {
            recorder.keep_in(folder, name, trace)?;
            machine = machine.console(folder.file(name, "serial.log")?);
        }
        let outcome = if let Some(bank) = &self.bank {
            let (outcome, audit) = tp1::run(machine, bank, &setup.levels, model, &mut recorder)?;
            self.progress
                .suspend(|| note(format_args!("{name}: {audit}")));
            outcome
        } else {
            replay::run(machine, trace, &setup.levels, model, &mut recorder)?
        };
        let setup = setup.clone();
        Ok((Run { setup, outcome }, recorder.finish()?))
    }
}
