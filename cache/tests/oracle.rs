//! Every classic setting gives the commands, bytes and counts that release `03b512a` gave.
//!
//! This file uses only that release's API, and the digests are what it prints there. The release
//! had two paths for a miss, which differed only when the read failed: one had evicted by then, and
//! the other had not. The engine evicts first, so the digests with faults are those of the release
//! without its `read_one_new_block`. No write fails during a flush: there the release left the
//! sectors beside a bad one unwritten.

use std::fmt::{self, Write};

use finufo::{BlockDevice, Cache, Class, Config, Lba, Policy, Scatter, Sectors, WriteMode};

/// For each design, the digest of its runs on a sound disk, and on one with bad sectors.
const DIGESTS: [(&str, [u64; 2]); 10] = [
    ("finufo", [0x06260ad8ed979cbc, 0xb5666a2a680645b5]),
    ("lru", [0x3b2997c6431f8dfc, 0x7f606e8de4cddbe8]),
    ("fifo", [0xaee90d9919f12c6e, 0x198ef7873d5eedf9]),
    ("lfu", [0x75069b24463a82a8, 0xf016b92fbe705fbc]),
    ("sieve", [0x1437a28819c11811, 0xba6f441efd0e626a]),
    ("s3fifo", [0x9d86f0d7339fbc3d, 0xb3b3ed29fe072e0d]),
    ("arc", [0x242bd7099d72ce87, 0xb6331f3043de0510]),
    ("fixed region", [0xf057c86e00b4cb33, 0x5af209a9b5bf740f]),
    ("region lfu", [0xd741aba935b1dad8, 0xb8c91bc5c4e7dfde]),
    ("pairs", [0xcf331365f17faf2a, 0xb333663896579985]),
];
const RUNS: u64 = 200;
const CAPACITY: u64 = 400;

/// SplitMix64, since a crate's generator might change its sequence.
struct Random(u64);

impl Random {
    fn below(&mut self, bound: u64) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        (mixed ^ mixed >> 31) % bound
    }
}

/// FNV-1a of all that is written to it.
struct Digest(u64);

impl Write for Digest {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        for byte in text.bytes() {
            self.0 = (self.0 ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
        }
        Ok(())
    }
}

struct Disk<'a> {
    sectors: Vec<u32>,
    /// An unreadable sector, and an unwritable one.
    bad: [u64; 2],
    scatters: bool,
    log: &'a mut dyn Write,
}

impl Disk<'_> {
    fn command(&mut self, is_write: bool, first: Lba, len: usize) -> Result<&mut [u32], ()> {
        let sectors = first.0 as usize..first.0 as usize + len;
        writeln!(self.log, "{is_write} {sectors:?}").unwrap();
        if sectors.contains(&(self.bad[usize::from(is_write)] as usize)) {
            return Err(());
        }
        self.sectors.get_mut(sectors).ok_or(())
    }
}

impl BlockDevice for Disk<'_> {
    type Sector = u32;
    type Error = ();

    fn capacity(&self) -> Sectors {
        Sectors(CAPACITY)
    }

    fn read(&mut self, first: Lba, buffer: &mut [u32]) -> Result<(), ()> {
        buffer.copy_from_slice(self.command(false, first, buffer.len())?);
        Ok(())
    }

    fn write(&mut self, first: Lba, data: &[u32]) -> Result<(), ()> {
        writeln!(self.log, "{data:?}").unwrap();
        self.command(true, first, data.len())?.copy_from_slice(data);
        Ok(())
    }

    fn flush(&mut self) -> Result<(), ()> {
        writeln!(self.log, "flush").map_err(drop)
    }

    fn can_scatter(&self) -> bool {
        self.scatters
    }

    fn read_scattered(&mut self, first: Lba, into: &mut dyn Scatter<u32>) -> Result<(), ()> {
        let (mut row, mut done) = (vec![0; into.sectors().as_len()], 0);
        if self.scatters {
            self.read(first, &mut row)?;
        }
        while let piece @ [_, ..] = into.piece(done.into()) {
            match self.scatters {
                true => piece.copy_from_slice(&row[done..][..piece.len()]),
                false => self.read(first + done.into(), piece)?,
            }
            done += piece.len();
        }
        Ok(())
    }
}

fn config(design: &str, block: u64, size: u64, random: &mut Random) -> Config {
    let config = Config::classic().block(Sectors(block)).size(Sectors(size));
    let config = match design {
        "finufo" => config,
        "lru" => config.policy(Policy::Lru),
        "fifo" => config.policy(Policy::Fifo),
        "lfu" => config.policy(Policy::Lfu),
        "sieve" => config.policy(Policy::Sieve),
        "s3fifo" => config.policy(Policy::S3Fifo),
        "arc" => config.policy(Policy::Arc),
        "fixed region" => config.policy(Policy::FixedRegion {
            first: Lba(random.below(CAPACITY)),
        }),
        "region lfu" => config.policy(Policy::RegionLfu {
            region: Sectors(block + random.below(size - block + 1)),
            history: 1 + random.below(20) as u32,
            interval: 1 + random.below(3) as u32,
            hysteresis: random.below(2) as u32,
        }),
        #[allow(deprecated, reason = "the released engine runs this test too")]
        _ => config.read_ahead_in_pairs(),
    };
    config.write_mode([WriteMode::Through, WriteMode::Back][random.below(2) as usize])
}

/// Logs all that can be seen of one random workload.
pub fn run(design: &str, seed: u64, has_faults: bool, log: &mut dyn Write) {
    let random = &mut Random(seed);
    let block = 1 + random.below(11);
    let size = block * (1 + random.below(24));
    let config = config(design, block, size, random);
    let (mut data, mut tables) = (vec![0; size as usize], vec![0; config.table_bytes()]);
    let disk = Disk {
        sectors: (0..CAPACITY as u32).collect(),
        bad: [u64::MAX; 2],
        scatters: random.below(2) == 0,
        log,
    };
    let mut cache = Cache::with_tables(disk, &mut data, &mut tables, config).unwrap();
    let mut end = 0;
    for step in 1..200 {
        let first = [end % CAPACITY, random.below(CAPACITY)][random.below(3).min(1) as usize];
        let longest = [1, 3, 10, 10, 40, 200][random.below(6) as usize];
        let len = [block, random.below(longest + 1)][random.below(4).min(1) as usize];
        end = first + len;
        let mut buffer: Vec<_> = (0..len as u32).map(|sector| step << 16 | sector).collect();
        let class = [
            Class::Normal,
            Class::Bypass,
            Class::Protected,
            Class::Resident,
        ];
        let is_ok = match random.below(100) {
            0..55 => cache.read(Lba(first), &mut buffer).is_ok(),
            55..85 => cache.write(Lba(first), &buffer).is_ok(),
            85..88 => {
                let unwritable = std::mem::replace(&mut cache.device_mut().bad[1], u64::MAX);
                let is_ok = cache.flush().is_ok();
                cache.device_mut().bad[1] = unwritable;
                is_ok
            }
            88..91 => cache.invalidate(Lba(first)..Lba(end)).is_ok(),
            91..93 => cache
                .set_class(Lba(first)..Lba(end), class[step as usize % 4])
                .is_ok(),
            93 => cache.fence(Lba(first)).is_ok(),
            which => {
                if has_faults {
                    cache.device_mut().bad[which as usize % 2] = first;
                }
                cache.contains(Lba(first)..Lba(end))
            }
        };
        let (stats, usage) = (cache.stats(), cache.usage());
        let counts = [
            stats.read_hits,
            stats.read_misses,
            stats.write_hits,
            stats.write_misses,
            stats.bypassed,
            stats.device_reads,
            stats.device_writes,
            stats.staged.0,
            stats.evictions,
            stats.failed_write_backs,
        ];
        let blocks = [usage.normal, usage.protected, usage.resident, usage.dirty];
        let outcome = is_ok.then_some(buffer);
        writeln!(
            cache.device_mut().log,
            "{first}+{len} {outcome:?} {counts:?} {blocks:?}"
        )
        .unwrap();
    }
}

/// The digests of this build.
pub fn digests(design: &str) -> [u64; 2] {
    [false, true].map(|has_faults| {
        let mut digest = Digest(0xcbf2_9ce4_8422_2325);
        (0..RUNS).for_each(|seed| run(design, seed, has_faults, &mut digest));
        digest.0
    })
}

#[test]
fn every_classic_design_does_what_the_release_did() {
    let found = DIGESTS.map(|(design, _)| (design, digests(design)));
    assert_eq!(found, DIGESTS, "{found:#x?}");
}
