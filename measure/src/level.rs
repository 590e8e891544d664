//! One level of a stack: a cache, or no cache.

use core::ops::Range;

use delegate::delegate;
use finufo::strategy::{Dynamic, Strategy};
use finufo::{
    BlockCache, BlockDevice, Cache, Class, CompactCache, Costs, Gather, Lba, Scatter, Sectors,
    Stats, Usage,
};

use crate::layer::pass_on;
use crate::loans::Memory;
use crate::{CacheSpec, Layout};

/// A cache, or none, over `D`.
// A plain tag is quicker to test than one hidden in a field of the cache, and zero is quickest.
#[repr(u8)]
pub enum Level<D: BlockDevice<Sector: 'static>, S = Dynamic<'static>> {
    On(Cache<'static, D, S>),
    Off(D),
    Compact(Compact<'static, D>),
}

impl<D: BlockDevice<Sector: 'static>, S: Strategy<'static>> Level<D, S> {
    /// An empty cache in `memory`. Swap is bypassed, and staging stops at the end of a partition.
    pub(crate) fn new(
        device: D,
        (spec, (data, tables)): (CacheSpec, Memory<D::Sector>),
        costs: Costs,
        layout: &Layout,
    ) -> Self {
        const SUITED: &str = "the settings suit their memory and the level's strategy";
        if let Some(config) = spec.compact_config(costs) {
            let cache = CompactCache::with_tables(device, data, tables, config).expect(SUITED);
            let swap = layout.swap.clone().unwrap_or_default();
            Self::Compact(Compact { cache, swap })
        } else if let Some(config) = spec.config(costs) {
            let cache = Cache::with_strategy_and_tables(device, data, tables, config);
            Self::On(laid_out(cache.expect(SUITED), layout))
        } else {
            Self::Off(device)
        }
    }

    /// Drops the cache, with any unflushed writes.
    pub(crate) fn into_below(self) -> D {
        match self {
            Self::Off(device) => device,
            Self::On(cache) => cache.into_device(),
            Self::Compact(compact) => compact.cache.into_device(),
        }
    }

    #[inline]
    pub(crate) fn below(&self) -> &D {
        match self {
            Self::Off(device) => device,
            Self::On(cache) => cache.device(),
            Self::Compact(compact) => compact.cache.device(),
        }
    }

    pub(crate) fn below_mut(&mut self) -> &mut D {
        match self {
            Self::Off(device) => device,
            Self::On(cache) => cache.device_mut(),
            Self::Compact(compact) => compact.cache.device_mut(),
        }
    }

    pub(crate) fn stats(&self) -> Option<Stats> {
        match self {
            Self::Off(_) => None,
            Self::On(cache) => Some(cache.stats()),
            Self::Compact(compact) => Some(compact.cache.stats()),
        }
    }

    pub(crate) fn reset_stats(&mut self) {
        match self {
            Self::Off(_) => {}
            Self::On(cache) => cache.reset_stats(),
            Self::Compact(compact) => compact.cache.reset_stats(),
        }
    }

    pub(crate) fn usage(&self) -> Option<Usage> {
        match self {
            Self::Off(_) => None,
            Self::On(cache) => Some(cache.usage()),
            Self::Compact(compact) => Some(compact.cache.usage()),
        }
    }

    pub(crate) fn invalidate(&mut self, range: Range<Lba>) -> Result<(), D::Error> {
        match self {
            Self::Off(_) => Ok(()),
            Self::On(cache) => cache.invalidate(range),
            Self::Compact(compact) => BlockCache::invalidate(&mut compact.cache, range),
        }
    }
}

fn laid_out<'m, D: BlockDevice, S: Strategy<'m>>(
    mut cache: Cache<'m, D, S>,
    layout: &Layout,
) -> Cache<'m, D, S> {
    let fenced = layout
        .partition_ends
        .iter()
        .all(|&end| cache.fence(end).is_ok());
    let bypassed = layout
        .swap
        .iter()
        .all(|swap| cache.set_class(swap.clone(), Class::Bypass).is_ok());
    assert!(
        fenced && bypassed,
        "an empty cache has room for the ranges that it was sized for"
    );
    cache
}

impl<D: BlockDevice<Sector: 'static>, S: Strategy<'static>> BlockDevice for Level<D, S> {
    type Sector = D::Sector;
    type Error = D::Error;

    pass_on!(self to match self {
        Self::Off(device) => device,
        Self::On(cache) => cache,
        Self::Compact(compact) => compact,
    });

    delegate! {
        to match self {
            Self::Off(device) => device,
            Self::On(cache) => cache,
            Self::Compact(compact) => compact,
        } {
            fn write(&mut self, first: Lba, data: &[D::Sector]) -> Result<(), D::Error>;
            fn flush(&mut self) -> Result<(), D::Error>;
            fn can_scatter(&self) -> bool;
            fn can_gather(&self) -> bool;
            fn read_scattered(&mut self, first: Lba, into: &mut dyn Scatter<D::Sector>)
                -> Result<(), D::Error>;
            fn write_gathered(&mut self, first: Lba, from: &mut dyn Gather<D::Sector>)
                -> Result<(), D::Error>;
        }
    }

    #[inline(always)]
    fn read(&mut self, first: Lba, buffer: &mut [D::Sector]) -> Result<(), D::Error> {
        /// Out of line, so that a level that is off does not save the cache's registers.
        #[inline(never)]
        fn read_cached<D: BlockDevice>(
            cache: &mut D,
            first: Lba,
            buffer: &mut [D::Sector],
        ) -> Result<(), D::Error> {
            cache.read(first, buffer)
        }
        match self {
            Self::Off(device) => device.read(first, buffer),
            Self::On(cache) => read_cached(cache, first, buffer),
            Self::Compact(compact) => {
                // So the other two are tested first.
                core::hint::cold_path();
                read_cached(compact, first, buffer)
            }
        }
    }
}

/// A compact cache that swap goes around, since it knows no classes.
pub struct Compact<'m, D: BlockDevice> {
    cache: CompactCache<'m, D>,
    swap: Range<Lba>,
}

impl<D: BlockDevice> Compact<'_, D> {
    /// Cuts a request at the ends of swap: where each piece begins, and its place in the buffer.
    fn pieces(&self, first: Lba, len: usize) -> impl Iterator<Item = (Lba, Range<usize>)> + use<D> {
        let [start, end] =
            [self.swap.start, self.swap.end].map(|lba| len.min((lba - first).as_len()));
        let pieces = [0..start, start..end, end..len].into_iter();
        let pieces = pieces.filter(|piece| !piece.is_empty());
        pieces.map(move |piece| (first + piece.start.into(), piece))
    }
}

impl<D: BlockDevice> BlockDevice for Compact<'_, D> {
    type Sector = D::Sector;
    type Error = D::Error;

    pass_on!(self to self.cache);

    fn flush(&mut self) -> Result<(), D::Error> {
        self.cache.flush()
    }

    fn read(&mut self, first: Lba, buffer: &mut [D::Sector]) -> Result<(), D::Error> {
        for (lba, piece) in self.pieces(first, buffer.len()) {
            if self.swap.contains(&lba) {
                self.cache.device_mut().read(lba, &mut buffer[piece])?;
            } else {
                self.cache.read(lba, &mut buffer[piece])?;
            }
        }
        Ok(())
    }

    fn write(&mut self, first: Lba, data: &[D::Sector]) -> Result<(), D::Error> {
        for (lba, piece) in self.pieces(first, data.len()) {
            let data = &data[piece];
            if self.swap.contains(&lba) {
                // Read-ahead may have strayed into swap.
                self.cache.invalidate(lba..lba + Sectors::of(data));
                self.cache.device_mut().write(lba, data)?;
            } else {
                self.cache.write(lba, data)?;
            }
        }
        Ok(())
    }
}
