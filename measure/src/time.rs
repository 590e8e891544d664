//! Time on the workstation's clock.

use core::ops::{Add, AddAssign, Sub};

use derive_more::Sum;
use serde::{Deserialize, Serialize};

/// A duration, or the time since a run began. Its arithmetic saturates, at 584 years.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Sum, Serialize, Deserialize,
)]
pub struct Nanos(pub u64);

impl Nanos {
    /// No time.
    pub const ZERO: Self = Self(0);
    /// One second.
    pub const SECOND: Self = Self(1_000_000_000);

    /// This many microseconds.
    pub const fn from_micros(micros: u64) -> Self {
        Self(micros.saturating_mul(1_000))
    }

    /// This many milliseconds, to the nearest nanosecond.
    pub const fn from_millis(millis: f64) -> Self {
        Self((millis * 1e6 + 0.5) as u64)
    }

    /// In whole microseconds, rounded down.
    pub const fn micros(self) -> u64 {
        self.0 / 1_000
    }

    /// In milliseconds.
    pub const fn millis(self) -> f64 {
        self.0 as f64 / 1e6
    }

    /// In seconds.
    pub const fn seconds(self) -> f64 {
        self.0 as f64 / 1e9
    }

    /// This duration `count` times over.
    #[inline]
    pub const fn times(self, count: u64) -> Self {
        Self(self.0.saturating_mul(count))
    }
}

impl Add for Nanos {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        Self(self.0.saturating_add(other.0))
    }
}

impl AddAssign for Nanos {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl Sub for Nanos {
    type Output = Self;

    #[inline]
    fn sub(self, other: Self) -> Self {
        Self(self.0.saturating_sub(other.0))
    }
}
