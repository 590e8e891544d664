//! What the workstation keeps of the meter's reports: the latest seconds, and a trace.

use alloc::collections::VecDeque;
use alloc::rc::Rc;
use alloc::string::String;
use alloc::vec::Vec;

use finufo_measure::{Clock, Completed, Nanos, Observer, Request, Second, Summary, Tallied};

use super::Machine;
use crate::{Error, Host, Result};

/// How many seconds with I/O in them `iostat` can look back over.
pub(crate) const SECONDS_KEPT: usize = 3600;
/// Requests go to the host this many at a time.
const BATCH: usize = 1024;

pub(crate) struct Log {
    host: Rc<dyn Host>,
    pub seconds: VecDeque<Second>,
    trace: Option<Trace>,
}

#[derive(Default)]
struct Trace {
    name: String,
    /// The time of its first request.
    origin: Option<Nanos>,
    requests: u64,
    unsent: Vec<Request>,
}

impl Log {
    pub fn new(host: Rc<dyn Host>) -> Self {
        Self {
            host,
            seconds: VecDeque::new(),
            trace: None,
        }
    }

    pub fn send_trace(&mut self) {
        if let Some(trace) = self.trace.as_mut().filter(|trace| !trace.unsent.is_empty()) {
            self.host.record(&core::mem::take(&mut trace.unsent));
        }
    }
}

fn is_busy(second: &Second) -> bool {
    second.requests > 0 || second.io_time > Nanos::ZERO
}

impl Observer for Log {
    fn request(&mut self, &Completed { request, .. }: &Completed) {
        let Some(trace) = &mut self.trace else { return };
        let time = request.time - *trace.origin.get_or_insert(request.time);
        trace.unsent.push(Request { time, ..request });
        trace.requests += 1;
        if trace.unsent.len() == BATCH {
            self.send_trace();
        }
    }

    fn second(&mut self, second: &Second) {
        if is_busy(second) {
            self.seconds.push_back(*second);
            if self.seconds.len() > SECONDS_KEPT {
                self.seconds.pop_front();
            }
        }
    }
}

/// A moment from which to measure.
#[derive(Clone, Copy, Default)]
pub(crate) struct Mark {
    time: Nanos,
    totals: Summary,
}

impl<C: Clock + Clone + 'static> Machine<C> {
    pub(crate) fn mark(&self) -> Mark {
        Mark {
            totals: self.stack.borrow().summary(),
            time: self.clock.now(),
        }
    }

    /// How many commands have reached the disks.
    pub(crate) fn disk_commands(&self) -> u64 {
        self.stack.borrow().disk().tally().commands
    }

    /// What has happened since `mark`. Percentiles cannot be subtracted, so they are zero.
    pub(crate) fn since(&self, mark: &Mark) -> Summary {
        let Mark { time, totals: now } = self.mark();
        macro_rules! differences {
            ($($field:ident)*) => {
                Summary {
                    $($field: now.$field - mark.totals.$field,)*
                    elapsed: time - mark.time,
                    ..Summary::default()
                }
            };
        }
        differences!(
            reads writes read_hits disk_commands io_time disk_time
            swap_requests swap_commands swap_time flushes flush_time failures
        )
    }

    /// The latest seconds that had I/O in them, oldest first.
    pub(crate) fn busy_seconds(&self, count: usize) -> Vec<Second> {
        let mut stack = self.stack.borrow_mut();
        let current = Some(stack.current_second()).filter(is_busy);
        let seconds = stack.observer_mut().seconds.iter().copied().chain(current);
        let latest: Vec<_> = seconds.rev().take(count).collect();
        latest.into_iter().rev().collect()
    }

    pub(crate) fn is_tracing(&self) -> bool {
        self.stack.borrow_mut().observer_mut().trace.is_some()
    }

    /// Returns the name of the file on the host.
    pub(crate) fn start_trace(&self, name: Option<&str>) -> Result<String> {
        if self.is_tracing() {
            return Err(Error::other(
                "a trace is being recorded; `trace stop` ends it",
            ));
        }
        let name = self
            .clock
            .stopped(|| self.host.start_trace(name, self.swap()))
            .map_err(Error::Other)?;
        let trace = Trace {
            name: name.clone(),
            ..Trace::default()
        };
        self.stack.borrow_mut().observer_mut().trace = Some(trace);
        Ok(name)
    }

    /// Returns the name of the file, and the number of requests in it.
    pub(crate) fn stop_trace(&self) -> Result<(String, u64)> {
        self.clock.stopped(|| {
            let mut stack = self.stack.borrow_mut();
            let log = stack.observer_mut();
            log.send_trace();
            let trace = log
                .trace
                .take()
                .ok_or_else(|| Error::other("no trace is being recorded"))?;
            self.host.stop_trace().map_err(Error::Other)?;
            Ok((trace.name, trace.requests))
        })
    }
}
