//! The lowest layer of a stack, which takes only the commands that the user's driver would.

use alloc::vec::Vec;

use finufo::{BlockDevice, Gather, Lba, Scatter, Sectors};

use crate::layer::pass_on;
use crate::{CacheKind, CacheSpec, Layout, Op};

/// Where a request must be cut into several commands.
struct Cuts {
    /// The next partition may be on another disk.
    partition_ends: Vec<Lba>,
    longest: Option<Sectors>,
    erase_page: Option<Sectors>,
}

pub struct Driver<D> {
    pub disk: D,
    /// If not, each piece of a scattered request takes a command.
    scatters: bool,
    /// For the layers that cannot be told of them: a compact cache and a queue.
    cuts: Option<Cuts>,
}

impl<D: BlockDevice> Driver<D> {
    /// The driver under the cache `upper`.
    pub fn new(disk: D, upper: &CacheSpec, layout: &Layout) -> Self {
        let is_queued = upper.is_ordered();
        Self {
            disk,
            scatters: upper.scatter || upper.kind == CacheKind::Off,
            cuts: (is_queued || upper.kind == CacheKind::Compact).then(|| Cuts {
                partition_ends: layout.partition_ends.clone(),
                longest: upper.longest_command.filter(|_| is_queued),
                erase_page: upper.erase_page.filter(|_| is_queued),
            }),
        }
    }

    /// How many of `len` sectors from `first` on go in one command.
    #[inline]
    fn command_len(&self, op: Op, first: Lba, len: usize) -> usize {
        let Some(cuts) = &self.cuts else {
            return len;
        };
        let ends = cuts.partition_ends.iter().filter(|&&end| end > first);
        let page = cuts.erase_page.filter(|_| op == Op::Write);
        let in_page = page.map(|page| Sectors(page.0 - first.0 % page.0));
        let limits = ends
            .map(|&end| end - first)
            .chain(in_page)
            .chain(cuts.longest);
        limits.fold(len, |len, limit| len.min(limit.as_len()))
    }

    #[inline]
    fn takes_whole(&self, op: Op, first: Lba, count: impl FnOnce() -> Sectors) -> bool {
        let is_uncut = |len| self.command_len(op, first, len) == len;
        self.scatters && (self.cuts.is_none() || is_uncut(count().as_len()))
    }
}

impl<D: BlockDevice> BlockDevice for Driver<D> {
    type Sector = D::Sector;
    type Error = D::Error;

    pass_on!(self to self.disk);

    fn flush(&mut self) -> Result<(), D::Error> {
        self.disk.flush()
    }

    #[inline]
    fn read(&mut self, mut first: Lba, mut buffer: &mut [D::Sector]) -> Result<(), D::Error> {
        if self.cuts.is_none() {
            return self.disk.read(first, buffer);
        }
        while !buffer.is_empty() {
            let (part, rest) = buffer.split_at_mut(self.command_len(Op::Read, first, buffer.len()));
            self.disk.read(first, part)?;
            (first, buffer) = (first + Sectors::of(part), rest);
        }
        Ok(())
    }

    #[inline]
    fn write(&mut self, mut first: Lba, mut data: &[D::Sector]) -> Result<(), D::Error> {
        while !data.is_empty() {
            let (part, rest) = data.split_at(self.command_len(Op::Write, first, data.len()));
            self.disk.write(first, part)?;
            (first, data) = (first + Sectors::of(part), rest);
        }
        Ok(())
    }

    fn can_scatter(&self) -> bool {
        self.scatters && self.disk.can_scatter()
    }

    #[inline]
    fn read_scattered(
        &mut self,
        first: Lba,
        into: &mut dyn Scatter<D::Sector>,
    ) -> Result<(), D::Error> {
        if self.takes_whole(Op::Read, first, || into.sectors()) {
            return self.disk.read_scattered(first, into);
        }
        let mut done = Sectors(0);
        while let piece @ [_, ..] = into.piece(done) {
            self.read(first + done, piece)?;
            done += Sectors::of(piece);
        }
        Ok(())
    }

    fn can_gather(&self) -> bool {
        self.scatters && self.disk.can_gather()
    }

    #[inline]
    fn write_gathered(
        &mut self,
        first: Lba,
        from: &mut dyn Gather<D::Sector>,
    ) -> Result<(), D::Error> {
        if self.takes_whole(Op::Write, first, || from.sectors()) {
            return self.disk.write_gathered(first, from);
        }
        let mut done = Sectors(0);
        while let piece @ [_, ..] = from.piece(done) {
            self.write(first + done, piece)?;
            done += Sectors::of(piece);
        }
        Ok(())
    }
}
