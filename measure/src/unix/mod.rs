//! `unix`: the session of [`office`](crate::office), with sectors that come from a model of the
//! file system that Hatashita et al. ran, UNIX System III's.
//!
//! Programs, swapping and think time are `office`'s. Everything else follows from where the file
//! system put each file, and from what its buffers let through to the disk.

mod buffers;
mod volume;

use alloc::collections::BTreeSet;
use alloc::vec::Vec;
use core::ops::RangeInclusive;

use fastrand::Rng;
use finufo::{Lba, Sectors};

use crate::{Layout, Request, office};
use buffers::Buffers;
use volume::{File, Volume};

/// The paper's count of file-system requests.
const REQUESTS: u64 = 5_290;

// Assumed.

/// The user file system has two levels of directories.
const DIRECTORIES_A_PARENT: usize = 16;
/// The files that the session writes, which have a directory to themselves.
const WORK_FILES: usize = 8;

// Fitted to the paper's figures for the disk with no cache.

const DIRECTORIES: usize = 205;
const FILES_A_DIRECTORY: usize = 59;
/// Sizes of files in sectors, each with its weight.
const SIZES: [(RangeInclusive<u64>, u32); 7] = [
    (1..=1, 3),
    (2..=2, 60),
    (3..=3, 34),
    (4..=4, 12),
    (5..=5, 22),
    (6..=10, 31),
    (11..=17, 15),
];
/// How often some file was written anew before the session. This is what scatters the blocks.
const REWRITES: usize = 9_676;
const DIRECTORIES_USED: usize = 14;
/// How many files of a directory are only looked up, and how many are then read.
const LOOK_UPS_A_VISIT: RangeInclusive<u32> = 0..=18;
const READS_A_VISIT: RangeInclusive<u32> = 1..=16;

/// A session, and what its sectors hold.
pub struct Session {
    /// Its requests. The swap partition is [`Layout::WORKSTATION_SWAP`].
    pub requests: Vec<Request>,
    /// The sectors that hold i-nodes or directories.
    pub metadata: BTreeSet<Lba>,
}

/// The session for `seed`.
pub fn session(seed: u64) -> Session {
    let (mut rng, mut buffers) = (Rng::with_seed(seed), Buffers::default());
    let sizes = office::programs(&mut rng);
    let mut root = Volume::new(Layout::WORKSTATION_ROOT);
    let bin = root.install_directory(Volume::ROOT);
    let mut programs: Vec<_> = (sizes.iter())
        .map(|&size| (root.install(bin, size), size))
        .collect();
    rng.shuffle(&mut programs);
    let mut user = User::new(&mut rng);

    // Each program is followed by an equal share of the other requests.
    let others = REQUESTS - sizes.iter().map(|size| size.0).sum::<u64>();
    let share = others.div_ceil(sizes.len() as u64);
    let (mut loaded, mut due) = (0, 0);
    for (program, size) in programs {
        // This stands for the periodic sync, and keeps the program's run whole as it was measured.
        buffers.sync();
        root.read(program, &mut buffers);
        loaded += size.0;
        due += share;
        while buffers.requests < loaded + due {
            // It saves just often enough to make the paper's share of writes.
            if buffers.writes * others < (buffers.requests - loaded) * office::WRITES {
                user.save(&mut rng, &mut buffers);
            } else {
                user.visit(&mut rng, &mut buffers);
            }
        }
    }
    let mut left = REQUESTS;
    buffers.runs.retain_mut(|run| {
        run.sectors.0 = run.sectors.0.min(left);
        left -= run.sectors.0;
        run.sectors.0 > 0
    });
    Session {
        requests: office::issue(buffers.runs, rng),
        metadata: root.metadata().chain(user.volume.metadata()).collect(),
    }
}

/// The user file system, and the files on it that the session may use.
struct User {
    volume: Volume,
    directories: Vec<Vec<File>>,
    work_files: [File; WORK_FILES],
}

impl User {
    /// Filled one directory after another, as from a tape, and then aged by use.
    fn new(rng: &mut Rng) -> Self {
        let mut volume = Volume::new(Layout::WORKSTATION_USER);
        let (mut parent, mut directories) = (Volume::ROOT, Vec::new());
        for number in 0..DIRECTORIES {
            if number % DIRECTORIES_A_PARENT == 0 {
                parent = volume.install_directory(Volume::ROOT);
            }
            let directory = volume.install_directory(parent);
            let files = (0..FILES_A_DIRECTORY).map(|_| volume.install(directory, file_size(rng)));
            directories.push(files.collect());
        }
        for _ in 0..REWRITES {
            let files: &Vec<_> = pick(rng, &directories);
            volume.reinstall(*pick(rng, files), file_size(rng));
        }
        rng.shuffle(&mut directories);
        directories.truncate(DIRECTORIES_USED);
        let home = volume.install_directory(Volume::ROOT);
        Self {
            work_files: [(); _].map(|()| volume.install(home, file_size(rng))),
            volume,
            directories,
        }
    }

    /// Looks at some files of one directory.
    fn visit(&self, rng: &mut Rng, buffers: &mut Buffers) {
        let files = pick(rng, &self.directories);
        for _ in 0..rng.u32(LOOK_UPS_A_VISIT) {
            self.volume.look_up(*pick(rng, files), buffers);
        }
        for _ in 0..rng.u32(READS_A_VISIT) {
            self.volume.read(*pick(rng, files), buffers);
        }
    }

    fn save(&mut self, rng: &mut Rng, buffers: &mut Buffers) {
        let file = *pick(rng, &self.work_files);
        self.volume.rewrite(file, file_size(rng), buffers);
    }
}

fn pick<'a, T>(rng: &mut Rng, all: &'a [T]) -> &'a T {
    &all[rng.usize(..all.len())]
}

fn file_size(rng: &mut Rng) -> Sectors {
    let mut draw = rng.u32(..SIZES.iter().map(|(_, weight)| weight).sum::<u32>());
    for (sizes, weight) in SIZES {
        match draw.checked_sub(weight) {
            Some(rest) => draw = rest,
            None => return Sectors(rng.u64(sizes)),
        }
    }
    unreachable!("the draw is less than the sum of the weights")
}
