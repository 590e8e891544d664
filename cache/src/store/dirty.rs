//! What a write-back cache still owes the disk, oldest first.

use core::ops::Range;

use bytemuck::{Pod, Zeroable};

use super::arena::{Arena, table_bytes};
use super::slot::{Link, Links, List, Slot, Table};
use crate::Lba;

/// The part of a block from its first dirty sector to its last. Empty in a clean block.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Span {
    start: u64,
    end: u64,
}

/// The dirty blocks. In a write-through cache it has no slots and takes no memory.
pub(crate) struct Dirty<'m> {
    spans: Table<'m, Span>,
    links: Links<'m>,
    list: List,
}

impl<'m> Dirty<'m> {
    pub const fn bytes(slots: u32) -> u64 {
        table_bytes::<Span>(slots) + table_bytes::<Link>(slots)
    }

    pub fn new(arena: &mut Arena<'m>, slots: u32) -> Option<Self> {
        Some(Self {
            spans: Table::new(arena, slots)?,
            links: Table::new(arena, slots)?,
            list: List::default(),
        })
    }

    #[inline]
    pub fn count(&self) -> u32 {
        self.list.len()
    }

    pub fn oldest(&self) -> Option<Slot> {
        self.list.oldest()
    }

    /// The sectors of `slot` that must be written.
    #[inline]
    pub fn span(&self, slot: Slot) -> Option<Range<Lba>> {
        let span = self.spans.0.get(slot.index())?;
        (span.start < span.end).then_some(Lba(span.start)..Lba(span.end))
    }

    pub fn mark(&mut self, slot: Slot, written: Range<Lba>) {
        let before = self.span(slot).unwrap_or_else(|| {
            self.list.push(&mut self.links, slot);
            written.clone()
        });
        self.spans[slot] = Span {
            start: before.start.min(written.start).0,
            end: before.end.max(written.end).0,
        };
    }

    /// Says that only `rest` of a dirty block is still to be written.
    pub fn narrow(&mut self, slot: Slot, rest: Range<Lba>) {
        (self.spans[slot].start, self.spans[slot].end) = (rest.start.0, rest.end.0);
    }

    /// Sends a dirty block to the back of the queue.
    pub fn postpone(&mut self, slot: Slot) {
        self.list.renew(&mut self.links, slot);
    }

    #[inline]
    pub fn clear(&mut self, slot: Slot) {
        if self.span(slot).is_some() {
            self.list.remove(&mut self.links, slot);
            self.spans[slot] = Span::zeroed();
        }
    }
}
