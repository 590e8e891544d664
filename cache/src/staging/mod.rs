//! How far past a missed read the cache reads.

use core::ops::Range;

use crate::arena::Arena;
use crate::config::{Geometry, Staging};
use crate::{Config, Lba, Sectors};

pub(crate) enum Stager {
    Block,
    Pairs {
        recent: [Lba; 16],
        next: usize,
        paired: bool,
    },
    Adaptive,
}

impl Stager {
    pub const fn bytes(_: &Config, _: Geometry) -> u64 {
        0
    }

    pub fn new(_: &mut Arena, config: &Config, _: Geometry) -> Option<Self> {
        Some(match config.staging {
            Staging::Block => Self::Block,
            Staging::Pairs => Self::Pairs {
                recent: [Lba(u64::MAX); 16],
                next: 0,
                paired: false,
            },
            Staging::Adaptive(_) => Self::Adaptive,
        })
    }

    #[inline]
    pub fn note_read(&mut self, first: Lba, block: Sectors) {
        if let Self::Pairs {
            recent,
            next,
            paired,
        } = self
        {
            *paired = recent.iter().any(|&earlier| earlier + block == first);
            if !recent.contains(&first) {
                recent[*next] = first;
                *next = (*next + 1) % recent.len();
            }
        }
    }

    /// How many sectors to read beyond `request`, besides the rest of its last block.
    #[inline]
    pub fn ahead(&self, request: &Range<Lba>, block: Sectors) -> Sectors {
        match self {
            Self::Pairs { paired: true, .. } => block,
            Self::Adaptive => request.end - request.start,
            _ => Sectors(0),
        }
    }
}
