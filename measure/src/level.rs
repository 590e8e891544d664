//! One level of a stack: a cache that owns its memory, or no cache, and a way to switch.

use alloc::boxed::Box;
use core::mem;
use core::ops::Range;

use finufo::strategy::{Dynamic, Strategy};
use finufo::{
    BlockCache, BlockDevice, Cache, Class, CompactCache, Costs, Gather, Lba, Replacement, Scatter,
    Sectors, Stats, Usage,
};

use crate::layer::{Loan, Loans, Memory, pass_on};
use crate::{CacheSpec, Card, Layout, Tallied, Tally};

// A plain tag is quicker to test than one hidden in a field of the cache.
#[repr(u8)]
enum State<D: BlockDevice<Sector: 'static>, S> {
    Off(D),
    /// Fields drop in order, so the cache goes before its memory.
    On(
        Cache<'static, D, S>,
        Loans<D::Sector>,
        Option<Loan<dyn Replacement>>,
    ),
    Compact(Compact<'static, D>, Loans<D::Sector>),
    /// Only while the device moves from one state to the next.
    Switching,
}

/// A cache, or none, over `D`.
pub struct Level<D: BlockDevice<Sector: 'static>, S = Dynamic<'static>>(State<D, S>);

/// Calls the same method on the cache or, with none, on the device.
macro_rules! either {
    ($state:expr, $device:ident => $off:expr, $cache:ident => $on:expr, $compact:ident => $small:expr) => {
        match $state {
            State::Off($device) => $off,
            State::On($cache, ..) => $on,
            State::Compact($compact, _) => $small,
            State::Switching => unreachable!("a level is used while it is being switched"),
        }
    };
    ($state:expr, $layer:ident => $all:expr) => {
        either!($state, $layer => $all, $layer => $all, $layer => $all)
    };
}

impl<D: BlockDevice<Sector: 'static>, S: Strategy<'static>> Level<D, S> {
    pub(crate) fn off(device: D) -> Self {
        Self(State::Off(device))
    }

    /// Drops the cache, with any unflushed writes, and starts an empty one in `memory`.
    ///
    /// Swap is bypassed, and staging stops at the end of a partition.
    pub(crate) fn switch(
        &mut self,
        cache: Option<(CacheSpec, Memory<D::Sector>)>,
        costs: Costs,
        layout: &Layout,
    ) {
        let device = match mem::replace(&mut self.0, State::Switching) {
            State::Off(device) => device,
            State::On(cache, _loans, _policy) => cache.into_device(),
            State::Compact(compact, _loans) => compact.cache.into_device(),
            State::Switching => unreachable!("a level is switched twice at once"),
        };
        let Some((spec, memory)) = cache else {
            self.0 = State::Off(device);
            return;
        };
        // SAFETY: the references live only in the cache, which `State` drops before the loans.
        // No code in this crate moves a cache out of its level.
        let (loans, data, tables) = unsafe { memory.lend() };
        const SUITED: &str = "the settings suit their memory and the level's strategy";
        self.0 = if let Some(config) = spec.compact_config(costs) {
            let cache = CompactCache::with_tables(device, data, tables, config).expect(SUITED);
            let swap = layout.swap.clone().unwrap_or_default();
            State::Compact(Compact { cache, swap }, loans)
        } else {
            let config = spec.config(costs).expect(SUITED);
            let cache = Cache::with_strategy_and_tables(device, data, tables, config);
            State::On(laid_out(cache.expect(SUITED), layout), loans, None)
        };
    }

    /// The cache, if it is of a kind that has classes.
    pub(crate) fn cache(&self) -> Option<&Cache<'static, D, S>> {
        either!(&self.0, _device => None, cache => Some(cache), _compact => None)
    }

    pub(crate) fn cache_mut(&mut self) -> Option<&mut Cache<'static, D, S>> {
        either!(&mut self.0, _device => None, cache => Some(cache), _compact => None)
    }

    pub(crate) fn stats(&self) -> Option<Stats> {
        either!(&self.0, _device => None, cache => Some(cache.stats()), it => Some(it.cache.stats()))
    }

    pub(crate) fn reset_stats(&mut self) {
        either!(&mut self.0, _device => (), cache => cache.reset_stats(), it => it.cache.reset_stats());
    }

    pub(crate) fn usage(&self) -> Option<Usage> {
        either!(&self.0, _device => None, cache => Some(cache.usage()), it => Some(it.cache.usage()))
    }

    pub(crate) fn invalidate(&mut self, range: Range<Lba>) -> Result<(), D::Error> {
        either!(&mut self.0,
            _device => Ok(()),
            cache => cache.invalidate(range),
            it => BlockCache::invalidate(&mut it.cache, range))
    }

    #[inline]
    pub(crate) fn below(&self) -> &D {
        either!(&self.0, device => device, cache => cache.device(), it => it.cache.device())
    }

    pub(crate) fn below_mut(&mut self) -> &mut D {
        either!(&mut self.0, device => device, cache => cache.device_mut(), it => it.cache.device_mut())
    }
}

impl<D: BlockDevice<Sector: 'static>> Level<D> {
    pub(crate) fn replace_by(&mut self, policy: Box<dyn Replacement>) {
        if let State::On(cache, _, lent) = &mut self.0 {
            // SAFETY: as in `switch`. An earlier loan is dropped only after the cache has let go.
            let (loan, policy) = unsafe { Loan::new(policy) };
            cache.replace_by(policy);
            *lent = Some(loan);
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

impl<D: Tallied<Sector: 'static>, S: Strategy<'static>> Tallied for Level<D, S> {
    #[inline]
    fn tally(&self) -> Tally {
        self.below().tally()
    }

    fn card(&self) -> Option<&Card> {
        self.below().card()
    }
}

impl<D: BlockDevice<Sector: 'static>, S: Strategy<'static>> BlockDevice for Level<D, S> {
    type Sector = D::Sector;
    type Error = D::Error;

    pass_on!(0, either);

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
        either!(&mut self.0,
            device => device.read(first, buffer),
            cache => read_cached(cache, first, buffer),
            compact => read_cached(compact, first, buffer))
    }

    fn can_scatter(&self) -> bool {
        either!(&self.0, layer => layer.can_scatter())
    }

    #[inline]
    fn read_scattered(
        &mut self,
        first: Lba,
        into: &mut dyn Scatter<D::Sector>,
    ) -> Result<(), D::Error> {
        either!(&mut self.0, layer => layer.read_scattered(first, into))
    }

    #[inline]
    fn write(&mut self, first: Lba, data: &[D::Sector]) -> Result<(), D::Error> {
        either!(&mut self.0, layer => layer.write(first, data))
    }

    fn can_gather(&self) -> bool {
        either!(&self.0, layer => layer.can_gather())
    }

    #[inline]
    fn write_gathered(
        &mut self,
        first: Lba,
        from: &mut dyn Gather<D::Sector>,
    ) -> Result<(), D::Error> {
        either!(&mut self.0, layer => layer.write_gathered(first, from))
    }

    fn flush(&mut self) -> Result<(), D::Error> {
        either!(&mut self.0, layer => layer.flush())
    }
}

/// A compact cache that swap goes around, since it knows no classes.
struct Compact<'m, D: BlockDevice> {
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

    pass_on!(cache);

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

    fn flush(&mut self) -> Result<(), D::Error> {
        self.cache.flush()
    }
}
