//! Cache settings as people write them, for the command line and the shell alike.

use core::fmt;
use core::str::FromStr;

use finufo::{Policy, Sectors, WriteMode};
use serde::{Deserialize, Serialize};
use strum::{Display, IntoStaticStr};

use crate::SECTOR_BYTES;

/// The policies that need no further settings, by name.
pub const NAMED_POLICIES: [(&str, Policy); 7] = [
    ("finufo", Policy::Finufo),
    ("lru", Policy::Lru),
    ("fifo", Policy::Fifo),
    ("lfu", Policy::Lfu),
    ("sieve", Policy::Sieve),
    ("s3fifo", Policy::S3Fifo),
    ("arc", Policy::Arc),
];

/// What users call `policy`.
pub fn policy_name(policy: Policy) -> &'static str {
    match policy {
        Policy::FixedRegion { .. } => "fixed-region",
        Policy::RegionLfu { .. } => "region-lfu",
        _ => NAMED_POLICIES
            .iter()
            .find(|(_, named)| *named == policy)
            .map_or("?", |(name, _)| name),
    }
}

/// One of [`NAMED_POLICIES`]. `clock` is FINUFO's other name.
pub fn parse_policy(name: &str) -> Result<Policy, &'static str> {
    let aliases = [("clock", Policy::Finufo), ("s3-fifo", Policy::S3Fifo)];
    lookup(NAMED_POLICIES.into_iter().chain(aliases), name)
        .ok_or("a policy is finufo, lru, fifo, lfu, sieve, s3fifo or arc")
}

/// When writes reach the disk: the library's two write modes, and a queue under write-through.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, Hash, Display, IntoStaticStr, Serialize, Deserialize,
)]
#[strum(serialize_all = "lowercase")]
pub enum Writes {
    /// Before they are acknowledged.
    Through,
    /// Later, from a queue, in the order that they were made.
    Ordered,
    /// Later, from the cache, in any order.
    Back,
}

impl Writes {
    /// Every mode.
    pub const ALL: [Self; 3] = [Self::Through, Self::Ordered, Self::Back];

    /// What users call it.
    pub fn name(self) -> &'static str {
        self.into()
    }

    /// The mode of the cache itself. Over a queue, it writes through.
    pub fn of_cache(self) -> WriteMode {
        match self {
            Self::Back => WriteMode::Back,
            _ => WriteMode::Through,
        }
    }
}

impl FromStr for Writes {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        lookup(Self::ALL.map(|mode| (mode.name(), mode)), name)
            .ok_or("a write mode is through, ordered or back")
    }
}

pub(crate) fn lookup<T>(
    named: impl IntoIterator<Item = (&'static str, T)>,
    name: &str,
) -> Option<T> {
    let mut named = named.into_iter();
    let (_, value) = named.find(|(known, _)| known.eq_ignore_ascii_case(name.trim()))?;
    Some(value)
}

/// An amount of data in whole sectors, written in bytes: `512`, `4K`, `1.5MiB`. K is 1,024.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Size(pub Sectors);

const UNITS: [(&str, u32); 5] = [("T", 40), ("G", 30), ("M", 20), ("K", 10), ("", 0)];

impl Size {
    /// In bytes.
    pub const fn bytes(self) -> u64 {
        self.0.0.saturating_mul(SECTOR_BYTES as u64)
    }
}

impl FromStr for Size {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        const FORM: &str = "a size is a number of bytes, such as 512, 4K or 1M";
        const TOO_LARGE: &str = "that size is too large";
        let text = text.trim();
        let digits = text.find(|letter: char| !letter.is_ascii_digit() && letter != '.');
        let (number, unit) = text.split_at(digits.unwrap_or(text.len()));
        let unit = unit.to_ascii_uppercase();
        let prefix = unit.strip_suffix("IB").or(unit.strip_suffix('B'));
        let shift = lookup(UNITS, prefix.unwrap_or(&unit)).ok_or(FORM)?;

        let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
        if whole.len() + fraction.len() > 24 {
            return Err(TOO_LARGE);
        }
        let scaled: u128 = [whole, fraction].concat().parse().map_err(|_| FORM)?;
        let sector = SECTOR_BYTES as u128 * 10u128.pow(fraction.len() as u32);
        if scaled == 0 || !(scaled << shift).is_multiple_of(sector) {
            return Err("a size must be one or more whole sectors of 512 bytes");
        }
        let sectors = u64::try_from((scaled << shift) / sector).map_err(|_| TOO_LARGE)?;
        sectors.checked_mul(SECTOR_BYTES as u64).ok_or(TOO_LARGE)?;
        Ok(Self(Sectors(sectors)))
    }
}

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let bytes = self.bytes();
        if bytes > 2048 && bytes % 1024 == 512 {
            return f.pad(&alloc::format!("{}.5K", bytes / 1024));
        }
        let exact = |&(_, shift): &(_, u32)| bytes != 0 && bytes.trailing_zeros() >= shift;
        let (unit, shift) = UNITS.into_iter().find(exact).unwrap_or_default();
        f.pad(&alloc::format!("{}{unit}", bytes >> shift))
    }
}

#[cfg(test)]
mod tests {
    use alloc::string::ToString;

    use super::*;

    #[test]
    fn sizes_read_as_people_write_them() {
        for (text, sectors, shown) in [
            ("512", 1, "512"),
            (" 256k ", 512, "256K"),
            ("0.5K", 1, "512"),
            ("1.5 MiB", 3072, "1536K"),
            ("1GB", 1 << 21, "1G"),
            ("1536b", 3, "1536"),
            ("15872", 31, "15.5K"),
        ] {
            let size: Size = text.parse().unwrap();
            assert_eq!((size.0.0, size.to_string()), (sectors, shown.into()));
        }
    }

    #[test]
    fn a_size_is_never_rounded_or_wrapped() {
        for text in [
            "",
            "K",
            ".",
            "0",
            "100",
            "-4K",
            "4X",
            "1.2.3K",
            "0.3K",
            "16777216T",
            "4Ké",
        ] {
            assert!(text.parse::<Size>().is_err(), "{text}");
        }
    }
}
