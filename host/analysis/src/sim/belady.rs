//! Belady's rule: evict the block whose next use is furthest off. It always admits.
//!
//! A block is not aligned and a request may span many, so "next use" cannot be a column of the
//! trace. It is a map over the disk. Painting each request onto it, last to first, leaves every
//! sector marked with its first use; taking the coats off again, in order, gives its next use at
//! any moment. The cost follows the number of requests, however long they are.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use anyhow::Result;
use finufo::{Lba, Replacement, WriteMode};
use finufo_measure::{Op, Request};
use finufo_trace::Trace;
use rangemap::RangeMap;

use crate::table::count;
use finufo_trace::failure::bad_input;

/// The longest trace whose future is held in memory.
const MAX_REQUESTS: u64 = 100_000_000;

/// A request's place in the trace, counted from 1.
type Turn = u32;

const NEVER: Turn = Turn::MAX;

/// What the request of `turn` was painted over.
struct Coat {
    turn: Turn,
    sectors: Range<Lba>,
    under: Turn,
}

struct Future {
    next_uses: RangeMap<Lba, Turn>,
    /// The earliest turn is on top.
    coats: Vec<Coat>,
}

impl Future {
    /// From the sectors that each request uses, in the trace's order.
    fn new(uses: Vec<Range<Lba>>) -> Self {
        let mut next_uses = RangeMap::from([(Lba(0)..Lba(u64::MAX), NEVER)]);
        let mut coats = Vec::new();
        let turns = (1..uses.len() as Turn + 1).zip(uses).rev();
        for (turn, used) in turns.filter(|(_, used)| !used.is_empty()) {
            coats.extend(next_uses.overlapping(&used).map(|(old, &under)| Coat {
                turn,
                sectors: old.start.max(used.start)..old.end.min(used.end),
                under,
            }));
            next_uses.insert(used, turn);
        }
        Self { next_uses, coats }
    }

    /// The first turn after `now` that uses any of `sectors`. `now` never goes back.
    fn next_use(&mut self, now: Turn, sectors: &Range<Lba>) -> Turn {
        while let Some(coat) = self.coats.pop_if(|coat| coat.turn <= now) {
            self.next_uses.insert(coat.sectors, coat.under);
        }
        let turns = self.next_uses.overlapping(sectors).map(|(_, &turn)| turn);
        turns.min().unwrap_or(NEVER)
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
                let expected = next.map_or(NEVER, |(_, turn)| turn);
                prop_assert_eq!(future.next_use(now, block), expected);
            }
        }
    }
}
