//! Where the sectors of one read command go: the caller's buffer and cache blocks.

use core::ops::Range;

use super::stage::Fetch;
use crate::slot::Slot;
use crate::store::Store;
use crate::{BlockDevice, Lba, Scatter, Sectors};

/// The caller's buffer, addressed by sector number.
pub(super) struct Caller<'a, T: ?Sized> {
    pub first: Lba,
    pub into: &'a mut T,
}

impl<T: ?Sized> Caller<'_, T> {
    /// The memory of as much of `sectors` as lies in one piece.
    #[inline]
    fn memory<S>(&mut self, sectors: Range<Lba>) -> &mut [S]
    where
        T: Scatter<S>,
    {
        let piece = self.into.piece(sectors.start - self.first);
        let len = piece.len().min((sectors.end - sectors.start).as_len());
        &mut piece[..len]
    }

    /// Calls `each` with every piece of `len` sectors from `at`, and its place among them.
    #[inline]
    fn for_pieces<S>(&mut self, at: Lba, len: usize, mut each: impl FnMut(&mut [S], Range<usize>))
    where
        T: Scatter<S>,
    {
        let mut done = 0;
        while done < len {
            let piece = self.memory(at + done.into()..at + len.into());
            if piece.is_empty() {
                return;
            }
            let place = done..done + piece.len();
            done = place.end;
            each(piece, place);
        }
    }

    #[inline]
    pub fn put<S: Clone>(&mut self, at: Lba, data: &[S])
    where
        T: Scatter<S>,
    {
        self.for_pieces(at, data.len(), |piece, place| {
            piece.clone_from_slice(&data[place])
        });
    }

    #[inline]
    pub fn get<S: Clone>(&mut self, at: Lba, data: &mut [S])
    where
        T: Scatter<S>,
    {
        self.for_pieces(at, data.len(), |piece, place| {
            data[place].clone_from_slice(piece)
        });
    }

    /// Has `device` read `sectors` straight into the buffer.
    #[inline]
    pub fn read<D: BlockDevice>(
        &mut self,
        device: &mut D,
        sectors: Range<Lba>,
    ) -> Result<(), D::Error>
    where
        T: Scatter<D::Sector>,
    {
        let memory = self.memory(sectors.clone());
        if Sectors::of(memory) == sectors.end - sectors.start {
            return device.read(sectors.start, memory);
        }
        device.read_scattered(
            sectors.start,
            &mut Part {
                caller: self,
                sectors,
            },
        )
    }
}

impl<S, T: Scatter<S> + ?Sized> Scatter<S> for Caller<'_, T> {
    fn sectors(&self) -> Sectors {
        self.into.sectors()
    }

    fn piece(&mut self, offset: Sectors) -> &mut [S] {
        self.into.piece(offset)
    }
}

/// Some of the caller's buffer.
struct Part<'a, 'c, T: ?Sized> {
    caller: &'a mut Caller<'c, T>,
    sectors: Range<Lba>,
}

impl<S, T: Scatter<S> + ?Sized> Scatter<S> for Part<'_, '_, T> {
    fn sectors(&self) -> Sectors {
        self.sectors.end - self.sectors.start
    }

    fn piece(&mut self, offset: Sectors) -> &mut [S] {
        self.caller
            .memory(self.sectors.start + offset..self.sectors.end)
    }
}

/// The memory of a [`Fetch`]: some of the caller's buffer, with staged blocks on either side.
pub(super) struct Fill<'a, 'c, 'm, S, T: ?Sized> {
    direct: Part<'a, 'c, T>,
    store: &'a mut Store<'m, S>,
    span: Range<Lba>,
}

impl<'a, 'c, 'm, S: Clone, T: Scatter<S> + ?Sized> Fill<'a, 'c, 'm, S, T> {
    pub fn new(caller: &'a mut Caller<'c, T>, store: &'a mut Store<'m, S>, fetch: &Fetch) -> Self {
        Self {
            direct: Part {
                caller,
                sectors: fetch.direct.clone(),
            },
            store,
            span: fetch.span.clone(),
        }
    }

    /// Has `device` fill it, through `bounce` if that is long enough.
    #[inline]
    pub fn read<D>(&mut self, device: &mut D, bounce: &mut [S]) -> Result<(), D::Error>
    where
        D: BlockDevice<Sector = S>,
    {
        let first = self.span.start;
        let Some(bounce) = bounce.get_mut(..self.sectors().as_len()) else {
            return device.read_scattered(first, self);
        };
        device.read(first, bounce)?;
        Caller { first, into: self }.put(first, bounce);
        Ok(())
    }
}

impl<S, T: Scatter<S> + ?Sized> Scatter<S> for Fill<'_, '_, '_, S, T> {
    fn sectors(&self) -> Sectors {
        self.span.end - self.span.start
    }

    fn piece(&mut self, offset: Sectors) -> &mut [S] {
        let (at, direct) = (self.span.start + offset, &self.direct.sectors);
        if direct.contains(&at) {
            return self.direct.piece(at - direct.start);
        }
        let end = if at < direct.start {
            direct.start
        } else {
            self.span.end
        };
        let index = &self.store.index;
        let Some(slot) = index.find(at).filter(|_| at < end) else {
            return &mut [];
        };
        // Full blocks in consecutive slots are one piece, which spares the driver descriptors.
        let (mut last, mut extent) = (slot, index.extent(slot));
        while extent.end < end && extent.end - extent.start == self.store.block {
            let next = Slot(last.0 + 1);
            if self.store.nodes.links[last].newer != next {
                break;
            }
            (last, extent) = (next, index.extent(next));
        }
        self.store.data(slot, at..extent.end)
    }
}
