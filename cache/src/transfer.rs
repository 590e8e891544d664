//! The memory of one command, in the pieces that a driver is handed.

use core::mem;
use core::ops::Range;

use crate::pool::Pool;
use crate::store::Store;
use crate::store::index::overlap;
use crate::store::slot::Slot;
use crate::strategy::rules::Rules;
use crate::{Gather, Lba, Scatter, Sectors};

/// Copies `data` into a row, from `offset` on.
pub(crate) fn put<T: Clone>(row: &mut dyn Scatter<T>, offset: Sectors, data: &[T]) {
    let mut done = 0;
    while done < data.len() {
        done += copy(row.piece(offset + done.into()), &data[done..]);
    }
}

/// Fills `data` from a row, from `offset` on.
pub(crate) fn take<T: Clone>(row: &mut dyn Scatter<T>, offset: Sectors, data: &mut [T]) {
    let mut done = 0;
    while done < data.len() {
        done += copy(&mut data[done..], row.piece(offset + done.into()));
    }
}

/// As [`take`], from the source of a write.
pub(crate) fn gather<T: Clone>(row: &dyn Gather<T>, offset: Sectors, data: &mut [T]) {
    let mut done = 0;
    while done < data.len() {
        done += copy(&mut data[done..], row.piece(offset + done.into()));
    }
}

fn copy<T: Clone>(to: &mut [T], from: &[T]) -> usize {
    let len = to.len().min(from.len());
    assert!(len > 0, "a row is shorter than it says");
    to[..len].clone_from_slice(&from[..len]);
    len
}

/// Some of a row's sectors.
pub(crate) struct Part<'a, R: ?Sized> {
    row: &'a mut R,
    pub offsets: Range<Sectors>,
}

impl<'a, R: ?Sized> Part<'a, R> {
    pub fn new(row: &'a mut R, offsets: Range<Sectors>) -> Self {
        Self { row, offsets }
    }

    /// Moves on to the next `longest` sectors before `end`. Returns whether there are any.
    pub fn advance(&mut self, longest: Sectors, end: Sectors) -> bool {
        self.offsets = self.offsets.end..end.min(self.offsets.end + longest);
        !self.offsets.is_empty()
    }
}

impl<T> Scatter<T> for Part<'_, dyn Scatter<T> + '_> {
    fn sectors(&self) -> Sectors {
        self.offsets.end - self.offsets.start
    }

    fn piece(&mut self, offset: Sectors) -> &mut [T] {
        let offset = self.offsets.start + offset;
        let piece = self.row.piece(offset);
        let len = piece.len().min((self.offsets.end - offset).as_len());
        &mut piece[..len]
    }

    fn while_waiting(&mut self) {
        self.row.while_waiting();
    }
}

impl<T> Gather<T> for Part<'_, dyn Gather<T> + '_> {
    fn sectors(&self) -> Sectors {
        self.offsets.end - self.offsets.start
    }

    fn piece(&self, offset: Sectors) -> &[T] {
        let offset = self.offsets.start + offset;
        let piece = self.row.piece(offset);
        &piece[..piece.len().min((self.offsets.end - offset).as_len())]
    }

    fn while_waiting(&mut self) {
        self.row.while_waiting();
    }
}

/// A caller's request: its sectors, and its buffer.
pub(crate) struct Request<'a, R: ?Sized> {
    pub sectors: Range<Lba>,
    pub row: &'a mut R,
}

pub(crate) type Read<'a, T> = Request<'a, dyn Scatter<T> + 'a>;
pub(crate) type Write<'a, T> = Request<'a, dyn Gather<T> + 'a>;

impl<T: Clone> Read<'_, T> {
    /// Hands `part` of a block to the caller.
    pub fn put(&mut self, store: &Store<T>, slot: Slot, part: &Range<Lba>) {
        put(
            self.row,
            part.start - self.sectors.start,
            store.data(slot, part),
        );
    }

    /// Copies `part` of the caller's buffer into a block.
    pub fn copy_into(&mut self, store: &mut Store<T>, slot: Slot, part: &Range<Lba>) {
        take(
            self.row,
            part.start - self.sectors.start,
            store.data_mut(slot, part),
        );
    }
}

impl<T: Clone> Write<'_, T> {
    /// Copies into a block its part of the write, and returns that part.
    pub fn copy_into(&self, store: &mut Store<T>, slot: Slot) -> Range<Lba> {
        let part = overlap(&store.index().extent(slot), &self.sectors);
        gather(
            self.row,
            part.start - self.sectors.start,
            store.data_mut(slot, &part),
        );
        part
    }
}

/// The sectors of a read command.
pub(crate) struct Fetch {
    pub span: Range<Lba>,
    /// The part that goes straight to the caller. The rest goes to reserved blocks.
    pub direct: Range<Lba>,
    /// The end of `direct` whose blocks are reserved while the device works.
    pub unreserved: Range<Lba>,
}

/// The memory of a [`Fetch`].
pub(crate) struct Fill<'a, 'b, 'm, T, S> {
    pub pool: &'a mut Pool<'m, T, S>,
    pub read: &'a mut Read<'b, T>,
    pub fetch: &'a mut Fetch,
    pub has_waited: bool,
}

impl<'m, T, S: Rules<'m>> Fill<'_, '_, 'm, T, S> {
    pub fn reserve_rest(&mut self) {
        let rest = mem::take(&mut self.fetch.unreserved);
        self.pool.reserve_each(rest, Pool::admit);
    }
}

impl<'m, T, S: Rules<'m>> Scatter<T> for Fill<'_, '_, 'm, T, S> {
    fn sectors(&self) -> Sectors {
        self.fetch.span.end - self.fetch.span.start
    }

    fn piece(&mut self, offset: Sectors) -> &mut [T] {
        let (Fetch { span, direct, .. }, store) = (&*self.fetch, &mut self.pool.store);
        let at = span.start + offset;
        if direct.contains(&at) {
            let piece = self.read.row.piece(at - self.read.sectors.start);
            let len = piece.len().min((direct.end - at).as_len());
            return &mut piece[..len];
        }
        let index = store.index();
        let mut reserved = index
            .reserved()
            .skip_while(|&slot| index.extent(slot).end <= at);
        let Some(first) = reserved.next() else {
            return &mut [];
        };
        // Full blocks in consecutive slots are one piece, which spares the driver descriptors.
        let (mut last, mut extent) = (first, index.extent(first));
        for next in reserved {
            let is_full = extent.end - extent.start == store.block;
            if !is_full || next.0 != last.0 + 1 || (at < direct.start && extent.end == direct.start)
            {
                break;
            }
            (last, extent) = (next, index.extent(next));
        }
        store.data_mut(first, &(at..extent.end))
    }

    /// Does the bookkeeping that needs no data.
    fn while_waiting(&mut self) {
        if mem::replace(&mut self.has_waited, true) {
            return;
        }
        self.reserve_rest();
        let mut before = None;
        while let Some(slot) = self.pool.store.index().reserved_after(before) {
            self.pool.admit(slot);
            before = Some(slot);
        }
        self.pool.strategy.catch_up(&mut self.pool.store.directory);
        self.read.row.while_waiting();
    }
}

/// A caller's write on its way to the device.
pub(crate) struct Through<'a, 'b, 'm, T, S> {
    pub pool: &'a mut Pool<'m, T, S>,
    pub write: &'a mut Write<'b, T>,
    /// Whether the strategy may have it cached, if none of it is.
    pub may_keep: bool,
    /// How many of its sectors were cached, once they have been updated.
    pub cached: Option<Sectors>,
}

impl<'m, T: Clone, S: Rules<'m>> Gather<T> for Through<'_, '_, 'm, T, S> {
    fn sectors(&self) -> Sectors {
        self.write.row.sectors()
    }

    fn piece(&self, offset: Sectors) -> &[T] {
        self.write.row.piece(offset)
    }

    /// Updates the cache. If the write then fails, all of this is dropped.
    fn while_waiting(&mut self) {
        if self.cached.is_some() {
            return;
        }
        let (pool, write, mut cached) = (&mut *self.pool, &mut *self.write, Sectors(0));
        let is_kept = self.may_keep && pool.note_write(&write.sectors, false);
        let mut blocks = pool.store.index().overlapping(&write.sectors);
        while let Some((slot, part)) = blocks.next(pool.store.index()) {
            write.copy_into(&mut pool.store, slot);
            pool.touch(slot);
            cached += part.end - part.start;
        }
        self.cached = Some(cached);
        if is_kept && cached == Sectors(0) {
            pool.reserve_each(write.sectors.clone(), |pool, slot| {
                write.copy_into(&mut pool.store, slot);
                pool.publish(slot);
            });
        }
        write.row.while_waiting();
    }
}

/// Cached sectors, as the source of a write.
pub(crate) struct Cached<'a, 'm, T> {
    pub store: &'a Store<'m, T>,
    pub sectors: &'a Range<Lba>,
}

impl<T> Gather<T> for Cached<'_, '_, T> {
    fn sectors(&self) -> Sectors {
        self.sectors.end - self.sectors.start
    }

    fn piece(&self, offset: Sectors) -> &[T] {
        let rest = self.sectors.start + offset..self.sectors.end;
        let block = self
            .store
            .index()
            .find(rest.start)
            .filter(|_| !rest.is_empty());
        block.map_or(&[], |slot| {
            let part = overlap(&self.store.index().extent(slot), &rest);
            self.store.data(slot, &part)
        })
    }
}
