//! The workstation's clock: CPU time as it passes, plus the time that the models add.

use core::cell::Cell;

use delegate::delegate;

use crate::Nanos;

/// A clock that the layers of a stack share. Nobody really waits on it.
pub trait Clock {
    /// The time since the clock was made.
    fn now(&self) -> Nanos;

    /// Lets modelled time pass.
    fn advance(&self, by: Nanos);

    /// Runs `work` with the clock stopped, but for what `work` advances it by. Calls may nest.
    fn stopped<T>(&self, work: impl FnOnce() -> T) -> T;

    /// The CPU time that `work` takes, even while the clock is stopped.
    fn cpu_time(&self, work: impl FnOnce()) -> Nanos;
}

impl<C: Clock> Clock for &C {
    delegate! {
        to (**self) {
            fn now(&self) -> Nanos;
            fn advance(&self, by: Nanos);
            #[inline(always)]
            fn stopped<T>(&self, work: impl FnOnce() -> T) -> T;
            fn cpu_time(&self, work: impl FnOnce()) -> Nanos;
        }
    }
}

/// The simulator's clock, on which the CPU takes no time.
#[derive(Debug, Default)]
pub struct SimulatedClock(Cell<Nanos>);

impl Clock for SimulatedClock {
    #[inline]
    fn now(&self) -> Nanos {
        self.0.get()
    }

    #[inline]
    fn advance(&self, by: Nanos) {
        self.0.set(self.0.get() + by);
    }

    #[inline(always)]
    fn stopped<T>(&self, work: impl FnOnce() -> T) -> T {
        work()
    }

    #[inline]
    fn cpu_time(&self, work: impl FnOnce()) -> Nanos {
        work();
        Nanos::ZERO
    }
}
