//! The calls that every cache has. This file is compiled twice, as `device.rs` is.

use core::ops::Range;

use super::{Device, maybe_async};
use crate::{Lba, Stats, Usage};

/// A device that is a cache, so that code can be written for any cache.
///
/// ```
/// use finufo::{BlockCache, Sectors};
///
/// /// Stores all that a write-back cache can store, and gives up the rest.
/// fn salvage<C: BlockCache>(cache: &mut C) -> Result<(), C::Error> {
///     while let Err(error) = cache.flush() {
///         let refused = cache.refused_sector().ok_or(error)?;
///         cache.drop_queue();
///         cache.invalidate(refused..refused + Sectors(1))?;
///     }
///     Ok(())
/// }
/// ```
#[maybe_async(AFIT)]
#[allow(async_fn_in_trait, reason = "embedded executors do not need `Send`")]
pub trait BlockCache: Device {
    /// What the cache has done.
    fn stats(&self) -> Stats;

    /// Sets the counts to zero.
    fn reset_stats(&mut self);

    /// What the cache holds.
    fn usage(&self) -> Usage;

    /// Forgets `range`, dirty sectors too. It fails if it must write others first, and cannot.
    async fn invalidate(&mut self, range: Range<Lba>) -> Result<(), Self::Error>;

    /// Forgets everything, dirty and queued sectors too, because the medium was changed.
    fn invalidate_all(&mut self);
}
