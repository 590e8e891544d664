//! The reads that have not yet been learnt from, and the clock, which counts pages read.
//!
//! In a long spell of hits the oldest are forgotten, so that no hit ever pays for learning. Their
//! time is taken back too, or the pages that were hit all along would seem to have been idle.

use core::mem;
use core::ops::Range;

use bytemuck::{Pod, Zeroable};

use super::ring::Ring;
use super::scale::Scale;
use crate::store::arena::{Arena, table_bytes};
use crate::{Lba, Sectors};

const LONGEST: u32 = 128;

/// A request, or several in a row within a page.
pub(super) struct Use {
    pub sectors: Range<Lba>,
    /// The pages read up to its end. It wraps, which can cost a hit and nothing else.
    pub clock: u32,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Entry {
    first: u64,
    len: u32,
    /// What it added to the clock.
    pages: u32,
}

pub(super) struct Log<'m> {
    entries: Ring<'m, Entry>,
    scale: Scale,
    clock: u32,
    /// The clock before the oldest entry.
    start: u32,
    latest: Range<Lba>,
    is_sequential: bool,
}

impl<'m> Log<'m> {
    const fn len(scale: &Scale) -> u32 {
        if scale.pages < LONGEST {
            scale.pages
        } else {
            LONGEST
        }
    }

    pub const fn bytes(scale: &Scale) -> u64 {
        table_bytes::<Entry>(Self::len(scale))
    }

    pub fn new(arena: &mut Arena<'m>, scale: Scale) -> Option<Self> {
        Some(Self {
            entries: Ring::new(arena, Self::len(&scale))?,
            scale,
            clock: 0,
            start: 0,
            latest: Lba(u64::MAX)..Lba(u64::MAX),
            is_sequential: false,
        })
    }

    pub fn clock(&self) -> u32 {
        self.clock
    }

    /// Whether the latest request began where the one before it ended.
    pub fn is_sequential(&self) -> bool {
        self.is_sequential
    }

    #[inline]
    pub fn push(&mut self, request: &Range<Lba>, is_hit: bool) {
        let before = mem::replace(&mut self.latest, request.clone());
        let is_same_page = self.scale.page_of(before.start) == self.scale.page_of(request.start);
        let pages = self.scale.pages_in(request) - u32::from(is_same_page);
        let len = u32::try_from(request.end.0 - request.start.0).unwrap_or(u32::MAX);
        self.is_sequential = before.end == request.start;
        match self.entries.newest() {
            Some(entry) if is_hit && self.is_sequential && pages == 0 => {
                entry.len = entry.len.saturating_add(len);
            }
            _ => {
                let forgotten = self.entries.push(Entry {
                    first: request.start.0,
                    len,
                    pages,
                });
                let forgotten = forgotten.map_or(0, |entry| entry.pages);
                self.clock = self.clock.wrapping_add(pages).wrapping_sub(forgotten);
            }
        }
    }

    /// Takes the oldest.
    pub fn pop(&mut self) -> Option<Use> {
        let Entry { first, len, pages } = self.entries.pop()?;
        self.start = self.start.wrapping_add(pages);
        Some(Use {
            sectors: Lba(first)..Lba(first) + Sectors(len.into()),
            clock: self.start,
        })
    }
}
