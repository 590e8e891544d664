//! The calls of a compact cache, and every command that it gives.
//!
//! This file is compiled twice: as it stands, and with `async` and `.await` taken out.
//!
//! # Calling rules
//!
//! - One call runs at a time, and gives one command at a time.
//! - A command that fails, or whose future is dropped, may have moved any part of its data. So the
//!   tags are made safe before a command, and are told of its success only after it.
//! - A request fails only for its own sectors. A failed read-ahead is forgotten; a failed
//!   write-back stays dirty, for `flush` to try again and report.
//! - A request that reaches past the medium goes to the device, which refuses it.
//!
//! # Invariants
//!
//! These hold at every await and between calls. Debug builds check the first two.
//!
//! 1. No sector has two slots, and none past the medium is cached.
//! 2. A write-through cache has no dirty sector.
//! 3. A clean or staged sector equals the device's.
//! 4. An acknowledged write is on the device or dirty, until it is overwritten or discarded.

use core::ops::Range;

use super::{Cache, Device, maybe_async};
use crate::compact::slots::Purpose;
use crate::compact::tag::{Content, Tag, Visit};
use crate::units::EVERYTHING;
use crate::{Lba, Sectors, WriteMode};

#[maybe_async(AFIT)]
impl<D: Device> Device for Cache<'_, D> {
    type Sector = D::Sector;
    type Error = D::Error;

    fn capacity(&self) -> Sectors {
        Sectors(self.state.end.0)
    }

    async fn read(&mut self, mut first: Lba, mut buffer: &mut [D::Sector]) -> Result<(), D::Error> {
        if buffer.is_empty() {
            return Ok(());
        }
        let asked = buffer.len();
        let visit = self.state.begin(first, asked, true);
        let slots = &mut self.state.slots;
        while let Some(sector) = buffer.first_mut() {
            if !slots.get(first, sector, visit) {
                break;
            }
            first += Sectors(1);
            buffer = &mut buffer[1..];
        }
        self.state.read_ahead.earn(asked, asked - buffer.len());
        if buffer.is_empty() {
            self.state.stats.read_hits += 1;
            return Ok(());
        }
        self.state.stats.read_misses += 1;
        self.state.hold = self.state.hold_after_miss;
        if self.read_with_staging(first, buffer, visit).await {
            return Ok(());
        }
        let mut lba = first;
        for part in buffer.chunks_mut(self.state.config.limits.longest.max(1)) {
            self.state.stats.device_reads += 1;
            self.device.read(lba, part).await?;
            lba += Sectors::of(part);
        }
        self.state.slots.overlay(&(first..lba), buffer);
        self.keep(first, buffer, Content::CLEAN, visit).await;
        Ok(())
    }

    async fn write(&mut self, first: Lba, data: &[D::Sector]) -> Result<(), D::Error> {
        if data.is_empty() {
            return Ok(());
        }
        let visit = self.state.begin(first, data.len(), false);
        let request = first..first + Sectors::of(data);
        let state = &mut self.state;
        if (request.start.0..request.end.0).all(|lba| state.slots.has(Lba(lba))) {
            state.stats.write_hits += 1;
        } else {
            state.stats.write_misses += 1;
        }
        let may_wait = state.config.write_mode == WriteMode::Back;
        if may_wait && self.keep(first, data, Content::DIRTY, visit).await {
            return Ok(());
        }
        let state = &mut self.state;
        state.slots.outdate(&request, false);
        let (mut lba, mut rest) = (first, data);
        while !rest.is_empty() {
            let (part, later) = rest.split_at(state.config.limits.write_len(lba, rest.len()));
            state.stats.device_writes += 1;
            self.device.write(lba, part).await?;
            (lba, rest) = (lba + Sectors::of(part), later);
        }
        self.state.slots.outdate(&request, true);
        self.keep(first, data, Content::CLEAN, visit).await;
        Ok(())
    }

    /// Writes every dirty run, oldest first, then flushes the device. A sector that cannot be written
    /// is kept for the next flush; the others still go, and the first error is returned.
    async fn flush(&mut self) -> Result<(), D::Error> {
        self.state.check();
        self.state.slots.retry_refused();
        self.state.hold = 0;
        let mut outcome = Ok(());
        while let Some(lba) = self.state.slots.oldest_dirty() {
            let written = self.write_back(lba).await;
            // The sectors of a run that failed get another try each, so that is no error yet.
            if written.is_err() && self.state.slots.refused().is_some() {
                outcome = outcome.and(written);
            }
        }
        outcome.and(self.device.flush().await)
    }

    /// Passes the discard on, and drops what is cached of `range`, unflushed writes too.
    async fn discard(&mut self, range: Range<Lba>) -> Result<(), D::Error> {
        self.state.check();
        self.state.slots.outdate(&range, false);
        self.device.discard(range.clone()).await?;
        self.state.slots.outdate(&range, true);
        Ok(())
    }

    async fn would_block(&mut self) -> bool {
        self.device.would_block().await
    }

    async fn idle(&mut self) -> Result<bool, D::Error> {
        Self::idle(self).await
    }

    fn queued_sectors(&self) -> Sectors {
        self.device.queued_sectors()
    }

    fn refused_sector(&self) -> Option<Lba> {
        self.device.refused_sector().or(self.state.slots.refused())
    }

    fn drop_queue(&mut self) {
        if self.queued_sectors() > Sectors(0) || self.device.refused_sector().is_some() {
            self.device.drop_queue();
            // The cache has copies of what the medium will now never hold.
            self.revalidate();
        }
    }

    fn revalidate(&mut self) {
        self.device.revalidate();
        self.state.slots.outdate(&EVERYTHING, false);
        if self.state.slots.count(Tag::is_dirty) == 0 {
            self.state.end = Lba(self.device.capacity().0);
        }
    }
}

#[maybe_async(AFIT)]
impl<D: Device> Cache<'_, D> {
    /// Uses an idle moment for at most one command, and returns whether more is due.
    ///
    /// It reads ahead for a run that is about to need it, or else writes the oldest dirty run,
    /// or else gives the moment to the device. Only a write can fail, and its data stays cached.
    pub async fn idle(&mut self) -> Result<bool, D::Error> {
        self.state.check();
        let is_dirty = self.state.slots.count(Tag::is_dirty) > 0;
        let queued = self.queued_sectors().as_len();
        let is_held = queued < self.state.hold;
        if !is_held {
            self.state.hold = 0;
        }
        let may_stall = queued > 0 && !is_held;
        let has_work = is_dirty || self.state.neediest_run(may_stall).is_some();
        if has_work && self.device.would_block().await {
            return Ok(true);
        }
        let mut is_spent = false;
        while let Some((index, wanted)) = self.state.neediest_run(may_stall) {
            if is_spent {
                return Ok(true);
            }
            let run = &mut self.state.runs.all[index];
            run.stride = 0;
            let (first, ahead) = (run.staged_range().end, run.ahead.into());
            let wanted = self.state.stageable(first, wanted);
            let len = self.make_room(Purpose::Idle { ahead }, wanted).await;
            is_spent = len > 0;
            if is_spent && self.stage(first, 0, len).await {
                self.state.runs.all[index].ahead += len as u8;
            }
        }
        if !is_spent && !is_held {
            if !is_dirty {
                return self.device.idle().await;
            }
            if self.state.slots.oldest_dirty().is_none() {
                self.state.slots.retry_refused();
            }
            if let Some(lba) = self.state.slots.oldest_dirty() {
                self.write_back(lba).await?;
            }
        }
        Ok(self.state.slots.count(Tag::is_dirty) > 0 || may_stall)
    }

    /// Reads `buffer` and the sectors around it in one command, if that is worth it and works.
    async fn read_with_staging(
        &mut self,
        first: Lba,
        buffer: &mut [D::Sector],
        visit: Visit,
    ) -> bool {
        let (asked, state) = (buffer.len(), &mut self.state);
        let (behind, len) = state.missed(first, asked, visit);
        if behind + len <= asked || asked > state.slots.len() / 2 {
            return false;
        }
        let room = self.make_room(Purpose::Miss { asked }, behind + len).await;
        if room <= asked {
            return false;
        }
        let start = first - Sectors::from(room.saturating_sub(len));
        if !self.stage(start, asked, room - asked).await {
            return false;
        }
        if behind > 0 {
            self.state.lowest = start;
        }
        self.state.staged(room.min(len).saturating_sub(asked));
        let mut sectors = buffer.iter_mut().zip(first.0..);
        sectors.all(|(sector, lba)| self.state.slots.get(Lba(lba), sector, visit))
    }

    /// Reads `asked` and `ahead` sectors from `first` on into free slots, in one command.
    async fn stage(&mut self, first: Lba, asked: usize, ahead: usize) -> bool {
        let state = &mut self.state;
        let row = state.slots.clear_row(asked + ahead);
        state.read_ahead.spend(ahead);
        state.stats.device_reads += 1;
        let into = state.slots.data(row.clone());
        let has_arrived = self.device.read(first, into).await.is_ok();
        if has_arrived {
            state.slots.admit(row, first);
            state.stats.staged += ahead.into();
        }
        has_arrived
    }

    /// Caches `data` as far as there is room, and says whether that was all of it.
    async fn keep(
        &mut self,
        first: Lba,
        data: &[D::Sector],
        content: Content,
        visit: Visit,
    ) -> bool {
        let state = &self.state;
        if data.len() > state.slots.len().div_ceil(2) || Sectors::of(data) > state.end - first {
            return false;
        }
        for (sector, lba) in data.iter().zip(first.0..) {
            let has_slot = self.state.slots.find(Lba(lba)).is_some();
            if !has_slot && self.make_room(Purpose::Keep, 1).await == 0 {
                return false;
            }
            self.state.slots.put(Lba(lba), sector, content, visit);
        }
        true
    }

    /// Evicts until `wanted` slots are free, or no more are worth their price for `purpose`.
    /// Returns how many there are, which is too few if dirty sectors cannot be written.
    async fn make_room(&mut self, purpose: Purpose, wanted: usize) -> usize {
        let mut coldness = u32::MAX;
        let mut is_renewed = false;
        if self.state.slots.free() < wanted {
            self.state.renew_streamed();
        }
        while self.state.slots.free() < wanted {
            let Some(slot) = self.state.slots.victim(purpose, &mut coldness) else {
                break;
            };
            let tag = *self.state.slots.tag(slot);
            if tag.content == Content::STAGED && !is_renewed {
                self.state.renew_staged();
                (is_renewed, coldness) = (true, u32::MAX);
            } else if !tag.is_dirty() {
                self.state.slots.evict(slot);
                self.state.stats.evictions += u64::from(tag.has_data());
            } else if self.write_back(tag.lba()).await.is_err() {
                break;
            } else {
                // The run is clean now, and so may be far colder.
                coldness = u32::MAX;
            }
        }
        self.state.slots.free().min(wanted)
    }

    /// Writes the dirty run around `lba` in one command.
    async fn write_back(&mut self, lba: Lba) -> Result<(), D::Error> {
        let (limits, state) = (self.state.config.limits, &mut self.state);
        let row = state.slots.line_up(lba, &limits.page(lba), limits.longest);
        let first = state.slots.tag(row.start).lba();
        state.stats.device_writes += 1;
        let outcome = self
            .device
            .write(first, state.slots.data(row.clone()))
            .await;
        let content = match outcome {
            Ok(()) => Content::CLEAN,
            Err(_) if row.len() > 1 => Content::SUSPECT,
            Err(_) => Content::REFUSED,
        };
        state.slots.mark(row, content);
        state.stats.failed_write_backs += u64::from(outcome.is_err());
        outcome
    }
}
