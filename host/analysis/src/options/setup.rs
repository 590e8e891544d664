//! The caches of one run, and the memory that they take.

use std::fmt;
use std::str::FromStr;

use anyhow::Result;
use finufo::Sectors;
use finufo_measure::{CacheKind, CacheSpec, SECTOR_BYTES, Size, Writes, policy_name};

use finufo_trace::failure::bad_input;

/// The caches of one run.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Setup {
    /// The upper cache first. There is always one, though it may be off.
    pub levels: Vec<CacheSpec>,
    /// Whether Belady's rule evicts for the upper cache, which only the simulator can do.
    pub belady: bool,
}

impl Setup {
    /// One cache of this kind, with the paper's settings.
    pub fn of(kind: CacheKind) -> Self {
        CacheSpec::new(kind).into()
    }

    /// The upper cache.
    pub fn upper(&self) -> &CacheSpec {
        &self.levels[0]
    }

    /// The levels that are not off.
    pub fn caches(&self) -> impl Iterator<Item = &CacheSpec> {
        (self.levels.iter()).filter(|level| level.kind != CacheKind::Off)
    }

    /// The name of the upper cache's policy, if it is the user's to choose.
    pub fn policy(&self) -> Option<&'static str> {
        match self.upper().kind {
            CacheKind::Classic if self.belady => Some("belady"),
            CacheKind::Classic => Some(policy_name(self.upper().policy)),
            _ => None,
        }
    }

    /// Whether a power cut can leave the disk in a state that it never has with no cache.
    pub fn writes_back(&self) -> bool {
        self.upper().write == Writes::Back
    }

    /// What a power cut does that it does not do with no cache.
    pub fn risk(&self) -> Option<&'static str> {
        match self.upper().write {
            Writes::Through => None,
            Writes::Ordered if self.upper().flush_waits => Some(
                "With ordered writes, a power cut loses the writes since the last flush that are \
                 still in the queue.",
            ),
            Writes::Ordered => Some(
                "With flushes that do not wait, a power cut loses all that is in the queue, even \
                 if it was flushed.",
            ),
            Writes::Back => Some(
                "With write-back, a power cut loses every write since the last flush, and can \
                 damage the volume.",
            ),
        }
    }

    /// All that its caches take in a program: their buffers of data and tables, and themselves.
    pub fn memory(&self) -> Bytes {
        let each = self
            .levels
            .iter()
            .map(|cache| cache.buffer_bytes() + cache.value_bytes());
        Bytes(each.sum::<usize>() as u64)
    }

    /// Refuses settings that no cache can have.
    pub fn validate(&self) -> Result<()> {
        for level in &self.levels {
            let valid = level.validate();
            valid.map_err(|cause| bad_input(format_args!("{level}: {cause}")))?;
        }
        Ok(())
    }

    /// Refuses what only the simulator can run.
    pub fn for_firmware(self) -> Result<Self> {
        if self.belady {
            return Err(bad_input(
                "belady needs to see the future, so only `sim` and `sweep` have it",
            ));
        }
        let total = Size(Sectors(self.caches().map(|cache| cache.size.0).sum()));
        if total > Self::MAX_FIRMWARE_SIZE {
            let limit = Self::MAX_FIRMWARE_SIZE;
            return Err(bad_input(format_args!(
                "{total} of cache is more than the firmware's limit of {limit}; `sim` can go further"
            )));
        }
        Ok(self)
    }

    /// The most data that the firmware's caches hold together.
    pub const MAX_FIRMWARE_SIZE: Size = Size(Sectors(1 << 21));
}

impl From<CacheSpec> for Setup {
    fn from(cache: CacheSpec) -> Self {
        Self {
            levels: vec![cache],
            belady: false,
        }
    }
}

impl fmt::Display for Setup {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut levels: Vec<_> = self.levels.iter().map(ToString::to_string).collect();
        if self.belady {
            levels[0] = levels[0].replace(policy_name(self.upper().policy), "belady");
        }
        f.write_str(&levels.join("; over "))
    }
}

/// An amount of memory. Unlike a cache's size, it need not be whole sectors.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Bytes(pub u64);

impl Bytes {
    /// As a length in this program's memory, or the most that there can be.
    pub fn as_len(self) -> usize {
        self.0.try_into().unwrap_or(usize::MAX)
    }

    /// The whole sectors in it.
    pub fn sectors(self) -> Sectors {
        Sectors(self.0 / SECTOR_BYTES as u64)
    }
}

impl FromStr for Bytes {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let plain = text.trim().parse();
        plain.or_else(|_| text.parse().map(Size::bytes)).map(Self)
    }
}

impl fmt::Display for Bytes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        indicatif::BinaryBytes(self.0).fmt(f)
    }
}
