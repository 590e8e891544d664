//! Keeps the volumes of a trace apart: lays them end to end, or picks the one that was asked for.

use std::collections::HashMap;

use finufo::{Lba, Sectors};

use crate::error::{Cause, Parsed};
use crate::limits::{MAX_VOLUMES, SECTOR_BITS};
use crate::text::{list, printable};

/// Volumes begin at multiples of this (512 MiB), and at least this far apart, so that nothing
/// staged past the end of one is a hit in the next.
const GAP: u64 = 1 << 20;

/// How many volumes a message lists.
const LISTED: usize = 20;

/// A volume's number, in order of appearance.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Volume(pub u16);

impl Volume {
    /// The volume of flushes and of a trace that names none. It always begins at sector zero.
    pub const UNNAMED: Self = Self(0);
}

#[derive(Default)]
pub(crate) struct Volumes {
    wanted: Option<String>,
    /// `None` for a volume that was not asked for.
    numbers: HashMap<Vec<u8>, Option<Volume>>,
    /// The last answer, which spares most rows the hashing.
    recent: Option<(Vec<u8>, Option<Volume>)>,
    /// The sector after the last one used in each volume.
    ends: Vec<Lba>,
}

/// Where the volumes lie in the one address space.
pub(crate) struct Placement {
    pub bases: Vec<Lba>,
    pub end: Lba,
    pub note: Option<String>,
}

impl Volumes {
    pub fn new(wanted: Option<String>) -> Self {
        Self {
            wanted,
            ends: vec![Lba(0)],
            ..Self::default()
        }
    }

    /// The volume of this name, or `None` if another was asked for.
    #[inline]
    pub fn find(&mut self, name: &[u8]) -> Parsed<Option<Volume>> {
        if let Some((recent, volume)) = &self.recent
            && recent == name
        {
            return Ok(*volume);
        }
        let volume = match self.numbers.get(name) {
            Some(volume) => *volume,
            None => self.add(name)?,
        };
        let recent = self.recent.get_or_insert_default();
        name.clone_into(&mut recent.0);
        recent.1 = volume;
        Ok(volume)
    }

    fn add(&mut self, name: &[u8]) -> Parsed<Option<Volume>> {
        /// Longer than any path; it bounds the memory that the names take.
        const LONGEST_NAME: usize = 4096;

        if name.len() > LONGEST_NAME {
            let cause = format!("a volume's name is longer than the limit of {LONGEST_NAME} bytes");
            return Err(Cause::Malformed(cause).into());
        }
        if self.wanted.as_ref().is_some_and(|it| !answers_to(name, it)) {
            if self.numbers.len() < MAX_VOLUMES {
                self.numbers.insert(name.to_vec(), None);
            }
            return Ok(None);
        }
        if self.ends.len() > MAX_VOLUMES {
            return Err(Cause::TooManyVolumes.into());
        }
        let volume = Volume(self.ends.len() as u16);
        self.ends.push(Lba(0));
        self.numbers.insert(name.to_vec(), Some(volume));
        Ok(Some(volume))
    }

    /// Records that a volume reaches at least to `end`.
    #[inline(always)]
    pub fn extend(&mut self, volume: Volume, end: Lba) -> Parsed<()> {
        let known = &mut self.ends[usize::from(volume.0)];
        if end > *known {
            if end.0 > 1 << SECTOR_BITS {
                return Err(Cause::SectorTooHigh.into());
            }
            *known = end;
        }
        Ok(())
    }

    /// The size of the largest.
    pub fn largest(&self) -> Sectors {
        Sectors(self.ends.iter().fold(0, |most, end| most.max(end.0)))
    }

    /// Gives each volume its range, in order of name.
    pub fn place(&self) -> Parsed<Placement> {
        let mut all: Vec<_> = self.numbers.iter().collect();
        all.sort_by_key(|(name, _)| (name.len(), *name));
        let kept: Vec<_> = all
            .iter()
            .filter_map(|(name, volume)| Some((printable(name), usize::from(volume.as_ref()?.0))))
            .collect();
        if let Some(wanted) = &self.wanted
            && kept.len() != 1
        {
            let known = match list(LISTED, all.iter().map(|(name, _)| printable(name))) {
                names if names.is_empty() => "it names no devices".to_owned(),
                names => format!("its devices are {names}"),
            };
            let wanted = wanted.clone();
            return Err(Cause::NoSuchDevice { wanted, known }.into());
        }

        let mut bases = vec![Lba(0); self.ends.len()];
        let mut end = self.ends[0];
        let mut ranges = Vec::new();
        for (name, index) in kept.iter().filter(|(_, index)| self.ends[*index].0 > 0) {
            if end.0 > 0 {
                bases[*index] = Lba((end.0 + GAP).next_multiple_of(GAP));
            }
            end = bases[*index] + Sectors(self.ends[*index].0);
            ranges.push(format!("{name} at {}", bases[*index]));
        }
        if end.0 > 1 << SECTOR_BITS {
            return Err(Cause::VolumesTooLarge.into());
        }
        let note = (ranges.len() > 1).then(|| {
            format!(
                "{} volumes are kept apart, end to end on one disk (--device picks one); \
                 their first sectors: {}",
                ranges.len(),
                list(LISTED, ranges.into_iter())
            )
        });
        Ok(Placement { bases, end, note })
    }
}

/// Whether `--device` means this volume. `8,0` may be typed `8:0`, and MSR's `hm_0` just `0`.
fn answers_to(name: &[u8], wanted: &str) -> bool {
    let plain = |name: &str| name.replace([',', ':'], "_").to_ascii_lowercase();
    let (name, wanted) = (plain(&String::from_utf8_lossy(name)), plain(wanted));
    let is_disk_of_host = |(host, disk): (&str, &str)| {
        disk == wanted && disk.parse::<u32>().is_ok() && host.parse::<u32>().is_err()
    };
    name == wanted || name.rsplit_once('_').is_some_and(is_disk_of_host)
}
