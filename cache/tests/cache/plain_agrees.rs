//! The classic cache gives the commands and the bytes of the plain model.

use finufo::{BlockDevice, Config, Lba, Sectors, WriteMode};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

use crate::disk::Disk;
use crate::plain::PlainCache;
use crate::rig::{Drive, fresh, rig_over};

const CAPACITY: u64 = 120;

proptest! {
    #![proptest_config(ProptestConfig::with_cases(2000))]

    #[test]
    fn the_engine_does_what_the_plain_model_does(
        mode in select(vec![WriteMode::Through, WriteMode::Back]),
        block in 1..10u64,
        slots in 1..12usize,
        calls in vec((0..16, 0..CAPACITY, prop_oneof![4 => 1..6u64, 1 => 6..60u64]), 1..120),
    ) {
        let config = Config::classic().block(Sectors(block)).write_mode(mode);
        let mut engine = rig_over(Disk::new(CAPACITY), config.size(Sectors(block * slots as u64)));
        let mut plain = PlainCache::new(Disk::new(CAPACITY), mode, Sectors(block), slots);
        for (kind, first, len) in calls {
            let sectors = first..CAPACITY.min(first + len);
            match kind {
                0 => prop_assert_eq!(engine.flush(), plain.flush()),
                1..7 => {
                    let data = fresh(sectors.end - first);
                    prop_assert_eq!(engine.write(Lba(first), &data), plain.write(first, &data));
                }
                _ => prop_assert_eq!(engine.get(sectors.clone()), plain.read(sectors)),
            }
            prop_assert_eq!(&engine.device().log, &plain.disk.log);
            prop_assert_eq!(&engine.device().stored, &plain.disk.stored);
        }
    }
}
