//! Runs the TP1 bank in the firmware.

use std::io;

use anyhow::{Context, Result};
use finufo::Sectors;
use finufo_link::Job;
use finufo_link::replay::Progress;
use finufo_link::tp1::Tp1;
use finufo_measure::tp1::{Audit, Bank};
use finufo_measure::{CacheSpec, DiskModel, Observer, Outcome, Size};

use crate::{Drive, Machine};

fn blank(size: Sectors) -> io::Result<Drive> {
    let file = tempfile::tempfile()?;
    file.set_len(Size(size).bytes())?;
    Ok(Drive::temporary(file))
}

/// Loads, runs and audits `bank` on `machine`, which has no disk yet. A failed audit is an error.
pub fn run(
    mut machine: Machine,
    bank: &Bank,
    caches: &[CacheSpec],
    model: DiskModel,
    mut observer: impl Observer,
) -> Result<(Outcome, Audit)> {
    for size in bank.disk_sizes() {
        let failed = "cannot make the disks of tp1 (TMPDIR chooses the folder)";
        machine = machine.drive(blank(size).context(failed)?);
    }
    let mut guest = machine.room_for(caches).boot(&Job::Tp1(Tp1 {
        bank: *bank,
        caches: caches.into(),
        disk: model,
    }))?;
    while let Some(Progress { completed, seconds }) = guest.receive()? {
        completed.iter().for_each(|done| observer.request(done));
        seconds.iter().for_each(|second| observer.second(second));
    }
    let (outcome, audit) = guest.receive()?;
    guest.finish()?;
    Ok((outcome, audit))
}
