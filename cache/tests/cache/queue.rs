//! The ordered write queue, alone and under every cache.

use finufo::{BlockDevice, ConfigError, Lba, OrderedCache, Sectors, WriteMode, WriteQueue};
use proptest::prelude::*;

use crate::designs::{Design, Layer};
use crate::disk::Command::{Discard, Flush, Read, Write};
use crate::disk::{Disk, Fault, Interruption, MOVED, Sector};
use crate::promises::idle;
use crate::rig::*;

/// Runs `test` on a blocking queue of eight sectors, and on an async one.
fn both(test: impl Fn(&mut dyn Layer)) {
    for design in [Design::Queue(8), Design::AsyncQueue(8)] {
        design.run(Disk::new(CAPACITY), &test);
    }
}

fn put_each(queue: &mut dyn Layer, lbas: impl IntoIterator<Item = u64>) {
    for lba in lbas {
        queue.put(lba..lba + 1).unwrap();
    }
}

fn queue(size: usize) -> WriteQueue<'static, Disk> {
    let places = || vec![[0xa5; 8]; size].leak();
    WriteQueue::new(Disk::new(CAPACITY), places(), places())
}

#[test]
fn only_the_newest_sector_is_replaced_and_only_neighbours_in_the_queue_merge() {
    both(|queue| {
        put_each(queue, [10, 10, 11, 50, 12, 11, 11]);
        assert_eq!((queue.queued_sectors().0, commands(queue)), (5, vec![]));
        queue.flush().unwrap();
        let writes = [10..12, 50..51, 12..13, 11..12].map(Write);
        assert_eq!(commands(queue), [&writes[..], &[Flush]].concat());
    });
}

#[test]
fn a_long_write_and_a_discard_wait_their_turn() {
    both(|queue| {
        put_each(queue, [7]);
        queue.put(100..109).unwrap();
        put_each(queue, [8]);
        queue.discard(lbas(7..9)).unwrap();
        let expected = [Write(7..8), Write(100..109), Write(8..9), Discard(7..9)];
        assert_eq!(commands(queue), expected);
    });
}

#[test]
fn a_read_sees_the_newest_copy_and_sends_no_write() {
    both(|queue| {
        put_each(queue, [10, 50]);
        let data = queue.put(10..12).unwrap();
        assert_eq!(
            (queue.get(10..12), commands(queue)),
            (Ok(data.clone()), vec![])
        );
        assert_eq!(queue.get(9..13).unwrap()[1..3], data);
        assert_eq!(commands(queue), [Read(9..13)]);
    });
}

#[test]
fn nothing_passes_a_refused_sector_until_it_is_stored() {
    both(|queue| {
        put_each(queue, [10, 11, 12, 50]);
        queue.disk().unwritable.insert(11);
        assert_eq!(queue.flush(), Err(Fault::Sector(11)));
        assert_eq!(queue.refused_sector(), Some(Lba(11)));
        assert_eq!(idle(queue), (Ok(false), None));
        assert_eq!(queue.put(60..61), Err(Fault::Sector(11)));
        assert_eq!(queue.put(60..90), Err(Fault::Sector(11)));
        assert_eq!(queue.discard(lbas(0..5)), Err(Fault::Sector(11)));
        assert!(queue.disk().medium.0.keys().eq([&10]));

        queue.disk().unwritable.clear();
        assert_eq!((queue.flush(), queue.refused_sector()), (Ok(()), None));
        assert!(queue.disk().medium.0.keys().eq(&[10, 11, 12, 50]));
    });
}

#[test]
fn after_the_queue_is_dropped_every_cache_shows_the_medium() {
    for design in Design::all(WriteMode::Through) {
        Design::Queue(8).run(Disk::new(CAPACITY), |queue| {
            let mut memory = design.memory();
            let cache = &mut *design.over(queue, &mut memory);
            cache.get(0..16).unwrap();
            put_each(cache, [3, 9]);
            cache.disk().unwritable.insert(3);
            assert_eq!(cache.flush(), Err(Fault::Sector(3)));
            assert_eq!(cache.refused_sector(), Some(Lba(3)));
            cache.drop_queue();
            read(cache, 0..16);
            assert_eq!((cache.flush(), cache.refused_sector()), (Ok(()), None));
            assert!(cache.disk().medium.0.is_empty());
        });
    }
}

#[test]
fn while_the_disk_is_busy_no_cache_over_a_queue_gives_a_command_for_a_write_or_a_hit() {
    for design in Design::all(WriteMode::Through) {
        Design::Queue(8).run(Disk::new(CAPACITY), |queue| {
            let mut memory = design.memory();
            let cache = &mut *design.over(queue, &mut memory);
            read(cache, 0..2);
            cache.disk().is_busy = true;
            put_each(cache, [20, 21, 40]);
            assert_eq!((commands(cache), read(cache, 0..2)), (vec![], vec![]));
            assert_eq!(idle(cache), (Ok(true), None));

            cache.disk().is_busy = false;
            while cache.idle().unwrap() {}
            assert!(cache.disk().medium.0.keys().eq(&[20, 21, 40]), "{design:?}");
        });
    }
}

#[test]
fn a_flush_that_does_not_wait_is_finished_by_idle_calls_and_survives_a_mount() {
    let queue = &mut queue(8);
    queue.set_flush_waits(false);
    put_each(queue, [10, 11]);
    queue.flush().unwrap();
    queue.revalidate();
    assert_eq!(commands(queue), []);
    assert_eq!(idle(queue), (Ok(true), Some(Write(10..11))));
    assert_eq!(idle(queue), (Ok(true), Some(Write(11..12))));
    assert_eq!(idle(queue), (Ok(false), Some(Flush)));

    put_each(queue, [12]);
    queue.disk().unwritable.insert(12);
    assert_eq!(queue.drain(), Err(Fault::Sector(12)));
    assert_eq!(queue.flush(), Err(Fault::Sector(12)));
}

#[test]
fn it_counts_how_full_it_got_and_how_often_a_write_waited() {
    let queue = &mut queue(4);
    put_each(queue, [1, 2, 3]);
    assert_eq!(
        (queue.stats().most_queued.0, queue.stats().times_full),
        (3, 0)
    );
    put_each(queue, [4, 4, 5, 6, 7, 8, 9]);
    assert_eq!(
        (queue.stats().most_queued.0, queue.stats().times_full),
        (4, 2)
    );
    assert_eq!(commands(queue), [Write(1..5), Write(5..9)]);
}

#[test]
fn settings_that_would_break_the_order_or_leave_no_cache_are_refused() {
    for (config, word) in [
        (COMPACT.write_mode(WriteMode::Back).ordered(), "write-back"),
        (COMPACT.ordered().queue(Sectors(31)), "at least one sector"),
    ] {
        let error = OrderedCache::ordered(Disk::new(9), &mut [0; 999], config).unwrap_err();
        assert!(matches!(error, ConfigError::Setting(rule) if rule.contains(word)));
    }
}

/// Whether each sector that `disk` stored left it in a state that `writes` pass through too.
fn keeps_order(disk: &Disk, writes: &[(u64, Sector)]) -> bool {
    let (mut found, mut plain) = (Disk::new(0).medium, Disk::new(0).medium);
    let mut writes = writes.iter();
    disk.stored.iter().all(|&(lba, sector)| {
        found.write(lba, &[sector]);
        while plain.0 != found.0 {
            let Some(&(lba, sector)) = writes.next() else {
                return false;
            };
            plain.write(lba, &[sector]);
        }
        true
    })
}

/// Takes random steps, and tries each write again until it is acknowledged.
fn is_ordered(design: Design, queue: Design, seed: u64) -> bool {
    let (mut writes, mut random) = (Vec::new(), fastrand::Rng::with_seed(seed));
    let disk = queue.run(Disk::new(40), |queue| {
        let mut memory = design.memory();
        let (cache, mut next) = (&mut *design.over(queue, &mut memory), 0u64);
        for _ in 0..200 {
            let first = [next, next.saturating_sub(1), random.u64(..24)][random.usize(..3)] % 24;
            let len = [1, 1, 1, 2, random.u64(1..12)][random.usize(..5)];
            match random.u8(..16) {
                0 => _ = cache.flush(),
                1..3 => _ = cache.idle(),
                3..5 => _ = cache.get(first..first + len),
                5 => {
                    let (after, moved) = (random.usize(..3), MOVED[random.usize(..3)]);
                    cache.disk().interruption = Some(Interruption { after, moved });
                }
                _ => {
                    let data = fresh(len);
                    while cache.write(Lba(first), &data).is_err() {}
                    writes.extend((first..).zip(data));
                    next = first + len;
                }
            }
        }
    });
    assert!(!disk.stored.is_empty());
    keeps_order(&disk, &writes)
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 1000, failure_persistence: None, ..Default::default() })]

    #[test]
    fn after_any_sector_the_medium_is_in_a_state_that_it_also_has_with_no_cache(
        design in prop::sample::select(Design::all(WriteMode::Through)),
        queue in (0..14usize).prop_flat_map(|size| {
            prop::sample::select(vec![Design::Queue(size), Design::AsyncQueue(size)])
        }),
        seed: u64,
    ) {
        prop_assert!(is_ordered(design, queue, seed));
    }
}

#[test]
fn that_check_fails_for_every_write_back_cache() {
    for design in Design::all(WriteMode::Back) {
        assert!(!is_ordered(design, Design::Queue(0), 1), "{design:?}");
    }
}
