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
        self.state
            .read_ahead
            .earn(asked - buffer.len(), buffer.is_empty());
        if buffer.is_empty() {
            self.state.stats.read_hits += 1;
            return Ok(());
        }
        self.state.stats.read_misses += 1;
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
        let is_cached = |tag: &Tag| tag.has_data() && tag.is_in(&request);
        if state.slots.count(is_cached) == data.len() {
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
        let mut outcome = Ok(());
        while let Some(lba) = self.state.slots.oldest_dirty() {
            let written = self.write_back(lba).await;
            // The sectors of a run that failed get another try each, so that is no error yet.
            if self.state.slots.refused().is_some() {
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
        if (is_dirty || self.state.neediest_run().is_some()) && self.device.would_block().await {
            return Ok(true);
        }
        let mut is_spent = false;
        while let Some((index, wanted)) = self.state.neediest_run() {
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
        if !is_spent {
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
        Ok(self.state.slots.count(Tag::is_dirty) > 0 || self.queued_sectors() > Sectors(0))
    }

    /// Reads `buffer` and the sectors after it in one command, if that is worth it and works.
    async fn read_with_staging(
        &mut self,
        first: Lba,
        buffer: &mut [D::Sector],
        visit: Visit,
    ) -> bool {
        let (asked, state) = (buffer.len(), &mut self.state);
        let window = state.missed(visit);
        let len = state.stageable(first, asked.saturating_add(window));
        if len <= asked || asked > state.slots.len() / 2 {
            return false;
        }
        let room = self.make_room(Purpose::Miss { asked }, len).await;
        let ahead = room.saturating_sub(asked);
        if ahead == 0 || !self.stage(first, asked, ahead).await {
            return false;
        }
        let run = self.state.runs.latest();
        (run.ahead, run.staged) = (ahead as u8, ahead as u8);
        let mut lba = first;
        for sector in buffer {
            self.state.slots.get(lba, sector, visit);
            lba += Sectors(1);
        }
        true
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

    /// Caches all of `data` or none of it, and says which.
    async fn keep(
        &mut self,
        first: Lba,
        data: &[D::Sector],
        content: Content,
        visit: Visit,
    ) -> bool {
        let (len, state) = (data.len(), &self.state);
        let sectors = first..first + Sectors::of(data);
        if len > state.slots.len().div_ceil(2)
            || Sectors::of(data) > state.end - first
            || self.make_room(Purpose::Keep(&sectors), len).await < len
        {
            return false;
        }
        let mut lba = first;
        for sector in data {
            self.state.slots.put(lba, sector, content, visit);
            lba += Sectors(1);
        }
        true
    }

    /// Evicts until there are `wanted` slots for `purpose`, or no more are worth their price.
    /// Returns how many there are, which is too few if dirty sectors cannot be written.
    async fn make_room(&mut self, purpose: Purpose<'_>, wanted: usize) -> usize {
        let state = &mut self.state;
        let mut room = state.slots.count(|tag| tag.is_free() || purpose.owns(tag));
        if room < wanted {
            state.renew();
        }
        while room < wanted {
            let Some(slot) = self.state.slots.victim(&purpose, room) else {
                break;
            };
            let tag = *self.state.slots.tag(slot);
            if !tag.is_dirty() {
                self.state.slots.evict(slot);
                self.state.stats.evictions += u64::from(tag.has_data());
                room += 1;
            } else if self.write_back(tag.lba()).await.is_err() {
                break;
            }
        }
        room.min(wanted)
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
