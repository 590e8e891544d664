//! How far to read ahead.
//!
//! Runs of about the same length share a window, which widens when a run outruns it and narrows
//! when a run ends. Whatever the windows say, staging spends only the time that the cache has
//! saved, and a 64th of the reads' time with no cache to keep trying with.

use core::num::NonZeroU8;

use super::runs::Run;
use crate::Costs;

/// Windows are counted in this fraction of a sector.
const ONE: u32 = 64;

/// Costs are counted in this fraction of a sector's time, since a command may cost less than one.
const SECTOR: u32 = 1 << 12;

/// Staging may spend this fraction of each read's time with no cache, to find out whether it pays.
const TRIALS: u32 = 64;

/// A window widens by this fraction when a run outruns it, and narrows by that when a run ends.
const WIDENING: u32 = 4;
const NARROWING: u16 = 8;

/// The most sectors that one command stages.
const WIDEST: u32 = 128;

/// Savings beyond this are forgotten, so that staging soon stops when it stops paying.
const MAX_BUDGET: u32 = 8 * WIDEST * SECTOR;

/// The first is for a run's first request, and the others go by the logarithm of its length.
const FIRST_WINDOWS: [u16; 8] = [0, 4, 8, 16, 32, 64, 128, 128];

pub struct ReadAhead {
    windows: [u16; FIRST_WINDOWS.len()],
    /// The sectors to stage before a reader that goes backwards.
    behind: u8,
    command: u32,
    /// The time that hits have saved and staging has not spent.
    budget: u32,
}

impl ReadAhead {
    pub fn new(costs: Costs) -> Self {
        // Scaled down first, as 64-bit division is a large routine on a microcontroller.
        let shift = (SECTOR.ilog2()).saturating_sub(costs.command.leading_zeros());
        let command = (costs.command >> shift) * SECTOR / (costs.sector >> shift).max(1);
        let command = command.min(WIDEST * SECTOR);
        Self {
            windows: FIRST_WINDOWS.map(|sectors| sectors * ONE as u16),
            behind: 0,
            command,
            budget: command,
        }
    }

    /// A read of `asked` sectors found `cached` of them in the cache.
    pub fn earn(&mut self, asked: usize, cached: usize) {
        let uncached = self.command + asked.min(WIDEST as usize) as u32 * SECTOR;
        // Where a command costs nothing, there is nothing to find out.
        let trial = (uncached / TRIALS).min(self.command);
        let saved = cached as u32 * SECTOR + if cached == asked { self.command } else { 0 };
        self.budget = (self.budget + saved + trial).min(MAX_BUDGET);
    }

    pub fn spend(&mut self, sectors: usize) {
        self.budget = self.budget.saturating_sub(sectors as u32 * SECTOR);
    }

    /// The window for `run`, counted from 1.
    pub fn window(run: &Run, is_new: bool) -> NonZeroU8 {
        let index = if is_new { 0 } else { (run.len | 2).ilog2() };
        NonZeroU8::MIN.saturating_add(index as u8)
    }

    /// The sectors to stage by `window`.
    pub fn sectors(&self, window: NonZeroU8) -> usize {
        let width = u32::from(self.windows[usize::from(window.get() - 1)]);
        (width / ONE).min(self.budget / SECTOR) as usize
    }

    /// The sectors to stage before a miss. They double while each miss `adjoins` the one before.
    pub fn behind(&mut self, adjoins: bool) -> usize {
        let wider = (2 * u32::from(self.behind) + 1).min(WIDEST);
        self.behind = if adjoins { wider as u8 } else { 0 };
        u32::from(self.behind).min(self.budget / SECTOR) as usize
    }

    /// `run` has missed again.
    pub fn outran(&mut self, run: &Run) {
        if let Some(width) = self.last_window(run).filter(|_| run.ahead == 0) {
            let wider = u32::from(*width) + (u32::from(*width) + ONE) / WIDENING;
            // A window that memory or the budget cut short has not been shown to be too narrow.
            let enough = (2 * u32::from(run.staged) + 2).min(WIDEST) * ONE;
            *width = (*width).max(wider.min(enough) as u16);
        }
    }

    /// `run` is over.
    pub fn ended(&mut self, run: &Run) {
        if let Some(width) = self.last_window(run) {
            *width -= width.div_ceil(NARROWING);
        }
    }

    fn last_window(&mut self, run: &Run) -> Option<&mut u16> {
        self.windows.get_mut(usize::from(run.window?.get() - 1))
    }
}
