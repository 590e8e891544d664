//! `embedded-sdmmc`'s file system over the caches: power cuts, and a change of card.

use std::cell::RefCell;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::io;
use std::ops::ControlFlow;

use embedded_sdmmc::{Block, Mode, VolumeIdx, VolumeManager};
use fatfs::FatType;
use finufo::adapters::ToSdmmc;
use finufo::{BlockDevice, CompactCache, CompactConfig, Lba, OrderedCache, Sectors, WriteMode};

use crate::rig::{NoClock, formatted, pattern};

/// A card that notes a digest of its image after every sector that it stores.
struct Card {
    sectors: Vec<[u8; 512]>,
    images: Vec<u64>,
    commands: usize,
}

impl Card {
    fn new(fat: FatType) -> RefCell<Self> {
        RefCell::new(Self {
            sectors: formatted(fat),
            images: vec![0],
            commands: 0,
        })
    }

    fn image(&self) -> u64 {
        self.images[self.images.len() - 1]
    }
}

struct Slot<'a>(&'a RefCell<Card>);

impl BlockDevice for Slot<'_> {
    type Sector = Block;
    type Error = io::Error;

    fn capacity(&self) -> Sectors {
        Sectors::of(&self.0.borrow().sectors)
    }

    fn read(&mut self, first: Lba, buffer: &mut [Block]) -> io::Result<()> {
        for (block, lba) in buffer.iter_mut().zip(first.0 as usize..) {
            block.contents = self.0.borrow().sectors[lba];
        }
        Ok(())
    }

    fn write(&mut self, first: Lba, data: &[Block]) -> io::Result<()> {
        let card = &mut *self.0.borrow_mut();
        card.commands += 1;
        for (block, lba) in data.iter().zip(first.0 as usize..) {
            let digest = |bytes| BuildHasherDefault::<DefaultHasher>::new().hash_one((lba, bytes));
            let old = std::mem::replace(&mut card.sectors[lba], block.contents);
            card.images
                .push(card.image() ^ digest(old) ^ digest(block.contents));
        }
        Ok(())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

type Device<'a> = &'a mut dyn BlockDevice<Sector = Block, Error = io::Error>;
type Outcome = Result<(), embedded_sdmmc::Error<io::Error>>;
type Directory<'a, 'd> = embedded_sdmmc::Directory<'a, ToSdmmc<Device<'d>>, NoClock, 4, 4, 1>;

/// A program, which calls its second argument whenever its files must be on the card.
type Workload = fn(&Directory, &mut dyn FnMut()) -> Outcome;

fn log(directory: &Directory, names: &[&str], is_stored: &mut dyn FnMut()) -> Outcome {
    let open = |name: &&str| directory.open_file_in_dir(*name, Mode::ReadWriteCreate);
    let files = names.iter().map(open).collect::<Result<Vec<_>, _>>()?;
    for line in 1..=450 {
        for file in &files {
            file.write(format!("{line:6},21.50,1013.25,a line of the log\n").as_bytes())?;
            if line % 100 == 0 {
                file.flush()?;
                is_stored();
            }
        }
    }
    files.into_iter().try_for_each(|file| file.close())
}

fn truncate_and_rewrite(root: &Directory, is_stored: &mut dyn FnMut()) -> Outcome {
    for len in [1000, 600, 9000, 0, 20_000, 5000] {
        let file = root.open_file_in_dir("SETTINGS", Mode::ReadWriteCreateOrTruncate)?;
        file.write(&pattern(len))?;
        file.close()?;
        is_stored();
    }
    Ok(())
}

/// `embedded-sdmmc` cannot rename, so a program writes the new name and deletes the old.
fn create_and_delete(root: &Directory, is_stored: &mut dyn FnMut()) -> Outcome {
    for turn in 1..20 {
        // The last sector of this file lies just before the next directory.
        let file = root.open_file_in_dir(&*format!("F{turn}"), Mode::ReadWriteCreate)?;
        file.write(&pattern(2048))?;
        root.make_dir_in_dir(&*format!("D{turn}"))?;
        is_stored();
        file.close()?;
        if turn > 1 {
            root.delete_entry_in_dir(&*format!("F{}", turn - 1))?;
        }
        is_stored();
    }
    Ok(())
}

const WORKLOADS: [Workload; 4] = [
    |root, is_stored| log(root, &["A.CSV"], is_stored),
    |root, is_stored| log(root, &["A.CSV", "B.CSV"], is_stored),
    truncate_and_rewrite,
    create_and_delete,
];

/// Runs `workload`, and returns the card's image at each moment when its files must be there.
fn run(workload: Workload, device: Device, card: &RefCell<Card>, flushes: bool) -> Vec<u64> {
    let (volumes, mut stored) = (
        VolumeManager::new(ToSdmmc::new(device), NoClock),
        Vec::new(),
    );
    let mut is_stored = || {
        if flushes {
            volumes.device(|device| device.inner_mut().flush()).unwrap();
        }
        stored.push(card.borrow().image());
    };
    let volume = volumes.open_volume(VolumeIdx(0)).unwrap();
    workload(&volume.open_root_dir().unwrap(), &mut is_stored).unwrap();
    volume.close().unwrap();
    is_stored();
    stored
}

fn memory() -> (Vec<Block>, Vec<u8>) {
    (vec![Block::new(); 31], vec![0; 1024])
}

#[test]
fn a_cut_after_any_sector_leaves_an_image_that_no_cache_makes_too_but_not_under_write_back() {
    for (fat, workload) in [FatType::Fat16, FatType::Fat32]
        .into_iter()
        .flat_map(|fat| WORKLOADS.map(|it| (fat, it)))
    {
        let [plain, ordered, back] = [fat; 3].map(Card::new);
        let stored = run(workload, &mut Slot(&plain), &plain, false);
        let has_only_plain_images = |card: &RefCell<Card>| {
            let (plain, mut at) = (&plain.borrow().images, 0);
            card.borrow().images.iter().all(|image| {
                at += plain[at..].iter().take_while(|&it| it != image).count();
                at < plain.len()
            })
        };

        let ((mut data, mut tables), config) = (memory(), CompactConfig::new());
        let cache = OrderedCache::ordered_with_tables(
            Slot(&ordered),
            &mut data,
            &mut tables,
            config.ordered(),
        );
        // The program makes no call but those of the file system.
        assert_eq!(run(workload, &mut cache.unwrap(), &ordered, false), stored);
        assert!(has_only_plain_images(&ordered));
        assert!(ordered.borrow().commands < plain.borrow().commands);

        let config = config.write_mode(WriteMode::Back);
        let cache = CompactCache::with_tables(Slot(&back), &mut data, &mut tables, config);
        assert_eq!(run(workload, &mut cache.unwrap(), &back, true), stored);
        assert!(!has_only_plain_images(&back));
    }
}

#[test]
fn a_volume_that_is_opened_after_a_change_of_card_is_the_new_card_s() -> Outcome {
    let (card, other) = (Card::new(FatType::Fat16), Card::new(FatType::Fat16));
    let (mut data, mut tables) = memory();
    let config = CompactConfig::new().ordered();
    let cache = OrderedCache::ordered_with_tables(Slot(&card), &mut data, &mut tables, config);
    let volumes = VolumeManager::new(ToSdmmc::new(cache.unwrap()), NoClock);
    for (name, expected) in [("A", "A"), ("B", "B"), ("C", "AC"), ("D", "BD")] {
        let volume = volumes.open_volume(VolumeIdx(0))?;
        let (root, mut found) = (volume.open_root_dir()?, String::new());
        root.open_file_in_dir(name, Mode::ReadWriteCreate)?
            .close()?;
        root.iterate_dir(|entry| {
            found += &entry.name.to_string();
            ControlFlow::Continue(())
        })?;
        assert_eq!(found, expected);
        root.close()?;
        volume.close()?;
        card.swap(&other);
    }
    Ok(())
}

#[test]
fn a_file_with_no_date_is_gone_from_the_card_once_it_is_deleted() -> Outcome {
    let card = Card::new(FatType::Fat16);
    let create: Workload = |root, _| root.open_file_in_dir("OLD", Mode::ReadWriteCreate)?.close();
    run(create, &mut Slot(&card), &card, false);
    let first_byte_of_entry = |change: fn(&mut [u8])| {
        let sectors = &mut card.borrow_mut().sectors;
        let mut entries = sectors.as_flattened_mut().chunks_exact_mut(32);
        let entry = entries
            .find(|entry| entry[1..11] == *b"LD        ")
            .unwrap();
        change(entry);
        entry[0]
    };
    assert_eq!(first_byte_of_entry(|entry| entry[13..26].fill(0)), b'O');

    let (mut data, mut tables) = memory();
    let config = CompactConfig::new().ordered();
    let cache = OrderedCache::ordered_with_tables(Slot(&card), &mut data, &mut tables, config);
    let volumes = VolumeManager::new(ToSdmmc::new(cache.unwrap()), NoClock);
    let volume = volumes.open_volume(VolumeIdx(0))?;
    volume.open_root_dir()?.delete_entry_in_dir("OLD")?;
    assert_eq!(first_byte_of_entry(|_| ()), 0xe5);
    Ok(())
}
