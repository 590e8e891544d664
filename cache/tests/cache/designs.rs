//! Every kind of cache behind one trait, so that they share their tests.

use std::collections::HashSet;
use std::mem::discriminant;
use std::ops::Range;

use finufo::{
    AsyncCache, AsyncCompactCache, AsyncOrderedCache, AsyncWriteQueue, BlockDevice, Cache, Class,
    CompactCache, CompactConfig, Config, Lba, OrderedCache, OrderedConfig, Sectors, Stats, Usage,
    WriteMode, WriteQueue,
};

use crate::awaiting::{Awaited, Polled, finish};
use crate::disk::{Disk, Fault, Sector};
use crate::rig::{ADAPTIVE, CLASSIC, COMPACT, every_design};

/// The disk, or a cache on top of a layer. The defaults are the disk's.
pub trait Layer: BlockDevice<Sector = Sector, Error = Fault> {
    /// The disk at the bottom.
    fn disk(&mut self) -> &mut Disk;

    /// Invalidates `range`, or everything, in every cache from the bottom up.
    fn forget(&mut self, _range: Option<Range<Lba>>) {}

    fn counts(&self) -> (Stats, Usage) {
        Default::default()
    }

    /// A refusal is fine: the bytes must be right whatever the classes and fences are.
    fn try_class(&mut self, _range: Range<Lba>, _class: Class) {}

    fn try_fence(&mut self, _at: Lba) {}
}

#[derive(Clone, Copy, Debug)]
pub enum Design {
    /// Classic or adaptive.
    Blocks(Config),
    AsyncBlocks(Config),
    Compact(CompactConfig),
    AsyncCompact(CompactConfig),
    Ordered(OrderedConfig),
    AsyncOrdered(OrderedConfig),
    /// A queue of so many sectors, with no cache.
    Queue(usize),
    AsyncQueue(usize),
}

impl Design {
    /// Every kind of cache and every policy, of 64 sectors.
    pub fn all(mode: WriteMode) -> Vec<Self> {
        let blocks = every_design().into_iter();
        let compact = COMPACT.size(Sectors(64)).write_mode(mode);
        let awaited = [CLASSIC, CLASSIC.merge_writes(), ADAPTIVE];
        blocks
            .map(|config| Self::Blocks(config.write_mode(mode)))
            .chain(
                awaited.map(|config| Self::AsyncBlocks(config.size(Sectors(64)).write_mode(mode))),
            )
            .chain([Self::Compact(compact), Self::AsyncCompact(compact)])
            .collect()
    }

    /// Those that keep the order of writes, and hold some back.
    pub fn ordered() -> Vec<Self> {
        let config = COMPACT.size(Sectors(96)).ordered();
        vec![Self::Ordered(config), Self::AsyncOrdered(config)]
    }

    pub fn in_every_mode() -> Vec<Self> {
        let [through, back] = [WriteMode::Through, WriteMode::Back].map(Self::all);
        [through, back, Self::ordered()].concat()
    }

    /// Those that hold writes back.
    pub fn holding_back() -> Vec<Self> {
        [Self::all(WriteMode::Back), Self::ordered()].concat()
    }

    pub fn is_async(&self) -> bool {
        matches!(
            self,
            Self::AsyncBlocks(_) | Self::AsyncCompact(_) | Self::AsyncOrdered(_)
        )
    }

    /// Memory for the cache, full of bytes that mean nothing.
    pub fn memory(&self) -> Vec<u8> {
        let sector = size_of::<Sector>();
        let bytes = match self {
            Self::Blocks(config) | Self::AsyncBlocks(config) => config.buffer_bytes(sector),
            Self::Compact(config) | Self::AsyncCompact(config) => config.buffer_bytes(sector),
            Self::Ordered(config) | Self::AsyncOrdered(config) => config.buffer_bytes(sector),
            Self::Queue(size) | Self::AsyncQueue(size) => 2 * size * sector,
        };
        vec![0xa5; bytes]
    }

    pub fn over<'a>(self, below: &'a mut dyn Layer, memory: &'a mut [u8]) -> Box<dyn Layer + 'a> {
        match self {
            Self::Blocks(config) => Box::new(Cache::new(below, memory, config).unwrap()),
            Self::AsyncBlocks(config) => Box::new(Polled(
                AsyncCache::new(Awaited(below), memory, config).unwrap(),
            )),
            Self::Compact(config) => Box::new(CompactCache::new(below, memory, config).unwrap()),
            Self::AsyncCompact(config) => Box::new(Polled(
                AsyncCompactCache::new(Awaited(below), memory, config).unwrap(),
            )),
            Self::Ordered(config) => {
                Box::new(OrderedCache::ordered(below, memory, config).unwrap())
            }
            Self::AsyncOrdered(config) => Box::new(Polled(
                AsyncOrderedCache::ordered(Awaited(below), memory, config).unwrap(),
            )),
            Self::Queue(size) => {
                let (data, addresses) = bytemuck::cast_slice_mut(memory).split_at_mut(size);
                Box::new(WriteQueue::new(below, data, addresses))
            }
            Self::AsyncQueue(size) => {
                let (data, addresses) = bytemuck::cast_slice_mut(memory).split_at_mut(size);
                Box::new(Polled(AsyncWriteQueue::new(
                    Awaited(below),
                    data,
                    addresses,
                )))
            }
        }
    }

    /// Runs `test` on this cache over `disk`, and gives the disk back.
    pub fn run(self, mut disk: Disk, test: impl FnOnce(&mut dyn Layer)) -> Disk {
        test(&mut *self.over(&mut disk, &mut self.memory()));
        disk
    }
}

impl Layer for Disk {
    fn disk(&mut self) -> &mut Disk {
        self
    }
}

impl Layer for &mut dyn Layer {
    fn disk(&mut self) -> &mut Disk {
        (**self).disk()
    }

    fn forget(&mut self, range: Option<Range<Lba>>) {
        (**self).forget(range);
    }

    fn counts(&self) -> (Stats, Usage) {
        (**self).counts()
    }

    fn try_class(&mut self, range: Range<Lba>, class: Class) {
        (**self).try_class(range, class);
    }

    fn try_fence(&mut self, at: Lba) {
        (**self).try_fence(at);
    }
}

impl<D: Layer> Layer for Cache<'_, D> {
    fn disk(&mut self) -> &mut Disk {
        self.device_mut().disk()
    }

    fn forget(&mut self, range: Option<Range<Lba>>) {
        self.device_mut().forget(range.clone());
        match range {
            Some(range) => self.invalidate(range).unwrap(),
            None => self.invalidate_all(),
        }
    }

    fn counts(&self) -> (Stats, Usage) {
        (self.stats(), self.usage())
    }

    fn try_class(&mut self, range: Range<Lba>, class: Class) {
        _ = self.set_class(range, class);
    }

    fn try_fence(&mut self, at: Lba) {
        _ = self.fence(at);
    }
}

impl Layer for Polled<AsyncCache<'_, Awaited<'_>>> {
    fn disk(&mut self) -> &mut Disk {
        self.0.device_mut().0.disk()
    }

    fn forget(&mut self, range: Option<Range<Lba>>) {
        self.0.device_mut().0.forget(range.clone());
        match range {
            Some(range) => finish(self.0.invalidate(range)).unwrap(),
            None => self.0.invalidate_all(),
        }
    }

    fn counts(&self) -> (Stats, Usage) {
        (self.0.stats(), self.0.usage())
    }

    fn try_class(&mut self, range: Range<Lba>, class: Class) {
        _ = finish(async { Ok(self.0.set_class(range, class).await) });
    }

    fn try_fence(&mut self, at: Lba) {
        _ = self.0.fence(at);
    }
}

impl<D: Layer> Layer for CompactCache<'_, D> {
    fn disk(&mut self) -> &mut Disk {
        self.device_mut().disk()
    }

    fn forget(&mut self, range: Option<Range<Lba>>) {
        self.device_mut().forget(range.clone());
        match range {
            Some(range) => self.invalidate(range),
            None => self.invalidate_all(),
        }
    }

    fn counts(&self) -> (Stats, Usage) {
        (self.stats(), self.usage())
    }
}

/// What an async cache may lie on.
trait AsyncLayer: finufo::AsyncBlockDevice<Sector = Sector, Error = Fault> {
    fn below(&mut self) -> &mut dyn Layer;
}

impl AsyncLayer for Awaited<'_> {
    fn below(&mut self) -> &mut dyn Layer {
        self.0
    }
}

impl AsyncLayer for AsyncWriteQueue<'_, Awaited<'_>> {
    fn below(&mut self) -> &mut dyn Layer {
        self.device_mut().0
    }
}

impl<D: AsyncLayer> Layer for Polled<AsyncCompactCache<'_, D>> {
    fn disk(&mut self) -> &mut Disk {
        self.0.device_mut().below().disk()
    }

    fn forget(&mut self, range: Option<Range<Lba>>) {
        self.0.device_mut().below().forget(range.clone());
        match range {
            Some(range) => self.0.invalidate(range),
            None => self.0.invalidate_all(),
        }
    }

    fn counts(&self) -> (Stats, Usage) {
        (self.0.stats(), self.0.usage())
    }
}

impl<D: Layer> Layer for WriteQueue<'_, D> {
    fn disk(&mut self) -> &mut Disk {
        self.device_mut().disk()
    }

    fn forget(&mut self, range: Option<Range<Lba>>) {
        self.device_mut().forget(range);
    }
}

impl Layer for Polled<AsyncWriteQueue<'_, Awaited<'_>>> {
    fn disk(&mut self) -> &mut Disk {
        self.0.below().disk()
    }

    fn forget(&mut self, range: Option<Range<Lba>>) {
        self.0.below().forget(range);
    }
}

#[test]
fn every_cache_that_the_crate_exports_is_a_design() {
    let exports = include_str!("../../src/lib.rs")
        .split_once("pub use")
        .unwrap()
        .1;
    let names = exports.split(|letter: char| !letter.is_alphanumeric());
    let is_cache = |name: &&str| name.ends_with("Cache") && !name.ends_with("BlockCache");
    let caches: HashSet<_> = names.filter(is_cache).collect();
    let designs: HashSet<_> = Design::in_every_mode().iter().map(discriminant).collect();
    assert_eq!(designs.len(), caches.len(), "{caches:?}");
}
