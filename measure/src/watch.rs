//! Lets a viewer see what each request does to a stack's upper cache and to its disk's arm.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::mem;

use finufo::BlockState;

use crate::level::Level;
use crate::stack::Layers;
use crate::{Clock, Completed, Observer, Stack, Tallied};

/// The state of a stack between two requests.
#[derive(Clone, Debug, Default)]
pub struct Snapshot {
    /// The upper cache's slots. There are none if it is off or compact.
    pub blocks: Vec<BlockState>,
    /// Where the disk's arm is, if it has one.
    pub cylinder: Option<u64>,
}

/// Hears of each request, with the state before it and after it. The clock is stopped.
pub type Viewer = Box<dyn FnMut(&Completed, &Snapshot, &Snapshot)>;

/// A viewer of the device `D`, and the latest state that it has seen.
pub(crate) struct Watch<D> {
    viewer: Viewer,
    seen: Snapshot,
    look: fn(&D) -> Snapshot,
}

impl<D> Watch<D> {
    #[cold]
    pub fn show(&mut self, completed: &Completed, device: &D) {
        let before = mem::replace(&mut self.seen, (self.look)(device));
        (self.viewer)(completed, &before, &self.seen);
    }
}

fn look<D: Tallied<Sector: 'static>>(upper: &Layers<D>) -> Snapshot {
    Snapshot {
        blocks: match upper {
            Level::On(cache) => cache.blocks().collect(),
            _ => Vec::new(),
        },
        cylinder: upper.below().below().disk().cylinder(),
    }
}

impl<D: Tallied<Sector: 'static>, C: Clock, O: Observer> Stack<D, C, O> {
    /// Its state now.
    pub fn snapshot(&self) -> Snapshot {
        look(&self.device)
    }

    /// Puts `viewer` in the place of the one that it has, and returns that one.
    pub fn watch(&mut self, viewer: Option<Viewer>) -> Option<Viewer> {
        let seen = self.clock.stopped(|| self.snapshot());
        let watch = viewer.map(|viewer| Watch { viewer, seen, look });
        mem::replace(&mut self.watch, watch).map(|watch| watch.viewer)
    }
}
