//! A cache in a `static`, with no `unsafe` for the caller either.

use core::marker::PhantomData;

pub use static_cell::ConstStaticCell;

use crate::compact::Mover;
use crate::strategy::Strategy;
use crate::{
    AsyncBlockDevice, AsyncCache, AsyncCompactCache, AsyncOrderedCache, BlockDevice, Cache,
    CompactCache, CompactConfig, Config, ConfigError, OrderedCache, OrderedConfig, Sectors,
};

/// Makes a cache over a device in a `static` of its own, which takes no room in the binary.
///
/// The arguments are the device, its sector type, which is [`Blank`], and constant settings with a
/// size. An [`OrderedConfig`] makes an [`OrderedCache`], a [`CompactConfig`] a [`CompactCache`],
/// and a [`Config`] a [`Cache`]; with `async` before the device, their async forms.
/// After a [`Config`] may come its
/// [strategy](crate::strategy), so that no other is linked. The data is aligned to 64 bytes, or as
/// the sector type asks if that is more.
///
/// ```
/// use aligned::{A4, Aligned};
/// use finufo::strategy::Finufo;
/// use finufo::{CompactConfig, Config, Sectors, static_cache};
///
/// type Block = Aligned<A4, [u8; 512]>;
/// # fn start(
/// #     disk: impl finufo::BlockDevice<Sector = [u8; 512]>,
/// #     card: impl finufo::AsyncBlockDevice<Sector = Block>,
/// # ) -> Result<(), finufo::ConfigError> {
/// let large = static_cache!(disk, [u8; 512], Config::classic().size(Sectors(512)), Finufo)?;
/// let small = static_cache!(async card, Block, CompactConfig::new().size(Sectors(31)))?;
/// # Ok(()) }
/// ```
///
/// Only the first run of one such line gets the memory; a later one gets [`ConfigError::Taken`].
/// That check needs compare-and-swap. On a CPU without it, such as `thumbv6m` or `riscv32imc`, turn
/// on the feature `critical-section`, unless your HAL has set up `portable-atomic` already.
///
/// Settings that are invalid fail to compile:
///
/// ```compile_fail,E0080
/// use finufo::{Config, Sectors};
/// # fn start(disk: impl finufo::BlockDevice<Sector = [u8; 512]>) {
/// let cache = finufo::static_cache!(disk, [u8; 512], Config::classic().size(Sectors(0)));
/// # }
/// ```
#[macro_export]
macro_rules! static_cache {
    (@$start:ident $device:expr, $sector:ty, $config:expr $(, $strategy:ty)?) => {
        // The device comes first, so that a `?` in it leaves the memory for another try.
        $crate::statics::Settings($config)$(.with::<$strategy>())?.$start($device, {
            static FINUFO_MEMORY: $crate::statics::ConstStaticCell<
                $crate::statics::Memory<
                    $sector,
                    { $crate::statics::Settings($config).sectors() },
                    { $config.table_bytes() },
                >,
            > = $crate::statics::ConstStaticCell::new($crate::statics::Memory::BLANK);
            FINUFO_MEMORY.try_take()
        })
    };
    (async $device:expr, $sector:ty, $config:expr $(, $strategy:ty)? $(,)?) => {
        $crate::static_cache!(@start_async $device, $sector, $config $(, $strategy)?)
    };
    ($device:expr, $sector:ty, $config:expr $(, $strategy:ty)? $(,)?) => {
        $crate::static_cache!(@start $device, $sector, $config $(, $strategy)?)
    };
}

/// A sector type that [`static_cache!`] can hold.
///
/// Byte arrays have it, as do `aligned::Aligned` ones and `embedded-sdmmc`'s `Block`. For a type
/// of your own:
///
/// ```
/// #[derive(Clone)]
/// #[repr(align(32))]
/// struct DmaSector([u8; 512]);
///
/// impl finufo::Blank for DmaSector {
///     const BLANK: Self = Self([0; 512]);
/// }
/// ```
pub trait Blank {
    /// Any value. If it is all zeros, the cache's memory takes no room in the binary.
    const BLANK: Self;

    /// A way to copy sectors of this type that is faster than `clone`.
    #[doc(hidden)]
    const MOVER: Option<Mover<Self>> = None;
}

impl<const N: usize> Blank for [u8; N] {
    const BLANK: Self = [0; N];
    const MOVER: Option<Mover<Self>> = Some(Mover::BYTES);
}

impl<A, S: Blank> Blank for aligned::Aligned<A, S> {
    const BLANK: Self = aligned::Aligned(S::BLANK);
}

#[cfg(feature = "embedded-sdmmc")]
impl Blank for embedded_sdmmc::Block {
    const BLANK: Self = Self {
        contents: Blank::BLANK,
    };
    const MOVER: Option<Mover<Self>> = Some(Mover {
        copy: |to, from| (Mover::BYTES.copy)(&mut to.contents, &from.contents),
        swap: |one, other| (Mover::BYTES.swap)(&mut one.contents, &mut other.contents),
    });
}

/// Aligned as [`Cache::new`] aligns its data.
#[repr(C, align(64))]
pub struct Memory<S, const SECTORS: usize, const TABLES: usize> {
    data: [S; SECTORS],
    tables: [u8; TABLES],
}

impl<S: Blank, const SECTORS: usize, const TABLES: usize> Memory<S, SECTORS, TABLES> {
    pub const BLANK: Self = Self {
        data: [S::BLANK; SECTORS],
        tables: [0; TABLES],
    };
}

/// Lets the macro choose a cache by the type of its settings, which a trait cannot do in a `const`.
pub struct Settings<C>(pub C);

/// Settings, and the one strategy that they are for.
pub struct Named<S>(Config, PhantomData<S>);

impl Settings<Config> {
    pub const fn sectors(self) -> usize {
        sectors(self.0.size, self.0.validate())
    }

    pub const fn with<S>(self) -> Named<S> {
        Named(self.0, PhantomData)
    }
}

impl Settings<CompactConfig> {
    pub const fn sectors(self) -> usize {
        sectors(self.0.size, self.0.validate())
    }
}

impl Settings<OrderedConfig> {
    pub const fn sectors(self) -> usize {
        sectors(self.0.whole.size, self.0.validate())
    }
}

const fn sectors(size: Option<Sectors>, validity: Result<(), ConfigError>) -> usize {
    match (size, validity) {
        (Some(Sectors(size)), Ok(())) if size <= usize::MAX as u64 => size as usize,
        _ => panic!("a static cache needs valid settings with a size"),
    }
}

macro_rules! start {
    ($start:ident: $device:ident => $cache:ty, $new:ident $(, $moved_by:ident)?) => {
        pub fn $start<D: $device<Sector: Blank>, const SECTORS: usize, const TABLES: usize>(
            self,
            device: D,
            memory: Option<&'static mut Memory<D::Sector, SECTORS, TABLES>>,
        ) -> Result<$cache, ConfigError> {
            let Memory { data, tables } = memory.ok_or(ConfigError::Taken)?;
            let cache = <$cache>::$new(device, data, tables, self.0)?;
            Ok(cache$(.$moved_by(D::Sector::MOVER.unwrap_or(Mover::ANY)))?)
        }
    };
}

impl Settings<Config> {
    start!(start: BlockDevice => Cache<'static, D>, with_tables);
    start!(start_async: AsyncBlockDevice => AsyncCache<'static, D>, with_tables);
}

impl<S: Strategy<'static>> Named<S> {
    start!(start: BlockDevice => Cache<'static, D, S>, with_strategy_and_tables);
    start!(start_async: AsyncBlockDevice => AsyncCache<'static, D, S>, with_strategy_and_tables);
}

impl Settings<CompactConfig> {
    start!(start: BlockDevice => CompactCache<'static, D>, with_tables, moved_by);
    start!(start_async: AsyncBlockDevice => AsyncCompactCache<'static, D>, with_tables, moved_by);
}

impl Settings<OrderedConfig> {
    start!(start: BlockDevice => OrderedCache<'static, D>, ordered_with_tables, moved_by);
    start!(start_async: AsyncBlockDevice => AsyncOrderedCache<'static, D>, ordered_with_tables, moved_by);
}
