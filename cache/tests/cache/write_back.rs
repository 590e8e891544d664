//! Write-back as the 1987 paper defines it.

use finufo::{BlockDevice, Sectors};

use crate::disk::Command::{Flush, Read, Write};
use crate::rig::*;

#[test]
fn a_write_miss_stages_and_a_dirty_block_goes_only_when_it_is_evicted() {
    let cache = &mut rig(write_back(CLASSIC.size(Sectors(32))));
    cache.put(0..2).unwrap();
    let data = cache.put(4..5).unwrap();
    assert_eq!(commands(cache), [Read(2..8)]);
    assert_eq!((cache.usage().dirty, cache.stats().staged), (1, Sectors(6)));
    assert_eq!(
        (cache.stats().write_hits, cache.stats().write_misses),
        (1, 1)
    );
    assert_eq!(cache.get(4..5), Ok(data));
    assert_eq!(scan(cache, 100..148, 8), 6);
    assert_eq!(read(cache, 200..208), [Write(0..5), Read(200..208)]);
    let stats = cache.stats();
    assert_eq!(
        (
            stats.device_reads,
            stats.device_writes,
            stats.failed_write_backs
        ),
        (8, 1, 0)
    );
}

#[test]
fn a_flush_writes_each_dirty_block_once_and_then_flushes_the_device() {
    let cache = &mut rig(write_back(CLASSIC));
    cache.put(16..24).unwrap();
    cache.put(0..8).unwrap();
    cache.put(16..17).unwrap();
    cache.flush().unwrap();
    cache.flush().unwrap();
    assert_eq!(commands(cache), [Write(16..24), Write(0..8), Flush, Flush]);
}

#[test]
fn an_adaptive_cache_reads_nothing_for_a_write() {
    let cache = &mut rig(write_back(ADAPTIVE));
    cache.put(5..6).unwrap();
    cache.flush().unwrap();
    assert_eq!(commands(cache), [Write(5..6), Flush]);
}

#[test]
fn invalidating_drops_the_writes_inside_and_saves_those_beside() {
    let cache = &mut rig(write_back(CLASSIC));
    cache.put(0..8).unwrap();
    cache.invalidate(lbas(3..5)).unwrap();
    assert_eq!(commands(cache), [Write(0..3), Write(5..8)]);
    assert_eq!(read(cache, 0..8), [Read(0..8)]);
}

#[test]
fn a_read_that_runs_past_the_end_finds_the_device_up_to_date() {
    let cache = &mut rig(write_back(CLASSIC));
    cache.put(CAPACITY - 1..CAPACITY).unwrap();
    assert!(cache.get(CAPACITY - 2..CAPACITY + 1).is_err());
    assert_eq!(
        commands(cache),
        [
            Write(CAPACITY - 1..CAPACITY),
            Read(CAPACITY - 2..CAPACITY + 1)
        ]
    );
}

#[test]
fn a_write_back_that_cannot_stage_the_rest_of_its_block_holds_only_its_own_sectors() {
    let cache = &mut rig(write_back(CLASSIC));
    cache.device_mut().unreadable.insert(105);
    let data = cache.put(100..103).unwrap();
    cache.device_mut().unreadable.clear();
    assert_eq!(read(cache, 103..108), [Read(103..111)]);
    assert_eq!(cache.get(100..103), Ok(data));
    assert_eq!(commands(cache), []);
}
