//! What is known about one slot, and how much its sector is worth keeping.

use core::ops::Range;

use bytemuck::{Pod, Zeroable};

use crate::Lba;

/// A time, counted in requests. It wraps, which can mislead a choice but never spoil data.
pub type Tick = u16;

const MAX_USES: u8 = 4;

/// A sector that was staged less than this long ago is about to be asked for.
const FRESH: u32 = 4;

/// How much colder each request makes a sector that is not used. Each use halves it.
const COOLING: u32 = 16;

/// Most sectors are never used again, so even a new one yields to those that were.
const USED_ONCE: u32 = 32;

/// The age at which a dirty sector cools as fast as time passes. It waits for neighbours to share
/// its command, and each of them saves less than the last.
const DIRTY_PATIENCE: u32 = 8;

/// What a slot's data is. Not an enum, because tags are made of the caller's bytes.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(transparent)]
pub struct Content(u8);

impl Content {
    /// Nothing, and the slot names no sector.
    pub const FREE: Self = Self(0);
    /// Nothing to trust, but the slot remembers how its sector was used.
    pub const STALE: Self = Self(1);
    /// What the device holds, and nobody has asked for it yet.
    pub const STAGED: Self = Self(2);
    /// What the device holds.
    pub const CLEAN: Self = Self(3);
    /// A write that the device has not seen.
    pub const DIRTY: Self = Self(4);
    /// A write that was in a command that failed. It goes in a command of its own.
    pub const SUSPECT: Self = Self(5);
    /// A write that the device would not take. Eviction leaves it alone.
    pub const REFUSED: Self = Self(6);
}

/// What a request says about the sectors that it touches.
#[derive(Clone, Copy)]
pub struct Visit {
    /// It is the first of its run.
    pub begins: bool,
    /// It is part of a run too long to keep.
    pub streams: bool,
    /// It goes over the end of its run again, as a small append does. That is no second use.
    pub repeats: bool,
}

/// All the bookkeeping of one slot.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed(4))]
pub struct Tag {
    pub lba: u64,
    pub used: Tick,
    pub content: Content,
    /// How often it was asked for. Once, by a long run, counts as 0.
    pub uses: u8,
}

impl Tag {
    /// No range holds this address, since a range leaves out its end.
    pub const FREE: Self = Self {
        lba: u64::MAX,
        used: 0,
        content: Content::FREE,
        uses: 0,
    };

    pub fn has_data(&self) -> bool {
        self.content > Content::STALE
    }

    pub fn is_dirty(&self) -> bool {
        self.content >= Content::DIRTY
    }

    pub fn is_free(&self) -> bool {
        self.content == Content::FREE
    }

    pub fn lba(&self) -> Lba {
        Lba(self.lba)
    }

    pub fn is_in(&self, range: &Range<Lba>) -> bool {
        range.start.0 <= self.lba && self.lba < range.end.0
    }

    /// Counts a use that is not the sector's first.
    pub fn reuse(&mut self) {
        self.uses = (self.uses + 1).clamp(2, MAX_USES);
    }

    /// How many requests are likely to pass for each command that keeping this sector saves.
    /// The coldest sector is evicted first, and one of 0 never.
    pub fn coldness(&self, now: Tick) -> u32 {
        let age = u32::from(now.wrapping_sub(self.used));
        match (self.content, self.uses) {
            (Content::FREE | Content::REFUSED, _) => 0,
            (Content::STALE, _) => u32::MAX,
            (Content::STAGED, _) if age < FRESH => 1,
            (Content::STAGED, _) => COOLING * age,
            (Content::DIRTY | Content::SUSPECT, 0 | 1) => 1 + age * age / DIRTY_PATIENCE,
            (_, 0) if age == 0 => 2,
            (_, 0) => u32::MAX,
            (_, 1) => USED_ONCE + COOLING / 2 * age,
            (_, uses) => 1 + ((COOLING * age) >> uses),
        }
    }
}
