//! Holds checked requests compactly: the first few MiB in memory, the rest in an unlinked file.
//!
//! Requests are packed a batch at a time, column by column. The high bytes that all of a column's
//! values share are stored once, so a typical request takes seven bytes, and the loops that pack
//! and unpack do not branch on the data.

use std::fs::File;
use std::io::{self, Write};
use std::os::unix::fs::FileExt;

use finufo::{Lba, Sectors};
use finufo_measure::{Nanos, Op, Request};
use memmap2::MmapMut;

use crate::bytes::u64_at;
use crate::limits::SECTOR_BITS;
use crate::volumes::Volume;

/// Small enough for the processor's first cache.
const BATCH: usize = 256;
const COLUMNS: usize = 4;
const WORD: usize = size_of::<u64>();
/// A column is its first value, its width, and up to a word for each value.
const MAX_PACKED_BATCH: usize = COLUMNS * (WORD + 1 + BATCH * WORD);
/// Packed batches are gathered into chunks of about this size, to spare system calls.
const CHUNK_BYTES: usize = 256 << 10;
const CHUNKS_IN_MEMORY: usize = 32;

type Column = [u64; BATCH];

#[derive(Clone)]
struct Batch(Box<[Column; COLUMNS]>);

impl Default for Batch {
    fn default() -> Self {
        Self(Box::new([[0; BATCH]; COLUMNS]))
    }
}

#[derive(Default)]
pub(crate) struct Store {
    /// The first chunks, each [`CHUNK_BYTES`] long.
    in_memory: Option<MmapMut>,
    /// Further chunks.
    overflow: Option<File>,
    full_chunks: usize,
    last_chunk: Vec<u8>,
    /// The requests that are not yet packed.
    batch: Batch,
    count: u64,
    /// The sectors of those that are packed. Adding up a batch at once costs next to nothing.
    packed_sectors: u64,
}

impl Store {
    /// Takes a request whose address is within `volume`.
    #[inline(always)]
    pub fn push(&mut self, volume: Volume, request: Request) -> io::Result<()> {
        let at = self.count as usize % BATCH;
        self.batch.0[0][at] = request.time.micros();
        self.batch.0[1][at] = u64::from(volume.0) << SECTOR_BITS | request.first.0;
        self.batch.0[2][at] = request.sectors.0 << 2 | request.op as u64;
        self.batch.0[3][at] = request.io.micros();
        self.count += 1;
        if at == BATCH - 1 {
            self.pack_batch()?;
        }
        Ok(())
    }

    #[inline(never)]
    fn pack_batch(&mut self) -> io::Result<()> {
        if is_full(self.last_chunk.len()) {
            self.last_chunk.resize(CHUNK_BYTES, 0);
            if self.full_chunks < CHUNKS_IN_MEMORY {
                let memory = match &mut self.in_memory {
                    Some(memory) => memory,
                    none => none.insert(map(CHUNKS_IN_MEMORY * CHUNK_BYTES)?),
                };
                memory[self.full_chunks * CHUNK_BYTES..][..CHUNK_BYTES]
                    .copy_from_slice(&self.last_chunk);
            } else {
                let file = match &mut self.overflow {
                    Some(file) => file,
                    none => none.insert(tempfile::tempfile()?),
                };
                file.write_all(&self.last_chunk)?;
            }
            self.last_chunk.clear();
            self.full_chunks += 1;
        }
        self.last_chunk
            .reserve_exact(CHUNK_BYTES - self.last_chunk.len());
        for column in self.batch.0.iter() {
            pack(column, &mut self.last_chunk);
        }
        self.packed_sectors += sum_of_lengths(&self.batch.0[2]);
        Ok(())
    }

    /// The sectors of all requests together.
    pub fn sectors(&self) -> Sectors {
        let unpacked = &self.batch.0[2][..self.count as usize % BATCH];
        Sectors(self.packed_sectors + sum_of_lengths(unpacked))
    }

    fn fetch(&self, index: usize, chunk: &mut [u8]) {
        match (&self.in_memory, &self.overflow) {
            (Some(memory), _) if index < self.full_chunks.min(CHUNKS_IN_MEMORY) => {
                chunk.copy_from_slice(&memory[index * CHUNK_BYTES..][..CHUNK_BYTES]);
            }
            (_, Some(file)) if index < self.full_chunks => {
                let offset = (index - CHUNKS_IN_MEMORY) as u64 * CHUNK_BYTES as u64;
                file.read_exact_at(chunk, offset)
                    .expect("the trace's temporary file can be read back");
            }
            _ => chunk[..self.last_chunk.len()].copy_from_slice(&self.last_chunk),
        }
    }

    /// Reads back what was pushed, with each volume moved to its base.
    pub fn requests<'a>(&'a self, bases: &'a [Lba]) -> Requests<'a> {
        Requests {
            unpacker: Box::new(Unpacker {
                store: self,
                chunk: vec![0; CHUNK_BYTES],
                next_chunk: 0,
                used: CHUNK_BYTES,
                batch: self.batch.clone(),
            }),
            bases,
            next: 0,
            count: self.count,
        }
    }
}

/// A length is stored above two bits for its operation.
fn sum_of_lengths(column: &[u64]) -> u64 {
    column.iter().map(|value| value >> 2).sum()
}

/// Memory on huge pages, if the host has them: small ones cost a fault every 600 requests.
fn map(bytes: usize) -> io::Result<MmapMut> {
    let memory = MmapMut::map_anon(bytes)?;
    #[cfg(target_os = "linux")]
    let _ = memory.advise(memmap2::Advice::HugePage);
    Ok(memory)
}

/// Whether a chunk might lack room for another batch and a word of overhang.
fn is_full(used: usize) -> bool {
    used + MAX_PACKED_BATCH + WORD > CHUNK_BYTES
}

fn pack(column: &Column, chunk: &mut Vec<u8>) {
    let varying = column
        .iter()
        .fold(0, |bits, value| bits | (value ^ column[0]));
    let width = WORD - varying.leading_zeros() as usize / 8;
    chunk.extend(column[0].to_le_bytes());
    chunk.push(width as u8);
    // A constant width lets the compiler unroll the loop and drop its bounds checks.
    const BY_WIDTH: [fn(&Column, &mut Vec<u8>); WORD] = [
        put::<1>, put::<2>, put::<3>, put::<4>, put::<5>, put::<6>, put::<7>, put::<8>,
    ];
    if width > 0 {
        BY_WIDTH[width - 1](column, chunk);
    }
}

/// Each value is stored whole, and the next overwrites its high bytes.
fn put<const WIDTH: usize>(column: &Column, chunk: &mut Vec<u8>) {
    let start = chunk.len();
    chunk.resize(start + BATCH * WIDTH + WORD, 0);
    let room = &mut chunk[start..][..BATCH * WIDTH + WORD];
    for (index, value) in column.iter().enumerate() {
        room[index * WIDTH..][..WORD].copy_from_slice(&value.to_le_bytes());
    }
    chunk.truncate(start + BATCH * WIDTH);
}

/// Returns how many bytes the column took.
fn unpack(packed: &[u8], column: &mut Column) -> usize {
    const BY_WIDTH: [fn(&[u8], u64, &mut Column); WORD] = [
        get::<1>, get::<2>, get::<3>, get::<4>, get::<5>, get::<6>, get::<7>, get::<8>,
    ];

    let first = u64_at(packed, 0);
    let width = usize::from(packed[WORD]);
    match width {
        0 => column.fill(first),
        _ => BY_WIDTH[width - 1](&packed[WORD + 1..], first, column),
    }
    WORD + 1 + BATCH * width
}

fn get<const WIDTH: usize>(packed: &[u8], first: u64, column: &mut Column) {
    let packed = &packed[..BATCH * WIDTH + WORD];
    let varying = u64::MAX >> (8 * (WORD - WIDTH));
    for (index, value) in column.iter_mut().enumerate() {
        *value = first & !varying | u64_at(packed, index * WIDTH) & varying;
    }
}

#[derive(Clone)]
struct Unpacker<'a> {
    store: &'a Store,
    chunk: Vec<u8>,
    next_chunk: usize,
    used: usize,
    batch: Batch,
}

impl Unpacker<'_> {
    /// Unpacks the next batch, given how many requests are `left`.
    #[inline(never)]
    fn advance(&mut self, left: u64) {
        if left < BATCH as u64 {
            return self.batch.0.clone_from(&self.store.batch.0);
        }
        if is_full(self.used) {
            self.store.fetch(self.next_chunk, &mut self.chunk);
            self.next_chunk += 1;
            self.used = 0;
        }
        for column in self.batch.0.iter_mut() {
            self.used += unpack(&self.chunk[self.used..], column);
        }
    }
}

/// One pass over the requests of a [`Trace`](crate::Trace).
#[derive(Clone)]
pub struct Requests<'a> {
    /// Boxed, so that the other fields can stay in registers while it is called.
    unpacker: Box<Unpacker<'a>>,
    bases: &'a [Lba],
    next: u64,
    count: u64,
}

impl Iterator for Requests<'_> {
    type Item = Request;

    #[inline(always)]
    fn next(&mut self) -> Option<Request> {
        if self.next == self.count {
            return None;
        }
        let at = self.next as usize % BATCH;
        if at == 0 {
            self.unpacker.advance(self.count - self.next);
        }
        self.next += 1;
        let [time_us, address, shape, io_us] = &*self.unpacker.batch.0;
        let base = self.bases[(address[at] >> SECTOR_BITS) as usize];
        Some(Request {
            time: Nanos(time_us[at] * 1_000),
            op: match shape[at] & 3 {
                0 => Op::Read,
                1 => Op::Write,
                _ => Op::Flush,
            },
            first: Lba(base.0 + address[at] % (1 << SECTOR_BITS)),
            sectors: Sectors(shape[at] >> 2),
            io: Nanos(io_us[at] * 1_000),
        })
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        let left = (self.count - self.next) as usize;
        (left, Some(left))
    }
}

impl ExactSizeIterator for Requests<'_> {}
