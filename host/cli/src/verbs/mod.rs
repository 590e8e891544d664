//! The program's verbs, one module each.

mod analyze;
mod compare;
mod convert;
mod image;
mod record;
mod reproduce;
mod run;
mod serve;
mod sim;
mod sweep;

use crate::options::Given;

/// A disk cache for bare-metal Rust: boot it, simulate it, and see what it saves.
#[derive(clap::Parser)]
#[command(name = "finufo", version, args_override_self = true)]
pub(crate) enum Verb {
    /// Boot the firmware and run a workload once with each cache
    Compare(compare::Args),
    /// Simulate caches on a trace, with the firmware's own cache code
    Sim(sim::Args),
    /// Describe a trace: reads and writes, runs, seeks, re-use and I/O time
    Analyze(analyze::Args),
    /// Simulate a grid of cache settings and name the best
    Sweep(sweep::Args),
    /// Write a trace in the native format, or as a fio iolog
    Convert(convert::Args),
    /// Run any guest in QEMU and write its disk's requests as a trace
    Record(record::Args),
    /// Boot the workstation to its shell, or run a script in it
    Run(run::Args),
    /// Make a disk image for the workstation
    #[command(subcommand)]
    Image(image::Action),
    /// Export a disk image over NBD, through the firmware's cache
    Serve(serve::Args),
    /// Run the papers' experiments and print their figures beside ours
    Reproduce(reproduce::Args),
}

impl Verb {
    pub(crate) fn run(self, given: Given) -> anyhow::Result<()> {
        match self {
            Self::Compare(args) => compare::run(args, given),
            Self::Sim(args) => sim::run(args, given),
            Self::Analyze(args) => analyze::run(args),
            Self::Sweep(args) => sweep::run(args, given),
            Self::Convert(args) => convert::run(args),
            Self::Record(args) => record::run(args),
            Self::Run(args) => run::run(args, given),
            Self::Image(action) => image::run(action),
            Self::Serve(args) => serve::run(args, given),
            Self::Reproduce(args) => reproduce::run(args),
        }
    }
}
