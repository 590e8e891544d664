//! LFU Cache FS in each way that the paper's text can be read.
//!
//! The library's `region-lfu` is one of them. The others exist only here, as a model that says which
//! megabytes the upper cache asks of the lower. The lower cache is the library's.

use std::cmp::Reverse;
use std::collections::VecDeque;
use std::ops::Range;

use anyhow::Result;
use finufo::{BlockDevice, Cache, Config, Lba, Policy, Sectors};
use finufo_measure::NullDisk;
use itertools::iproduct;
use strum::{Display, EnumIter, IntoEnumIterator};

use super::rig::{FILE_MB, HISTORY, INTERVAL, REGION_MB, UPPER_MB};

const REGIONS: usize = (FILE_MB / REGION_MB) as usize;

/// What one entry in the history, or one miss, is.
#[derive(Clone, Copy, PartialEq, Display, EnumIter)]
enum Access {
    /// The benchmark's read of 1 MB.
    #[strum(to_string = "1 MB")]
    Read,
    /// The 128 KB that FUSE passes to a file system at a time.
    #[strum(to_string = "128 KB")]
    FuseRequest,
}

/// What a check exchanges.
#[derive(Clone, Copy, PartialEq, Display, EnumIter)]
enum Exchange {
    #[strum(to_string = "one pair")]
    OnePair,
    /// Pairs until no region outside leads one inside.
    #[strum(to_string = "every pair")]
    EveryPair,
}

/// Which of the regions with equal counts is chosen.
#[derive(Clone, Copy, PartialEq, Display, EnumIter)]
enum Ties {
    /// The first in the file, as a scan of an array finds.
    #[strum(to_string = "file order")]
    FileOrder,
    /// The least recently read goes, and the most recently read comes.
    #[strum(to_string = "recency")]
    Recency,
}

/// When a region that has come to be held gets its data.
#[derive(Clone, Copy, PartialEq, Display, EnumIter)]
enum Fill {
    #[strum(to_string = "as read")]
    AsRead,
    /// All of it is read from the lower cache in the exchange.
    #[strum(to_string = "at once")]
    AtOnce,
}

/// A choice on each point that the text leaves open.
#[derive(Clone, Copy, PartialEq)]
pub struct Reading {
    access: Access,
    exchange: Exchange,
    ties: Ties,
    fill: Fill,
}

/// What a run did below the upper cache.
#[derive(Clone, Copy)]
pub struct Below {
    /// The share of the megabytes asked of the lower cache that it held, as the paper measures.
    pub hit_percent: f64,
    /// The megabytes read from the disk, for each that the benchmark read.
    pub disk_reads: f64,
}

impl Reading {
    /// The closest to the paper's words: it is a FUSE file system, compares one pair of regions,
    /// stores the winner, and on a miss "simply forwards" the request.
    pub const LITERAL: Self = Self {
        access: Access::FuseRequest,
        exchange: Exchange::OnePair,
        ties: Ties::FileOrder,
        fill: Fill::AtOnce,
    };

    pub const COLUMNS: &str = "counts, exchanges, ties, fills";

    pub fn all() -> Vec<Self> {
        let all = iproduct!(Access::iter(), Exchange::iter(), Ties::iter(), Fill::iter());
        let reading = |(access, exchange, ties, fill)| Self {
            access,
            exchange,
            ties,
            fill,
        };
        all.map(reading).collect()
    }

    /// Its choices, in the order of [`COLUMNS`](Self::COLUMNS).
    pub fn name(self) -> String {
        format!(
            "{}, {}, {}, {}",
            self.access, self.exchange, self.ties, self.fill
        )
    }

    /// Reads these megabytes, over an LRU cache of `lower_mb`.
    pub fn run(self, lower_mb: u64, warm_up: &[u64], measured: &[u64]) -> Result<Below> {
        // A sector stands for a megabyte.
        let config = (Config::classic().size(Sectors(lower_mb)))
            .block(Sectors(1))
            .policy(Policy::Lru);
        let (mut data, mut tables) = (vec![(); lower_mb as usize], vec![0; config.table_bytes()]);
        let disk = NullDisk(Sectors(FILE_MB));
        let mut lower = Cache::with_tables(disk, &mut data, &mut tables, config)?;
        let mut upper = CacheFs::new(self);
        for phase in [warm_up, measured] {
            lower.reset_stats();
            for &megabyte in phase {
                for asked in upper.read(megabyte).into_iter().flatten() {
                    lower.read(Lba(asked), &mut [()])?;
                }
            }
        }
        let stats = lower.stats();
        Ok(Below {
            hit_percent: 100.0 * stats.read_hits as f64 / stats.reads() as f64,
            disk_reads: stats.read_misses as f64 / measured.len() as f64,
        })
    }
}

#[derive(Clone, Copy, Default)]
struct Region {
    held: bool,
    /// How often it is in the history.
    count: u32,
    last_access: u64,
}

struct CacheFs {
    reading: Reading,
    regions: [Region; REGIONS],
    vacancies: u64,
    /// For each megabyte, whether its data is here.
    present: Vec<bool>,
    history: VecDeque<usize>,
    accesses: u64,
    misses: u32,
}

fn megabytes_of(region: usize) -> Range<u64> {
    region as u64 * REGION_MB..(region as u64 + 1) * REGION_MB
}

impl CacheFs {
    fn new(reading: Reading) -> Self {
        Self {
            reading,
            regions: [Region::default(); _],
            vacancies: UPPER_MB / REGION_MB,
            present: vec![false; FILE_MB as usize],
            history: VecDeque::new(),
            accesses: 0,
            misses: 0,
        }
    }

    /// Returns the megabytes that it asks of the lower cache.
    fn read(&mut self, megabyte: u64) -> Vec<Range<u64>> {
        let (region, mut asked) = ((megabyte / REGION_MB) as usize, Vec::new());
        if !self.present[megabyte as usize] {
            asked.push(megabyte..megabyte + 1);
        }
        let accesses = match self.reading.access {
            Access::Read => 1,
            Access::FuseRequest => 8,
        };
        for _ in 0..accesses {
            self.remember(region);
            if !self.present[megabyte as usize] {
                self.miss(region, &mut asked);
            }
        }
        self.present[megabyte as usize] = self.regions[region].held;
        asked
    }

    fn remember(&mut self, region: usize) {
        self.accesses += 1;
        self.regions[region].last_access = self.accesses;
        self.regions[region].count += 1;
        self.history.push_back(region);
        if self.history.len() > HISTORY as usize
            && let Some(expired) = self.history.pop_front()
        {
            self.regions[expired].count -= 1;
        }
    }

    fn miss(&mut self, region: usize, asked: &mut Vec<Range<u64>>) {
        if self.vacancies > 0 && !self.regions[region].held {
            self.vacancies -= 1;
            self.hold(region, true, asked);
        }
        self.misses = (self.misses + 1) % INTERVAL;
        if self.misses > 0 {
            return;
        }
        while let Some((cold, hot)) = self.pair() {
            self.hold(cold, false, asked);
            self.hold(hot, true, asked);
            if self.reading.exchange == Exchange::OnePair {
                break;
            }
        }
    }

    /// The coldest region held and the hottest other, if that is the hotter of the two.
    fn pair(&self) -> Option<(usize, usize)> {
        let with = |held| (0..REGIONS).filter(move |&region| self.regions[region].held == held);
        let heat = |&region: &usize| {
            let region = self.regions[region];
            match self.reading.ties {
                Ties::FileOrder => (region.count, 0),
                Ties::Recency => (region.count, region.last_access),
            }
        };
        let cold = with(true).min_by_key(heat)?;
        let hot = with(false).min_by_key(|region| Reverse(heat(region)))?;
        (self.regions[hot].count > self.regions[cold].count).then_some((cold, hot))
    }

    fn hold(&mut self, region: usize, held: bool, asked: &mut Vec<Range<u64>>) {
        let (megabytes, fetch) = (
            megabytes_of(region),
            held && self.reading.fill == Fill::AtOnce,
        );
        self.regions[region].held = held;
        self.present[megabytes.start as usize..megabytes.end as usize].fill(fetch);
        asked.extend(fetch.then_some(megabytes));
    }
}

#[cfg(test)]
mod tests {
    use super::super::{LOWER_MB, Load, Upper};
    use super::*;

    #[test]
    fn the_librarys_reading_gives_the_librarys_hit_ratio() {
        let load = Load::new();
        let reading = Reading {
            access: Access::Read,
            fill: Fill::AsRead,
            ..Reading::LITERAL
        };
        let model = reading.run(LOWER_MB, &load.warm_up, &load.uniform).unwrap();
        let library = load.uniform(Upper::Lfu(0), LOWER_MB).unwrap();
        // They break ties in different orders.
        assert!((model.hit_percent - library.lower_percent()).abs() < 2.0);
    }

    #[test]
    fn every_reading_comes_to_hold_a_hot_region_in_place_of_a_cold_one() {
        for reading in Reading::all() {
            let mut upper = CacheFs::new(reading);
            for region in 0..UPPER_MB / REGION_MB {
                upper.read(region * REGION_MB);
            }
            let hot = megabytes_of(REGIONS - 1);
            for megabyte in hot.clone().chain(hot.clone()) {
                upper.read(megabyte);
            }
            let held = upper.regions.iter().filter(|region| region.held).count();
            assert_eq!(held as u64, UPPER_MB / REGION_MB);
            let mut again = hot.flat_map(|megabyte| upper.read(megabyte));
            assert_eq!(again.next(), None, "{}", reading.name());
        }
    }
}
