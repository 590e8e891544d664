//! Runs the TP1 bank in the firmware.

use anyhow::{Context, Result};
use finufo_link::Job;
use finufo_link::replay::Progress;
use finufo_link::tp1::Tp1;
use finufo_measure::tp1::{Audit, Bank};
use finufo_measure::{DiskModel, Observer, Size};

use super::{Drive, Machine};
use crate::figures::Run;
use crate::options::Setup;

/// Gives `machine` a blank data disk and a blank log disk, each with this throttle.
pub fn with_disks(machine: Machine, bank: &Bank, throttle: Option<u32>) -> Result<Machine> {
    bank.disk_sizes()
        .into_iter()
        .try_fold(machine, |machine, size| {
            let file = tempfile::tempfile()
                .and_then(|file| file.set_len(Size(size).bytes()).map(|()| file))
                .context("cannot make a disk for tp1 (TMPDIR chooses the folder)")?;
            Ok(machine.drive(Drive::temporary(file).throttle(throttle)))
        })
}

/// Loads, runs and audits `bank` on a machine that has its disks. A failed audit is an error.
pub fn run(
    machine: Machine,
    bank: &Bank,
    setup: &Setup,
    model: DiskModel,
    mut observer: impl Observer,
) -> Result<(Run, Audit)> {
    let mut guest = machine.room_for(&setup.levels).boot(&Job::Tp1(Tp1 {
        bank: *bank,
        caches: setup.levels.clone(),
        disk: model,
    }))?;
    while let Some(Progress { completed, seconds }) = guest.receive()? {
        completed.iter().for_each(|done| observer.request(done));
        seconds.iter().for_each(|second| observer.second(second));
    }
    let (outcome, audit) = guest.receive()?;
    guest.finish()?;
    let setup = setup.clone();
    Ok((Run { setup, outcome }, audit))
}
