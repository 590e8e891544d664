//! `block-device-driver`.

use aligned::{A4, Aligned};
use block_device_driver::BlockDevice as _;
use embassy_futures::block_on;
use finufo::adapters::{Error, FromBlockDriver, ToBlockDriver};
use finufo::{AsyncBlockDevice, AsyncCompactCache, CompactConfig, Lba, Sectors};

use crate::rig::{Awaited, Ram};

type Block = Aligned<A4, [u8; 512]>;

fn driver(blocks: usize) -> ToBlockDriver<Awaited<Ram<Block>>> {
    ToBlockDriver::new(Awaited(Ram::new(blocks, Aligned([0; 512]))))
}

#[test]
fn a_request_crosses_both_adapters_as_one_command() {
    block_on(async {
        let mut device = FromBlockDriver::new(driver(16)).await.unwrap();
        assert_eq!(device.capacity(), Sectors(16));
        let data = [Aligned([1; 512]), Aligned([2; 512])];
        device.write(Lba(14), &data).await.unwrap();
        let mut found = [Aligned([9; 512]); 3];
        device.read(Lba(13), &mut found).await.unwrap();
        assert_eq!(found.map(|block| *block), [[0; 512], [1; 512], [2; 512]]);

        let disk = &mut device.inner_mut().inner_mut().0;
        assert_eq!(disk.log, [('W', 14..16), ('R', 13..16)]);
        disk.failing = Some('R');
        let outcome = device.read(Lba(0), &mut found).await;
        assert!(matches!(outcome, Err(Error::Device(_))));
    });
}

#[test]
fn a_driver_never_sees_a_request_that_is_empty_or_off_the_medium() {
    block_on(async {
        let mut device = FromBlockDriver::new(driver(16)).await.unwrap();
        for first in [15, 1 << 32, u64::MAX] {
            let outcome = device.write(Lba(first), &[Aligned([1; 512]); 2]).await;
            assert!(matches!(outcome, Err(Error::OutOfRange)));
            device.read(Lba(first), &mut []).await.unwrap();
        }
        let disk = &mut device.inner_mut().inner_mut().0;
        assert_eq!(disk.log, []);
        disk.sectors.truncate(3);
        device.refresh().await.unwrap();
        assert_eq!(device.capacity(), Sectors(3));
    });
}

#[test]
fn plain_sectors_of_any_size_serve_as_blocks() {
    block_on(async {
        let mut device = ToBlockDriver::new(Awaited(Ram::new(4, [0; 520])));
        assert_eq!(device.size().await.unwrap(), 4 * 520);
        device.write(2, &[Aligned([5; 520])]).await.unwrap();
        let mut found = [Aligned([9; 520]); 2];
        device.read(1, &mut found).await.unwrap();
        assert_eq!(found.map(|block| *block), [[0; 520], [5; 520]]);
    });
}

#[test]
fn a_new_adapter_reads_the_medium_that_is_there_now() {
    let (mut memory, disk) = ([0; 4096], Awaited(Ram::new(0, [0; 512])));
    let mut cache = AsyncCompactCache::new(disk, &mut memory, CompactConfig::new()).unwrap();
    for byte in [1, 2] {
        cache.device_mut().0 = Ram::new(4, [byte; 512]);
        let mut found = [Aligned([9; 512])];
        block_on(ToBlockDriver::new(&mut cache).read(1, &mut found)).unwrap();
        assert_eq!((*found[0], cache.usage().normal), ([byte; 512], 1));
    }
}
