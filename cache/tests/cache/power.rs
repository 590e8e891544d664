//! Cuts the power in the middle of every command of a workload, for every design of cache.

use std::collections::BTreeMap;

use finufo::{Lba, WriteMode};

use crate::designs::Design;
use crate::disk::{DISCARDED, Disk, Medium, Sector};
use crate::rig::*;

const AREA: u64 = 160;

/// What each sector may hold after the cut: its last safe value, or any that was written since.
/// If one of those is a discard, it may hold anything.
#[derive(Default)]
struct Allowed(BTreeMap<u64, Vec<Sector>>);

impl Allowed {
    fn add(&mut self, first: u64, data: &[Sector]) {
        for (lba, &sector) in (first..).zip(data) {
            self.0
                .entry(lba)
                .or_insert(vec![lba.to_le_bytes()])
                .push(sector);
        }
    }

    fn only_the_latest(&mut self) {
        self.0
            .values_mut()
            .for_each(|values| drop(values.drain(..values.len() - 1)));
    }

    fn wrong_sectors(&self, medium: &Medium) -> usize {
        let strays = medium
            .0
            .iter()
            .filter(|&(lba, &held)| !self.0.contains_key(lba) && held != lba.to_le_bytes());
        let lost = self.0.iter().filter(|&(&lba, values)| {
            !values.contains(&medium.get(lba)) && !values.contains(&DISCARDED)
        });
        strays.count() + lost.count()
    }
}

struct Wreck {
    disk: Disk,
    /// If an acknowledged write is safe.
    since_write: Allowed,
    /// If only an acknowledged flush makes it so.
    since_flush: Allowed,
}

/// Runs the same workload every time, up to the first error.
fn run(design: Design, can_both: bool, cut_at: Option<usize>) -> Wreck {
    let mut disk = Disk {
        cut_at,
        scatters: can_both,
        gathers: can_both,
        ..Disk::new(AREA)
    };
    let mut memory = design.memory();
    let mut cache = design.over(&mut disk, &mut memory);
    let (mut since_write, mut since_flush) = (Allowed::default(), Allowed::default());
    let mut rng = fastrand::Rng::with_seed(1987);
    for _ in 0..220 {
        let (first, len) = (rng.u64(..AREA - 20), rng.u64(1..20));
        let mut allow = |data: &[Sector]| {
            since_write.add(first, data);
            since_flush.add(first, data);
        };
        let outcome = match rng.u8(..26) {
            0..2 => cache.flush().inspect(|()| since_flush.only_the_latest()),
            2..10 => cache.get(first..first + len).map(drop),
            10 => cache.idle().map(drop),
            11 => {
                allow(&vec![DISCARDED; len as usize]);
                cache.discard(lbas(first..first + len))
            }
            _ => {
                let data = fresh(len);
                allow(&data);
                cache
                    .write(Lba(first), &data)
                    .inspect(|()| since_write.only_the_latest())
            }
        };
        if outcome.is_err() {
            break;
        }
    }
    drop(cache);
    Wreck {
        disk,
        since_write,
        since_flush,
    }
}

fn wrecks(design: Design) -> impl Iterator<Item = Wreck> {
    let mut drivers = Vec::from([true, false].map(|can| (can, run(design, can, None).disk.log)));
    // Most designs give both drivers the same commands.
    drivers.dedup_by(|one, other| one.1 == other.1);
    drivers.into_iter().flat_map(move |(can_both, log)| {
        assert!(log.len() > 100);
        (0..log.len()).map(move |cut| run(design, can_both, Some(cut)))
    })
}

#[test]
fn write_through_keeps_every_acknowledged_write() {
    let all = Design::all(WriteMode::Through).into_iter().flat_map(wrecks);
    let cuts =
        all.inspect(|wreck| assert_eq!(wreck.since_write.wrong_sectors(&wreck.disk.medium), 0));
    println!("{} cuts", cuts.count());
}

#[test]
fn a_disk_that_loses_unflushed_writes_keeps_all_before_an_acknowledged_flush() {
    let designs = Design::in_every_mode().into_iter();
    let cuts = designs.flat_map(wrecks).inspect(|wreck| {
        assert_eq!(wreck.since_flush.wrong_sectors(&wreck.disk.flushed), 0);
        assert_eq!(wreck.since_flush.wrong_sectors(&wreck.disk.medium), 0);
    });
    println!("{} cuts", cuts.count());
}

#[test]
fn write_back_does_lose_acknowledged_writes_and_the_check_sees_it() {
    let mut wrecks = wrecks(Design::Blocks(write_back(CLASSIC)));
    assert!(wrecks.any(|wreck| wreck.since_write.wrong_sectors(&wreck.disk.medium) > 0));
}
