//! hadris-fat in one Embassy task, and in another an `AsyncCompactCache` over an async driver.

#![no_std]
#![no_main]

#[path = "../../applications.rs"]
mod applications;
mod disk;
mod driver;
mod volume;

use embassy_executor::Spawner;
use finufo::adapters::FromBlockDriver;
use finufo::{AsyncBlockDevice, static_cache};
use finufo_card::host::{self, Arguments};
use finufo_card::{BACK, ORDERED, card};
use hadris_fat::embedded::MountToken;
use maybe_async::must_be_async as maybe_async;

use driver::{Driver, Sector};
use volume::Volume;

#[embassy_executor::main]
async fn main(spawner: Spawner) {
    let arguments = Arguments::get();
    let driver = Driver(card::start());
    let card = FromBlockDriver::new(driver).await.unwrap();
    let capacity = card.capacity();
    spawner.spawn(disk_task(card).unwrap());

    let mut token = MountToken::new();
    let mut volume = Volume::mount(disk::Client { capacity }, &mut token).await;
    applications::run(arguments.split().0, &mut volume).await;
    volume.unmount().await;
    host::exit()
}

#[embassy_executor::task]
async fn disk_task(card: FromBlockDriver<Driver>) {
    match Arguments::get().split().1 {
        "off" => disk::serve(card).await,
        "ordered" => disk::serve(static_cache!(async card, Sector, ORDERED).unwrap()).await,
        "write-back" => disk::serve(static_cache!(async card, Sector, BACK).unwrap()).await,
        cache => panic!("there is no cache {cache}"),
    }
}
