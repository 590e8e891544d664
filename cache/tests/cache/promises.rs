//! The promises that every cache keeps, blocking and async. `power` and `model` have the rest.

use finufo::{BlockDevice, Lba, Sectors, WriteMode};

use crate::designs::{Design, Layer};
use crate::disk::{Command, Disk, Fault};
use crate::rig::*;

/// Tests each design over a driver that can scatter and gather, and over one that cannot.
fn each(designs: Vec<Design>, capacity: u64, test: impl Fn(&mut dyn Layer)) {
    for design in designs {
        for can_both in [true, false] {
            println!("{design:?}, scatter and gather: {can_both}");
            let disk = Disk {
                scatters: can_both,
                gathers: can_both,
                ..Disk::new(capacity)
            };
            design.run(disk, &test);
        }
    }
}

/// One idle call, which may give no more than one command.
pub fn idle(cache: &mut dyn Layer) -> (Result<bool, Fault>, Option<Command>) {
    commands(cache);
    let outcome = cache.idle();
    let mut log = commands(cache);
    assert!(log.len() <= 1, "{log:?}");
    (outcome, log.pop())
}

#[test]
fn a_bad_sector_in_the_staged_part_fails_only_its_own_read() {
    each(Design::in_every_mode(), CAPACITY, |cache| {
        cache.disk().unreadable.insert(29);
        let log: Vec<_> = (0..29).flat_map(|at| read(cache, at..at + 1)).collect();
        let stumbled = |command| matches!(command, Command::Read(span) if span.contains(&29));
        assert!(
            log.into_iter().any(stumbled),
            "it never staged the bad sector"
        );
        assert_eq!(cache.get(29..30), Err(Fault::Sector(29)));
        read(cache, 30..31);
    });
}

#[test]
fn a_failed_or_partial_fill_leaves_nothing_cached() {
    each(Design::in_every_mode(), CAPACITY, |cache| {
        cache.disk().unreadable.insert(13);
        assert_eq!(cache.get(0..20), Err(Fault::Sector(13)));
        assert_eq!(cache.counts().1.normal, 0);
        cache.disk().unreadable.clear();
        assert_eq!(read(cache, 0..20).len(), 1);
    });
}

#[test]
fn after_a_partial_write_reads_return_what_the_disk_holds() {
    each(Design::all(WriteMode::Through), CAPACITY, |cache| {
        let old = cache.get(0..16).unwrap();
        cache.disk().unwritable.insert(9);
        assert_eq!(cache.put(4..12), Err(Fault::Sector(9)));
        let now = cache.disk().medium.read(0..16);
        assert!(now[8] != old[8] && now[9] == old[9]);
        read(cache, 0..16);
    });
}

#[test]
fn a_failed_write_back_keeps_its_data_and_every_flush_reports_it() {
    each(Design::all(WriteMode::Back), CAPACITY, |cache| {
        cache.get(0..24).unwrap();
        let (stuck, other) = (cache.put(0..8).unwrap(), cache.put(16..24).unwrap());
        cache.disk().unwritable.insert(3);
        for _ in 0..2 {
            assert_eq!(cache.flush(), Err(Fault::Sector(3)));
            assert_eq!(cache.disk().flushed.read(16..24), other);
            scan(cache, 24..400, 4);
            assert_eq!(cache.get(0..8).as_ref(), Ok(&stuck));
        }
        assert!(cache.counts().0.failed_write_backs >= 2);
        cache.disk().unwritable.clear();
        assert_eq!(cache.flush(), Ok(()));
        assert_eq!(cache.disk().flushed.read(0..8), stuck);
    });
}

#[test]
fn a_failed_flush_of_the_device_is_reported() {
    each(Design::in_every_mode(), CAPACITY, |cache| {
        cache.put(0..1).unwrap();
        cache.disk().flush_fails = true;
        assert_eq!(cache.flush(), Err(Fault::Flush));
    });
}

#[test]
fn staging_never_runs_past_the_last_sector() {
    each(Design::all(WriteMode::Through), 61, |cache| {
        let mut log = (0..61).flat_map(|at| read(cache, at..at + 1));
        assert!(log.all(|command| matches!(command, Command::Read(span) if span.end <= 61)));
    });
}

#[test]
fn sectors_that_differ_only_above_bit_32_are_kept_apart() {
    each(Design::all(WriteMode::Through), 1 << 40, |cache| {
        for first in [5, 5 + (1 << 32), 5 + (1 << 39)].repeat(2) {
            read(cache, first..first + 2);
        }
    });
}

#[test]
fn nothing_stale_outlives_a_media_change_or_a_write_around_the_cache() {
    each(Design::in_every_mode(), CAPACITY, |cache| {
        read(cache, 0..16);
        cache.disk().write(Lba(7), &fresh(2)).unwrap();
        cache.forget(Some(lbas(7..9)));
        read(cache, 0..16);

        cache.put(0..4).unwrap();
        *cache.disk() = Disk::new(10);
        cache.forget(None);
        assert_eq!(cache.capacity().0, 10);
        read(cache, 0..10);
        cache.flush().unwrap();
        assert!(
            cache.disk().medium.0.is_empty(),
            "the old medium's writes reached the new"
        );
    });
}

#[test]
fn a_mount_trusts_nothing_that_was_cached() {
    each(Design::in_every_mode(), CAPACITY, |cache| {
        read(cache, 0..16);
        *cache.disk() = Disk::new(20);
        cache.disk().medium.write(0, &fresh(20));
        cache.revalidate();
        assert_eq!(cache.capacity().0, 20);
        read(cache, 0..16);
    });
}

#[test]
fn a_mount_loses_no_write() {
    each(Design::in_every_mode(), CAPACITY, |cache| {
        let data = cache.put(3..6).unwrap();
        cache.revalidate();
        cache.flush().unwrap();
        assert_eq!(cache.disk().flushed.read(3..6), data);
    });
}

#[test]
fn a_write_back_cache_loses_only_the_bad_sectors_and_names_each_so_that_it_can_be_given_up() {
    for bad in [&[8][..], &[0], &[24], &[9, 10, 14, 20]] {
        each(Design::all(WriteMode::Back), CAPACITY, |cache| {
            cache.get(0..25).unwrap();
            let mut expected: Vec<_> = (0..25)
                .flat_map(|at| cache.put(at..at + 1).unwrap())
                .collect();
            for &lba in bad {
                expected[lba as usize] = cache.disk().medium.get(lba);
                cache.disk().unwritable.insert(lba);
            }
            let mut left = bad.to_vec();
            while !left.is_empty() {
                assert!(cache.flush().is_err());
                assert_eq!(cache.disk().flushed.read(0..25), expected);
                let refused = cache.refused_sector().unwrap();
                left.remove(left.binary_search(&refused.0).unwrap());
                cache.forget(Some(refused..refused + Sectors(1)));
            }
            assert_eq!((cache.flush(), cache.refused_sector()), (Ok(()), None));
            assert_eq!(cache.get(0..25), Ok(expected));
        });
    }
}

#[test]
fn idle_calls_give_one_command_each_until_all_is_written_and_none_to_a_busy_disk() {
    each(Design::holding_back(), CAPACITY, |cache| {
        cache.get(0..24).unwrap();
        let data = [0..4, 20..21].map(|sectors| cache.put(sectors).unwrap());
        cache.disk().is_busy = true;
        assert_eq!(idle(cache), (Ok(true), None));
        cache.disk().is_busy = false;
        while idle(cache).0.unwrap() {}
        assert_eq!(
            [0..4, 20..21].map(|sectors| cache.disk().medium.read(sectors)),
            data
        );
    });
}

#[test]
fn a_write_back_that_fails_in_an_idle_call_is_counted_and_lets_others_go_first() {
    each(Design::all(WriteMode::Back), CAPACITY, |cache| {
        cache.get(0..24).unwrap();
        let data = [0..1, 20..21].map(|sectors| cache.put(sectors).unwrap());
        cache.disk().unwritable.insert(0);
        assert_eq!(idle(cache).0, Err(Fault::Sector(0)));
        assert_eq!(idle(cache), (Ok(true), Some(Command::Write(20..21))));
        assert_eq!(cache.counts().0.failed_write_backs, 1);
        cache.disk().unwritable.clear();
        assert_eq!(idle(cache), (Ok(false), Some(Command::Write(0..1))));
        assert_eq!(cache.disk().medium.read(0..1), data[0]);
    });
}
