//! Holds checked requests compactly: the first few MiB in memory, the rest in an unlinked file.
//!
//! The spool is a row of equal chunks. A record is a 16-bit tag that gives the operation and each
//! field's length, then the fields without their leading zero bytes. Fields are moved as whole
//! words and masked, so neither packing nor unpacking branches on the data.

use std::fs::File;
use std::io::{self, Write};
use std::os::unix::fs::FileExt;

use finufo::{Lba, Sectors};
use finufo_measure::{Nanos, Op, Request};

use crate::limits::SECTOR_BITS;

const CHUNK_BYTES: usize = 64 << 10;
const CHUNKS_IN_MEMORY: usize = 128;
/// The tag and four fields at the greatest lengths that a tag can state, and a word of overhang.
const RECORD_ROOM: usize = 64;
/// A chunk takes no record that would begin past here.
const CHUNK_FULL: usize = CHUNK_BYTES - RECORD_ROOM;

type Chunk = Box<[u8; CHUNK_BYTES]>;

/// A request as it is stored.
pub(crate) struct Record {
    pub op: Op,
    /// Since the request before.
    pub gap_us: u64,
    pub volume: u16,
    /// Within the volume.
    pub first: Lba,
    pub sectors: Sectors,
    pub io_us: u64,
}

pub(crate) struct Spool {
    in_memory: Vec<Chunk>,
    overflow: Option<File>,
    full_chunks: usize,
    last: Chunk,
    last_used: usize,
}

impl Spool {
    pub fn new() -> Self {
        Self {
            in_memory: Vec::new(),
            overflow: None,
            full_chunks: 0,
            last: Box::new([0; CHUNK_BYTES]),
            last_used: 0,
        }
    }

    #[inline(always)]
    pub fn push(&mut self, record: Record) -> io::Result<()> {
        if self.last_used > CHUNK_FULL {
            self.store_last()?;
        }
        let room = &mut self.last[self.last_used..][..RECORD_ROOM];
        let mut used = 2;
        let mut put = |field: u64| {
            room[used..used + 8].copy_from_slice(&field.to_le_bytes());
            let length = (71 - field.leading_zeros()) / 8;
            used += length as usize;
            length as u16
        };
        let tag = put(record.gap_us)
            | put(u64::from(record.volume) << SECTOR_BITS | record.first.0) << 4
            | put(record.io_us) << 8
            | put(record.sectors.0) << 12
            | (record.op as u16) << 14;
        room[..2].copy_from_slice(&tag.to_le_bytes());
        self.last_used += used;
        Ok(())
    }

    #[cold]
    fn store_last(&mut self) -> io::Result<()> {
        if self.full_chunks < CHUNKS_IN_MEMORY {
            self.in_memory.push(self.last.clone());
        } else {
            let file = match &mut self.overflow {
                Some(file) => file,
                none => none.insert(tempfile::tempfile()?),
            };
            file.write_all(&*self.last)?;
        }
        self.full_chunks += 1;
        self.last_used = 0;
        Ok(())
    }

    #[cold]
    fn fetch(&self, index: usize, into: &mut Chunk) {
        match (self.in_memory.get(index), &self.overflow) {
            (Some(chunk), _) => into.clone_from(chunk),
            (None, Some(file)) if index < self.full_chunks => {
                let offset = (index - CHUNKS_IN_MEMORY) as u64 * CHUNK_BYTES as u64;
                file.read_exact_at(&mut **into, offset)
                    .expect("the trace's temporary file can be read back");
            }
            _ => into.clone_from(&self.last),
        }
    }

    /// Reads back the `count` records that were pushed, with each volume moved to its base.
    pub fn requests<'a>(&'a self, count: u64, bases: &'a [Lba]) -> Requests<'a> {
        Requests {
            spool: self,
            bases,
            chunk: Box::new([0; CHUNK_BYTES]),
            next_chunk: 0,
            used: CHUNK_BYTES,
            left: count,
            time_us: 0,
        }
    }
}

/// One pass over the requests of a [`Trace`](crate::Trace).
#[derive(Clone)]
pub struct Requests<'a> {
    spool: &'a Spool,
    bases: &'a [Lba],
    chunk: Chunk,
    next_chunk: usize,
    used: usize,
    left: u64,
    time_us: u64,
}

impl Iterator for Requests<'_> {
    type Item = Request;

    #[inline(always)]
    fn next(&mut self) -> Option<Request> {
        const MASKS: [u64; 16] = {
            let mut masks = [u64::MAX; 16];
            let mut length = 0;
            while length < 8 {
                masks[length] = (1 << (8 * length)) - 1;
                length += 1;
            }
            masks
        };

        self.left = self.left.checked_sub(1)?;
        if self.used > CHUNK_FULL {
            self.spool.fetch(self.next_chunk, &mut self.chunk);
            self.next_chunk += 1;
            self.used = 0;
        }
        let room = &self.chunk[self.used..][..RECORD_ROOM];
        let tag = usize::from(u16::from_le_bytes([room[0], room[1]]));
        let mut used = 2;
        let mut take = |length: usize| {
            let word = room[used..].first_chunk().expect("a record has room");
            used += length;
            u64::from_le_bytes(*word) & MASKS[length]
        };
        self.time_us += take(tag & 15);
        let address = take(tag >> 4 & 15);
        let io_us = take(tag >> 8 & 15);
        let sectors = take(tag >> 12 & 3);
        self.used += used;

        let op = [Op::Read, Op::Write, Op::Flush, Op::Flush][tag >> 14];
        let base = self.bases[(address >> SECTOR_BITS) as usize];
        Some(Request {
            time: Nanos(self.time_us * 1_000),
            op,
            first: Lba(base.0 + address % (1 << SECTOR_BITS)),
            sectors: Sectors(sectors),
            io: Nanos(io_us * 1_000),
        })
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.left as usize, Some(self.left as usize))
    }
}

impl ExactSizeIterator for Requests<'_> {}
