//! The strategy that the settings choose at run time.

use core::ops::Range;

use super::adaptive::Adaptive;
use super::arc::Arc;
#[cfg(feature = "unstable-replacement")]
use super::custom::{Custom, Replacement};
use super::finufo::Finufo;
use super::lfu::Lfu;
use super::lru::Lru;
use super::pairs::Pairs;
use super::regions::Regions;
use super::rules::{GhostHit, Miss, Plan, Replace, Rules};
use super::s3fifo::S3Fifo;
use crate::config::Staging;
use crate::layout::Layout;
use crate::store::Directory;
use crate::store::arena::Arena;
use crate::store::ranges::ClassRange;
use crate::store::slot::Slot;
use crate::{Config, Lba, Policy, Sectors};

/// Whatever the [`Config`] asks for.
pub struct Dynamic<'m> {
    policy: AnyPolicy<'m>,
    pairs: Option<Pairs<'m>>,
    regions: Regions<'m>,
}

// A plain tag is quicker to test than one hidden in a field.
#[repr(u8)]
enum AnyPolicy<'m> {
    Finufo(Finufo),
    Lru(Lru),
    Lfu(Lfu<'m>),
    S3Fifo(S3Fifo<'m>),
    Arc(Arc<'m>),
    Adaptive(Adaptive<'m>),
    #[cfg(feature = "unstable-replacement")]
    Custom(Custom<'m>),
}

impl<'m> Dynamic<'m> {
    /// The tables of the strategy that `config` asks for, under whichever type.
    pub(crate) const fn bytes(config: &Config, layout: Layout) -> u64 {
        let staging = match config.staging {
            Staging::Adaptive(_) => return Adaptive::bytes(layout),
            Staging::Pairs => Pairs::BYTES,
            Staging::Block => 0,
        };
        let policy = match config.policy {
            Policy::Lfu => Lfu::bytes(layout.slots),
            Policy::S3Fifo => S3Fifo::bytes(layout.slots),
            Policy::Arc => Arc::bytes(layout.slots),
            policy => Regions::bytes(policy, layout),
        };
        staging + policy
    }

    #[cfg(feature = "unstable-replacement")]
    pub(crate) fn replace_by(&mut self, policy: &'m mut dyn Replacement) {
        self.policy = AnyPolicy::Custom(Custom(policy));
    }

    #[cfg(feature = "unstable-replacement")]
    pub(crate) fn hand(&self) -> Option<Slot> {
        match &self.policy {
            AnyPolicy::Finufo(policy) => policy.hand(),
            _ => None,
        }
    }
}

impl<'m> Rules<'m> for Dynamic<'m> {
    fn suits(_: &Config) -> bool {
        true
    }

    fn table_bytes(config: &Config, layout: Layout) -> u64 {
        Self::bytes(config, layout)
    }

    fn new(arena: &mut Arena<'m>, config: &Config, layout: Layout) -> Option<Self> {
        use AnyPolicy as Any;
        let policy = match config.policy {
            _ if config.is_adaptive() => Any::Adaptive(Adaptive::new(arena, config, layout)?),
            Policy::Finufo | Policy::Sieve => Any::Finufo(Finufo::new(arena, config, layout)?),
            Policy::Lfu => Any::Lfu(Lfu::new(arena, layout.slots)?),
            Policy::S3Fifo => Any::S3Fifo(S3Fifo::new(arena, layout)?),
            Policy::Arc => Any::Arc(Arc::new(arena, layout)?),
            // The region policies choose what comes in. Short blocks may still crowd it.
            Policy::Lru | Policy::Fifo | Policy::FixedRegion { .. } | Policy::RegionLfu { .. } => {
                Any::Lru(Lru::new(arena, config, layout)?)
            }
        };
        let pairs = match config.staging {
            Staging::Pairs => Some(Pairs::new(arena, layout.block)?),
            _ => None,
        };
        let regions = Regions::new(arena, config.policy, layout)?;
        Some(Self {
            policy,
            pairs,
            regions,
        })
    }

    #[inline]
    fn note_read(&mut self, request: &Range<Lba>, missing: Sectors) -> Option<Range<Lba>> {
        if let AnyPolicy::Adaptive(adaptive) = &mut self.policy {
            return adaptive.note_read(request, missing);
        }
        if let Some(pairs) = &mut self.pairs {
            pairs.note_read(request.start);
        }
        match &mut self.regions {
            Regions::Hottest(regions) => regions.note_read(request.clone(), missing.0 == 0),
            _ => None,
        }
    }

    fn note_write(
        &mut self,
        blocks: &mut Directory,
        request: &Range<Lba>,
        is_held_back: bool,
    ) -> bool {
        match &mut self.policy {
            AnyPolicy::Adaptive(adaptive) => adaptive.note_write(blocks, request, is_held_back),
            _ => false,
        }
    }

    #[inline]
    fn plan(&mut self, blocks: &mut Directory, miss: &Miss) -> Plan {
        match (&mut self.policy, &self.pairs) {
            (AnyPolicy::Adaptive(adaptive), _) => adaptive.plan(blocks, miss),
            (_, Some(pairs)) => pairs.plan(miss),
            (_, None) => Plan::rest_of_block(miss),
        }
    }

    #[inline]
    fn admits(&self) -> bool {
        !matches!(&self.policy, AnyPolicy::Adaptive(adaptive) if !adaptive.admits())
    }

    #[inline]
    fn narrow(&self, lba: Lba, range: ClassRange) -> ClassRange {
        self.regions.narrow(lba, range)
    }

    #[inline]
    fn catch_up(&mut self, blocks: &mut Directory) {
        if let AnyPolicy::Adaptive(adaptive) = &mut self.policy {
            adaptive.catch_up(blocks);
        }
    }
}

/// Implements each method by calling the policy's own.
macro_rules! forward {
    ($(fn $method:ident $parameters:tt $(-> $result:ty)?;)*) => {
        $(forward!($method $parameters [$($result)?]);)*
    };
    ($method:ident ($($name:ident: $type:ty),*) [$($result:ty)?]) => {
        #[inline]
        fn $method(&mut self, $($name: $type),*) $(-> $result)? {
            match &mut self.policy {
                AnyPolicy::Finufo(policy) => policy.$method($($name),*),
                AnyPolicy::Lru(policy) => policy.$method($($name),*),
                AnyPolicy::Lfu(policy) => policy.$method($($name),*),
                AnyPolicy::S3Fifo(policy) => policy.$method($($name),*),
                AnyPolicy::Arc(policy) => policy.$method($($name),*),
                AnyPolicy::Adaptive(policy) => policy.$method($($name),*),
                #[cfg(feature = "unstable-replacement")]
                AnyPolicy::Custom(policy) => policy.$method($($name),*),
            }
        }
    };
}

impl Replace for Dynamic<'_> {
    forward! {
        fn take_ghost(first: Lba) -> GhostHit;
        fn evict(blocks: &mut Directory, incoming: GhostHit) -> Option<Slot>;
        fn admit(blocks: &mut Directory, slot: Slot);
        fn touch(blocks: &mut Directory, slot: Slot);
        fn remove(blocks: &mut Directory, slot: Slot);
    }
}
