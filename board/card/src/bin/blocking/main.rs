//! embedded-sdmmc's file system, over a `CompactCache`, over embedded-sdmmc's `SdCard`.

#![no_std]
#![no_main]

#[path = "../../applications.rs"]
mod applications;
mod sampler;
mod volume;

use embedded_sdmmc::Block;
use finufo::adapters::{FromSdCard, OpenSdCard};
use finufo::static_cache;
use finufo_card::host::{self, Arguments};
use finufo_card::{BACK, ORDERED, card};
use maybe_async::must_be_sync as maybe_async;

use volume::{Disk, Volume};

#[cortex_m_rt::entry]
fn main() -> ! {
    let (arguments, card) = (Arguments::get(), card::start());
    let (application, cache) = arguments.split();
    let is_sampler = application == "sampler";
    card.spi(|spi| spi.stalls = is_sampler);
    let card: &mut Disk = match is_sampler {
        true => &mut OpenSdCard::new(card).unwrap(),
        false => &mut FromSdCard::new(card).unwrap(),
    };
    let disk: &mut Disk = match cache {
        "off" => card,
        "ordered" => &mut static_cache!(card, Block, ORDERED).unwrap(),
        "no-wait" => &mut static_cache!(card, Block, ORDERED.flush_waits(false)).unwrap(),
        "write-back" => &mut static_cache!(card, Block, BACK).unwrap(),
        _ => panic!("there is no cache {cache}"),
    };
    let mut volume = Volume::mount(disk);
    match is_sampler {
        true => sampler::run(&volume),
        false => applications::run(application, &mut volume),
    }
    volume.unmount();
    host::exit()
}
