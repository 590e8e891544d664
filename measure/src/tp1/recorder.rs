//! A device that notes what the bank asks of it, and so turns the bank into a trace.

use alloc::vec::Vec;
use core::convert::Infallible;

use finufo::{BlockDevice, Lba, Sectors};

use super::Index;
use crate::{Nanos, Op, Request, Sector};

/// Only its indexes hold anything, since nothing else decides where the bank reads next.
pub(super) struct Recorder {
    pub indexes: Vec<Index>,
    pub requests: Vec<Request>,
}

impl Recorder {
    fn note(&mut self, op: Op, first: Lba, data: &[Sector]) -> Result<(), Infallible> {
        self.requests.push(Request {
            time: Nanos::ZERO,
            op,
            first,
            sectors: Sectors::of(data),
            io: Nanos::ZERO,
        });
        Ok(())
    }
}

impl BlockDevice for Recorder {
    type Sector = Sector;
    type Error = Infallible;

    fn capacity(&self) -> Sectors {
        Sectors(u64::MAX)
    }

    fn read(&mut self, first: Lba, buffer: &mut [Sector]) -> Result<(), Infallible> {
        if let Some(index) = self.indexes.iter().find(|index| index.contains(first)) {
            buffer.copy_from_slice(&index.page(first));
        }
        self.note(Op::Read, first, buffer)
    }

    fn write(&mut self, first: Lba, data: &[Sector]) -> Result<(), Infallible> {
        self.note(Op::Write, first, data)
    }

    fn flush(&mut self) -> Result<(), Infallible> {
        self.note(Op::Flush, Lba(0), &[])
    }
}
