//! Any mix of calls, on any cache, over a disk that fails, returns what a plain disk would.

use finufo::{Class, CompactConfig, Config, Costs, Lba, Policy, Sectors, WriteMode};
use proptest::option;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::strategy::ValueTree;
use proptest::test_runner::TestRunner;

use crate::designs::Design;
use crate::disk::{Disk, Interruption, MOVED};
use crate::rig::POLICIES;
use crate::trial::{AREA, Step, Trial};

fn step() -> impl Strategy<Value = Step> {
    let place = || {
        (
            0..AREA + 2,
            prop_oneof![6 => 0..10u64, 2 => 10..40u64, 1 => 40..AREA],
        )
    };
    let class = select(vec![
        Class::Normal,
        Class::Bypass,
        Class::Protected,
        Class::Resident,
    ]);
    prop_oneof![
        30 => place().prop_map(Step::Read),
        10 => (place(), -9..10i64, 2..30i64).prop_map(|(at, by, n)| Step::Stream(at, by, n)),
        5 => (place(), 1..6usize).prop_map(|(at, piece)| Step::Scattered(at, piece)),
        25 => place().prop_map(Step::Write),
        5 => ((0..AREA, 1..4u64), 2..20u64).prop_map(|(at, n)| Step::Append(at, n)),
        3 => (place(), 1..6usize).prop_map(|(at, piece)| Step::Gathered(at, piece)),
        3 => Just(Step::Flush),
        3 => place().prop_map(Step::Discard),
        8 => Just(Step::Idle),
        3 => place().prop_map(Step::WriteBehindItsBack),
        1 => Just(Step::ChangeMedium),
        1 => Just(Step::Mount),
        4 => (place(), class).prop_map(|(at, class)| Step::SetClass(at, class)),
        2 => (0..AREA).prop_map(Step::Fence),
        2 => (0..AREA).prop_map(Step::BreakRead),
        2 => (0..AREA).prop_map(Step::BreakWrite),
        3 => (0..4usize, select(&MOVED)).prop_map(|(after, moved)| Step::Interrupt(after, moved)),
        3 => Just(Step::Mend),
    ]
}

fn write_mode() -> impl Strategy<Value = WriteMode> {
    select(&[WriteMode::Through, WriteMode::Back])
}

fn config(base: u64) -> impl Strategy<Value = Config> {
    let shape = (1..12u64, 1..24u64, write_mode(), 0..=100u8, 0..6u32);
    let limits = (any::<bool>(), option::of(0..30u64), option::of(1..40u64));
    (0..16usize, shape, limits, 0..300u32).prop_map(move |(design, shape, limits, free)| {
        let (merges, spare, page) = limits;
        let (block, blocks, mode, resident, ranges) = shape;
        let sized = |config: Config| config.block(Sectors(block)).size(Sectors(block * blocks));
        let classic = sized(Config::classic());
        let config = match design {
            ..7 => classic.policy(POLICIES[design]),
            7 => classic.policy(Policy::FixedRegion {
                first: Lba(base + u64::from(free)),
            }),
            8 => classic.policy(Policy::RegionLfu {
                region: Sectors(block + u64::from(free) % (block * blocks - block + 1)),
                history: 1 + free % 20,
                interval: 1 + free % 3,
                hysteresis: free % 2,
            }),
            9 => sized(Config::classic_in_pairs()),
            10 | 11 => sized(Config::adaptive(Costs::new(free, 1))),
            _ => Config::adaptive(Costs::new(free, 1)).size(Sectors(4 * blocks * (1 + block / 4))),
        };
        let config = if merges {
            config.merge_writes()
        } else {
            config
        };
        page.map_or(config, |page| config.merge_within(Sectors(page)))
            .longest_command(Sectors(
                spare.map_or(u64::MAX, |spare| block.max(8) + spare),
            ))
            .write_mode(mode)
            .resident_percent(resident)
            .ranges(ranges)
    })
}

fn compact_config() -> impl Strategy<Value = CompactConfig> {
    let limits = (option::of(1..20u64), option::of(0..7u32));
    (1..70u64, write_mode(), 0..100u32, limits).prop_map(
        |(size, mode, command, (longest, page))| {
            let config = CompactConfig::new()
                .size(Sectors(size))
                .write_mode(mode)
                .costs(Costs::new(command, 1))
                .longest_command(Sectors(longest.unwrap_or(u64::MAX)));
            page.map_or(config, |bits| config.erase_page(Sectors(1 << bits)))
        },
    )
}

fn design(base: u64) -> impl Strategy<Value = Design> {
    let ordered = || compact_config().prop_map(|it| it.write_mode(WriteMode::Through).ordered());
    prop_oneof![
        3 => config(base).prop_map(Design::Blocks),
        2 => config(base).prop_map(Design::AsyncBlocks),
        1 => compact_config().prop_map(Design::Compact),
        1 => compact_config().prop_map(Design::AsyncCompact),
        1 => ordered().prop_map(Design::Ordered),
        1 => ordered().prop_map(Design::AsyncOrdered),
    ]
}

/// Where the area begins: at sector 0, across 2^32, or so that the disk is as large as can be.
fn base() -> impl Strategy<Value = u64> {
    select(vec![0, 3, (1 << 32) - AREA / 2, u64::MAX - AREA])
}

fn disk(base: u64, (scatters, gathers): (bool, bool)) -> Disk {
    Disk {
        scatters,
        gathers,
        ..Disk::new(base + AREA)
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 3000, max_shrink_time: 10_000, failure_persistence: None, ..Default::default() })]

    #[test]
    fn any_cache_returns_what_a_plain_disk_would(
        (base, design) in base().prop_flat_map(|base| (Just(base), design(base))),
        driver: (bool, bool),
        steps in prop::collection::vec(step(), 0..120),
    ) {
        design.run(disk(base, driver), |cache| Trial::run(cache, base, &steps));
    }

    #[test]
    fn so_do_any_two_caches_stacked(
        (base, upper, lower) in base().prop_flat_map(|base| (Just(base), design(base), design(base))),
        driver: (bool, bool),
        steps in prop::collection::vec(step(), 0..120),
    ) {
        lower.run(disk(base, driver), |lower| {
            Trial::run(&mut *upper.over(lower, &mut upper.memory()), base, &steps);
        });
    }
}

/// An async cache awaits nothing but commands, so this is every await of the workload.
#[test]
fn a_future_may_be_dropped_at_every_await() {
    let steps = prop::collection::vec(step(), 130).new_tree(&mut TestRunner::deterministic());
    let mut steps = steps.unwrap().current();
    steps.retain(|step| {
        !matches!(
            step,
            Step::Interrupt(..) | Step::Mend | Step::BreakRead(_) | Step::BreakWrite(_)
        )
    });
    for design in Design::in_every_mode().into_iter().filter(Design::is_async) {
        let run = |interruption, can_both| {
            let disk = Disk {
                interruption,
                ..disk(0, (can_both, can_both))
            };
            design.run(disk, |cache| Trial::run(cache, 0, &steps))
        };
        let mut drivers = Vec::from([true, false].map(|can| (can, run(None, can).log)));
        drivers.dedup_by(|one, other| one.1 == other.1);
        for (can_both, log) in drivers {
            assert!(log.len() > 100);
            for after in 0..log.len() {
                for moved in MOVED {
                    run(Some(Interruption { after, moved }), can_both);
                }
            }
        }
    }
}
