//! The two region policies, alone and stacked on another cache.

use std::collections::{BTreeSet, VecDeque};
use std::convert::Infallible;

use finufo::{BlockDevice, Cache, Config, Lba, Policy, Sectors, WriteMode};
use proptest::prelude::*;

const DISK: u64 = 128;
const REGION: u64 = 8;

/// Each sector is one byte, which starts as its address.
struct Bytes(Vec<[u8; 1]>);

impl Bytes {
    fn new() -> Self {
        Self((0..DISK as u8).map(|lba| [lba]).collect())
    }
}

impl BlockDevice for Bytes {
    type Sector = [u8; 1];
    type Error = Infallible;

    fn capacity(&self) -> Sectors {
        Sectors::of(&self.0)
    }

    fn read(&mut self, first: Lba, buffer: &mut [[u8; 1]]) -> Result<(), Infallible> {
        buffer.copy_from_slice(&self.0[first.0 as usize..][..buffer.len()]);
        Ok(())
    }

    fn write(&mut self, first: Lba, data: &[[u8; 1]]) -> Result<(), Infallible> {
        self.0[first.0 as usize..][..data.len()].copy_from_slice(data);
        Ok(())
    }

    fn flush(&mut self) -> Result<(), Infallible> {
        Ok(())
    }
}

fn cache<D: BlockDevice<Sector = [u8; 1]>>(device: D, config: Config) -> Cache<'static, D> {
    Cache::new(device, vec![0; config.buffer_bytes(1)].leak(), config).unwrap()
}

/// Room for three regions, in blocks of one sector.
fn three_regions(policy: Policy) -> Config {
    Config::classic()
        .size(Sectors(3 * REGION))
        .block(Sectors(1))
        .policy(policy)
}

fn lfu(history: u32, interval: u32, hysteresis: u32) -> Policy {
    Policy::RegionLfu {
        region: Sectors(REGION),
        history,
        interval,
        hysteresis,
    }
}

/// Reads, and returns whether that was a hit.
fn hit(cache: &mut Cache<Bytes>, first: u64, count: u64) -> bool {
    let before = cache.stats().read_hits;
    cache
        .read(Lba(first), &mut vec![[0]; count as usize])
        .unwrap();
    cache.stats().read_hits > before
}

#[test]
fn a_fixed_region_is_all_that_is_held_and_no_scan_displaces_it() {
    let config = three_regions(Policy::FixedRegion { first: Lba(10) });
    let cache = &mut cache(Bytes::new(), config.block(Sectors(4)));
    let mut scan = || {
        (0..DISK)
            .filter(|&lba| hit(cache, lba, 1))
            .collect::<Vec<_>>()
    };
    scan();
    assert_eq!(scan(), Vec::from_iter(10..34));
    assert_eq!(cache.stats().evictions, 0);
}

#[test]
fn a_hotter_region_displaces_the_coldest_at_the_next_check() {
    let cache = &mut cache(Bytes::new(), three_regions(lfu(100, 6, 0)));
    for lba in [0, 0, 0, 8, 16, 16, 16] {
        hit(cache, lba, 1);
    }
    // Misses four to six. The sixth brings the check, and is the first to be kept.
    assert_eq!(
        [40; 4].map(|lba| hit(cache, lba, 1)),
        [false, false, false, true]
    );
    assert_eq!(
        [0, 8, 16].map(|lba| hit(cache, lba, 1)),
        [true, false, true]
    );
}

#[test]
fn a_challenger_must_lead_by_more_than_the_hysteresis() {
    for hysteresis in [0, 1, 5] {
        let cache = &mut cache(Bytes::new(), three_regions(lfu(100, 1, hysteresis)));
        for lba in [0, 8, 16] {
            hit(cache, lba, 1);
        }
        let misses = (0..50).take_while(|_| !hit(cache, 40, 1)).count();
        assert_eq!(misses as u32, 1 + hysteresis + 1);
    }
}

#[test]
fn old_reads_leave_the_history() {
    let misses = |history| {
        let cache = &mut cache(Bytes::new(), three_regions(lfu(history, 1, 0)));
        for lba in [0, 8, 16].repeat(20) {
            hit(cache, lba, 1);
        }
        (0..50).take_while(|_| !hit(cache, 40, 1)).count()
    };
    assert_eq!([1000, 6].map(misses), [21, 2]);
}

#[test]
fn a_read_longer_than_a_region_can_hit() {
    let cache = &mut cache(Bytes::new(), three_regions(lfu(100, 10, 0)));
    assert_eq!(
        [40; 2].map(|lba| hit(cache, lba, 3 * REGION)),
        [false, true]
    );
}

/// The paper's rule, written plainly.
#[derive(Default)]
struct Model {
    history: VecDeque<u64>,
    held: BTreeSet<u64>,
    sectors: BTreeSet<u64>,
    misses: u32,
}

impl Model {
    /// Whether the read hits, or `None` if the rule leaves open which regions are exchanged.
    fn read(&mut self, lba: u64, history: u32, interval: u32, hysteresis: u32) -> Option<bool> {
        self.history.push_front(lba / REGION);
        self.history.truncate(history as usize);
        if self.sectors.contains(&lba) {
            return Some(true);
        }
        if self.held.len() < 3 {
            self.held.insert(lba / REGION);
        }
        self.misses += 1;
        if self.misses.is_multiple_of(interval) {
            let heat = |region| self.history.iter().filter(|&&read| read == region).count() as u32;
            let mut regions: Vec<_> = (0..DISK / REGION)
                .map(|region| (heat(region), region))
                .collect();
            regions.sort_unstable();
            let (held, mut others): (Vec<_>, Vec<_>) = regions
                .into_iter()
                .partition(|(_, region)| self.held.contains(region));
            others.reverse();
            if others[0].0 > held[0].0 + hysteresis {
                if others[0].0 == others[1].0 || held[0].0 == held[1].0 {
                    return None;
                }
                self.held.remove(&held[0].1);
                self.held.insert(others[0].1);
            }
        }
        self.sectors.insert(lba);
        self.sectors
            .retain(|lba| self.held.contains(&(lba / REGION)));
        Some(false)
    }
}

fn region_policy() -> impl Strategy<Value = Policy> {
    let lfu = (4..=24u64, 1..20u32, 1..4u32, 0..2u32).prop_map(
        |(region, history, interval, hysteresis)| Policy::RegionLfu {
            region: Sectors(region),
            history,
            interval,
            hysteresis,
        },
    );
    let fixed = prop_oneof![0..DISK, Just(u64::MAX)]
        .prop_map(|first| Policy::FixedRegion { first: Lba(first) });
    prop_oneof![3 => lfu, 1 => fixed]
}

proptest! {
    #[test]
    fn region_lfu_hits_as_the_papers_rule_does(
        (history, interval, hysteresis) in (1..200u32, 1..12u32, 0..8u32),
        reads in prop::collection::vec(0..5 * REGION, 400),
    ) {
        let cache = &mut cache(Bytes::new(), three_regions(lfu(history, interval, hysteresis)));
        let mut model = Model::default();
        for lba in reads {
            let Some(expected) = model.read(lba, history, interval, hysteresis) else { break };
            prop_assert_eq!(hit(cache, lba, 1), expected);
        }
    }

    #[test]
    fn two_stacked_region_caches_never_return_a_wrong_byte(
        levels in prop::array::uniform2((region_policy(), 1..=4u64, any::<bool>())),
        requests in prop::collection::vec((0..DISK, 1..30u64, any::<Option<u8>>()), 300),
    ) {
        let [upper, lower] = levels.map(|(policy, block, back)| {
            let mode = if back { WriteMode::Back } else { WriteMode::Through };
            three_regions(policy).block(Sectors(block)).write_mode(mode)
        });
        let (mut stack, mut truth) = (cache(cache(Bytes::new(), lower), upper), Bytes::new().0);
        for (first, count, written) in requests {
            let sectors = &mut truth[first as usize..(first + count).min(DISK) as usize];
            if let Some(byte) = written {
                sectors.fill([byte]);
                stack.write(Lba(first), sectors).unwrap();
            } else {
                let mut buffer = vec![[0]; sectors.len()];
                stack.read(Lba(first), &mut buffer).unwrap();
                prop_assert_eq!(&buffer, sectors);
            }
        }
        stack.flush().unwrap();
        prop_assert_eq!(&stack.device().device().0, &truth);
    }
}
