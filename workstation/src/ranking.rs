//! Which directories deserve the protected pool: the four formulas of Matsubara et al.

use alloc::collections::BTreeSet;
use alloc::vec::Vec;

use finufo::Sectors;
use finufo_measure::SECTOR_BYTES;
use serde::{Deserialize, Serialize};
use strum::{Display, FromRepr};

use crate::files::Profile;
use crate::{Files, Path, Result};

/// How a directory's importance is worked out. Each is known by its equation in the paper.
#[derive(Clone, Copy, Debug, PartialEq, Eq, FromRepr, Serialize, Deserialize)]
#[repr(u8)]
pub enum Formula {
    /// Accesses per block of the files that were accessed.
    DirectoryAccessed = 1,
    /// Accesses per block of all files.
    DirectoryAll = 2,
    /// The files' accesses per block, summed, times the hot files' share of the accessed files.
    FileAccessed = 5,
    /// The same sum, times the hot files' share of all files.
    FileAll = 7,
}

impl Formula {
    /// All four, in the paper's order.
    pub const ALL: [Self; 4] = [
        Self::DirectoryAccessed,
        Self::DirectoryAll,
        Self::FileAccessed,
        Self::FileAll,
    ];

    fn importance(self, files: &[Usage], threshold: f64) -> f64 {
        let accessed = || {
            files
                .iter()
                .filter(|file| file.accesses > 0 && file.blocks > 0)
        };
        let per_block = |file: &Usage| file.accesses as f64 / file.blocks as f64;
        let blocks = match self {
            Self::DirectoryAccessed | Self::FileAccessed => blocks_of(accessed()),
            Self::DirectoryAll | Self::FileAll => blocks_of(files.iter()),
        };
        let weight = match self {
            Self::DirectoryAccessed | Self::DirectoryAll => {
                accessed().map(|file| file.accesses).sum::<u64>() as f64
            }
            Self::FileAccessed | Self::FileAll => {
                let hot = accessed().filter(|file| per_block(file) >= threshold);
                accessed().map(per_block).sum::<f64>() * blocks_of(hot) as f64
            }
        };
        if blocks == 0 {
            0.0
        } else {
            weight / blocks as f64
        }
    }
}

/// How directories are ranked and chosen.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Rule {
    /// The formula.
    pub formula: Formula,
    /// The paper's t: a file with this many accesses per block is hot.
    pub threshold: f64,
    /// The paper's N: the chosen directories stay under this share of the cache.
    pub percent: u64,
}

impl Rule {
    /// `formula` with the paper's t and N.
    pub const fn new(formula: Formula) -> Self {
        Self {
            formula,
            threshold: 2.0,
            percent: 100,
        }
    }
}

/// What the selection rule made of a directory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Display)]
pub enum Verdict {
    /// It becomes a priority directory.
    #[strum(to_string = "chosen")]
    Chosen,
    /// It is larger than the cache, and is passed over.
    #[strum(to_string = "too large")]
    TooLarge,
    /// It, or one above it, would bring the total to N% of the cache.
    #[strum(to_string = "no room")]
    NoRoom,
}

/// A line of the ranking.
#[derive(Clone, Debug, derive_more::Display)]
#[display("{importance:>10.3}  {accesses:>8}  {:>8}  {verdict:<9}  {directory}", bytes.div_ceil(1024))]
pub struct Ranked {
    /// The directory.
    pub directory: Path,
    /// Its importance by the formula.
    pub importance: f64,
    /// The block accesses to the files directly in it.
    pub accesses: u64,
    /// The size of those files, each rounded up to whole blocks.
    pub bytes: u64,
    /// Whether it was chosen.
    pub verdict: Verdict,
}

/// The directories of `ranking` that were chosen.
pub fn chosen(ranking: Vec<Ranked>) -> Vec<Path> {
    let chosen = ranking
        .into_iter()
        .filter(|ranked| ranked.verdict == Verdict::Chosen);
    chosen.map(|ranked| ranked.directory).collect()
}

struct Usage {
    blocks: u64,
    accesses: u64,
}

fn blocks_of<'a>(files: impl Iterator<Item = &'a Usage>) -> u64 {
    files.map(|file| file.blocks).sum()
}

impl Profile {
    /// Ranks the directories that were accessed, and chooses among them for a cache of this size.
    pub fn rank(&self, files: &Files, rule: Rule, cache: Sectors) -> Result<Vec<Ranked>> {
        let cache_bytes = cache.0 * SECTOR_BYTES as u64;
        let directories: BTreeSet<Path> = self.accesses.keys().map(Path::parent).collect();
        let mut ranking = Vec::new();
        for directory in directories {
            if !files.is_directory(&directory)? {
                continue;
            }
            let usage = self.usage(files, &directory)?;
            ranking.push(Ranked {
                directory,
                importance: rule.formula.importance(&usage, rule.threshold),
                accesses: usage.iter().map(|file| file.accesses).sum(),
                bytes: blocks_of(usage.iter()) * self.block_bytes,
                verdict: Verdict::NoRoom,
            });
        }
        ranking.sort_by(|a, b| b.importance.total_cmp(&a.importance));

        let mut total = 0;
        for ranked in &mut ranking {
            if ranked.bytes > cache_bytes {
                ranked.verdict = Verdict::TooLarge;
                continue;
            }
            total += ranked.bytes;
            if total * 100 < cache_bytes * rule.percent {
                ranked.verdict = Verdict::Chosen;
            }
        }
        Ok(ranking)
    }

    fn usage(&self, files: &Files, directory: &Path) -> Result<Vec<Usage>> {
        let usage = files.list(directory)?.into_iter().filter_map(|entry| {
            Some(Usage {
                blocks: entry.size?.div_ceil(self.block_bytes),
                accesses: self
                    .accesses
                    .get(&directory.child(&entry.name))
                    .copied()
                    .unwrap_or(0),
            })
        });
        Ok(usage.collect())
    }
}
