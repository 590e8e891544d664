//! The image that a trace is replayed on, and the record of what it should hold.

use std::fs::File;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::Arc;
use std::{env, io};

use anyhow::{Context, Result, ensure};
use finufo::{Lba, Sectors};
use finufo_link::pattern::{Generation, Pattern};
use finufo_link::replay::Step;
use finufo_measure::{Op, Request, SECTOR_BYTES, Sector};
use finufo_trace::Trace;
use indicatif::HumanBytes;
use rangemap::{RangeMap, RangeSet};
use rustix::fs::{SeekFrom, fstatvfs, seek};
use rustix::io::Errno;

use crate::Drive;

const CHUNK: Sectors = Sectors(256);

/// The generation whose [`Pattern`] each sector holds. Sectors with none hold zeros.
#[derive(Clone, Debug)]
pub struct Ledger {
    generations: RangeMap<Lba, Generation>,
    requests: u64,
}

impl Ledger {
    /// Enters the trace's next request, and returns it with the data that it must move.
    pub fn enter(&mut self, request: Request) -> Step {
        self.requests += 1;
        let range = request.first..request.end();
        if request.op == Op::Write {
            self.generations
                .insert(range.clone(), Generation(self.requests));
        }
        let runs = self.generations.overlapping(&range);
        let clip = |run: &Range<Lba>| run.end.min(range.end) - run.start.max(range.start);
        Step {
            request,
            data: match request.op {
                Op::Flush => Vec::new(),
                Op::Read | Op::Write => runs
                    .map(|(run, &generation)| (clip(run), generation))
                    .collect(),
            },
        }
    }
}

/// A sparse, nameless image the size of a trace's disk.
///
/// Every sector that the trace reads starts with its own pattern, so a misplaced read shows.
pub struct Scratch {
    file: Arc<File>,
    original: Ledger,
}

impl Scratch {
    /// Makes the image, in the system's temporary folder.
    pub fn new(trace: &Trace) -> Result<Self> {
        let (mut generations, mut touched) = (RangeMap::new(), RangeSet::new());
        for request in trace.requests().filter(|request| request.op != Op::Flush) {
            touched.insert(request.first..request.end());
            if request.op == Op::Read {
                generations.insert(request.first..request.end(), Generation::ORIGINAL);
            }
        }
        let needed = touched
            .iter()
            .map(|run| offset(run.end) - offset(run.start));
        let file = sparse(trace.layout().capacity, needed.sum())
            .and_then(|file| pattern(&file, &generations).map(|()| file))
            .with_context(|| {
                let folder = env::temp_dir();
                format!(
                    "cannot make a scratch image in {} (set TMPDIR to choose another folder)",
                    folder.display()
                )
            })?;
        Ok(Self {
            file: file.into(),
            original: Ledger {
                generations,
                requests: 0,
            },
        })
    }

    /// The image as a disk.
    pub fn drive(&self) -> Drive {
        Drive::temporary(Arc::clone(&self.file))
    }

    /// The image as a file.
    pub fn file(&self) -> &File {
        &self.file
    }

    /// What the image held when it was made.
    pub fn ledger(&self) -> Ledger {
        self.original.clone()
    }

    /// Checks every sector of the image against `ledger`, but for those that are `excused`.
    pub fn verify(&self, ledger: &Ledger, excused: impl Fn(Lba, &Sector) -> bool) -> Result<()> {
        for (range, &generation) in ledger.generations.iter() {
            self.scan(range.clone(), |lba, sector| {
                match (Pattern { lba, generation }).check(sector) {
                    Err(mismatch) if !excused(lba, sector) => Err(mismatch.into()),
                    _ => Ok(()),
                }
            })?;
        }
        let mut from = Lba(0);
        while let Some(data) = self.next_data(from)? {
            for gap in ledger.generations.gaps(&data) {
                self.scan(gap, |lba, sector| {
                    let is_right = *sector == [0; SECTOR_BYTES] || excused(lba, sector);
                    ensure!(is_right, "sector {lba} changed, though no request wrote it");
                    Ok(())
                })?;
            }
            from = data.end;
        }
        Ok(())
    }

    fn scan(&self, range: Range<Lba>, check: impl Fn(Lba, &Sector) -> Result<()>) -> Result<()> {
        for (first, mut sectors) in chunks(range) {
            self.file
                .read_exact_at(sectors.as_flattened_mut(), offset(first))?;
            (first.0..)
                .zip(&sectors)
                .try_for_each(|(lba, sector)| check(Lba(lba), sector))?;
        }
        Ok(())
    }

    /// The next stretch of the file that is not a hole.
    fn next_data(&self, from: Lba) -> io::Result<Option<Range<Lba>>> {
        let start = match seek(&self.file, SeekFrom::Data(offset(from))) {
            Err(Errno::NXIO) => return Ok(None),
            start => start?,
        };
        let end = seek(&self.file, SeekFrom::Hole(start))?;
        let sector = SECTOR_BYTES as u64;
        Ok(Some(Lba(start / sector)..Lba(end.div_ceil(sector))))
    }
}

/// A nameless file that is all one hole, with room for `needed` bytes of it to be filled.
fn sparse(capacity: Sectors, needed: u64) -> Result<File> {
    let make = |folder: &Path| {
        let file = tempfile::tempfile_in(folder)?;
        file.set_len(offset(Lba(0) + capacity)).map(|()| file)
    };
    let file = make(&env::temp_dir()).or_else(|error: io::Error| match error.kind() {
        // On ext4 a file ends at 16 TiB, however sparse. One in memory holds any ATA disk.
        io::ErrorKind::FileTooLarge => make(Path::new("/dev/shm")).map_err(|_| error),
        _ => Err(error),
    })?;
    let system = fstatvfs(&file)?;
    let free = system.f_bavail.saturating_mul(system.f_frsize);
    // A file system with no blocks at all does not say.
    ensure!(
        needed <= free || system.f_blocks == 0,
        "the trace touches {}, and only {} are free",
        HumanBytes(needed),
        HumanBytes(free)
    );
    Ok(file)
}

fn pattern(file: &File, generations: &RangeMap<Lba, Generation>) -> Result<()> {
    for (range, &generation) in generations.iter() {
        for (first, mut sectors) in chunks(range.clone()) {
            for (lba, sector) in (first.0..).map(Lba).zip(&mut sectors) {
                Pattern { lba, generation }.fill(sector);
            }
            file.write_all_at(sectors.as_flattened(), offset(first))?;
        }
    }
    Ok(())
}

/// `range` in pieces of a bounded size: where each begins, and a buffer for it.
fn chunks(range: Range<Lba>) -> impl Iterator<Item = (Lba, Vec<Sector>)> {
    let starts = (range.start.0..range.end.0).step_by(CHUNK.as_len());
    starts.map(Lba).map(move |first| {
        let count = CHUNK.min(range.end - first);
        (first, vec![[0; SECTOR_BYTES]; count.as_len()])
    })
}

fn offset(lba: Lba) -> u64 {
    lba.0 * SECTOR_BYTES as u64
}
