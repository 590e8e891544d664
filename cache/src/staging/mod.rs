//! What a miss reads besides the sectors that were asked for.

pub(crate) mod adaptive;
mod history;
mod odds;
mod pairs;
mod purse;
pub(crate) mod scale;
mod walk;

use crate::arena::Arena;
use crate::config::{Geometry, Staging};

pub(crate) enum Stager<'m> {
    /// The rest of the last block.
    Block,
    Pairs(pairs::Pairs<'m>),
    Adaptive(adaptive::Adaptive<'m>),
}

impl<'m> Stager<'m> {
    pub const fn bytes(staging: Staging, geometry: Geometry) -> u64 {
        match staging {
            Staging::Block => 0,
            Staging::Pairs => pairs::Pairs::BYTES,
            Staging::Adaptive(_) => adaptive::Adaptive::bytes(geometry.size()),
        }
    }

    pub fn new(arena: &mut Arena<'m>, staging: Staging, geometry: Geometry) -> Option<Self> {
        Some(match staging {
            Staging::Block => Self::Block,
            Staging::Pairs => Self::Pairs(pairs::Pairs::new(arena, geometry.block)?),
            Staging::Adaptive(costs) => {
                Self::Adaptive(adaptive::Adaptive::new(arena, geometry.size(), costs)?)
            }
        })
    }
}
