//! Places and lengths on a disk. Their arithmetic saturates, so no input can panic it.

use core::fmt;
use core::ops::{Add, AddAssign, Range, Sub};

/// The address of a sector, counted from zero.
///
/// ```
/// use finufo::{Lba, Sectors};
///
/// let mut next = Lba(100);
/// next += Sectors(8);
/// assert_eq!((next - Lba(100), next.to_string()), (Sectors(8), "108".into()));
/// assert_eq!(next + Sectors(u64::MAX), Lba(u64::MAX));
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Lba(pub u64);

/// A number of sectors.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Sectors(pub u64);

/// Every sector of any medium.
pub(crate) const EVERYTHING: Range<Lba> = Lba(0)..Lba(u64::MAX);

impl Sectors {
    /// The length of a buffer of sectors.
    #[inline]
    pub const fn of<S>(buffer: &[S]) -> Self {
        Self(buffer.len() as u64)
    }

    /// This many sectors as the length of a buffer.
    #[inline]
    pub fn as_len(self) -> usize {
        usize::try_from(self.0).unwrap_or(usize::MAX)
    }
}

impl From<usize> for Sectors {
    #[inline]
    fn from(len: usize) -> Self {
        Self(len as u64)
    }
}

macro_rules! arithmetic {
    ($($left:ident: $trait:ident::$method:ident($right:ident) -> $out:ident = $by:ident;)*) => {$(
        impl $trait<$right> for $left {
            type Output = $out;

            #[inline]
            fn $method(self, right: $right) -> $out {
                $out(self.0.$by(right.0))
            }
        }
    )*};
}

arithmetic! {
    Lba: Add::add(Sectors) -> Lba = saturating_add;
    Lba: Sub::sub(Sectors) -> Lba = saturating_sub;
    Lba: Sub::sub(Lba) -> Sectors = saturating_sub;
    Sectors: Add::add(Sectors) -> Sectors = saturating_add;
    Sectors: Sub::sub(Sectors) -> Sectors = saturating_sub;
}

impl AddAssign<Sectors> for Lba {
    #[inline]
    fn add_assign(&mut self, count: Sectors) {
        *self = *self + count;
    }
}

impl AddAssign for Sectors {
    #[inline]
    fn add_assign(&mut self, count: Sectors) {
        *self = *self + count;
    }
}

impl fmt::Display for Lba {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl fmt::Display for Sectors {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
