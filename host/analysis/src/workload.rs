//! Finds the requests that the user means: a trace file, standard input, or a built-in workload.

use std::path::Path;

use anyhow::Result;
use finufo_measure::tp1::Bank;
use finufo_measure::{Layout, WORKLOADS};
use finufo_trace::{Options, Trace};

use finufo_trace::failure::{bad_input, note};

/// GRUB loading a kernel. It is not among [`WORKLOADS`], which are for the workstation's own disk.
const BOOT: &str = include_str!("../workloads/boot.csv");

/// Loads `source`, and says on stderr what was detected. A file wins over a workload of its name.
pub fn load(source: &Path, options: &Options) -> Result<Trace> {
    if let Some(bank @ (name, _)) = bank(source) {
        note(format_args!(
            "{name}: as a trace, its log follows its data on one disk; `compare` gives it two"
        ));
        return bank_trace(bank, options);
    }
    let built_in = WORKLOADS.iter().find(|(name, _)| source == *name);
    if let Some((name, _)) = built_in.filter(|_| !source.is_file()) {
        return named(name, options);
    }
    if source == "boot" && !source.is_file() {
        let mut only_swap = Options::default();
        only_swap.swap = options.swap.clone();
        return Trace::from_reader("boot", BOOT.as_bytes(), &only_swap).map_err(blame);
    }
    let trace = Trace::load(source, options).map_err(|error| {
        let is_bare_word = source.components().count() == 1 && source.extension().is_none();
        if is_bare_word && source != "-" && !source.exists() {
            let traces = WORKLOADS.map(|(name, _)| name).join(", ");
            let banks = Bank::NAMED.map(|(name, _)| name).join(" and ");
            bad_input(format_args!(
                "{error}; the built-in workloads are {traces}, boot, {banks}"
            ))
        } else {
            blame(error)
        }
    })?;
    trace.notes.iter().for_each(note);
    Ok(trace)
}

/// One of [`WORKLOADS`].
pub fn named(name: &str, options: &Options) -> Result<Trace> {
    let requests = finufo_measure::workload(name)
        .ok_or_else(|| bad_input(format_args!("there is no workload called {name}")))?;
    let swap = options.swap.clone().unwrap_or(Layout::WORKSTATION_SWAP);
    Trace::from_requests(name, requests, Some(swap)).map_err(blame)
}

/// The one of [`Bank::NAMED`] that `source` means, if any. A bank is a program and not a trace.
pub fn bank(source: &Path) -> Option<(&'static str, Bank)> {
    (Bank::NAMED.into_iter()).find(|(name, _)| source == *name && !source.is_file())
}

/// The requests that a bank makes.
pub fn bank_trace((name, bank): (&str, Bank), options: &Options) -> Result<Trace> {
    if options.swap.is_some() {
        return Err(bad_input(format_args!(
            "{name} has no swap, so --swap does not apply"
        )));
    }
    Trace::from_requests(name, bank.requests(), None).map_err(blame)
}

fn blame(error: finufo_trace::Error) -> anyhow::Error {
    if error.is_bad_input() {
        bad_input(error)
    } else {
        error.into()
    }
}
