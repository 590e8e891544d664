//! Runs the README's first lines, which need a card, on the simulated one.

use std::error::Error;
use std::io::{Cursor, Read};

use embedded_sdmmc::{Mode, VolumeIdx};

use crate::rig::{NoClock, formatted, pattern};
use crate::spi_card::{Bus, Make, NoDelay};

#[rustfmt::skip]
fn firmware(spi: Bus, delay: NoDelay, clock: NoClock, log: &[u8]) -> Result<(), Box<dyn Error>> {
    use embedded_sdmmc::{Block, SdCard, VolumeManager};
    use finufo::adapters::{FromSdCard, ToSdmmc};
    use finufo::{CompactConfig, Sectors, static_cache};

    let card = FromSdCard::new(SdCard::new(spi, delay))?;
    let cache = static_cache!(card, Block, CompactConfig::new().size(Sectors(31)).ordered())?;
    let volumes = VolumeManager::new(ToSdmmc::new(cache), clock);
    // Use files as before. A file that you flush or close is on the card.
    let volume = volumes.open_volume(VolumeIdx(0))?;
    let root = volume.open_root_dir()?;
    let file = root.open_file_in_dir("LOG.BIN", Mode::ReadWriteCreate)?;
    log.chunks(100).try_for_each(|entry| file.write(entry))?;
    file.close()?;
    // The power goes.
    std::mem::forget(root);
    std::mem::forget(volume);
    Ok(())
}

#[test]
fn the_readme_begins_with_those_lines() {
    let readme = include_str!("../../README.md");
    let block = readme.split("```").nth(1).unwrap().lines().skip(1);
    let mut source = include_str!("readme.rs").lines().map(str::trim);
    assert_eq!(block.clone().count(), 8);
    for line in block {
        assert!(source.any(|ours| ours == line), "{line}");
    }
}

#[test]
fn they_put_a_file_on_the_card() -> Result<(), Box<dyn Error>> {
    let bus = Bus::new(Make::all().next().unwrap());
    bus.0.borrow_mut().sectors = formatted(fatfs::FatType::Fat16);

    let log = pattern(100_000);
    firmware(bus.clone(), NoDelay, NoClock, &log)?;

    let card = &mut *bus.0.borrow_mut();
    let partition = Cursor::new(card.sectors[1..].as_flattened_mut());
    let volume = fatfs::FileSystem::new(partition, fatfs::FsOptions::new())?;
    let mut found = Vec::new();
    volume
        .root_dir()
        .open_file("LOG.BIN")?
        .read_to_end(&mut found)?;
    assert!(found == log && card.commands.contains(&25));
    Ok(())
}
