//! Merged writes, and the calls and limits that bound a command.

use finufo::{BlockDevice, Config, Sectors};

use crate::disk::Command::{Discard, Flush, Read, Write};
use crate::disk::Disk;
use crate::rig::*;

/// Each merging cache, over a driver that gathers and over one that does not.
fn merging(adjust: impl Fn(Config) -> Config) -> impl Iterator<Item = Rig> {
    let configs = [CLASSIC.merge_writes(), ADAPTIVE].map(|config| adjust(write_back(config)));
    configs.into_iter().flat_map(|config| {
        [true, false].map(|can| {
            let disk = Disk {
                scatters: can,
                gathers: can,
                ..Disk::new(CAPACITY)
            };
            rig_over(disk, config)
        })
    })
}

#[test]
fn neighbours_go_in_one_command_in_whatever_order_they_were_written() {
    for mut cache in merging(|config| config) {
        for sectors in [10..13, 30..33, 7..10, 13..30, 40..41] {
            cache.put(sectors).unwrap();
        }
        let data = cache.get(7..33).unwrap();
        cache.flush().unwrap();
        assert_eq!(commands(&mut cache), [Write(7..33), Write(40..41), Flush]);
        assert_eq!(cache.device().medium.read(7..33), data);
    }
}

#[test]
fn an_eviction_takes_the_victims_neighbours_along() {
    for mut cache in merging(|config| config) {
        (0..2000).for_each(|at| _ = cache.put(at..at + 1).unwrap());
        let log = commands(&mut cache);
        assert!(!log.is_empty());
        for command in log {
            assert!(
                matches!(&command, Write(run) if run.end - run.start >= 32),
                "{command:?}"
            );
        }
    }
}

#[test]
fn no_write_is_split_whatever_its_length() {
    for mut cache in merging(|config| config.size(Sectors(64))) {
        let mut ends = vec![0];
        for len in (1..100).chain([5; 40]) {
            let first = ends[ends.len() - 1];
            cache.put(first..first + len).unwrap();
            ends.push(first + len);
        }
        cache.flush().unwrap();
        for command in commands(&mut cache) {
            let is_whole = matches!(&command, Write(run) if ends.contains(&run.start) && ends.contains(&run.end));
            assert!(is_whole || command == Flush, "{command:?}");
        }
    }
}

#[test]
fn a_run_goes_before_it_would_outgrow_a_command_from_either_end() {
    for writes in [[0..10, 10..22], [12..22, 0..12]] {
        for mut cache in merging(|config| config.longest_command(Sectors(20))) {
            for sectors in writes.clone() {
                cache.put(sectors).unwrap();
            }
            assert_eq!(commands(&mut cache), [Write(writes[0].clone())]);
            cache.flush().unwrap();
            assert_eq!(commands(&mut cache), [Write(writes[1].clone()), Flush]);
        }
    }
}

#[test]
fn a_merged_write_stays_in_its_erase_page() {
    for mut cache in merging(|config| config.merge_within(Sectors(16))) {
        (10..40).for_each(|at| _ = cache.put(at..at + 1).unwrap());
        cache.flush().unwrap();
        assert_eq!(
            commands(&mut cache),
            [Write(10..16), Write(16..32), Write(32..40), Flush]
        );
    }
}

#[test]
fn no_command_is_longer_than_the_limit() {
    for mut cache in merging(|config| config.longest_command(Sectors(12))) {
        (0..50).for_each(|at| _ = cache.put(at..at + 1).unwrap());
        cache.put(100..150).unwrap();
        cache.get(200..250).unwrap();
        (300..900).for_each(|at| _ = cache.get(at..at + 1).unwrap());
        cache.flush().unwrap();
        let lengths = commands(&mut cache)
            .into_iter()
            .map(|command| match command {
                Read(sectors) | Write(sectors) => sectors.end - sectors.start,
                _ => 0,
            });
        assert_eq!(lengths.max(), Some(12));
    }
}

#[test]
fn an_idle_moment_takes_one_command_and_says_whether_more_is_due() {
    for mut cache in merging(|config| config) {
        for sectors in [0..4, 50..51, 4..12] {
            cache.put(sectors).unwrap();
        }
        let mut idle = || (cache.idle(), commands(&mut cache));
        assert_eq!(idle(), (Ok(true), vec![Write(0..12)]));
        assert_eq!(idle(), (Ok(false), vec![Write(50..51)]));
        assert_eq!(idle(), (Ok(false), vec![]));
    }
}

#[test]
fn a_cache_gathers_if_its_driver_does() {
    for cache in merging(|config| config) {
        assert_eq!(cache.can_gather(), cache.device().gathers);
    }
}

#[test]
fn a_discard_drops_what_is_cached_and_reaches_the_device() {
    for mut cache in merging(|config| config) {
        cache.put(0..8).unwrap();
        cache.discard(lbas(0..8)).unwrap();
        assert!(!cache.contains(lbas(0..1)));
        cache.flush().unwrap();
        assert_eq!(commands(&mut cache), [Discard(0..8), Flush]);
    }
}
