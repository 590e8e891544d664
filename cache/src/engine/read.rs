//! Reads. A hit copies from its blocks. A miss plans a command, reserves blocks for it, runs it,
//! and commits what has arrived. To *stage* is to read sectors that nobody has asked for yet.
//!
//! The pool's rules hold between calls, whatever has failed:
//!
//! - No sector is in two blocks, and a lookup finds a block only once its data has arrived.
//! - A cached sector that is not dirty equals the device's, and no dirty block is evicted.
//! - Every block is on the list of its class.
//!
//! A future may be dropped at any `await`. All that is then unfinished is in the reserved blocks
//! and in `in_flight`, so every call that changes the cache begins with `undo`.

use core::ops::Range;

use super::{Cache, Device, maybe_async};
use crate::pool::InFlight;
use crate::store::index::overlap;
use crate::store::ranges::ClassRange;
use crate::store::slot::Slot;
use crate::strategy::Strategy;
use crate::strategy::rules::{Miss, Plan};
use crate::transfer::{Fetch, Fill, Read};
use crate::{Class, Lba, Scatter, Sectors};

#[maybe_async]
impl<'m, D: Device, S: Strategy<'m>> Cache<'m, D, S> {
    /// The shortcut, for a read that lies in one block. Returns whether it served the read.
    pub(super) fn read_from_one_block(&mut self, first: Lba, buffer: &mut [D::Sector]) -> bool {
        let (pool, count) = (&mut self.pool, Sectors::of(buffer));
        if buffer.is_empty() || count > pool.store.block || pool.in_flight.is_some() {
            return false;
        }
        let Some(slot) = pool.store.index().find(first) else {
            return false;
        };
        if count > pool.store.index().extent(slot).end - first {
            return false;
        }
        let sectors = first..Lba(first.0 + count.0);
        buffer.clone_from_slice(pool.store.data(slot, &sectors));
        pool.touch(slot);
        pool.count_hit(&sectors);
        true
    }

    /// Any read.
    pub(super) async fn read_into(
        &mut self,
        first: Lba,
        row: &mut dyn Scatter<D::Sector>,
    ) -> Result<(), D::Error> {
        self.pool.undo();
        let count = row.sectors();
        let sectors = first..first + count;
        if count == Sectors(0) {
            return Ok(());
        }
        if count > self.pool.end - first {
            self.write_back_range(&sectors).await?;
            return self.port.read(first, row).await;
        }
        let read = &mut Read { sectors, row };
        let (missing, gaps) = self.copy_cached(read);
        if missing.is_empty() {
            self.pool.count_hit(&read.sectors);
            return Ok(());
        }
        let range = self.pool.store.ranges.at(first);
        match range.class {
            Class::Bypass => self.pool.stats.bypassed += 1,
            _ => {
                self.count_miss(&read.sectors, missing.end - missing.start)
                    .await
            }
        }
        self.fetch(read, missing, gaps, range).await
    }

    /// Hands over the cached sectors. Returns the span from the first missing one to the last,
    /// and the number of gaps in it.
    fn copy_cached(&mut self, read: &mut Read<D::Sector>) -> (Range<Lba>, u32) {
        let (mut rest, mut gaps) = (read.sectors.clone(), 0);
        let mut missing = rest.end..rest.start;
        while !rest.is_empty() {
            let index = self.pool.store.index();
            match index.probe(rest.clone()) {
                Ok(slot) => {
                    let part = overlap(&index.extent(slot), &rest);
                    read.put(&self.pool.store, slot, &part);
                    self.pool.touch(slot);
                    rest.start = part.end;
                }
                Err(end) => {
                    missing = missing.start.min(rest.start)..end;
                    (rest.start, gaps) = (end, gaps + 1);
                }
            }
        }
        (missing, gaps)
    }

    /// Counts a miss, which may make a region policy let go of some sectors.
    async fn count_miss(&mut self, request: &Range<Lba>, missing: Sectors) {
        self.pool.stats.read_misses += 1;
        let Some(released) = self.pool.strategy.note_read(request, missing) else {
            return;
        };
        let mut blocks = self.pool.store.index().overlapping(&released);
        while let Some((slot, _)) = blocks.next(self.pool.store.index()) {
            if self.pool.store.class(slot) == Class::Normal && self.write_back(slot).await.is_ok() {
                self.pool.free(slot);
            }
        }
    }

    /// The one path for a miss.
    async fn fetch(
        &mut self,
        read: &mut Read<'_, D::Sector>,
        missing: Range<Lba>,
        gaps: u32,
        range: ClassRange,
    ) -> Result<(), D::Error> {
        let plan = self.plan(&read.sectors, &missing, range.clone());
        let stages_ahead = plan.wanted.end > missing.end
            || (plan.limit > missing.end && (gaps > 1 || !self.fills_blocks(&missing, range)));
        let mut fetch = self.reserve(&missing, &plan, stages_ahead).await;
        loop {
            let (pool, first) = (&mut self.pool, fetch.span.start);
            let fill = &mut Fill {
                pool,
                read,
                fetch: &mut fetch,
                has_waited: false,
            };
            let Err(error) = self.port.read(first, fill).await else {
                break fill.while_waiting();
            };
            // What a failure evicts does not depend on when the driver gave up.
            fill.reserve_rest();
            if fetch.span == fetch.direct {
                self.pool.cancel_within(&missing);
                return Err(error);
            }
            // The fault may lie in a sector that nobody asked for: try again without them.
            self.pool.cancel_outside(&fetch.direct);
            (fetch.span, fetch.direct) = (missing.clone(), missing.clone());
        }
        self.commit(read, &missing, &fetch);
        Ok(())
    }

    fn plan(&mut self, request: &Range<Lba>, missing: &Range<Lba>, range: ClassRange) -> Plan {
        let store = &mut self.pool.store;
        let miss = Miss {
            request: request.clone(),
            missing: missing.clone(),
            range,
            ranges: &store.ranges,
            block: store.block,
            end: self.pool.end,
            longest: self.port.longest_in_pieces(self.port.scatters),
            scatters: self.port.scatters,
        };
        let mut plan = self.pool.strategy.plan(&mut store.directory, &miss);
        // Staging never costs a command of its own.
        plan.limit = plan
            .limit
            .min(missing.end.max(plan.wanted.start + self.port.longest));
        plan.wanted.end = plan.wanted.end.min(plan.limit);
        plan
    }

    /// Whether the blocks for `gap` end where it ends. `range` begins no later than it.
    fn fills_blocks(&self, gap: &Range<Lba>, range: ClassRange) -> bool {
        let (len, block) = ((gap.end - gap.start).as_len(), self.pool.store.block);
        len.is_multiple_of(block.as_len())
            && range.sectors.end >= gap.end
            && self.pool.narrow(gap.start, range).sectors.end >= gap.end
    }

    /// Reserves blocks for as much of the plan as there is room for, in the order of their sectors.
    ///
    /// It stops after the last block that the command needs. The rest wait until the device works,
    /// unless a victim might first have to be written back.
    async fn reserve(&mut self, missing: &Range<Lba>, plan: &Plan, stages_ahead: bool) -> Fetch {
        if !plan.block.is_empty() {
            self.pool.free_spare(&plan.block);
        }
        let behind = self.stage_behind(missing.start, plan).await;
        let mut span = behind.start..behind.end.max(missing.end);
        let (mut at, mut direct) = (behind.end, behind.end.min(missing.end)..missing.end);
        let is_urgent = stages_ahead || self.pool.store.dirty.count() > 0;
        let unreserved = if is_urgent { missing.end } else { at }..missing.end;
        while at < unreserved.start && !self.pool.declines(at) {
            let Some(block) = self.pool.next_block(at..missing.end, plan.limit) else {
                break;
            };
            let Some(slot) = self.allocate(&block, true).await else {
                break;
            };
            at = block.sectors.end;
            if at > missing.end {
                (direct.end, span.end) = (block.sectors.start, at);
            } else {
                // It will be copied from the caller, so a long read may evict it meanwhile.
                self.pool.admit(slot);
            }
        }
        if span.end < plan.wanted.end {
            span.end = self
                .stage(span.end..plan.wanted.end, plan.limit, plan)
                .await;
        }
        Fetch {
            span,
            direct,
            unreserved,
        }
    }

    /// Reserves blocks for all that is wanted before `first`, or for none of it, and returns their
    /// sectors. The last may run on past `first`.
    async fn stage_behind(&mut self, first: Lba, plan: &Plan) -> Range<Lba> {
        if plan.wanted.start == first {
            return first..first;
        }
        let (index, start) = (self.pool.store.index(), plan.wanted.start);
        let start = index
            .find(start)
            .map_or(start, |slot| index.extent(slot).end);
        let end = self
            .stage(start..plan.block.start, plan.block.start, plan)
            .await;
        let end = self.stage(end..first, plan.limit, plan).await;
        if end < first {
            self.pool.undo();
            return first..first;
        }
        start..end
    }

    /// Reserves blocks for `wanted`, within one range, and returns where they end.
    async fn stage(&mut self, wanted: Range<Lba>, limit: Lba, plan: &Plan) -> Lba {
        let (range, mut at) = (self.pool.range_at(wanted.start), wanted.start);
        while at < wanted.end.min(range.sectors.end) && range.class != Class::Bypass {
            let slot = match self.pool.block_at(at, &range, limit) {
                Err(block) => self.allocate(&block, false).await,
                Ok(slot) if plan.passes_blocks => self.pool.reserve_again(slot, at..wanted.end),
                Ok(_) => None,
            };
            let Some(slot) = slot else { break };
            at = self.pool.store.index().extent(slot).end;
        }
        at
    }

    /// Reserves a slot for `block`, by eviction if need be.
    pub(super) async fn allocate(&mut self, block: &ClassRange, is_demanded: bool) -> Option<Slot> {
        let room = self.pool.find_room(block.sectors.start, is_demanded)?;
        if let Some(victim) = room.victim.filter(|_| self.pool.store.dirty.count() > 0) {
            self.pool.in_flight = Some(InFlight::Victim(victim));
            if self.write_back(victim).await.is_err() {
                // The request can do without a slot, and `flush` will report this block.
                self.pool.undo_write();
                return None;
            }
            self.pool.in_flight = None;
        }
        self.pool.reserve(room, block)
    }

    /// The data has arrived: completes the caller's buffer and the blocks from each other.
    fn commit(&mut self, read: &mut Read<D::Sector>, missing: &Range<Lba>, fetch: &Fetch) {
        let pool = &mut self.pool;
        pool.stats.staged += (fetch.span.end - missing.end) + (missing.start - fetch.span.start);
        while let Some(slot) = pool.store.index().reserved_after(None) {
            let part = overlap(&pool.store.index().extent(slot), missing);
            match fetch.direct.contains(&part.start) {
                _ if part.is_empty() => {}
                true => read.copy_into(&mut pool.store, slot, &part),
                false => read.put(&pool.store, slot, &part),
            }
            pool.publish(slot);
        }
        if pool.store.dirty.count() > 0 {
            // The device's copy of a dirty block is out of date.
            let mut blocks = pool.store.index().overlapping(&fetch.direct);
            while let Some((slot, part)) = blocks.next(pool.store.index()) {
                if pool.store.dirty.span(slot).is_some() {
                    read.put(&pool.store, slot, &part);
                }
            }
        }
    }
}
