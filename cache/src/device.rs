//! The trait that a cache both wraps and implements.

use crate::{Lba, Sectors};

/// A disk, or a layer on top of one.
///
/// A call is one command. A request that reaches past [`capacity`](Self::capacity) must fail,
/// and one of no sectors does nothing. Buffers may have any address.
pub trait BlockDevice {
    /// One sector: `[u8; 512]` for most disks, and `()` in a simulation that moves no data.
    type Sector: Clone;

    /// Why a command failed.
    type Error;

    /// The size of the medium.
    fn capacity(&self) -> Sectors;

    /// Fills `buffer` with the sectors from `first` on. After an error it may hold anything.
    fn read(&mut self, first: Lba, buffer: &mut [Self::Sector]) -> Result<(), Self::Error>;

    /// Stores `data` from `first` on. After an error, any part of it may have been stored.
    fn write(&mut self, first: Lba, data: &[Self::Sector]) -> Result<(), Self::Error>;

    /// Returns once every write that has been acknowledged would survive a power cut.
    fn flush(&mut self) -> Result<(), Self::Error>;

    /// Whether [`read_scattered`](Self::read_scattered) takes only one command.
    ///
    /// If not, an adaptive cache sets part of its data aside to read into, and copies from there.
    fn can_scatter(&self) -> bool {
        false
    }

    /// Reads consecutive sectors into memory that is not consecutive.
    ///
    /// The default spends a command on each piece. A driver that overrides it should override
    /// [`can_scatter`](Self::can_scatter) too.
    fn read_scattered(
        &mut self,
        first: Lba,
        into: &mut dyn Scatter<Self::Sector>,
    ) -> Result<(), Self::Error> {
        let mut done = Sectors(0);
        loop {
            let piece = into.piece(done);
            if piece.is_empty() {
                return Ok(());
            }
            self.read(first + done, piece)?;
            done += Sectors::of(piece);
        }
    }
}

/// The destination of a read: a row of sectors that lies in pieces in memory.
///
/// The pieces do not overlap, and stay where they are while the value is borrowed, so a driver
/// may collect their addresses for DMA, or start again after an error.
pub trait Scatter<S> {
    /// The length of the whole row.
    fn sectors(&self) -> Sectors;

    /// The memory from `offset` to the end of its piece. It is empty only past the row's end.
    fn piece(&mut self, offset: Sectors) -> &mut [S];
}

impl<S> Scatter<S> for &mut [S] {
    #[inline]
    fn sectors(&self) -> Sectors {
        Sectors::of(self)
    }

    #[inline]
    fn piece(&mut self, offset: Sectors) -> &mut [S] {
        self.get_mut(offset.as_len()..).unwrap_or_default()
    }
}

impl<D: BlockDevice + ?Sized> BlockDevice for &mut D {
    type Sector = D::Sector;
    type Error = D::Error;

    fn capacity(&self) -> Sectors {
        (**self).capacity()
    }

    fn read(&mut self, first: Lba, buffer: &mut [D::Sector]) -> Result<(), D::Error> {
        (**self).read(first, buffer)
    }

    fn write(&mut self, first: Lba, data: &[D::Sector]) -> Result<(), D::Error> {
        (**self).write(first, data)
    }

    fn flush(&mut self) -> Result<(), D::Error> {
        (**self).flush()
    }

    fn can_scatter(&self) -> bool {
        (**self).can_scatter()
    }

    fn read_scattered(
        &mut self,
        first: Lba,
        into: &mut dyn Scatter<D::Sector>,
    ) -> Result<(), D::Error> {
        (**self).read_scattered(first, into)
    }
}
