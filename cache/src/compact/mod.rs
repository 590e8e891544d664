//! The compact cache: single sectors, for 2 to 64 KiB of RAM and a few KiB of flash.
//!
//! ```text
//! engine       the calls, and every device command; compiled twice, blocking and async
//! setup        making a cache; compiled twice too
//! state        the choices that need no command
//! read_ahead   how far to read ahead
//! runs         which requests follow one another
//! slots        the sectors held, and which to evict
//! ghosts       the sectors evicted last
//! mover        copying and exchanging sectors
//! ordered      settings for a cache over a queue
//! config       settings and sizes
//! tag          what one slot holds, and what that is worth
//! ```
//!
//! Each uses only those below it. To *stage* a sector is to read it before anybody asks for it.

mod config;
mod ghosts;
mod mover;
mod ordered;
mod read_ahead;
mod runs;
mod slots;
mod state;
mod tag;

pub use config::CompactConfig;
#[cfg(feature = "static-cell")]
pub use mover::Mover;
pub use ordered::OrderedConfig;

use crate::{AsyncBlockDevice, AsyncWriteQueue, BlockDevice, WriteQueue};
use state::State;

/// A small cache in front of the device `D`, in memory that it borrows for `'m`.
///
/// It keeps the sectors that are used again while files stream past, and reads ahead along several
/// runs at once. It is a [`BlockDevice`] itself, with its device's sectors and errors, and needs
/// neither scatter nor gather. To merge writes safely, make it an [`OrderedCache`].
pub struct CompactCache<'m, D: BlockDevice> {
    device: D,
    state: State<'m, D::Sector>,
}

/// A [`CompactCache`] in front of an [`AsyncBlockDevice`]. It gives the same commands.
///
/// A call's future may be dropped at any await. The call then counts as one that failed, and no
/// write that was acknowledged earlier is lost.
pub struct AsyncCompactCache<'m, D: AsyncBlockDevice> {
    device: D,
    state: State<'m, D::Sector>,
}

/// A write-through [`CompactCache`] over a [`WriteQueue`], in one memory.
///
/// ```
/// use finufo::{BlockDevice, CompactConfig, Lba, OrderedCache};
///
/// fn log<D: BlockDevice<Sector = [u8; 512]>>(card: D) -> Result<(), D::Error> {
///     let (mut memory, config) = ([0; 16 * 1024], CompactConfig::new().ordered());
///     let mut cache = OrderedCache::ordered(card, &mut memory, config).expect("16 KiB is enough");
///     for lba in 100..110 {
///         cache.write(Lba(lba), &[[7; 512]])?;
///     }
///     cache.flush() // One write command.
/// }
/// ```
pub type OrderedCache<'m, D> = CompactCache<'m, WriteQueue<'m, D>>;

/// An [`OrderedCache`] in front of an [`AsyncBlockDevice`].
pub type AsyncOrderedCache<'m, D> = AsyncCompactCache<'m, AsyncWriteQueue<'m, D>>;

#[path = "."]
mod blocking {
    use maybe_async::must_be_sync as maybe_async;

    use super::CompactCache as Cache;
    use crate::{BlockCache, BlockDevice as Device, WriteQueue};

    mod engine;
    mod setup;
}

#[path = "."]
#[expect(clippy::duplicate_mod, reason = "one source makes both caches")]
mod awaiting {
    use maybe_async::must_be_async as maybe_async;

    use super::AsyncCompactCache as Cache;
    use crate::{
        AsyncBlockCache as BlockCache, AsyncBlockDevice as Device, AsyncWriteQueue as WriteQueue,
    };

    mod engine;
    mod setup;
}
