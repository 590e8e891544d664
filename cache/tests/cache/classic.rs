//! The rules of the 1987 design, command by command.

use finufo::{BlockDevice, Config, Lba, Sectors};

use crate::disk::Command::{Flush, Read, Write};
use crate::disk::{Disk, Fault};
use crate::rig::*;

#[test]
fn a_miss_stages_eight_sectors_from_the_missed_one() {
    let cache = &mut rig(CLASSIC);
    assert_eq!(read(cache, 13..14), [Read(13..21)]);
    assert_eq!(read(cache, 14..21), []);
    assert_eq!(read(cache, 21..22), [Read(21..29)]);
    assert_eq!(read(cache, 19..23), []);
}

#[test]
fn staging_stops_at_a_cached_sector_a_fence_and_the_end() {
    let cache = &mut rig(CLASSIC);
    cache.fence(Lba(103)).unwrap();
    read(cache, 13..14);
    assert_eq!(read(cache, 10..11), [Read(10..13)]);
    assert_eq!(read(cache, 100..101), [Read(100..103)]);
    assert_eq!(
        read(cache, CAPACITY - 1..CAPACITY),
        [Read(CAPACITY - 1..CAPACITY)]
    );
    assert_eq!(read(cache, CAPACITY - 1..CAPACITY), []);
}

#[test]
fn a_long_read_fetches_all_that_it_lacks_in_one_command() {
    let cache = &mut rig(CLASSIC);
    read(cache, 0..1);
    read(cache, 20..21);
    assert_eq!(read(cache, 4..38), [Read(8..44)]);
    assert_eq!(read(cache, 0..44), []);
    // Three blocks before the one at 20, and two after it.
    assert_eq!(cache.usage().normal, 6);
    assert_eq!(cache.stats().staged, Sectors(7 + 7 + 6));
}

#[test]
fn a_driver_that_cannot_scatter_still_gets_one_command_a_miss() {
    let cache = &mut rig_over(
        Disk {
            scatters: false,
            ..Disk::new(CAPACITY)
        },
        CLASSIC,
    );
    assert_eq!(read(cache, 0..3), [Read(0..8)]);
    assert_eq!(read(cache, 100..111), [Read(100..111)]);
    assert!(!cache.can_scatter() && rig(CLASSIC).can_scatter());
}

#[test]
fn a_read_longer_than_the_cache_is_one_command() {
    let cache = &mut rig(CLASSIC);
    assert_eq!(read(cache, 0..2000), [Read(0..2000)]);
    assert_eq!(read(cache, 1488..2000), []);
}

#[test]
fn a_write_goes_through_updates_what_is_cached_and_stages_nothing() {
    let cache = &mut rig(CLASSIC);
    read(cache, 0..1);
    cache.put(6..10).unwrap();
    cache.flush().unwrap();
    assert_eq!(commands(cache), [Write(6..10), Flush]);
    assert_eq!(read(cache, 0..8), []);
    assert_eq!(read(cache, 8..9), [Read(8..16)]);
}

#[test]
fn the_hand_spares_a_block_that_was_read_or_written_again_once() {
    let cache = &mut rig(CLASSIC.size(Sectors(32)));
    let held = |cache: &Rig| [0, 100, 200, 300].map(|at| cache.contains(lbas(at..at + 8)));
    for first in [0, 100, 200, 300, 1] {
        read(cache, first..first + 1);
    }
    cache.put(203..204).unwrap();
    for (first, left) in [
        (400, [true, false, true, true]),
        (500, [true, false, true, false]),
        (600, [false, false, true, false]),
        (700, [false, false, true, false]),
        (800, [false; 4]),
    ] {
        read(cache, first..first + 1);
        assert_eq!(held(cache), left, "after a miss at {first}");
    }
}

#[test]
fn pairs_stage_one_block_more_after_two_reads_a_block_apart() {
    let cache = &mut rig(Config::classic_in_pairs()
        .size(Sectors(512))
        .block(Sectors(4)));
    assert_eq!(read(cache, 0..4), [Read(0..4)]);
    assert_eq!(read(cache, 50..54), [Read(50..54)]);
    assert_eq!(read(cache, 4..8), [Read(4..12)]);
    // A sector that is read again and again stays in mind among any number of others.
    for other in 0..40 {
        read(cache, 8..12);
        read(cache, 1000 + 10 * other..1001 + 10 * other);
    }
    assert_eq!(read(cache, 12..16), [Read(12..20)]);
}

#[test]
fn requests_past_the_end_fail_in_the_devices_words_and_empty_ones_do_nothing() {
    let cache = &mut rig(CLASSIC);
    read(cache, CAPACITY - 2..CAPACITY);
    assert_eq!(
        cache.get(CAPACITY - 2..CAPACITY + 1),
        Err(Fault::PastTheEnd)
    );
    assert_eq!(cache.put(CAPACITY..CAPACITY + 1), Err(Fault::PastTheEnd));
    assert_eq!(
        cache.read(Lba(u64::MAX), &mut fresh(2)),
        Err(Fault::PastTheEnd)
    );
    assert_eq!(commands(cache).len(), 3);
    let before = cache.stats();
    assert_eq!(
        (cache.read(Lba(5), &mut []), cache.write(Lba(5), &[])),
        (Ok(()), Ok(()))
    );
    assert_eq!((commands(cache), cache.stats()), (vec![], before));
    assert_eq!((before.device_reads, before.device_writes), (3, 1));
}

#[test]
fn the_statistics_count_what_happened() {
    let cache = &mut rig(CLASSIC.size(Sectors(32)));
    scan(cache, 0..48, 2);
    for sectors in [40..42, 46..50, 90..91] {
        cache.put(sectors).unwrap();
    }
    let stats = cache.stats();
    assert_eq!(
        [stats.reads(), stats.read_hits, stats.read_misses],
        [24, 18, 6]
    );
    assert_eq!(
        [stats.writes(), stats.write_hits, stats.write_misses],
        [3, 1, 2]
    );
    assert_eq!(
        [stats.device_reads, stats.device_writes, stats.evictions],
        [6, 3, 2]
    );
    assert_eq!(stats.staged, Sectors(36));
    assert!(format!("{cache:?}").contains("read_hits: 18"));
    cache.reset_stats();
    assert_eq!(cache.stats(), Default::default());
}

#[test]
fn a_miss_of_exactly_one_block_counts_like_any_other() {
    let cache = &mut rig(CLASSIC.size(Sectors(32)));
    assert_eq!(scan(cache, 0..48, 8), 6);
    let stats = cache.stats();
    assert_eq!(
        [
            stats.read_misses,
            stats.device_reads,
            stats.evictions,
            stats.staged.0
        ],
        [6, 6, 2, 0]
    );
}

#[test]
fn pairs_stop_at_a_fence_and_stage_nothing_that_would_take_a_second_command() {
    let config = Config::classic_in_pairs()
        .size(Sectors(512))
        .block(Sectors(4));
    let cache = &mut rig(config);
    cache.fence(Lba(8)).unwrap();
    read(cache, 0..4);
    assert_eq!(read(cache, 4..8), [Read(4..8)]);

    let cache = &mut rig_over(
        Disk {
            scatters: false,
            ..Disk::new(CAPACITY)
        },
        config,
    );
    read(cache, 0..4);
    assert_eq!(read(cache, 4..12), [Read(4..12)]);
}
