//! A grid of simulations, and the best setting in it.

use finufo::Sectors;
use finufo_measure::Size;

const fn doubling<const N: usize>(least: u64) -> [Size; N] {
    let mut sizes = [Size(Sectors(least)); N];
    let mut step = 0;
    while step < N {
        sizes[step] = Size(Sectors(least << step));
        step += 1;
    }
    sizes
}

/// 32 KiB to 1 MiB.
pub(crate) const PAPER_SIZES: [Size; 6] = doubling(64);
/// 512 bytes to 16 KiB.
pub(crate) const PAPER_BLOCKS: [Size; 6] = doubling(1);
