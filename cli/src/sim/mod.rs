//! The simulator: the firmware's stack on the host, over a disk that moves no data.

use anyhow::{Result, ensure};
use finufo_measure::{DiskModel, NoData, NullDisk, Observer, SimulatedClock, Stack, Timed, replay};
use finufo_trace::Trace;

use crate::failure::bad_input;
use crate::figures::Run;
use crate::options::Setup;

/// Replays `trace` through the caches of `setup`. Pass `()` as the observer to hear nothing.
pub fn simulate(
    trace: &Trace,
    setup: &Setup,
    model: DiskModel,
    observer: impl Observer,
) -> Result<Run> {
    ensure!(!setup.belady, "belady is not built yet");
    let clock = &SimulatedClock::default();
    let layout = trace.layout();
    let disk = Timed::new(NullDisk(layout.capacity), clock, model);
    let mut stack = Stack::new(disk, clock, observer, layout);
    stack
        .set_caches(&setup.levels, model.costs())
        .map_err(bad_input)?;
    replay(&mut stack, trace.requests(), &mut NoData::default())?;
    Ok(Run {
        setup: setup.clone(),
        outcome: stack.conclude(),
    })
}
