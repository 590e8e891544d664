//! The host's time for a 512-byte hit, beside a bare copy and beside `hadris-storage`'s cache.

use std::hint::black_box;
use std::time::Instant;

use finufo::adapters::FromHadris;
use finufo::{Cache, Config, Costs, Sectors};
use hadris_storage::sync::BlockDevice;
use hadris_storage::{BlockIndex, BlockSize, MemDevice};

/// The sectors that are read, in random order. They fit in every cache here.
const HELD: u64 = 384;
const ROUNDS: usize = 400;

#[repr(align(64))]
struct Aligned<T>(T);

/// Reads the sectors, and returns the nanoseconds that each took.
type Contender<'a> = Box<dyn FnMut(&[u64]) -> f64 + 'a>;

fn contender<'a>(mut read: impl FnMut(u64, &mut [u8; 512]) + 'a) -> Contender<'a> {
    let mut sector = Aligned([0; 512]);
    Box::new(move |order| {
        let start = Instant::now();
        for &lba in order {
            read(lba, &mut sector.0);
            black_box(&mut sector);
        }
        start.elapsed().as_secs_f64() * 1e9 / order.len() as f64
    })
}

fn disk() -> MemDevice<Vec<u8>> {
    MemDevice::new(vec![1; 512 * HELD as usize], BlockSize::new(512).unwrap())
}

fn through<'a>(mut device: impl BlockDevice + 'a) -> Contender<'a> {
    device
        .read_blocks(BlockIndex::new(0), &mut vec![0; 512 * HELD as usize])
        .unwrap();
    contender(move |lba, sector| device.read_blocks(BlockIndex::new(lba), sector).unwrap())
}

fn finufo(config: Config, size: u64) -> Contender<'static> {
    let config = config.size(Sectors(size));
    let memory = vec![0; config.buffer_bytes(512)].leak();
    through(Cache::new(FromHadris::<_>::new(disk()).unwrap(), memory, config).unwrap())
}

fn main() {
    if !std::env::args().any(|argument| argument == "--bench") {
        return;
    }
    let bare = Box::new(Aligned([[1; 512]; HELD as usize]));
    let mut contenders = [
        (
            "a bare copy",
            contender(|lba, sector| *sector = black_box(&bare).0[lba as usize]),
        ),
        ("classic, 256 KiB", finufo(Config::classic(), 512)),
        ("classic, 1 GiB", finufo(Config::classic(), 1 << 21)),
        (
            "adaptive, 256 KiB",
            finufo(Config::adaptive(Costs::new(34, 1)), 512),
        ),
        (
            "hadris-storage, 256 KiB",
            through(hadris_storage::sync::Cache::new(disk(), 512)),
        ),
    ];
    let mut rng = fastrand::Rng::with_seed(1987);
    let order: Vec<_> = std::iter::repeat_with(|| rng.u64(..HELD))
        .take(20_000)
        .collect();
    // They take turns, and the best round counts, so that a noisy host treats them alike.
    let mut best = [f64::MAX; 5];
    for _ in 0..ROUNDS {
        for (best, (_, run)) in best.iter_mut().zip(&mut contenders) {
            *best = best.min(run(&order));
        }
    }
    println!("\nA 512-byte hit on this host, measured (best of {ROUNDS} rounds)\n");
    for ((name, _), time) in contenders.iter().zip(best) {
        println!(
            "  {name:24} {time:6.1} ns  {:5.2} x the copy",
            time / best[0]
        );
    }
}
