//! The simulator: the firmware's stack on the host, over a disk that moves no data.

mod belady;
mod progress;
mod timeline;

use anyhow::Result;
use finufo::Policy;
use finufo::strategy::{Finufo, Lru, Strategy};
use finufo_measure::{
    CacheKind, DiskModel, NoData, NullDisk, Observer, Request, SimulatedClock, Stack, Timed, replay,
};
use finufo_trace::Trace;
use rayon::prelude::*;

use crate::figures::Run;
use crate::options::Setup;
use belady::Belady;
use finufo_trace::failure::bad_input;

pub(crate) use progress::Progress;
pub use timeline::Timeline;

/// Replays `trace` through the caches of `setup`. Pass `()` as the observer to hear nothing.
pub fn simulate(
    trace: &Trace,
    setup: &Setup,
    model: DiskModel,
    observer: impl Observer,
) -> Result<Run> {
    let progress = Progress::new("Simulating", trace.counts().total());
    run(trace, setup, model, observer, &progress)
}

/// Replays `trace` once for each of `setups`, on all cores, and returns the runs in order.
pub fn simulate_each(trace: &Trace, setups: &[Setup], model: DiskModel) -> Result<Vec<Run>> {
    let requests = trace.counts().total().saturating_mul(setups.len() as u64);
    let progress = Progress::new("Simulating", requests);
    let one = |setup| run_unobserved(trace, setup, model, &progress);
    match setups {
        [only] => Ok(vec![one(only)?]),
        // Settings differ a hundredfold in cost, so none may wait in a batch behind another.
        _ => setups.par_iter().with_max_len(1).map(one).collect(),
    }
}

type SimulatedStack<'c, O, S> =
    Stack<Timed<NullDisk, &'c SimulatedClock>, &'c SimulatedClock, O, S>;

fn run(
    trace: &Trace,
    setup: &Setup,
    model: DiskModel,
    observer: impl Observer,
    progress: &Progress,
) -> Result<Run> {
    let clock = &SimulatedClock::default();
    let mut stack = stack(trace, setup, model, clock, observer)?;
    let requests = progress.watch(trace.requests());
    if !setup.belady {
        return finish(stack, setup, requests);
    }
    let (belady, cursor) = Belady::new(trace, setup.upper().write.of_cache())?;
    stack.replace_by(Box::new(belady));
    finish(stack, setup, requests.inspect(|_| cursor.advance()))
}

/// As [`run`], with no observer. The commonest policies are compiled in, which is quicker.
fn run_unobserved(
    trace: &Trace,
    setup: &Setup,
    model: DiskModel,
    progress: &Progress,
) -> Result<Run> {
    let (clock, cache) = (&SimulatedClock::default(), setup.upper());
    let requests = || progress.watch(trace.requests());
    let is_plain = cache.kind == CacheKind::Classic && !cache.pairs && !setup.belady;
    match cache.policy {
        Policy::Finufo | Policy::Sieve if is_plain => finish(
            stack::<_, Finufo<true>>(trace, setup, model, clock, ())?,
            setup,
            requests(),
        ),
        Policy::Lru | Policy::Fifo if is_plain => finish(
            stack::<_, Lru<true>>(trace, setup, model, clock, ())?,
            setup,
            requests(),
        ),
        _ => run(trace, setup, model, (), progress),
    }
}

fn stack<'c, O: Observer, S: Strategy<'static>>(
    trace: &Trace,
    setup: &Setup,
    model: DiskModel,
    clock: &'c SimulatedClock,
    observer: O,
) -> Result<SimulatedStack<'c, O, S>> {
    let layout = trace.layout();
    let disk = Timed::new(NullDisk(layout.capacity), clock, model);
    let mut stack = Stack::with_strategy(disk, clock, observer, layout);
    stack
        .set_caches(&setup.levels, model.costs())
        .map_err(bad_input)?;
    Ok(stack)
}

fn finish(
    mut stack: SimulatedStack<impl Observer, impl Strategy<'static>>,
    setup: &Setup,
    requests: impl Iterator<Item = Request>,
) -> Result<Run> {
    replay(&mut stack, requests, &mut NoData::default())?;
    Ok(Run {
        setup: setup.clone(),
        outcome: stack.flush_and_conclude()?,
    })
}
