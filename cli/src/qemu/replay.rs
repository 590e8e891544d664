//! Replays a trace in the firmware, with every byte checked.

use anyhow::{Context, Result};
use finufo::Sectors;
use finufo_link::Job;
use finufo_link::replay::{Progress, Replay, Step};
use finufo_measure::{DiskModel, Observer};
use finufo_trace::Trace;

use super::{Guest, Machine, Scratch};
use crate::figures::Run;
use crate::options::Setup;

/// A batch ends at either limit, so that the firmware answers often.
const BATCH_REQUESTS: usize = 512;
const BATCH_SECTORS: Sectors = Sectors(32_768);

/// Replays `trace` on `machine`, which has no disk yet. It is the firmware's
/// [`simulate`](crate::sim::simulate).
pub fn run(
    machine: Machine,
    trace: &Trace,
    setup: &Setup,
    model: DiskModel,
    observer: impl Observer,
) -> Result<Run> {
    let scratch = Scratch::new(trace)?;
    let machine = machine.drive(scratch.drive());
    run_on(machine, &scratch, trace, setup, model, observer)
}

/// The same, on a machine whose first disk is `scratch`, newly made for `trace`.
pub fn run_on(
    machine: Machine,
    scratch: &Scratch,
    trace: &Trace,
    setup: &Setup,
    model: DiskModel,
    mut observer: impl Observer,
) -> Result<Run> {
    let mut guest = boot(machine, trace, setup, model)?;
    let mut ledger = scratch.ledger();
    let mut steps = trace.requests().map(|request| ledger.enter(request));
    loop {
        let batch = next_batch(&mut steps);
        guest.send(&batch)?;
        let Progress { completed, seconds } = guest.receive()?;
        completed.iter().for_each(|done| observer.request(done));
        seconds.iter().for_each(|second| observer.second(second));
        if batch.is_empty() {
            break;
        }
    }
    let outcome = guest.receive()?;
    guest.finish()?;
    scratch
        .verify(&ledger, |_, _| false)
        .context("the image is wrong after the run")?;
    Ok(Run {
        setup: setup.clone(),
        outcome,
    })
}

/// Boots the replay job, for a caller that sends the batches itself.
pub fn boot(machine: Machine, trace: &Trace, setup: &Setup, model: DiskModel) -> Result<Guest> {
    machine.room_for(&setup.levels).boot(&Job::Replay(Replay {
        caches: setup.levels.clone(),
        disk: model,
        layout: trace.layout(),
    }))
}

fn next_batch(steps: &mut impl Iterator<Item = Step>) -> Vec<Step> {
    let (mut batch, mut sectors) = (Vec::new(), Sectors(0));
    while batch.len() < BATCH_REQUESTS && sectors < BATCH_SECTORS {
        let Some(step) = steps.next() else { break };
        sectors += step.request.sectors;
        batch.push(step);
    }
    batch
}
