//! `OpenSdCard` on the simulated card.

use std::cell::RefCell;
use std::mem;
use std::ops::Range;

use embedded_sdmmc::{Block, SdCard};
use finufo::adapters::{FromSdCard, OpenSdCard};
use finufo::{BlockDevice, Lba, Sectors, WriteMode, WriteQueue};

use crate::sd_card::{Device, fresh, reads, with_caches};
use crate::spi_card::{Bus, Card, Fault, LONGEST_STALL, Make, NoDelay, SECTORS, Signal, original};

type Open = OpenSdCard<Bus, NoDelay>;

/// A sector, and the few commands and polls around it.
const ONE_SECTOR: u64 = 700;

fn open(bus: &Bus) -> Open {
    let device = OpenSdCard::new(SdCard::new(bus.clone(), NoDelay)).unwrap();
    bus.0.borrow_mut().commands.clear();
    device
}

fn trials(test: impl Fn(&RefCell<Card>, &mut Open)) {
    for make in Make::all() {
        println!("{make:?}");
        let bus = Bus::new(make);
        test(&bus.0, &mut open(&bus));
    }
}

fn write_each(device: Device, sectors: impl IntoIterator<Item = u64>) {
    for sector in sectors {
        device.write(Lba(sector), &fresh(1)).unwrap();
    }
}

/// What `call` returns, and how many bytes it takes on the bus.
fn timed<R>(card: &RefCell<Card>, call: impl FnOnce() -> R) -> (R, u64) {
    let start = card.borrow().clocked;
    (call(), card.borrow().clocked - start)
}

#[test]
fn a_request_that_continues_the_last_costs_only_its_sectors() {
    trials(|card, device| {
        write_each(device, 16..48);
        assert_eq!(card.borrow().commands, [25]);
        assert!(card.borrow().is_busy());
        assert_eq!(device.queued_sectors(), Sectors(32));

        assert!((48..80).all(|sector| reads(device, sector..sector + 1)));
        assert_eq!(card.borrow().commands, [25, 13, 18]);
        assert_eq!(device.queued_sectors(), Sectors(0));

        device.flush().unwrap();
        assert!(card.borrow().is_idle());
        assert_eq!(card.borrow().programmed, Vec::from_iter(16..48));
    });
}

#[test]
fn no_call_waits_for_a_card_that_stalls_after_every_sector_and_stop() {
    let sectors = [16, 17, 3, 18, 18, 19, 1022, 1023, 5];
    trials(|card, device| {
        card.borrow_mut().buffering = LONGEST_STALL;
        card.borrow_mut().programming = LONGEST_STALL;
        assert!(reads(device, 0..2));
        for sector in sectors {
            assert!(timed(card, || write_each(device, [sector])).1 < ONE_SECTOR);
            loop {
                let (blocks, time) = timed(card, || device.would_block());
                assert!(time < ONE_SECTOR && blocks == card.borrow().is_busy());
                if !blocks {
                    break;
                }
                assert!(timed(card, || device.idle().unwrap()).1 <= 8);
                card.borrow_mut().pause(LONGEST_STALL / 3);
            }
        }
        assert_eq!(
            card.borrow().programmed,
            sectors.map(|sector| sector as usize)
        );
    });
}

#[test]
fn a_write_queue_rides_out_stalls_and_keeps_the_order() {
    let sectors = [16, 17, 3, 18, 19, 4, 3];
    trials(|card, device| {
        card.borrow_mut().buffering = LONGEST_STALL;
        card.borrow_mut().programming = LONGEST_STALL;
        let (data, addresses) = (&mut fresh(8), &mut [[0; 8]; 8]);
        let queue = &mut WriteQueue::new(device, data, addresses);
        write_each(queue, sectors.map(|sector| sector as u64));
        for _ in 0..40 {
            assert!(timed(card, || queue.idle().unwrap()).1 < ONE_SECTOR);
            card.borrow_mut().pause(LONGEST_STALL / 2);
        }
        assert_eq!(card.borrow().programmed, sectors);
    });
}

#[test]
fn idle_sends_a_held_sector_and_leaves_its_transfer_open() {
    trials(|card, device| {
        write_each(device, [16, 40]);
        assert!(device.idle().unwrap());
        card.borrow_mut().pause(LONGEST_STALL);
        assert!(!device.idle().unwrap() && !device.idle().unwrap());
        assert_eq!(card.borrow().programmed, [16, 40]);
        write_each(device, [41]);
        assert_eq!(card.borrow().commands, [25, 13, 25]);
    });
}

#[test]
fn a_late_error_fails_every_request_until_the_queue_is_dropped() {
    // Each way to meet the error, and how many sectors are then in doubt.
    type Call = fn(&mut Open);
    let calls: [(Call, u64); 6] = [
        (|device| assert!(device.flush().is_err()), 4),
        (|device| assert!(!reads(device, 0..1)), 4),
        (
            |device| assert!(device.write(Lba(40), &fresh(2)).is_err()),
            4,
        ),
        (|device| _ = device.inner_mut(), 4),
        (
            |device| {
                write_each(device, [40]);
                while device.would_block() {}
            },
            5,
        ),
        (
            |device| {
                write_each(device, [40]);
                while device.idle().unwrap_or(false) {}
            },
            5,
        ),
    ];
    for (call, in_doubt) in calls {
        trials(|card, device| {
            card.borrow_mut().fault = Some((17, Fault::Unprogrammed));
            write_each(device, [3, 16, 17, 18, 19]);
            call(device);
            for _ in 0..2 {
                assert!(device.write(Lba(20), &fresh(1)).is_err() && !reads(device, 0..1));
                assert!(device.flush().is_err() && device.idle().is_err());
                assert!(!device.would_block());
            }
            assert_eq!(device.refused_sector(), Some(Lba(16)));
            assert_eq!(device.queued_sectors(), Sectors(in_doubt));

            device.drop_queue();
            write_each(device, [50]);
            device.flush().unwrap();
            assert_eq!(device.refused_sector(), None);
            assert_eq!(card.borrow().programmed, [3, 16, 18, 19, 50]);
        });
    }
}

#[test]
fn an_error_with_nothing_queued_fails_only_its_own_request() {
    trials(|card, device| {
        for fault in [Fault::Unreadable, Fault::Garbled, Fault::Refused] {
            card.borrow_mut().fault = Some((21, fault));
            write_each(device, [100]);
            assert!(!reads(device, 20..24) || device.write(Lba(21), &fresh(2)).is_err());
            assert_eq!(device.refused_sector(), None);
            assert!(reads(device, 22..24));
        }
    });
}

#[test]
fn no_cache_hides_a_late_error() {
    for mode in [WriteMode::Through, WriteMode::Back] {
        trials(|card, device| {
            card.borrow_mut().fault = Some((17, Fault::Unprogrammed));
            with_caches(device, mode, |cache| {
                cache.write(Lba(16), &fresh(3)).unwrap();
                reads(cache, 100..101);
                assert!(cache.flush().is_err() && cache.flush().is_err());
            });
        });
    }
}

#[test]
fn a_changed_card_takes_nothing_that_was_meant_for_the_old_one() {
    for (old, new) in Make::all().zip(Make::all().skip(1)) {
        // With a transfer open, and with a sector held for the next.
        for last in [17, 40] {
            let bus = Bus::new(old);
            let device = &mut open(&bus);
            write_each(device, [16, last]);
            bus.0.replace(Card::new(new, 2 * SECTORS));
            assert!(device.write(Lba(last + 1), &fresh(1)).is_err());

            device.inner_mut().inner().mark_card_uninit();
            device.inner_mut().refresh().unwrap();
            assert!(device.flush().is_err());
            device.drop_queue();
            write_each(device, [last + 1, 1500]);
            device.flush().unwrap();
            assert_eq!(bus.0.borrow().programmed, [last as usize + 1, 1500]);
        }
    }
}

#[test]
fn dropping_or_lending_the_card_ends_the_transfer() {
    for make in Make::all() {
        let bus = Bus::new(make);
        let mut device = open(&bus);
        assert!(reads(&mut device, 0..2));
        assert!(device.inner_mut().inner().num_bytes().is_ok());
        write_each(&mut device, [16, 40]);
        drop(device);
        assert!(bus.0.borrow().is_idle());
        assert_eq!(bus.0.borrow().programmed, [16, 40]);
    }
}

#[test]
fn a_card_starts_after_a_reset_that_left_a_transfer_open() {
    for (make, writes) in Make::all().flat_map(|make| [(make, false), (make, true)]) {
        let bus = Bus::new(make);
        let mut device = open(&bus);
        assert!(reads(&mut device, 0..2));
        write_each(&mut device, writes.then_some(16));
        mem::forget(device);
        let device = &mut FromSdCard::new(SdCard::new(bus.clone(), NoDelay)).unwrap();
        assert!(reads(device, 17..20));
        assert_eq!(bus.0.borrow().programmed.len(), usize::from(writes));
    }
}

/// Random calls among random faults. A sector may be wrong only if an error has named it.
#[test]
fn only_the_sectors_in_doubt_are_ever_wrong() {
    let window = SECTORS - 24..SECTORS;
    trials(|card, device| {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut expected: Vec<_> = (0..SECTORS).map(original).collect();
        let (mut written, mut next, mut late_errors) = (Vec::new(), 0, 0);
        card.borrow_mut().programming = 40;
        for _ in 0..2000 {
            disturb(&mut card.borrow_mut(), &mut rng, window.clone());
            let follows = window.contains(&next) && rng.bool();
            let first = if follows {
                next
            } else {
                rng.usize(window.clone())
            };
            next = SECTORS.min(first + rng.usize(..5).max(1));
            let mut data = vec![Block::new(); next - first];
            let mut in_doubt = Vec::new();
            match rng.u8(..10) {
                0 => _ = device.flush(),
                1 => _ = device.would_block(),
                2..5 => {
                    if device.read(Lba(first as u64), &mut data).is_ok() {
                        assert!(
                            data.iter()
                                .map(|block| &block.contents)
                                .eq(&expected[first..next])
                        );
                    }
                }
                _ => {
                    for (block, sector) in data.iter_mut().zip(first..) {
                        block.contents.fill(0xff);
                        rng.fill(&mut block.contents[..32]);
                        expected[sector] = block.contents;
                    }
                    match device.write(Lba(first as u64), &data) {
                        Ok(()) => written.extend(first..next),
                        Err(_) => in_doubt.extend(first..next),
                    }
                }
            }
            if let Some(refused) = device.refused_sector() {
                let queued = &written[written.len() - device.queued_sectors().0 as usize..];
                assert_eq!(queued[0] as u64, refused.0);
                in_doubt.extend(queued);
                device.drop_queue();
                late_errors += 1;
            }
            for sector in in_doubt {
                expected[sector] = card.borrow().sectors[sector];
            }
            if device.queued_sectors() == Sectors(0) {
                assert!(card.borrow().sectors[window.clone()] == expected[window.clone()]);
            }
        }
        assert!(card.borrow().sectors[..window.start] == expected[..window.start]);
        assert!((20..400).contains(&late_errors), "{late_errors}");
    });
}

fn disturb(card: &mut Card, rng: &mut fastrand::Rng, sectors: Range<usize>) {
    let faults = [
        Fault::Unreadable,
        Fault::Garbled,
        Fault::Refused,
        Fault::Unprogrammed,
    ];
    match rng.u8(..40) {
        0 => card.bus_fault = Some(rng.u64(..1200)),
        1 => card.noise = vec![Signal::Command(rng.choice([9, 12, 13, 18, 25]).unwrap())],
        2 => card.noise = vec![Signal::StopToken(0xfd ^ (1 << rng.u8(..8)))],
        3..6 => card.fault = Some((rng.usize(sectors), rng.choice(faults).unwrap())),
        _ => {}
    }
}
