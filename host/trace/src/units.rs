//! The units that a trace's numbers may be in.

use std::fmt;
use std::str::FromStr;

use finufo_measure::{Nanos, SECTOR_BYTES};

pub(crate) const DAY: Nanos = Nanos::SECOND.times(86_400);
/// In bytes.
pub(crate) const SECTOR: u64 = SECTOR_BYTES as u64;

/// A unit of time, in nanoseconds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TimeUnit(pub(crate) u64);

impl TimeUnit {
    pub(crate) const NANOS: Self = Self(1);
    /// Windows counts time in these.
    pub(crate) const TICKS: Self = Self(100);
    pub(crate) const MICROS: Self = Self(1_000);
    pub(crate) const MILLIS: Self = Self(1_000_000);
    pub(crate) const SECONDS: Self = Self(1_000_000_000);

    /// Each with its name, and then its spellings, of which the first is its symbol. The micro sign
    /// and the Greek letter look alike.
    #[rustfmt::skip]
    pub(crate) const ALL: [(Self, &str, &[&str]); 5] = [
        (Self::SECONDS, "seconds", &["s", "sec", "second"]),
        (Self::MILLIS, "milliseconds", &["ms", "m", "msec", "milli", "millisecond"]),
        (Self::MICROS, "microseconds", &["us", "u", "\u{b5}", "\u{3bc}", "usec", "micro", "microsecond"]),
        (Self::TICKS, "100 ns ticks", &["100ns", "100n", "tick"]),
        (Self::NANOS, "nanoseconds", &["ns", "n", "nsec", "nano", "nanosecond"]),
    ];

    /// This many of the unit, saturating.
    #[inline]
    pub(crate) fn times(self, count: u64) -> Nanos {
        Nanos(self.0).times(count)
    }

    /// As it ends a column's name.
    pub(crate) fn symbol(self) -> &'static str {
        Self::ALL
            .iter()
            .find(|it| it.0 == self)
            .map_or("", |it| it.2[0])
    }
}

impl FromStr for TimeUnit {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let text = text.to_lowercase();
        let singular = text.strip_suffix('s').filter(|it| !it.is_empty());
        let unit = Self::ALL
            .iter()
            .find(|it| it.2.contains(&singular.unwrap_or(&text)));
        Ok(unit
            .ok_or("the units of time are s, ms, us, 100ns and ns")?
            .0)
    }
}

impl fmt::Display for TimeUnit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(
            Self::ALL
                .iter()
                .find(|it| it.0 == *self)
                .map_or("", |it| it.1),
        )
    }
}

/// A unit of address or length, in bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SizeUnit(pub(crate) u32);

impl SizeUnit {
    pub(crate) const BYTES: Self = Self(1);
    pub(crate) const SECTORS: Self = Self(SECTOR_BYTES as u32);

    /// This many of the unit, in bytes, saturating.
    #[inline]
    pub(crate) fn times(self, count: u64) -> u64 {
        count.saturating_mul(self.0.into())
    }
}

impl FromStr for SizeUnit {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let text = text.to_lowercase();
        let name = text.trim_start_matches(|letter: char| letter.is_ascii_digit());
        let count = match &text[..text.len() - name.len()] {
            "" if !name.is_empty() => Some(1),
            digits => digits.parse().ok().filter(|count| *count > 0),
        };
        let unit = match name {
            "" | "b" | "byte" | "bytes" => Some(Self::BYTES),
            "sector" | "sectors" => Some(Self::SECTORS),
            "k" | "kb" | "kib" => Some(Self(1 << 10)),
            _ => None,
        };
        let bytes = unit.and_then(|unit| unit.0.checked_mul(count?));
        bytes
            .map(Self)
            .ok_or("a unit is bytes, sectors, or a block size such as 4K")
    }
}

impl fmt::Display for SizeUnit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::BYTES => f.write_str("bytes"),
            Self::SECTORS => f.write_str("512-byte sectors"),
            Self(bytes) => write!(f, "{bytes}-byte blocks"),
        }
    }
}

/// A unit, and whether it is a guess.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Choice<Unit> {
    Known(Unit),
    Assumed(Unit),
}

impl<Unit: Copy + fmt::Display> Choice<Unit> {
    pub fn unit(self) -> Unit {
        let (Self::Known(unit) | Self::Assumed(unit)) = self;
        unit
    }

    pub fn is_assumed(self) -> bool {
        matches!(self, Self::Assumed(_))
    }

    pub fn describe(self, what: &str, flag: &str) -> String {
        match self {
            Self::Known(unit) => format!("{what} in {unit}"),
            Self::Assumed(unit) => format!("{what} in {unit} (assumed; see {flag})"),
        }
    }
}

#[inline]
pub(crate) fn bytes_in(sectors: u64) -> u64 {
    SizeUnit::SECTORS.times(sectors)
}

/// A time for people to read, such as `2.5 hours`.
pub(crate) fn rounded_time(time: Nanos) -> String {
    let larger = [(1e3, "s"), (60., "minutes"), (60., "hours"), (24., "days")];
    in_largest_unit((time.millis(), "ms"), &larger)
}

/// A size for people to read, such as `47.0 MiB`.
pub(crate) fn rounded_size(sectors: u64) -> String {
    let larger = ["MiB", "GiB", "TiB"].map(|unit| (1024., unit));
    in_largest_unit((sectors as f64 / 2., "KiB"), &larger)
}

/// Each larger unit comes with how many of the one before it holds.
fn in_largest_unit<'a>(
    (mut amount, mut unit): (f64, &'a str),
    larger: &[(f64, &'a str)],
) -> String {
    for &(factor, name) in larger {
        if amount < factor {
            break;
        }
        (amount, unit) = (amount / factor, name);
    }
    format!("{amount:.1} {unit}")
}
