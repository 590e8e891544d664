//! Replacement policies: which normal block makes room for a new one.
//!
//! A policy orders the slots that it has been given, on lists of its own. It never sees data, so
//! a fault in one can cost hits but not bytes.

mod arc;
#[cfg(feature = "unstable-replacement")]
pub(crate) mod custom;
pub(crate) mod forecast;
mod ghosts;
mod lfu;
mod queue;
pub(crate) mod regions;
mod s3fifo;

use core::ops::Range;

use bytemuck::{Pod, Zeroable};

use crate::arena::Arena;
use crate::config::Geometry;
use crate::index::Index;
use crate::slot::{Links, Slot, Table};
use crate::{Config, Lba, Sectors};

/// Which block is evicted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum Policy {
    /// First in, not used, first out; better known as CLOCK.
    #[default]
    Finufo,
    /// The least recently used.
    Lru,
    /// The oldest.
    Fifo,
    /// The least often used since it came in, and of those the least recently.
    Lfu,
    /// SIEVE (Zhang et al., 2024): like FINUFO, but a spared block keeps its place.
    Sieve,
    /// S3-FIFO (Yang et al., 2023): a small queue on probation before a main one.
    S3Fifo,
    /// ARC (Megiddo and Modha, 2003): balances blocks used once against blocks used again.
    Arc,
    /// Holds one stretch of the disk, as long as the cache, and nothing else.
    FixedRegion {
        /// Where the stretch begins.
        first: Lba,
    },
    /// Holds the regions of the disk that were read most of late (Yoshida et al.).
    RegionLfu {
        /// The length of a region.
        region: Sectors,
        /// How many of the latest reads are counted.
        history: u32,
        /// After this many misses, the coldest region held may give way to the hottest other.
        interval: u32,
        /// How many reads that region must lead by, beyond one.
        hysteresis: u32,
    },
}

impl Policy {
    pub(crate) const fn broken_rule(self, geometry: Geometry) -> Option<&'static str> {
        let Self::RegionLfu {
            region,
            history,
            interval,
            ..
        } = self
        else {
            return None;
        };
        if region.0 < geometry.block.0 || region.0 > geometry.size().0 {
            Some("a region must be at least a block and at most the cache's size")
        } else if history == 0 || history > 1 << 20 {
            Some("the history must be 1 to 1,048,576 reads")
        } else if interval == 0 {
            Some("the check interval must be at least one miss")
        } else {
            None
        }
    }
}

/// A slot's small state.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Tag {
    /// The block's [`Class`](crate::Class).
    pub class: u8,
    /// Nonzero until the block's data has arrived.
    pub empty: u8,
    /// The policy's: which of its lists has the slot.
    pub list: u8,
    /// The policy's: a reference bit or a small count.
    pub uses: u8,
}

/// The tables that a policy shares with the store.
pub(crate) struct Nodes<'m> {
    pub links: Links<'m>,
    pub tags: Table<'m, Tag>,
}

/// What the store asks of a policy.
pub(crate) trait Replace {
    /// A block that starts at `first` is on its way. Any `evict` for it comes next.
    #[inline]
    fn expect(&mut self, _first: Lba) -> Origin {
        Origin::New
    }

    /// Gives up a slot.
    fn evict(&mut self, nodes: &mut Nodes, index: &Index, incoming: Origin) -> Option<Slot>;

    /// Takes a slot. Its tag's `list` is its [`Origin`], and its `uses` is zero.
    fn admit(&mut self, nodes: &mut Nodes, slot: Slot, extent: Range<Lba>);

    /// The block was read or written.
    fn touch(&mut self, nodes: &mut Nodes, index: &Index, slot: Slot);

    /// The block is being dropped.
    fn remove(&mut self, nodes: &mut Nodes, slot: Slot);
}

/// What a policy remembers of a block that is coming in.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Origin {
    New,
    /// It was evicted lately, before it had proved itself.
    Recent,
    /// It was evicted lately, after it had.
    Frequent,
}

/// The policy of one cache.
pub(crate) enum Replacer<'m> {
    Finufo(queue::Finufo),
    Lru(queue::Lru),
    Fifo(queue::Fifo),
    Sieve(queue::Sieve),
    Lfu(lfu::Lfu<'m>),
    S3Fifo(s3fifo::S3Fifo<'m>),
    Arc(arc::Arc<'m>),
    Forecast(forecast::Forecast<'m>),
    #[cfg(feature = "unstable-replacement")]
    Custom(custom::Custom<'m>),
}

impl<'m> Replacer<'m> {
    pub const fn bytes(config: &Config, slots: u32) -> u64 {
        match config.policy {
            _ if config.is_adaptive() => forecast::Forecast::bytes(slots),
            Policy::Lfu => lfu::Lfu::bytes(slots),
            Policy::S3Fifo => s3fifo::S3Fifo::bytes(slots),
            Policy::Arc => arc::Arc::bytes(slots),
            _ => 0,
        }
    }

    pub fn new(arena: &mut Arena<'m>, config: &Config, geometry: Geometry) -> Option<Self> {
        Some(match config.policy {
            _ if config.is_adaptive() => {
                Self::Forecast(forecast::Forecast::new(arena, geometry.slots)?)
            }
            Policy::Finufo => Self::Finufo(Default::default()),
            Policy::Fifo => Self::Fifo(Default::default()),
            Policy::Sieve => Self::Sieve(Default::default()),
            Policy::Lfu => Self::Lfu(lfu::Lfu::new(arena, geometry.slots)?),
            Policy::S3Fifo => Self::S3Fifo(s3fifo::S3Fifo::new(arena, geometry)?),
            Policy::Arc => Self::Arc(arc::Arc::new(arena, geometry)?),
            // The region policies choose what comes in. Short blocks may still crowd it.
            Policy::Lru | Policy::FixedRegion { .. } | Policy::RegionLfu { .. } => {
                Self::Lru(Default::default())
            }
        })
    }
}

macro_rules! dispatch {
    ($replacer:ident.$method:ident($($argument:ident),*)) => {
        match $replacer {
            Replacer::Finufo(policy) => policy.$method($($argument),*),
            Replacer::Lru(policy) => policy.$method($($argument),*),
            Replacer::Fifo(policy) => policy.$method($($argument),*),
            Replacer::Sieve(policy) => policy.$method($($argument),*),
            Replacer::Lfu(policy) => policy.$method($($argument),*),
            Replacer::S3Fifo(policy) => policy.$method($($argument),*),
            Replacer::Arc(policy) => policy.$method($($argument),*),
            Replacer::Forecast(policy) => policy.$method($($argument),*),
            #[cfg(feature = "unstable-replacement")]
            Replacer::Custom(policy) => policy.$method($($argument),*),
        }
    };
}

// The one-queue policies are inlined through this. The rest stay out of line, to keep it small.
impl Replace for Replacer<'_> {
    #[inline]
    fn expect(&mut self, first: Lba) -> Origin {
        dispatch!(self.expect(first))
    }

    #[inline(always)]
    fn evict(&mut self, nodes: &mut Nodes, index: &Index, incoming: Origin) -> Option<Slot> {
        dispatch!(self.evict(nodes, index, incoming))
    }

    #[inline(always)]
    fn admit(&mut self, nodes: &mut Nodes, slot: Slot, extent: Range<Lba>) {
        dispatch!(self.admit(nodes, slot, extent));
    }

    #[inline(always)]
    fn touch(&mut self, nodes: &mut Nodes, index: &Index, slot: Slot) {
        dispatch!(self.touch(nodes, index, slot));
    }

    fn remove(&mut self, nodes: &mut Nodes, slot: Slot) {
        dispatch!(self.remove(nodes, slot));
    }
}
