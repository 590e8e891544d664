//! Replays requests in a closed loop: each waits for the one before it, and then thinks.

use finufo::BlockDevice;

use crate::{Clock, Meter, Nanos, Observer, Op, Request, Tallied};

/// The data of a replay. It is made and checked with the clock stopped.
pub trait Payload<S> {
    /// Why data was found wrong.
    type Error;

    /// A buffer as long as `request`. For a write it holds what to write.
    fn buffer(&mut self, request: &Request) -> &mut [S];

    /// `request`, a read or a write, has succeeded with the last buffer.
    fn check(&mut self, request: &Request) -> Result<(), Self::Error>;
}

/// Why a replay stopped, and at which request, counted from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ReplayError<D, P> {
    /// The disk failed.
    #[error("request {0}: {1}")]
    Device(u64, D),
    /// The data was wrong.
    #[error("request {0}: {1}")]
    Payload(u64, P),
}

/// Sends `requests` down `stack`.
///
/// The think time before a request is the gap since the one before, less that one's own I/O time
/// if the trace has it. Taking the next request from `requests` is off the clock. On a card that
/// stalls, the think time is spent in the stack's `idle`.
pub fn replay<D, C, O, P>(
    stack: &mut Meter<D, C, O>,
    requests: impl IntoIterator<Item = Request>,
    payload: &mut P,
) -> Result<(), ReplayError<D::Error, P::Error>>
where
    D: Tallied,
    C: Clock,
    O: Observer,
    P: Payload<D::Sector>,
{
    let mut requests = requests.into_iter();
    let mut previous_end = None;
    let mut idle_since = stack.clock.now();
    let idles = (stack.device.card()).is_some_and(|card| card.model.stalls.is_some());
    for number in 1.. {
        let Some(request) = stack.clock.stopped(|| requests.next()) else {
            break;
        };
        let think = previous_end.map_or(Nanos::ZERO, |end| request.time - end);
        previous_end = Some(request.time + request.io);

        let buffer = match request.op {
            Op::Flush => &mut [],
            Op::Read | Op::Write => stack.clock.stopped(|| payload.buffer(&request)),
        };
        let failed = |error| ReplayError::Device(number, error);
        if idles {
            stack.idle_until(idle_since + think).map_err(failed)?;
        }
        // This loop's own instructions count as thinking.
        stack.clock.advance(idle_since + think - stack.clock.now());
        let outcome = match request.op {
            Op::Read => stack.read(request.first, buffer),
            Op::Write => stack.write(request.first, buffer),
            Op::Flush => stack.flush(),
        };
        outcome.map_err(failed)?;
        idle_since = stack.last_end();

        if request.op != Op::Flush {
            let checked = stack.clock.stopped(|| payload.check(&request));
            checked.map_err(|error| ReplayError::Payload(number, error))?;
        }
    }
    Ok(())
}
