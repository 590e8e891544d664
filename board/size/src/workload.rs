//! One-sector calls like those of a FAT file system with four files open.

use finufo::Lba;

/// A read or a write has its first sector and its length.
#[derive(Clone, Copy)]
pub enum Call {
    /// A read.
    Read(Lba, usize),
    /// A write.
    Write(Lba, usize),
    /// A flush.
    Flush,
}

/// Two files are read in order, one is written in order, and one is used at random. The tables'
/// sectors are read and written in between.
pub fn calls() -> impl Iterator<Item = Call> {
    let mut files = [100_000, 200_000, 300_000];
    let mut seed = 1u32;
    (1..=8192).map(move |count| {
        seed = seed.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        let mut next = |file: usize| {
            files[file] += 1;
            Lba(files[file])
        };
        let table = Lba((seed >> 8 & 3).into());
        let anywhere = Lba((400_000 + (seed >> 8 & 0xffff)).into());
        match seed >> 28 {
            _ if count % 512 == 0 => Call::Flush,
            0..=4 => Call::Read(next(0), 1),
            5..=6 => Call::Read(next(1), 1),
            7..=10 => Call::Write(next(2), 1),
            11..=12 => Call::Read(table, 1),
            13 => Call::Write(table, 1),
            14 => Call::Read(anywhere, 1),
            _ => Call::Write(anywhere, 1),
        }
    })
}
