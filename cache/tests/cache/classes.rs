//! Bypassed, protected and resident ranges.

use std::array;

use finufo::{BlockDevice, Class, ClassError, Config, Lba, Sectors};

use crate::disk::Command::{Read, Write};
use crate::disk::{Disk, Fault};
use crate::rig::*;

fn designs() -> impl Iterator<Item = Config> {
    POLICIES
        .map(|policy| CLASSIC.policy(policy))
        .into_iter()
        .chain([ADAPTIVE])
}

#[test]
fn a_bypassed_range_reaches_the_disk_every_time_and_is_never_staged() {
    for config in designs().flat_map(|config| [config, write_back(config)]) {
        let cache = &mut rig(config);
        read(cache, 200..204);
        cache.set_class(lbas(200..300), Class::Bypass).unwrap();
        scan(cache, 0..200, 3);
        (0..30).for_each(|back| drop(read(cache, 532 - 8 * back..540 - 8 * back)));
        assert!((200..300).all(|at| !cache.contains(lbas(at..at + 1))));
        cache.reset_stats();
        for _ in 0..2 {
            assert_eq!(read(cache, 200..203), [Read(200..203)]);
            cache.put(200..203).unwrap();
            assert_eq!(commands(cache), [Write(200..203)]);
        }
        let stats = cache.stats();
        assert_eq!(
            [
                stats.bypassed,
                stats.reads(),
                stats.writes(),
                stats.device_writes
            ],
            [4, 0, 0, 2]
        );
    }
}

#[test]
fn protected_and_resident_ranges_outlast_a_scan_of_ten_times_the_cache() {
    for config in designs() {
        let cache = &mut rig(config);
        cache.set_class(lbas(0..100), Class::Protected).unwrap();
        cache.set_class(lbas(203..300), Class::Resident).unwrap();
        scan(cache, 0..100, 4);
        scan(cache, 1000..1000 + 5120, 4);
        assert_eq!(scan(cache, 0..100, 4) + scan(cache, 203..300, 4), 0);
    }
}

#[test]
fn protected_blocks_go_least_recently_used_first_when_no_normal_one_is_left() {
    let cache = &mut rig(CLASSIC.size(Sectors(32)));
    cache.set_class(lbas(0..100), Class::Protected).unwrap();
    scan(cache, 0..32, 8);
    read(cache, 0..1);
    read(cache, 500..501);
    read(cache, 600..601);
    assert_eq!(
        [0, 8, 16, 24, 500, 600].map(|at| cache.contains(lbas(at..at + 8))),
        [true, false, true, true, false, true]
    );
    assert_eq!((cache.usage().protected, cache.usage().normal), (3, 1));
}

#[test]
fn more_than_half_cannot_be_resident_until_the_cap_is_raised() {
    let cache = &mut rig(CLASSIC);
    let refusal = |blocks| Err(ClassError::ResidentLimit { blocks, limit: 32 });
    assert_eq!(cache.set_class(lbas(0..257), Class::Resident), refusal(33));
    assert_eq!(
        cache.set_class(lbas(0..80_000), Class::Resident),
        refusal(10_000)
    );
    assert_eq!(
        (cache.class(Lba(0)), commands(cache)),
        (Class::Normal, vec![])
    );

    assert_eq!(cache.set_class(lbas(0..256), Class::Resident), Ok(()));
    assert_eq!(cache.set_class(lbas(8..256), Class::Resident), Ok(()));
    assert_eq!(
        cache.set_class(lbas(250..257), Class::Resident),
        refusal(33)
    );
    assert_eq!(
        (commands(cache).len(), cache.stats().device_reads),
        (32, 32)
    );
    cache.set_resident_percent(200);
    assert_eq!(cache.set_class(lbas(0..512), Class::Resident), Ok(()));
    assert_eq!(read(cache, 1000..1001), [Read(1000..1001)]);
    cache.set_resident_percent(0);
    assert_eq!(cache.set_class(lbas(0..512), Class::Resident), Ok(()));
}

#[test]
fn the_cap_counts_the_short_blocks_that_fences_and_resident_blocks_make() {
    let cache = &mut rig(CLASSIC.resident_percent(7));
    read(cache, 5..6);
    cache.fence(Lba(2)).unwrap();
    cache.set_class(lbas(20..21), Class::Resident).unwrap();
    let refusal = Err(ClassError::ResidentLimit {
        blocks: 6,
        limit: 4,
    });
    assert_eq!(cache.set_class(lbas(0..22), Class::Resident), refusal);
    assert_eq!(cache.set_class(lbas(0..18), Class::Resident), Ok(()));
    assert_eq!(cache.usage().resident, 4);
}

#[test]
fn a_resident_range_that_cannot_be_read_comes_in_later_within_the_cap() {
    let cache = &mut rig(CLASSIC.resident_percent(4));
    cache.device_mut().unreadable.insert(9);
    assert_eq!(
        cache.set_class(lbas(0..16), Class::Resident),
        Err(ClassError::Device(Fault::Sector(9)))
    );
    cache.device_mut().unreadable.clear();
    assert_eq!(read(cache, 0..16), [Read(8..16)]);
    assert_eq!(cache.usage().resident, 2);

    cache.invalidate_all();
    cache.set_class(lbas(100..108), Class::Resident).unwrap();
    read(cache, 0..16);
    assert_eq!((cache.usage().resident, cache.usage().protected), (2, 1));
}

#[test]
fn a_change_of_class_writes_dirty_blocks_first_or_does_not_happen() {
    let cache = &mut rig(write_back(CLASSIC));
    let data = cache.put(0..8).unwrap();
    cache.device_mut().unwritable.insert(0);
    assert_eq!(
        cache.set_class(lbas(4..5), Class::Bypass),
        Err(ClassError::Device(Fault::Sector(0)))
    );
    assert_eq!(cache.class(Lba(4)), Class::Normal);
    cache.device_mut().unwritable.clear();
    cache.set_class(lbas(4..5), Class::Bypass).unwrap();
    assert_eq!(cache.device().medium.read(0..8), data);
    assert_eq!(cache.flush(), Ok(()));
}

#[test]
fn ranges_merge_and_a_full_table_changes_nothing() {
    let cache = &mut rig(CLASSIC.ranges(1));
    cache.set_class(lbas(10..20), Class::Bypass).unwrap();
    read(cache, 30..31);
    assert_eq!(
        cache.set_class(lbas(30..40), Class::Protected),
        Err(ClassError::TooManyRanges)
    );
    assert_eq!(cache.fence(Lba(50)), Err(ClassError::TooManyRanges));
    assert!(cache.contains(lbas(30..38)));
    assert_eq!(
        [9, 10, 19, 20].map(|at| cache.class(Lba(at))),
        [Class::Normal, Class::Bypass, Class::Bypass, Class::Normal]
    );
    cache.set_class(lbas(0..1000), Class::Normal).unwrap();
    cache.set_class(lbas(30..40), Class::Protected).unwrap();
    assert_eq!(
        [15, 35].map(|at| cache.class(Lba(at))),
        [Class::Normal, Class::Protected]
    );
}

/// The table of ranges, as a class and a fence for each sector.
struct Table {
    classes: [Class; 24],
    fences: [bool; 24],
}

impl Table {
    fn is_edge(&self, at: usize) -> bool {
        let before = at
            .checked_sub(1)
            .map_or(Class::Normal, |at| self.classes[at]);
        self.fences[at] || self.classes[at] != before
    }

    fn has_room(&self, new: impl Iterator<Item = usize>) -> bool {
        let edges = (0..24).filter(|&at| self.is_edge(at)).count();
        edges + new.filter(|&at| !self.is_edge(at)).count() <= 6
    }
}

#[test]
fn any_ranges_and_fences_give_each_sector_its_class_until_the_table_is_full() {
    for seed in 0..300 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let cache = &mut rig(CLASSIC.ranges(3));
        let mut table = Table {
            classes: [Class::Normal; 24],
            fences: [false; 24],
        };
        for _ in 0..20 {
            let start = rng.usize(..22);
            if rng.u8(..6) == 0 {
                let fits = table.has_room([start].into_iter());
                assert_eq!(cache.fence(Lba(start as u64)).is_ok(), fits);
                table.fences[start] |= fits;
            } else {
                let end = rng.usize(start + 1..24);
                let class = [Class::Normal, Class::Bypass, Class::Protected][rng.usize(..3)];
                let fits = table.has_room(
                    [start, end]
                        .into_iter()
                        .filter(|&at| table.classes[at] != class),
                );
                // A refusal leaves even the blocks in the range alone.
                read(cache, start as u64..start as u64 + 1);
                let before = cache.usage();
                let outcome = cache.set_class(lbas(start as u64..end as u64), class);
                assert_eq!(outcome.is_ok(), fits, "seed {seed}");
                if fits {
                    table.classes[start..end].fill(class);
                } else {
                    assert_eq!(cache.usage(), before);
                }
            }
            assert_eq!(
                array::from_fn(|at| cache.class(Lba(at as u64))),
                table.classes
            );
        }
        for at in (1..24).filter(|&at| table.is_edge(at)).map(|at| at as u64) {
            cache.invalidate_all();
            assert_eq!(read(cache, at - 1..at), [Read(at - 1..at)], "seed {seed}");
        }
    }
}

#[test]
fn a_resident_range_of_any_length_is_refused_without_a_walk() {
    let cache = &mut rig_over(Disk::new(1 << 60), CLASSIC);
    assert_eq!(
        cache.set_class(lbas(0..1 << 60), Class::Resident),
        Err(ClassError::ResidentLimit {
            blocks: 1 << 57,
            limit: 32
        })
    );
}
