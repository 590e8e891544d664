//! Any mix of calls, on any cache, over a disk that fails, returns what a plain disk would.

use std::ops::Range;

use finufo::{BlockDevice, Cache, Class, Config, Costs, Lba, Policy, Scatter, Sectors, WriteMode};
use proptest::prelude::*;
use proptest::sample::select;

use crate::disk::{Command, Disk, Fault, Medium, Sector};
use crate::rig::{Drive, POLICIES, fresh, lbas, memory};

/// The steps stay within this many sectors of the end of the disk.
const AREA: u64 = 300;

/// Sectors, counted from the start of the area. Some run past the end of the disk.
type Place = (u64, u64);

#[derive(Clone, Debug)]
enum Step {
    Read(Place),
    /// Reads one after another, which teach an adaptive cache to stage. The step may be backwards.
    Stream(Place, i64, i64),
    Scattered(Place, usize),
    Write(Place),
    Flush,
    WriteBehindItsBack(Place),
    ChangeMedium,
    SetClass(Place, Class),
    Fence(u64),
    BreakRead(u64),
    BreakWrite(u64),
    Mend,
}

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
        3 => Just(Step::Flush),
        3 => place().prop_map(Step::WriteBehindItsBack),
        1 => Just(Step::ChangeMedium),
        4 => (place(), class).prop_map(|(at, class)| Step::SetClass(at, class)),
        2 => (0..AREA).prop_map(Step::Fence),
        2 => (0..AREA).prop_map(Step::BreakRead),
        2 => (0..AREA).prop_map(Step::BreakWrite),
        3 => Just(Step::Mend),
    ]
}

fn config(base: u64) -> impl Strategy<Value = Config> {
    let shape = (1..12u64, 1..24u64, any::<bool>(), 0..=100u8, 0..6u32);
    (0..16usize, shape, 0..300u32).prop_map(move |(design, shape, free)| {
        let (block, blocks, is_back, resident, ranges) = shape;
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
            9 => classic.read_ahead_in_pairs(),
            10 | 11 => sized(Config::adaptive(Costs::new(free, 1))),
            _ => Config::adaptive(Costs::new(free, 1)).size(Sectors(4 * blocks * (1 + block / 4))),
        };
        let mode = if is_back {
            WriteMode::Back
        } else {
            WriteMode::Through
        };
        config
            .write_mode(mode)
            .resident_percent(resident)
            .ranges(ranges)
    })
}

/// Where the area begins: at sector 0, across 2^32, or so that the disk is as large as can be.
fn base() -> impl Strategy<Value = u64> {
    select(vec![0, 3, (1 << 32) - AREA / 2, u64::MAX - AREA])
}

/// A buffer in short pieces.
struct Pieces(Vec<Vec<Sector>>, usize);

impl Scatter<Sector> for Pieces {
    fn sectors(&self) -> Sectors {
        self.0.iter().map(Vec::len).sum::<usize>().into()
    }

    fn piece(&mut self, offset: Sectors) -> &mut [Sector] {
        let piece = self.0.get_mut(offset.as_len() / self.1);
        piece
            .and_then(|piece| piece.get_mut(offset.as_len() % self.1..))
            .unwrap_or_default()
    }
}

/// What a cache is put on: the disk, or another cache.
trait Below: BlockDevice<Sector = Sector, Error = Fault> {
    fn disk(&mut self) -> &mut Disk;
    fn forget(&mut self, range: Option<Range<Lba>>);
}

impl Below for Disk {
    fn disk(&mut self) -> &mut Disk {
        self
    }

    fn forget(&mut self, _: Option<Range<Lba>>) {}
}

impl<D: Below> Below for Cache<'_, D> {
    fn disk(&mut self) -> &mut Disk {
        self.device_mut().disk()
    }

    fn forget(&mut self, range: Option<Range<Lba>>) {
        self.device_mut().forget(range.clone());
        match range {
            Some(range) => self.invalidate(range).unwrap(),
            None => self.invalidate_all(),
        }
    }
}

struct Trial<'m, D: Below> {
    cache: Cache<'m, D>,
    /// What a plain disk would hold.
    model: Medium,
    base: u64,
}

impl<D: Below> Trial<'_, D> {
    fn sectors(&self, (offset, len): Place) -> Range<u64> {
        self.base.saturating_add(offset)..self.base.saturating_add(offset + len)
    }

    fn on_disk(&self, (offset, len): Place) -> Range<u64> {
        self.base + offset.min(AREA)..self.base + AREA.min(offset + len)
    }

    /// Runs `work` with no bad sector.
    fn mended<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let disk = self.cache.disk();
        let bad = (
            std::mem::take(&mut disk.unreadable),
            std::mem::take(&mut disk.unwritable),
        );
        let result = work(self);
        let disk = self.cache.disk();
        (disk.unreadable, disk.unwritable) = bad;
        result
    }

    fn check_read(&mut self, place: Place, piece: Option<usize>) {
        let sectors = self.sectors(place);
        let mut buffer = vec![[0xcc; 8]; place.1 as usize];
        let outcome = match piece {
            None => self.cache.read(Lba(sectors.start), &mut buffer),
            Some(len) => {
                let mut pieces = Pieces(buffer.chunks(len).map(Vec::from).collect(), len);
                let outcome = self.cache.read_scattered(Lba(sectors.start), &mut pieces);
                buffer = pieces.0.concat();
                outcome
            }
        };
        match outcome {
            _ if place.1 > 0 && place.0 + place.1 > AREA => assert!(outcome.is_err()),
            Ok(()) => assert_eq!(buffer, self.model.read(sectors)),
            Err(Fault::Sector(lba)) => {
                assert!(sectors.contains(&lba), "{sectors:?} failed for {lba}");
                assert!(self.cache.disk().unreadable.contains(&lba));
            }
            Err(fault) => panic!("{sectors:?} failed with {fault:?}"),
        }
    }

    fn check_write(&mut self, place: Place) {
        let (first, data) = (self.sectors(place).start, fresh(place.1));
        if self.cache.write(Lba(first), &data).is_ok() {
            assert!(
                place.1 == 0 || place.0 + place.1 <= AREA,
                "a write past the end was taken"
            );
            return self.model.write(first, &data);
        }
        assert!(place.0 + place.1 > AREA || !self.cache.disk().unwritable.is_empty());
        // Each sector is the old or the new, and stays what it is first seen to be.
        let sectors = self.on_disk(place);
        let found = self
            .mended(|trial| trial.cache.get(sectors.clone()))
            .unwrap();
        for ((lba, found), new) in sectors.clone().zip(&found).zip(&data) {
            assert!(found == new || *found == self.model.get(lba));
        }
        self.model.write(sectors.start, &found);
    }

    fn check_flush(&mut self) {
        let outcome = self.cache.flush();
        let (area, disk) = (self.base..self.base + AREA, self.cache.disk());
        match outcome {
            Ok(()) => assert_eq!(disk.flushed.read(area.clone()), self.model.read(area)),
            Err(_) => assert!(!disk.unwritable.is_empty()),
        }
    }

    fn take(&mut self, step: Step) {
        match step {
            Step::Read(place) => self.check_read(place, None),
            Step::Stream((first, len), by, count) => (0..count)
                .filter_map(|turn| first.checked_add_signed(turn * by))
                .for_each(|at| self.check_read((at, len.min(9)), None)),
            Step::Scattered(place, piece) => self.check_read(place, Some(piece)),
            Step::Write(place) => self.check_write(place),
            Step::Flush => self.check_flush(),
            Step::WriteBehindItsBack(place) => {
                let sectors = self.on_disk(place);
                let data = fresh(sectors.end - sectors.start);
                self.cache.disk().medium.write(sectors.start, &data);
                self.model.write(sectors.start, &data);
                self.mended(|trial| trial.cache.forget(Some(lbas(sectors))));
            }
            Step::ChangeMedium => {
                self.model.write(self.base, &fresh(AREA));
                self.cache.disk().medium = self.model.clone();
                self.cache.forget(None);
            }
            // A refusal is fine: the bytes must be right whatever the classes are.
            Step::SetClass(place, class) => {
                _ = self.cache.set_class(lbas(self.sectors(place)), class)
            }
            Step::Fence(offset) => _ = self.cache.fence(Lba(self.base + offset)),
            Step::BreakRead(at) => _ = self.cache.disk().unreadable.insert(self.base + at),
            Step::BreakWrite(at) => _ = self.cache.disk().unwritable.insert(self.base + at),
            Step::Mend => {
                self.cache.disk().unreadable.clear();
                self.cache.disk().unwritable.clear();
            }
        }
        let usage = self.cache.usage();
        assert!(usage.normal + usage.protected + usage.resident <= usage.blocks);
    }

    fn run(cache: Cache<'_, D>, base: u64, steps: Vec<Step>) {
        let mut trial = Trial {
            cache,
            model: Medium::default(),
            base,
        };
        let ending = [Step::Mend, Step::Read((0, AREA)), Step::Flush];
        steps
            .into_iter()
            .chain(ending)
            .for_each(|step| trial.take(step));
        let outside = |command: &Command| matches!(command, Command::Write(to) if to.start < base);
        assert!(!trial.cache.disk().log.iter().any(outside));
        // No block may have been lost from its pool along the way.
        trial.cache.invalidate_all();
        let usage = trial.cache.usage();
        assert_eq!(
            [usage.normal, usage.protected, usage.resident, usage.dirty],
            [0; 4]
        );
    }
}

fn disk(base: u64, scatters: bool) -> Disk {
    Disk {
        scatters,
        ..Disk::new(base + AREA)
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 2000, max_shrink_time: 10_000, failure_persistence: None, ..Default::default() })]

    #[test]
    fn any_cache_returns_what_a_plain_disk_would(
        (base, config) in base().prop_flat_map(|base| (Just(base), config(base))),
        scatters: bool,
        steps in prop::collection::vec(step(), 0..120),
    ) {
        let mut memory = memory(config);
        Trial::run(Cache::new(disk(base, scatters), &mut memory, config).unwrap(), base, steps);
    }

    #[test]
    fn so_do_any_two_caches_stacked(
        (base, upper, lower) in base().prop_flat_map(|base| (Just(base), config(base), config(base))),
        scatters: bool,
        steps in prop::collection::vec(step(), 0..120),
    ) {
        let (mut above, mut below) = (memory(upper), memory(lower));
        let lower = Cache::new(disk(base, scatters), &mut below, lower).unwrap();
        Trial::run(Cache::new(lower, &mut above, upper).unwrap(), base, steps);
    }
}
