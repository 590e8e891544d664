//! How long a queue a card's stalls need.

use anyhow::Result;
use finufo::{CompactConfig, Sectors};
use finufo_measure::{CacheSpec, Size};

use super::Sweep;
use crate::figures::{Run, millis};
use crate::options::Setup;
use crate::sim::simulate;

fn is_ever_full(run: &Run) -> bool {
    run.outcome.queue.is_some_and(|queue| queue.times_full > 0)
}

impl Sweep<'_> {
    /// The recommended cache with a queue that never fills, if its own fills in a stall. The
    /// queue takes room from the cache if there is enough, and is added to it otherwise.
    pub(super) fn lengthen_queue(&self) -> Result<Option<Run>> {
        let cache = *self.recommended().setup.upper();
        let with = |queue: Sectors, size: Sectors| {
            let queue = Some(queue);
            let setup = Setup::from(CacheSpec {
                queue,
                size,
                ..cache
            });
            let run = || simulate(self.trace, &setup, self.disk.model, ());
            setup.validate().is_ok().then(run).transpose()
        };
        if self.disk.model.stalls().is_none() || !is_ever_full(self.recommended()) {
            return Ok(None);
        }
        let beside = |queue| with(queue, cache.cache_size() + queue);
        let Some(longest) = beside(CompactConfig::MAX_SIZE - cache.cache_size())? else {
            return Ok(None);
        };
        let needed = longest.outcome.queue.unwrap_or_default().most_queued;
        match with(needed, cache.size)? {
            Some(run) if !is_ever_full(&run) && self.fits(&run) => Ok(Some(run)),
            _ => beside(needed),
        }
    }

    /// What a card's stalls do to the recommended setting.
    pub(super) fn stall_advice(&self) -> Vec<String> {
        let longest = |run: &Run| millis(run.summary().longest_call.millis());
        let (run, mut lines) = (self.recommended(), Vec::new());
        if self.disk.model.stalls().is_none() {
            return lines;
        }
        lines.push(format!("Its longest call takes {}.", longest(run)));
        match &self.longer_queue {
            Some(longer) if is_ever_full(longer) => lines.push(
                "Even the longest queue fills: the trace writes faster than the card.".into(),
            ),
            Some(longer) if is_ever_full(run) => lines.push(format!(
                "Its queue fills in a stall. This trace needs a queue of {}, and {} of memory in \
                 all. The longest call then takes {}.",
                Size(longer.setup.upper().queue_size()),
                longer.setup.memory(),
                longest(longer)
            )),
            _ if run.setup.upper().is_ordered() && !is_ever_full(run) => {
                lines.push("Its queue never fills.".into());
            }
            _ => {}
        }
        if run.summary().flushes > 0 && run.setup.upper().flush_waits {
            lines.push("A flush waits for the card, unless you add --no-flush-wait.".into());
        }
        lines
    }
}
