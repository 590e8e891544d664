//! Short ways to make a cache and to drive it.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};

use finufo::{BlockDevice, Cache, CompactConfig, Config, Costs, Lba, Policy, Sectors, WriteMode};

use crate::designs::Layer;
use crate::disk::{Command, Disk, Fault, Sector};

pub const CAPACITY: u64 = 100_000;

/// A command costs as much as 34 sectors, as on the 1987 drive.
pub const ADAPTIVE: Config = Config::adaptive(Costs::new(34, 1)).size(Sectors(512));
pub const CLASSIC: Config = Config::classic().size(Sectors(512));
/// What 16 KiB holds.
pub const COMPACT: CompactConfig = CompactConfig::new().size(Sectors(31));

pub const POLICIES: [Policy; 7] = [
    Policy::Finufo,
    Policy::Lru,
    Policy::Fifo,
    Policy::Lfu,
    Policy::Sieve,
    Policy::S3Fifo,
    Policy::Arc,
];

/// Every kind of `Cache` and every policy, of 64 sectors. The region policies hold sector 0 on.
pub fn every_design() -> Vec<Config> {
    let regions = [
        Policy::FixedRegion { first: Lba(0) },
        Policy::RegionLfu {
            region: Sectors(32),
            history: 16,
            interval: 2,
            hysteresis: 0,
        },
    ];
    let classic = POLICIES
        .into_iter()
        .chain(regions)
        .map(|policy| CLASSIC.policy(policy));
    let all = classic.chain([Config::classic_in_pairs(), ADAPTIVE]);
    all.map(|config| config.size(Sectors(64))).collect()
}

pub fn write_back(config: Config) -> Config {
    config.write_mode(WriteMode::Back)
}

/// Memory for a cache, full of bytes that mean nothing.
pub fn memory(config: Config) -> Vec<u8> {
    vec![0xa5; config.buffer_bytes(size_of::<Sector>())]
}

pub type Rig = Cache<'static, Disk>;

pub fn rig(config: Config) -> Rig {
    rig_over(Disk::new(CAPACITY), config)
}

pub fn rig_over(disk: Disk, config: Config) -> Rig {
    Cache::new(disk, memory(config).leak(), config).unwrap()
}

pub fn lbas(sectors: Range<u64>) -> Range<Lba> {
    Lba(sectors.start)..Lba(sectors.end)
}

/// Sectors unlike any others.
pub fn fresh(len: u64) -> Vec<Sector> {
    static NEXT: AtomicU64 = AtomicU64::new(0x77 << 56);
    let first = NEXT.fetch_add(len, Ordering::Relaxed);
    (first..first + len).map(u64::to_le_bytes).collect()
}

pub trait Drive: BlockDevice<Sector = Sector, Error = Fault> {
    fn get(&mut self, sectors: Range<u64>) -> Result<Vec<Sector>, Fault> {
        let mut buffer = vec![[0xcc; 8]; (sectors.end - sectors.start) as usize];
        self.read(Lba(sectors.start), &mut buffer).map(|()| buffer)
    }

    /// Writes fresh sectors, and returns them.
    fn put(&mut self, sectors: Range<u64>) -> Result<Vec<Sector>, Fault> {
        let data = fresh(sectors.end - sectors.start);
        self.write(Lba(sectors.start), &data).map(|()| data)
    }
}

impl<D: BlockDevice<Sector = Sector, Error = Fault> + ?Sized> Drive for D {}

/// The commands that have reached the disk since this was last asked.
pub fn commands(cache: &mut dyn Layer) -> Vec<Command> {
    std::mem::take(&mut cache.disk().log)
}

/// Reads `sectors`, which must be as the disk has them, and returns the commands that it took.
#[track_caller]
pub fn read(cache: &mut dyn Layer, sectors: Range<u64>) -> Vec<Command> {
    commands(cache);
    let expected = cache.disk().medium.read(sectors.clone());
    assert_eq!(cache.get(sectors), Ok(expected));
    commands(cache)
}

/// Reads `sectors` from end to end, `step` at a time, and returns the number of commands.
pub fn scan(cache: &mut dyn Layer, sectors: Range<u64>, step: u64) -> usize {
    let end = sectors.end;
    let firsts = sectors.step_by(step as usize);
    firsts
        .map(|first| read(cache, first..end.min(first + step)).len())
        .sum()
}
