//! Belady's rule: evict the block whose next use is furthest off. It always admits.
//!
//! A block is not aligned and a request may span many, so "next use" cannot be a column of the
//! trace. It is a map over the disk. Painting each request onto it, last to first, leaves every
//! sector marked with its first use; taking the coats off again, in order, gives its next use at
//! any moment. The cost follows the number of requests, however long they are.

use std::collections::{BTreeMap, BTreeSet};
use std::num::NonZeroU32;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use anyhow::Result;
use finufo::{Lba, Replacement, WriteMode};
use finufo_measure::{Op, Request};
use finufo_trace::Trace;

use crate::failure::bad_input;
use crate::table::count;

/// The longest trace whose future is held in memory.
const MAX_REQUESTS: u64 = 100_000_000;

/// A request's place in the trace, counted from 1.
type Turn = NonZeroU32;

const NEVER: Turn = Turn::MAX;

/// What painting the request of `turn` replaced at one edge of the map.
struct Coat {
    turn: Turn,
    at: Lba,
    under: Option<Turn>,
}

struct Future {
    /// The next use of the sectors from each edge to the following one.
    edges: BTreeMap<Lba, Turn>,
    /// The earliest turn is on top.
    coats: Vec<Coat>,
}

impl Future {
    /// From the sectors that each request uses, in the trace's order.
    fn new(uses: Vec<Range<Lba>>) -> Self {
        let mut future = Self {
            edges: BTreeMap::new(),
            coats: Vec::new(),
        };
        for (before, sectors) in uses.into_iter().enumerate().rev() {
            if !sectors.is_empty() {
                future.paint(sectors, Turn::MIN.saturating_add(before as u32));
            }
        }
        future
    }

    fn paint(&mut self, sectors: Range<Lba>, turn: Turn) {
        let mut coat = |at, under| self.coats.push(Coat { turn, at, under });
        match self.edges.range(..=sectors.end).next_back() {
            Some((&edge, _)) if edge == sectors.end => {}
            last => {
                let beyond = last.map_or(NEVER, |(_, &next)| next);
                coat(sectors.end, self.edges.insert(sectors.end, beyond));
            }
        }
        let inside = Lba(sectors.start.0 + 1)..sectors.end;
        if !inside.is_empty() {
            for (at, under) in self.edges.extract_if(inside, |_, _| true) {
                coat(at, Some(under));
            }
        }
        coat(sectors.start, self.edges.insert(sectors.start, turn));
    }

    /// The first turn after `now` that uses any of `sectors`. `now` never goes back.
    fn next_use(&mut self, now: u32, sectors: &Range<Lba>) -> Turn {
        while let Some(coat) = self.coats.pop_if(|coat| coat.turn.get() <= now) {
            match coat.under {
                Some(under) => self.edges.insert(coat.at, under),
                None => self.edges.remove(&coat.at),
            };
        }
        let mut soonest = NEVER;
        for (&edge, &next) in self.edges.range(..sectors.end).rev() {
            soonest = soonest.min(next);
            if edge <= sectors.start {
                break;
            }
        }
        soonest
    }
}

/// Tells a [`Belady`], which the cache owns, how far the replay has come.
pub(super) struct Cursor(Arc<AtomicU32>);

impl Cursor {
    /// The next request is about to be made.
    pub fn advance(&self) {
        self.0.fetch_add(1, Ordering::Relaxed);
    }
}

pub(super) struct Belady {
    future: Future,
    now: Arc<AtomicU32>,
    /// Each slot's sectors and their next use.
    slots: Vec<(Range<Lba>, Turn)>,
    by_next_use: BTreeSet<(Turn, usize)>,
}

impl Belady {
    /// A write is a use only under write-back: a write-through goes to the disk in any case.
    pub fn new(trace: &Trace, mode: WriteMode) -> Result<(Self, Cursor)> {
        if trace.counts().total() > MAX_REQUESTS {
            return Err(bad_input(format_args!(
                "belady holds the whole trace in memory, and takes at most {} requests",
                count(MAX_REQUESTS)
            )));
        }
        let used = |request: Request| match request.op {
            Op::Write if mode == WriteMode::Through => Lba(0)..Lba(0),
            _ => request.first..request.end(),
        };
        let now = Arc::default();
        let belady = Self {
            future: Future::new(trace.requests().map(used).collect()),
            now: Arc::clone(&now),
            slots: Vec::new(),
            by_next_use: BTreeSet::new(),
        };
        Ok((belady, Cursor(now)))
    }

    fn rank(&mut self, slot: usize) {
        let (sectors, next) = &mut self.slots[slot];
        *next = self
            .future
            .next_use(self.now.load(Ordering::Relaxed), sectors);
        self.by_next_use.insert((*next, slot));
    }
}

impl Replacement for Belady {
    fn admit(&mut self, slot: usize, sectors: Range<Lba>) {
        let slots = self.slots.len().max(slot + 1);
        self.slots.resize(slots, (Lba(0)..Lba(0), NEVER));
        self.slots[slot].0 = sectors;
        self.rank(slot);
    }

    fn touch(&mut self, slot: usize) {
        self.remove(slot);
        self.rank(slot);
    }

    fn remove(&mut self, slot: usize) {
        self.by_next_use.remove(&(self.slots[slot].1, slot));
    }

    fn evict(&mut self) -> Option<usize> {
        self.by_next_use.pop_last().map(|(_, slot)| slot)
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;

    fn sectors(shortest: u64) -> impl Strategy<Value = Range<Lba>> {
        (0..40u64, shortest..12).prop_map(|(first, length)| Lba(first)..Lba(first + length))
    }

    proptest! {
        #[test]
        fn the_next_use_is_what_a_search_of_the_trace_finds(
            steps in vec((sectors(0), sectors(1)), 1..60),
        ) {
            let (uses, blocks): (Vec<_>, Vec<_>) = steps.into_iter().unzip();
            let mut future = Future::new(uses.clone());
            for (block, now) in blocks.iter().zip(1..) {
                let mut later = uses.iter().zip(1..).skip(now as usize);
                let next = later.find(|(used, _)| used.start.max(block.start) < used.end.min(block.end));
                let expected = next.map_or(NEVER.get(), |(_, turn)| turn);
                prop_assert_eq!(future.next_use(now, block).get(), expected);
            }
        }
    }
}
