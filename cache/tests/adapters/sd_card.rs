//! The crate's promises over `embedded-sdmmc`'s real `SdCard`, on a card with faults.

use std::cell::RefMut;
use std::ops::Range;

use embedded_sdmmc::sdcard::spi::AcquireOpts;
use embedded_sdmmc::{Block, BlockIdx, SdCard, SdCardError};
use finufo::adapters::{Error, FromSdCard, FromSdmmc};
use finufo::{BlockDevice, Cache, CompactCache, CompactConfig, Config, Lba, Sectors, WriteMode};

use crate::rig::CONFIG;
use crate::spi_card::{
    Bus, Card, Fault, LONGEST_ACCESS, LONGEST_STALL, Make, NoDelay, SECTORS, Signal, original,
};

pub type Device<'a> = &'a mut dyn BlockDevice<Sector = Block, Error = Error<SdCardError>>;

struct Trial {
    bus: Bus,
    make: Make,
    /// Whether the adapter is `FromSdCard`.
    direct: bool,
}

impl Trial {
    fn card(&self) -> RefMut<'_, Card> {
        self.bus.0.borrow_mut()
    }

    /// Whether only the bus can reach the card after an error token.
    fn falls_silent(&self) -> bool {
        !self.direct && !self.make.answers && !self.make.reads_on
    }
}

/// Runs `test` with each adapter on each make of card.
fn trials(test: impl Fn(&Trial, Device)) {
    for (make, direct) in Make::all().flat_map(|make| [(make, true), (make, false)]) {
        println!("{make:?}, direct: {direct}");
        let bus = Bus::new(make);
        let card = SdCard::new(bus.clone(), NoDelay);
        let trial = Trial { bus, make, direct };
        if direct {
            test(&trial, &mut FromSdCard::new(card).unwrap());
        } else {
            test(&trial, &mut FromSdmmc::new(card).unwrap());
        }
    }
}

/// Runs `test` with each cache in turn. None inherits the queued writes of the one before.
pub fn with_caches(device: Device, mode: WriteMode, test: impl Fn(Device)) {
    let (size, data) = (Sectors(32), &mut vec![Block::new(); 32]);
    let classic = Config::classic();
    for config in [classic, classic.merge_writes(), CONFIG] {
        let config = config.size(size).write_mode(mode);
        let tables = &mut vec![0; config.table_bytes()];
        test(&mut Cache::with_tables(&mut *device, data, tables, config).unwrap());
        device.drop_queue();
    }
    let config = CompactConfig::new().size(size).write_mode(mode);
    let tables = &mut vec![0; config.table_bytes()];
    test(&mut CompactCache::with_tables(device, data, tables, config).unwrap());
}

pub fn fresh(len: usize) -> Vec<Block> {
    let contents = (SECTORS..).map(original).take(len);
    contents.map(|contents| Block { contents }).collect()
}

/// Whether a read of untouched sectors worked. It must never return wrong bytes.
pub fn reads(device: Device, sectors: Range<usize>) -> bool {
    let mut found = vec![Block::new(); sectors.len()];
    let worked = device.read(Lba(sectors.start as u64), &mut found).is_ok();
    let found = found.iter().map(|block| block.contents);
    assert!(!worked || found.eq(sectors.map(original)), "wrong bytes");
    worked
}

/// If this fails, the driver has been mended and the adapters can do less.
#[test]
fn the_driver_alone_goes_wrong_on_this_card() {
    use embedded_sdmmc::BlockDevice;

    for make in Make::all() {
        let bus = Bus::new(make);
        let driver = SdCard::new(bus.clone(), NoDelay);
        bus.0.borrow_mut().fault = Some((3, Fault::Unprogrammed));
        assert!(driver.write(&fresh(8), BlockIdx(0)).is_ok());
        assert!(!bus.0.borrow().is_idle());

        let bus = Bus::new(make);
        let driver = SdCard::new(bus.clone(), NoDelay);
        bus.0.borrow_mut().fault = Some((3, Fault::Unreadable));
        assert!(driver.read(&mut fresh(8), BlockIdx(0)).is_err());
        let mut found = [Block::new()];
        let outcome = driver.read(&mut found, BlockIdx(100));
        assert!(outcome.is_err() || found[0].contents != original(100));

        let driver = SdCard::new(Bus::new(make), NoDelay);
        assert!(
            driver
                .read(&mut fresh(8), BlockIdx(SECTORS as u32 - 8))
                .is_ok()
        );
        assert!(driver.write(&fresh(1), BlockIdx(0)).is_err());
    }
}

#[test]
fn a_bad_sector_fails_only_the_reads_that_ask_for_it() {
    for fault in [Fault::Unreadable, Fault::Garbled] {
        trials(|trial, device| {
            if trial.falls_silent() {
                return;
            }
            trial.card().fault = Some((21, fault));
            with_caches(device, WriteMode::Through, |cache| {
                for sector in 0..64 {
                    assert_eq!(reads(cache, sector..sector + 1), sector != 21, "{sector}");
                }
                assert!(!reads(cache, 4..60));
                assert!(trial.card().is_idle());
                trial.card().sectors[100..104].fill([0; 512]);
                cache.write(Lba(100), &fresh(4)).unwrap();
                assert!(trial.card().holds(100, &fresh(4)));
            });
        });
    }
}

#[test]
fn a_card_that_stays_silent_gives_errors_until_it_is_reset() {
    for make in Make::all().filter(|make| !make.answers && !make.reads_on) {
        let bus = Bus::new(make);
        let device = &mut FromSdmmc::new(SdCard::new(bus.clone(), NoDelay)).unwrap();
        bus.0.borrow_mut().fault = Some((3, Fault::Unreadable));
        assert!(!reads(device, 0..8) && !reads(device, 100..101));
        assert!(device.write(Lba(100), &fresh(1)).is_err());
        device.inner().mark_card_uninit();
        assert!(reads(device, 100..108));
    }
}

#[test]
fn a_write_that_was_not_programmed_fails_and_the_next_one_works() {
    for fault in [Fault::Refused, Fault::Unprogrammed] {
        trials(|trial, device| {
            for (len, bad) in [(1, 0), (2, 0), (2, 1), (8, 0), (8, 3), (8, 6), (8, 7)] {
                trial.card().fault = Some((16 + bad, fault));
                assert!(device.write(Lba(16), &fresh(len)).is_err());
                assert!(trial.card().is_idle() && reads(device, 40..44));
                device.write(Lba(100 + bad as u64), &fresh(len)).unwrap();
                assert!(trial.card().holds(100 + bad, &fresh(len)));
            }
        });
    }
}

#[test]
fn a_flush_fails_until_the_card_has_programmed_everything() {
    trials(|trial, device| {
        with_caches(device, WriteMode::Back, |cache| {
            trial.card().sectors[16..22].fill([0; 512]);
            trial.card().fault = Some((18, Fault::Unprogrammed));
            cache.write(Lba(16), &fresh(6)).unwrap();
            assert!(cache.flush().is_err() && cache.flush().is_err());
            trial.card().fault = None;
            cache.flush().unwrap();
            assert!(trial.card().is_idle() && trial.card().holds(16, &fresh(6)));
        });
    });
}

#[test]
fn a_write_waits_for_a_slow_card_but_not_for_ever() {
    trials(|trial, device| {
        // The driver polls 10,000 times before a command, and 50,000 times within a write.
        for programming in (1..12).chain([9_000, 45_000]) {
            trial.card().programming = programming;
            device.write(Lba(16), &fresh(8)).unwrap();
            assert!(trial.card().is_idle());
        }
        trial.card().programming = u32::MAX;
        assert!(device.write(Lba(16), &fresh(8)).is_err());
    });
}

#[test]
fn a_request_up_to_the_last_sector_leaves_no_error_behind() {
    trials(|trial, device| {
        assert!(reads(device, SECTORS - 8..SECTORS));
        device.write(Lba(SECTORS as u64 - 4), &fresh(4)).unwrap();
        assert!(trial.card().holds(SECTORS - 4, &fresh(4)));
        let outcome = device.write(Lba(SECTORS as u64 - 3), &fresh(4));
        assert!(matches!(outcome, Err(Error::OutOfRange)));
    });
}

#[test]
fn a_fault_on_the_bus_costs_at_most_one_request() {
    trials(|trial, device| {
        trial.card().programming = 20;
        for after in (0..40).chain((40..1500).step_by(37)).chain(510..560) {
            trial.card().bus_fault = Some(after);
            assert!(!reads(device, 8..11));
            assert!(reads(device, 40..42), "read, {after}");
            trial.card().bus_fault = Some(after);
            trial.card().sectors[100..104].fill([0; 512]);
            let outcome = device.write(Lba(100), &fresh(4));
            assert!(outcome.is_err() || trial.card().holds(100, &fresh(4)));
            assert_eq!(trial.card().bus_fault, None);
            assert!(reads(device, 104..106), "write, {after}");
        }
    });
}

#[test]
fn long_requests_stay_multi_block() {
    trials(|trial, device| {
        trial.card().commands.clear();
        assert!(reads(device, 0..32));
        let after: &[u8] = if trial.direct { &[13, 9] } else { &[9] };
        assert_eq!(trial.card().commands, [&[18, 12], after].concat());

        trial.card().commands.clear();
        let start = trial.card().clocked;
        device.write(Lba(0), &fresh(32)).unwrap();
        let together = trial.card().clocked - start;
        let commands: &[u8] = if trial.direct {
            &[25, 13]
        } else {
            &[55, 23, 25, 9, 24, 13]
        };
        assert_eq!(trial.card().commands, commands);

        for lba in 0..32 {
            device.write(Lba(lba), &fresh(1)).unwrap();
        }
        let apart = trial.card().clocked - start - together;
        assert!(2 * together < apart, "{together} against {apart}");
    });
}

#[test]
fn no_read_returns_another_sector_after_a_garbled_stop() {
    trials(|trial, device| {
        // Padding looks like an idle bus, and the few bytes before it like responses.
        for (number, sector) in trial.card().sectors.iter_mut().enumerate() {
            sector[number % 64..].fill(if number % 7 == 0 { 0 } else { 0xff });
        }
        for (first, times) in (0..200).zip((1..=3).cycle()) {
            trial.card().noise = vec![Signal::Command(12); times];
            let mut failures = 0;
            for (first, len) in [(first, 2), (500, 1), (600, 1), (700, 2)] {
                let mut found = vec![Block::new(); len];
                match device.read(Lba(first as u64), &mut found) {
                    Ok(()) => assert!(trial.card().holds(first, &found), "wrong bytes"),
                    Err(_) => failures += 1,
                }
            }
            assert!(failures < times && trial.card().noise.is_empty());
        }
    });
}

#[test]
fn a_write_that_fails_leaves_the_sectors_after_the_failure_as_they_were() {
    trials(|trial, device| {
        trial.card().fault = Some((18, Fault::Refused));
        assert!(device.write(Lba(16), &fresh(8)).is_err());
        // `FromSdmmc` cannot keep the driver from sending ACMD23.
        let kept = trial.card().sectors[20] == original(20);
        assert_eq!(kept, trial.direct);
    });
}

#[test]
fn a_garbled_stop_token_fails_only_its_own_write() {
    // One turns it into the start of another block.
    for garbled in [0xff, 0xfc, 0x7d] {
        trials(|trial, device| {
            trial.card().noise = vec![Signal::StopToken(garbled)];
            let outcome = device.write(Lba(16), &fresh(8));
            assert!(outcome.is_err() || trial.card().holds(16, &fresh(8)));
            assert!(trial.card().noise.is_empty() && trial.card().is_idle());
            device.write(Lba(100), &fresh(4)).unwrap();
            assert!(trial.card().holds(100, &fresh(4)) && reads(device, 24..28));
        });
    }
}

#[test]
fn a_late_busy_signal_does_not_pass_for_a_good_status() {
    trials(|trial, device| {
        trial.card().stop_delay = 3;
        trial.card().fault = Some((18, Fault::Unprogrammed));
        assert!(device.write(Lba(16), &fresh(8)).is_err());
    });
}

#[test]
fn a_bad_sector_just_after_a_read_fails_no_write() {
    trials(|trial, device| {
        trial.card().fault = Some((8, Fault::Unreadable));
        assert!(reads(device, 0..8));
        device.write(Lba(100), &fresh(1)).unwrap();
    });
}

#[test]
fn a_changed_card_gives_errors_until_it_is_started() {
    trials(|trial, device| {
        *trial.card() = Card::new(trial.make, SECTORS);
        assert!(device.write(Lba(16), &fresh(4)).is_err() && !reads(device, 0..4));
        assert!(device.write(Lba(16), &fresh(1)).is_err() && !reads(device, 0..1));
        assert!(trial.card().commands.is_empty());
    });
}

#[test]
fn a_changed_card_has_its_own_size_and_addressing() {
    for (old, new) in Make::all().zip(Make::all().skip(1)) {
        let (bus, other) = (Bus::new(old), Bus::new(old));
        let mut direct = FromSdCard::new(SdCard::new(bus.clone(), NoDelay)).unwrap();
        let mut any = FromSdmmc::new(SdCard::new(other.clone(), NoDelay)).unwrap();
        bus.0.replace(Card::new(new, 2 * SECTORS));
        other.0.replace(Card::new(new, 2 * SECTORS));
        assert!(!reads(&mut direct, 0..1) && !reads(&mut any, 0..1));
        assert!(direct.refresh().is_err() && any.refresh().is_err());

        direct.inner().mark_card_uninit();
        any.inner().mark_card_uninit();
        for device in [&mut direct as Device, &mut any] {
            assert!(matches!(
                device.write(Lba(0), &fresh(1)),
                Err(Error::Resized)
            ));
        }
        direct.refresh().and(any.refresh()).unwrap();
        for (device, bus) in [(&mut direct as Device, bus), (&mut any, other)] {
            device.write(Lba(1500), &fresh(4)).unwrap();
            assert!(reads(device, 1504..1508));
            assert_eq!(bus.0.borrow().programmed, [1500, 1501, 1502, 1503]);
        }
    }
}

#[test]
fn a_refused_command_is_sent_no_data() {
    for (id, len) in [(24, 1), (25, 2)] {
        let bus = Bus::new(Make::all().next().unwrap());
        let device = &mut FromSdCard::new(SdCard::new(bus.clone(), NoDelay)).unwrap();
        bus.0.borrow_mut().commands.clear();
        bus.0.borrow_mut().noise = vec![Signal::Command(id)];
        assert!(device.write(Lba(16), &fresh(len)).is_err());
        // An idle card would find commands in the data.
        assert_eq!(bus.0.borrow().commands, [id, 12, 13, 9]);
    }
}

#[test]
fn the_slowest_card_that_the_specification_allows_works() {
    let bus = Bus::new(Make::all().next().unwrap());
    let device = &mut FromSdCard::new(SdCard::new(bus.clone(), NoDelay)).unwrap();
    bus.0.borrow_mut().access = LONGEST_ACCESS;
    bus.0.borrow_mut().buffering = LONGEST_STALL;
    bus.0.borrow_mut().programming = LONGEST_STALL;
    device.write(Lba(16), &fresh(2)).unwrap();
    assert!(reads(device, 0..2));
}

#[test]
fn a_card_that_was_started_without_checksums_works() {
    let bus = Bus::new(Make::all().next().unwrap());
    let options = AcquireOpts {
        use_crc: false,
        ..AcquireOpts::default()
    };
    let card = SdCard::new_with_options(bus.clone(), NoDelay, options);
    let device = &mut FromSdCard::new(card).unwrap();
    device.write(Lba(16), &fresh(2)).unwrap();
    assert!(reads(device, 0..4) && bus.0.borrow().holds(16, &fresh(2)));
}
