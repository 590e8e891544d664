//! What a failing disk does to every design of cache. The model test mixes these at random.

use finufo::{BlockDevice, Lba};

use crate::disk::{Command, Disk, Fault};
use crate::rig::*;

/// Every design, over a driver that can scatter and over one that cannot.
fn rigs(change: fn(finufo::Config) -> finufo::Config) -> impl Iterator<Item = Rig> {
    every_design().into_iter().flat_map(move |config| {
        [true, false].map(|scatters| {
            rig_over(
                Disk {
                    scatters,
                    ..Disk::new(CAPACITY)
                },
                change(config),
            )
        })
    })
}

fn both_modes() -> impl Iterator<Item = Rig> {
    rigs(|config| config).chain(rigs(write_back))
}

#[test]
fn a_bad_sector_in_the_staged_part_fails_only_its_own_read() {
    for mut cache in both_modes() {
        cache.device_mut().unreadable.insert(29);
        let log: Vec<_> = (0..29)
            .flat_map(|at| read(&mut cache, at..at + 1))
            .collect();
        let stumbled = |command| matches!(command, Command::Read(span) if span.contains(&29));
        assert!(
            log.into_iter().any(stumbled),
            "{cache:?} never staged the bad sector"
        );
        assert_eq!(cache.get(29..30), Err(Fault::Sector(29)));
        read(&mut cache, 30..31);
    }
}

#[test]
fn a_failed_or_partial_fill_leaves_nothing_cached() {
    for mut cache in both_modes() {
        cache.device_mut().unreadable.insert(13);
        assert_eq!(cache.get(0..20), Err(Fault::Sector(13)));
        assert_eq!(cache.usage().normal, 0);
        cache.device_mut().unreadable.clear();
        assert_eq!(read(&mut cache, 0..20).len(), 1);
    }
}

#[test]
fn after_a_partial_write_reads_return_what_the_disk_holds() {
    for mut cache in rigs(|config| config) {
        let old = cache.get(0..16).unwrap();
        cache.device_mut().unwritable.insert(9);
        assert_eq!(cache.put(4..12), Err(Fault::Sector(9)));
        let now = cache.device().medium.read(0..16);
        assert!(now[8] != old[8] && now[9] == old[9]);
        read(&mut cache, 0..16);
    }
}

#[test]
fn a_failed_write_back_keeps_its_data_and_every_flush_reports_it() {
    for mut cache in rigs(write_back) {
        cache.get(0..24).unwrap();
        let (stuck, other) = (cache.put(0..8).unwrap(), cache.put(16..24).unwrap());
        cache.device_mut().unwritable.insert(3);
        for _ in 0..2 {
            assert_eq!(cache.flush(), Err(Fault::Sector(3)));
            assert_eq!(cache.device().flushed.read(16..24), other);
            scan(&mut cache, 24..400, 4);
            assert_eq!(cache.get(0..8).as_ref(), Ok(&stuck));
        }
        assert!(cache.stats().failed_write_backs >= 2);
        cache.device_mut().unwritable.clear();
        assert_eq!(cache.flush(), Ok(()));
        assert_eq!(cache.device().flushed.read(0..8), stuck);
    }
}

#[test]
fn a_failed_flush_of_the_device_is_reported() {
    for mut cache in both_modes() {
        cache.put(0..1).unwrap();
        cache.device_mut().flush_fails = true;
        assert_eq!(cache.flush(), Err(Fault::Flush));
    }
}

#[test]
fn staging_never_runs_past_the_last_sector() {
    for config in every_design() {
        let cache = &mut rig_over(Disk::new(61), config);
        let mut log = (0..61).flat_map(|at| read(cache, at..at + 1));
        assert!(log.all(|command| matches!(command, Command::Read(span) if span.end <= 61)));
    }
}

#[test]
fn sectors_that_differ_only_above_bit_32_are_kept_apart() {
    for config in every_design() {
        let cache = &mut rig_over(Disk::new(1 << 40), config);
        for first in [5, 5 + (1 << 32), 5 + (1 << 39)].repeat(2) {
            read(cache, first..first + 2);
        }
    }
}

#[test]
fn nothing_stale_outlives_a_media_change_or_a_write_around_the_cache() {
    for mut cache in both_modes() {
        read(&mut cache, 0..16);
        cache.device_mut().write(Lba(7), &fresh(2)).unwrap();
        cache.invalidate(lbas(7..9)).unwrap();
        read(&mut cache, 0..16);

        cache.put(0..4).unwrap();
        *cache.device_mut() = Disk::new(10);
        cache.invalidate_all();
        assert_eq!(cache.capacity().0, 10);
        read(&mut cache, 0..10);
        cache.flush().unwrap();
        assert!(
            cache.into_device().medium.0.is_empty(),
            "the old medium's writes reached the new"
        );
    }
}

#[test]
fn a_write_back_that_cannot_stage_the_rest_of_its_block_holds_only_its_own_sectors() {
    let cache = &mut rig(write_back(CLASSIC));
    cache.device_mut().unreadable.insert(105);
    let data = cache.put(100..103).unwrap();
    cache.device_mut().unreadable.clear();
    assert_eq!(read(cache, 103..108), [Command::Read(103..111)]);
    assert_eq!(cache.get(100..103), Ok(data));
    assert_eq!(commands(cache), []);
}
