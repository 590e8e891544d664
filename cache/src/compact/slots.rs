//! The sectors that the cache holds, one to a slot, and which of them to evict.
//!
//! Any sector may lie in any slot. A command needs its sectors side by side, so they are moved
//! there first, which costs about a hundredth of a command each.

use core::ops::Range;

use super::ghosts::Ghosts;
use super::mover::Mover;
use super::tag::{Content, Tag, Tick, Visit};
use crate::{Lba, Sectors};

/// What slots are wanted for, which decides what may be evicted for them.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    /// To hold a sector of a request.
    Keep,
    /// To read the sectors that a request has missed, and stage more.
    Miss { asked: usize },
    /// To stage more for a run that has some, without a write to make room.
    Idle { ahead: usize },
}

impl Purpose {
    /// The coldness of the slot that would follow `room` others. A window of `w` sectors takes a
    /// command every `w` requests, so one more sector saves a command in about `w` squared.
    fn coldness(self, room: usize) -> u32 {
        let window = match self {
            Self::Miss { asked } if room >= asked => room,
            Self::Idle { ahead } => room + ahead,
            _ => return 0,
        };
        // Doubled, as other requests come in between and the run may end.
        1 + 2 * (window * window) as u32
    }
}

pub struct Slots<'m, S> {
    tags: &'m mut [Tag],
    data: &'m mut [S],
    /// Where the last search ended. The next sector of a run is most often in the next slot.
    hand: usize,
    /// The address of the last search that failed, until a slot takes it.
    absent: Lba,
    free: usize,
    ghosts: Ghosts,
    pub mover: Mover<S>,
    pub now: Tick,
}

impl<'m, S: Clone> Slots<'m, S> {
    pub fn new(tags: &'m mut [Tag], data: &'m mut [S], mover: Mover<S>) -> Self {
        tags.fill(Tag::FREE);
        Self {
            free: tags.len(),
            absent: Tag::FREE.lba(),
            tags,
            data,
            hand: 0,
            ghosts: Ghosts::NONE,
            mover,
            now: 0,
        }
    }

    pub fn len(&self) -> usize {
        self.tags.len()
    }

    pub fn count(&self, which: impl Fn(&Tag) -> bool) -> usize {
        self.tags.iter().filter(|tag| which(tag)).count()
    }

    pub fn tag(&self, slot: usize) -> &Tag {
        &self.tags[slot]
    }

    pub fn data(&mut self, slots: Range<usize>) -> &mut [S] {
        &mut self.data[slots]
    }

    pub fn free(&self) -> usize {
        self.free
    }

    /// The slot that names `lba`.
    pub fn find(&mut self, lba: Lba) -> Option<usize> {
        if lba == self.absent || lba == Tag::FREE.lba() {
            return None;
        }
        let slot = self.search(lba);
        if slot.is_none() {
            self.absent = lba;
        }
        slot
    }

    fn search(&mut self, lba: Lba) -> Option<usize> {
        let (before, after) = self.tags.split_at_checked(self.hand)?;
        let search = |tags: &[Tag]| tags.iter().position(|tag| tag.lba() == lba);
        self.hand = search(after)
            .map(|offset| self.hand + offset)
            .or_else(|| search(before))?;
        Some(self.hand)
    }

    /// Copies `lba` into `sector`, if it is cached.
    pub fn get(&mut self, lba: Lba, sector: &mut S, visit: Visit) -> bool {
        let Some(slot) = self.find(lba).filter(|&slot| self.tags[slot].has_data()) else {
            return false;
        };
        (self.mover.copy)(sector, &self.data[slot]);
        self.touch(slot, Content::CLEAN, visit);
        true
    }

    /// Caches `sector`, in a free slot unless `lba` has one. What is dirty stays so.
    pub fn put(&mut self, lba: Lba, sector: &S, content: Content, visit: Visit) {
        let slot = self.find(lba).or_else(|| self.search(Tag::FREE.lba()));
        debug_assert!(slot.is_some(), "no room was made");
        let Some(slot) = slot else { return };
        self.free -= usize::from(self.tags[slot].is_free());
        (self.mover.copy)(&mut self.data[slot], sector);
        (self.tags[slot].lba, self.absent) = (lba.0, Tag::FREE.lba());
        self.touch(slot, content, visit);
    }

    fn touch(&mut self, slot: usize, content: Content, visit: Visit) {
        let tag = &mut self.tags[slot];
        let is_new = matches!(tag.content, Content::FREE | Content::STAGED);
        if is_new {
            tag.uses = (!visit.streams).into();
        }
        if !visit.repeats && (!is_new || self.ghosts.contains(tag.lba())) {
            tag.reuse();
        }
        tag.content = tag.content.max(content);
        tag.used = self.now;
    }

    /// Copies what is dirty over `buffer`, which has come from the device.
    pub fn overlay(&self, sectors: &Range<Lba>, buffer: &mut [S]) {
        for (tag, sector) in self.tags.iter().zip(&*self.data) {
            if tag.is_dirty() && tag.is_in(sectors) {
                buffer[(tag.lba - sectors.start.0) as usize].clone_from(sector);
            }
        }
    }

    /// The tags among which are all that lie in `range`. For one sector, that takes no scan.
    fn around(&mut self, range: &Range<Lba>) -> &mut [Tag] {
        if range.end.0.wrapping_sub(range.start.0) != 1 {
            return self.tags;
        }
        let slot = self.find(range.start);
        slot.map_or(&mut [], |slot| &mut self.tags[slot..=slot])
    }

    pub fn has(&mut self, lba: Lba) -> bool {
        self.find(lba)
            .is_some_and(|slot| self.tags[slot].has_data())
    }

    /// Stops trusting the clean sectors of `range`, and the dirty ones if `dirty_too`.
    pub fn outdate(&mut self, range: &Range<Lba>, dirty_too: bool) {
        for tag in self.around(range) {
            if tag.is_in(range) && (dirty_too || !tag.is_dirty()) {
                tag.content = Content::STALE;
            }
        }
    }

    /// Counts the staged sectors of `range` as used at `time`.
    pub fn renew_staged(&mut self, range: &Range<Lba>, time: Tick) {
        for tag in &mut *self.tags {
            if tag.content == Content::STAGED && tag.is_in(range) {
                tag.used = time;
            }
        }
    }

    /// Counts `lba` as used now, if it has only streamed past.
    pub fn renew_streamed(&mut self, lba: Lba) {
        if let Some(slot) = self.find(lba).filter(|&slot| self.tags[slot].uses == 0) {
            self.tags[slot].used = self.now;
        }
    }

    /// How many sectors from `first` on have no slot, up to `limit`.
    pub fn gap(&self, first: Lba, limit: usize) -> usize {
        let offsets = self.tags.iter().map(|tag| tag.lba.wrapping_sub(first.0));
        offsets.fold(limit as u64, u64::min) as usize
    }

    /// How many sectors before `first` have no slot, up to `limit`.
    pub fn gap_behind(&self, first: Lba, limit: usize) -> usize {
        let offsets = self
            .tags
            .iter()
            .map(|tag| first.0.wrapping_sub(tag.lba).wrapping_sub(1));
        offsets.fold(first.0.min(limit as u64), u64::min) as usize
    }

    /// The slot to evict next, unless `purpose` would use it no better.
    ///
    /// `last` is the coldness of the victim before. The search stops at a slot that is nearly as
    /// cold, so making room for a window takes a few rounds of the slots, not one for each.
    pub fn victim(&mut self, purpose: Purpose, last: &mut u32) -> Option<usize> {
        let may_write = !matches!(purpose, Purpose::Idle { .. });
        let (mut coldest, mut victim) = (purpose.coldness(self.free), None);
        let (enough, mut slot) = (*last - *last / 4, self.hand);
        for _ in 0..self.len() {
            slot = if slot + 1 < self.len() { slot + 1 } else { 0 };
            let tag = &self.tags[slot];
            let coldness = tag.coldness(self.now);
            if coldness > coldest && (may_write || !tag.is_dirty()) {
                (coldest, victim) = (coldness, Some(slot));
                if coldness >= enough {
                    break;
                }
            }
        }
        (self.hand, *last) = (victim?, coldest.min(*last));
        victim
    }

    pub fn evict(&mut self, slot: usize) {
        let tag = core::mem::replace(&mut self.tags[slot], Tag::FREE);
        debug_assert!(!tag.is_dirty());
        self.free += 1;
        if tag.uses > 0 {
            self.ghosts.add(tag.lba());
        }
    }

    /// The dirty sector that was used longest ago, leaving out those refused.
    pub fn oldest_dirty(&self) -> Option<Lba> {
        let is_due = |tag: &&Tag| tag.is_dirty() && tag.content != Content::REFUSED;
        let dirty = self.tags.iter().filter(is_due);
        let oldest = dirty.max_by_key(|tag| self.now.wrapping_sub(tag.used));
        oldest.map(Tag::lba)
    }

    pub fn refused(&self) -> Option<Lba> {
        let mut tags = self.tags.iter();
        tags.find(|tag| tag.content == Content::REFUSED)
            .map(Tag::lba)
    }

    /// Gives the refused sectors another chance.
    pub fn retry_refused(&mut self) {
        for tag in &mut *self.tags {
            tag.content = tag.content.min(Content::SUSPECT);
        }
    }

    fn may_merge(&mut self, lba: Lba) -> bool {
        self.find(lba)
            .is_some_and(|slot| self.tags[slot].content == Content::DIRTY)
    }

    /// Puts the dirty run around `lba` side by side, and returns its slots.
    ///
    /// The run stays within `page`. If it is longer than `longest`, this is the part with `lba`.
    pub fn line_up(&mut self, lba: Lba, page: &Range<Lba>, longest: usize) -> Range<usize> {
        let longest = if self.may_merge(lba) { longest } else { 1 };
        let (mut first, mut end, mut len) = (lba.0, lba.0 + 1, 1);
        while len < longest && first > page.start.0 && self.may_merge(Lba(first - 1)) {
            (first, len) = (first - 1, len + 1);
        }
        while len < longest && end < page.end.0 && self.may_merge(Lba(end)) {
            (end, len) = (end + 1, len + 1);
        }
        let start = self.find(Lba(first)).unwrap_or(0).min(self.len() - len);
        let slots = if len > 1 { self.len() } else { 0 };
        for slot in 0..slots {
            // Each exchange puts one sector in its place, and may bring another here.
            while self.tags[slot].is_in(&(Lba(first)..Lba(end))) {
                match start + (self.tags[slot].lba - first) as usize {
                    place if place == slot => break,
                    place => self.exchange(slot, place),
                }
            }
        }
        start..start + len
    }

    /// Puts `len` of the free slots side by side, where that moves the fewest sectors.
    pub fn clear_row(&mut self, len: usize) -> Range<usize> {
        let (mut free, mut most, mut row) = (0, 0, 0..len);
        for (slot, tag) in self.tags.iter().enumerate() {
            free += usize::from(tag.is_free());
            if slot >= len {
                free -= usize::from(self.tags[slot - len].is_free());
            }
            if slot + 1 >= len && free > most {
                (most, row) = (free, slot + 1 - len..slot + 1);
            }
        }
        let mut to = 0;
        for from in row.clone() {
            while !self.tags[from].is_free() {
                if !row.contains(&to) && self.tags[to].is_free() {
                    self.exchange(from, to);
                }
                to += 1;
            }
        }
        row
    }

    fn exchange(&mut self, from: usize, to: usize) {
        if let Ok([source, target]) = self.data.get_disjoint_mut([from, to]) {
            if self.tags[to].has_data() {
                (self.mover.swap)(source, target);
            } else {
                (self.mover.copy)(target, source);
            }
        }
        if let Ok([source, target]) = self.tags.get_disjoint_mut([from, to]) {
            core::mem::swap(source, target);
        }
    }

    /// Records that `row` now holds the staged sectors from `first` on.
    pub fn admit(&mut self, row: Range<usize>, first: Lba) {
        (self.hand, self.absent) = (row.start, Tag::FREE.lba());
        self.free -= row.len();
        for (offset, tag) in self.tags[row].iter_mut().enumerate() {
            *tag = Tag {
                lba: (first + Sectors::from(offset)).0,
                used: self.now,
                content: Content::STAGED,
                uses: 0,
            };
        }
    }

    pub fn mark(&mut self, row: Range<usize>, content: Content) {
        for tag in &mut self.tags[row] {
            tag.content = content;
        }
    }

    /// Whether every slot in use names a sector before `end` that no other slot names.
    pub fn is_sound(&self, end: Lba) -> bool {
        self.free == self.count(Tag::is_free)
            && self.tags.iter().enumerate().all(|(slot, tag)| {
                let is_alone = || self.tags[..slot].iter().all(|it| it.lba() != tag.lba());
                match tag.content {
                    Content::FREE => tag.lba() == Tag::FREE.lba(),
                    Content::STALE => is_alone(),
                    _ => tag.lba() < end && is_alone(),
                }
            })
    }
}
