//! The compact cache's own rules: what it keeps, stages and merges, and its limits.

use std::ops::Range;

use finufo::{CompactCache, CompactConfig, ConfigError, Costs, Sectors, WriteMode};
use proptest::prelude::*;

use crate::designs::{Design, Layer};
use crate::disk::Command::{self, Discard, Flush, Read, Write};
use crate::disk::Disk;
use crate::promises::idle;
use crate::rig::*;

const BACK: CompactConfig = COMPACT.write_mode(WriteMode::Back);

/// Runs `test` on the blocking cache and on the async one.
fn both(config: CompactConfig, test: impl Fn(&mut dyn Layer)) {
    for design in [Design::Compact(config), Design::AsyncCompact(config)] {
        design.run(Disk::new(CAPACITY), &test);
    }
}

fn one(lba: u64) -> Range<u64> {
    lba..lba + 1
}

/// Where `count` files are after `offset` sectors of each.
fn files(count: u64, offset: u64) -> impl Iterator<Item = u64> {
    (1..=count).map(move |file| 10_000 * file + offset)
}

fn sectors(command: &Command) -> Range<u64> {
    match command {
        Read(sectors) | Write(sectors) => sectors.clone(),
        Discard(_) | Flush => 0..0,
    }
}

fn len(command: &Command) -> u64 {
    sectors(command).count() as u64
}

#[test]
fn nearly_all_of_its_memory_holds_data() {
    for (kib, sectors) in [(2, 3), (4, 7), (16, 31), (64, 125)] {
        assert_eq!(CompactConfig::new().size_in(kib * 1024, 512).0, sectors);
    }
}

#[test]
fn a_buffer_of_the_stated_size_does_at_any_address_and_a_byte_less_does_not() {
    let needed = COMPACT.buffer_bytes(8);
    let mut memory = vec![0xa5; needed + 64];
    for start in 0..64 {
        let mut blocks = |len| {
            let buffer = &mut memory[start..][..len];
            CompactCache::new(Disk::new(9), buffer, COMPACT).map(|cache| cache.usage().blocks)
        };
        assert_eq!(blocks(needed), Ok(31));
        let given = needed - 1;
        assert_eq!(blocks(given), Err(ConfigError::Memory { needed, given }));
    }
}

#[test]
fn a_bad_setting_is_named() {
    for (config, word) in [
        (COMPACT.size(Sectors(0)), "1 to 4,096"),
        (COMPACT.size(Sectors(4097)), "1 to 4,096"),
        (COMPACT.erase_page(Sectors(0)), "erase page"),
        (COMPACT.erase_page(Sectors(24)), "erase page"),
        (COMPACT.longest_command(Sectors(0)), "longest command"),
    ] {
        let error = CompactCache::new(Disk::new(9), &mut [0; 999], config).unwrap_err();
        assert!(error.to_string().contains(word), "{error}");
    }
}

#[test]
fn sectors_that_are_used_again_stay_while_a_file_streams_past() {
    both(COMPACT, |cache| {
        let tables = [7, 300, 301, 900];
        for lba in tables.repeat(3) {
            read(cache, one(lba));
        }
        for cluster in (10_000..12_000).step_by(64) {
            scan(cache, cluster..cluster + 64, 1);
            for lba in tables {
                assert_eq!(read(cache, one(lba)), [], "{lba} after {cluster}");
            }
        }
    });
}

#[test]
fn a_sector_that_was_evicted_before_its_second_use_is_kept_after_it() {
    both(COMPACT, |cache| {
        let mut strays = (1000..).step_by(50);
        for turn in 0..20 {
            assert_eq!(read(cache, one(7)).is_empty(), turn >= 2, "turn {turn}");
            for lba in strays.by_ref().take(35) {
                read(cache, one(lba));
            }
        }
    });
}

#[test]
fn up_to_four_files_read_in_turn_each_get_their_share() {
    for (count, sectors_a_command) in [(1, 20), (2, 12), (3, 8), (4, 6)] {
        both(COMPACT, |cache| {
            let lbas = (0..1000).flat_map(|offset| files(count, offset));
            let commands: usize = lbas.map(|lba| read(cache, one(lba)).len()).sum();
            let most = 1000 * count as usize / sectors_a_command;
            assert!(commands <= most, "{commands} for {count} files");
        });
    }
}

#[test]
fn requests_of_several_sectors_are_read_ahead_for_too() {
    both(COMPACT, |cache| {
        let commands = scan(cache, 0..8000, 8);
        assert!(commands <= 400, "{commands}");
    });
}

#[test]
fn staging_stops_when_reads_turn_random_and_resumes_with_the_next_file() {
    both(COMPACT, |cache| {
        scan(cache, 0..1000, 1);
        let mut random = fastrand::Rng::with_seed(1);
        let lbas = (0..1000).map(|_| random.u64(20_000..CAPACITY));
        let log: Vec<_> = lbas.flat_map(|lba| read(cache, one(lba))).collect();
        assert!(log.iter().map(len).sum::<u64>() <= 1010);
        assert!(scan(cache, 2000..3000, 1) <= 60);
    });
}

#[test]
fn nothing_is_staged_where_a_command_costs_nothing() {
    both(COMPACT.costs(Costs::new(0, 2)), |cache| {
        assert_eq!(scan(cache, 0..200, 1), 200);
    });
}

#[test]
fn a_command_that_costs_less_than_a_sector_is_still_worth_saving() {
    for command in [20, 199, 200] {
        both(COMPACT.costs(Costs::new(command, 200)), |cache| {
            let commands = scan(cache, 0..3000, 1);
            assert!(commands <= 3000 / 15, "{commands} at a cost of {command}");
        });
    }
}

#[test]
fn a_file_that_is_read_backwards_is_staged_for() {
    for (page_bytes, most) in [(200u64, 0.15), (512, 0.16), (700, 0.15), (4096, 0.2)] {
        both(COMPACT, |cache| {
            let pages = (10_000..12_000).map(|page| page * page_bytes).rev();
            let lbas = pages.flat_map(|start| start / 512..(start + page_bytes).div_ceil(512));
            let lbas = Vec::from_iter(lbas);
            let log = lbas.iter().flat_map(|&lba| read(cache, one(lba)));
            let time: u64 = log.map(|command| 500 + 40 * len(&command)).sum();
            let share = time as f64 / (540 * lbas.len()) as f64;
            assert!(share <= most, "{share} in pages of {page_bytes} bytes");
        });
    }
}

#[test]
fn dirty_neighbours_share_a_command_and_the_oldest_run_goes_first() {
    both(BACK, |cache| {
        for sectors in [40..41, 12..14, 90..91, 10..12, 14..15, 11..13] {
            cache.put(sectors).unwrap();
        }
        let data = cache.get(10..15).unwrap();
        cache.flush().unwrap();
        let expected = [Write(40..41), Write(90..91), Write(10..15), Flush];
        assert_eq!(commands(cache), expected);
        assert_eq!(cache.disk().medium.read(10..15), data);
    });
}

#[test]
fn the_writes_of_four_files_are_merged_apart() {
    both(BACK, |cache| {
        for lba in (0..1000).flat_map(|offset| files(4, offset)) {
            cache.put(one(lba)).unwrap();
        }
        cache.flush().unwrap();
        let log = commands(cache);
        assert_eq!(log.iter().map(len).sum::<u64>(), 4000);
        assert!(log.len() <= 4000 / 7, "{}", log.len());
    });
}

#[test]
fn a_request_of_more_than_half_the_cache_goes_around_it() {
    both(BACK, |cache| {
        cache.put(one(7)).unwrap();
        cache.put(100..117).unwrap();
        assert_eq!(commands(cache), [Write(100..117)]);
        assert_eq!(read(cache, 200..217), [Read(200..217)]);
        assert_eq!(cache.counts().1.normal, 1);
    });
}

#[test]
fn a_merged_write_stops_at_an_erase_page_and_a_long_one_is_split_there() {
    both(BACK.erase_page(Sectors(16)), |cache| {
        for first in (10..22).step_by(4) {
            cache.put(first..first + 4).unwrap();
        }
        cache.flush().unwrap();
        assert_eq!(commands(cache), [Write(10..16), Write(16..22), Flush]);
        cache.put(40..70).unwrap();
        let expected = [Write(40..48), Write(48..64), Write(64..70)];
        assert_eq!(commands(cache), expected);
    });
}

#[test]
fn a_discard_reaches_the_device_and_drops_clean_and_dirty_sectors() {
    both(BACK, |cache| {
        read(cache, 10..12);
        cache.put(12..16).unwrap();
        cache.discard(lbas(11..14)).unwrap();
        cache.flush().unwrap();
        assert_eq!(commands(cache), [Discard(11..14), Write(14..16), Flush]);
        assert_eq!(read(cache, one(10)), []);
        assert_eq!(read(cache, 11..14).len(), 1);
    });
}

#[test]
fn with_idle_calls_the_reads_of_files_that_are_playing_need_no_command() {
    let short = COMPACT.longest_command(Sectors(4));
    for (config, count) in [(COMPACT, 1), (COMPACT, 4), (short, 2)] {
        both(config, |cache| {
            for offset in 0..1000 {
                for lba in files(count, offset) {
                    let log = read(cache, one(lba));
                    assert!(offset < 16 || log.is_empty(), "{log:?}");
                    idle(cache).0.unwrap();
                }
            }
        });
    }
}

#[test]
fn idle_calls_write_one_run_each_and_say_when_none_is_left() {
    both(BACK, |cache| {
        assert_eq!(idle(cache), (Ok(false), None));
        for sectors in [50..52, 10..11, 52..53] {
            cache.put(sectors).unwrap();
        }
        assert_eq!(idle(cache), (Ok(true), Some(Write(50..53))));
        assert_eq!(idle(cache), (Ok(false), Some(Write(10..11))));
        assert_eq!(idle(cache), (Ok(false), None));
    });
}

/// Short runs of reads or writes, many of which end just as staging for them begins.
fn requests() -> impl Strategy<Value = Vec<Command>> {
    let step = prop_oneof![4 => 1..3u64, 1 => 3..40u64];
    let run = (0..2000u64, step, 1..8u64, prop::bool::weighted(0.7));
    prop::collection::vec(run, 0..150).prop_map(|runs| {
        let expand = |(first, step, count, is_read): (u64, u64, u64, bool)| {
            let kind = if is_read { Read } else { Write };
            (0..count).map(move |turn| kind(first + turn * step..first + (turn + 1) * step))
        };
        runs.into_iter().flat_map(expand).collect()
    })
}

/// The commands that `requests` and a last flush come to.
fn replay(config: CompactConfig, requests: &[Command], has_idle_moments: bool) -> Vec<Command> {
    let disk = Design::Compact(config).run(Disk::new(CAPACITY), |cache| {
        for request in requests {
            match request {
                Read(sectors) => cache.get(sectors.clone()).unwrap(),
                _ => cache.put(sectors(request)).unwrap(),
            };
            while has_idle_moments && cache.idle().unwrap() {}
        }
        cache.flush().unwrap();
    });
    disk.log
}

fn any_size_and_mode() -> impl Strategy<Value = CompactConfig> {
    (1..70u64, prop::sample::select(&[COMPACT, BACK]))
        .prop_map(|(size, config)| config.size(Sectors(size)))
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 200, failure_persistence: None, ..Default::default() })]

    #[test]
    fn the_device_is_never_busy_for_longer_than_without_a_cache_plus_a_64th_and_a_command(
        config in any_size_and_mode(),
        command in 0..100u64,
        requests in requests(),
    ) {
        let time = |log: &[Command]| {
            let moves = log.iter().filter(|it| **it != Flush);
            moves.map(|it| command + len(it)).sum::<u64>()
        };
        let log = replay(config.costs(Costs::new(command as u32, 1)), &requests, false);
        prop_assert!(time(&log) <= time(&requests) * 65 / 64 + command);
    }

    #[test]
    fn no_command_is_too_long_and_no_write_crosses_an_erase_page(
        config in any_size_and_mode(),
        (longest, page) in (1..20u64, (0..6).prop_map(|bits| 1u64 << bits)),
        has_idle_moments: bool,
        requests in requests(),
    ) {
        let config = config.longest_command(Sectors(longest)).erase_page(Sectors(page));
        for command in replay(config, &requests, has_idle_moments) {
            prop_assert!(len(&command) <= longest, "{command:?}");
            if let Write(sectors) = command {
                prop_assert_eq!(sectors.start / page, (sectors.end - 1) / page);
            }
        }
    }
}

#[test]
fn a_reader_that_goes_backwards_stops_staging_at_sector_zero() {
    for start in 40..70 {
        both(COMPACT.size(Sectors(16)), |cache| {
            for lba in (0..start).rev() {
                read(cache, lba..lba + 1);
            }
        });
    }
}
