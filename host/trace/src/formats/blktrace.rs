//! The binary files that `blktrace` or `blkparse -d` writes.
//!
//! A record is Linux's `struct blk_io_trace`, in the byte order of the traced machine, and then a
//! payload.

use std::io::{BufReader, Read};

use finufo_measure::{Nanos, Op};
use itertools::Itertools;

use super::block_events::{Command, Event, Events, Stage, device_numbered};
use crate::builder::Builder;
use crate::bytes::{u32_at, u64_at};
use crate::error::{Cause, Error, Parsed, Place, malformed};
use crate::format::Format;
use crate::input::Input;

const HEADER_BYTES: usize = 48;
const MAGIC_AND_VERSION: u32 = 0x6561_7407;
/// The widths of a header's fields.
const FIELDS: [usize; 11] = [4, 4, 8, 8, 4, 4, 4, 4, 4, 2, 2];

// Bits of the action word.
const WRITE: u32 = 1 << 17;
const FLUSH: u32 = 1 << 18;
const PASSED_THROUGH: u32 = 1 << 25;
const NOTIFY: u32 = 1 << 26;
const DISCARD: u32 = 1 << 29;

pub(crate) fn detect(head: &[u8]) -> bool {
    head.starts_with(&MAGIC_AND_VERSION.to_le_bytes())
        || head.starts_with(&MAGIC_AND_VERSION.to_be_bytes())
}

pub(super) fn read(input: Input, builder: &mut Builder) -> Parsed<()> {
    push_all(records(input), builder)
}

/// Reads the named files, one for each CPU, in order of time.
pub(super) fn merge(files: Vec<(String, Input)>, builder: &mut Builder) -> Parsed<()> {
    builder.note(format!("the files of {} CPUs are merged", files.len()));
    let files = files.into_iter().map(|(name, input)| {
        records(input).zip(1..).map(move |(record, number)| {
            let place = Some(Place::Record(number));
            record.map_err(|cause| Cause::InFile(Error::new(&name, place, cause)).into())
        })
    });
    let order = |it: &Parsed<Vec<u8>>| it.as_ref().ok().map(|it| (u64_at(it, 8), cpu(it)));
    push_all(files.kmerge_by(|a, b| order(a) < order(b)), builder)
}

fn push_all(records: impl Iterator<Item = Parsed<Vec<u8>>>, builder: &mut Builder) -> Parsed<()> {
    let units = "times in nanoseconds, addresses in 512-byte sectors, lengths in bytes";
    builder.announce(Format::Blktrace, units);
    let (mut events, mut first_cpu, mut has_many_cpus) = (Events::new(), None, false);
    for (record, number) in records.zip(1..) {
        builder.place = Some(Place::Record(number));
        let record = record?;
        has_many_cpus |= *first_cpu.get_or_insert(cpu(&record)) != cpu(&record);
        events.push(event(&record), builder)?;
    }
    if !has_many_cpus {
        builder.note(
            "it holds one CPU's events; other CPUs' files are merged if they lie side by side as \
             NAME.blktrace.CPU",
        );
    }
    events.finish(builder)
}

/// Each record, with its header turned little-endian.
fn records(input: Input) -> impl Iterator<Item = Parsed<Vec<u8>>> {
    let mut source = BufReader::new(input.into_reader());
    let mut fill = move |record: &mut Vec<u8>, length: usize| -> Parsed<()> {
        let mut missing = source.by_ref().take((length - record.len()) as u64);
        let read = missing.read_to_end(record);
        read.map_err(|error| Cause::inside(error, Cause::Read))?;
        match record.len() {
            read if 0 < read && read < length => Err(Cause::Truncated(read, length).into()),
            _ => Ok(()),
        }
    };
    let mut next = move || {
        let mut record = Vec::with_capacity(HEADER_BYTES);
        fill(&mut record, HEADER_BYTES)?;
        if record.is_empty() {
            return Ok(None);
        } else if !detect(&record) {
            return Err(malformed!("this is not a blktrace record of version 7"));
        } else if u32_at(&record, 0) != MAGIC_AND_VERSION {
            let mut at = 0;
            for width in FIELDS {
                record[at..][..width].reverse();
                at += width;
            }
        }
        let payload = u32_at(&record, 44) >> 16;
        fill(&mut record, HEADER_BYTES + payload as usize)?;
        Ok(Some(record))
    };
    std::iter::from_fn(move || next().transpose())
}

fn cpu(record: &[u8]) -> u32 {
    u32_at(record, 40)
}

fn event(record: &[u8]) -> Event {
    let (bits, device) = (u32_at(record, 28), device_numbered(u32_at(record, 36)));
    let stage = match bits as u8 {
        _ if bits & NOTIFY != 0 => return Event::Other,
        1 => Stage::Queued,
        6 => Stage::Requeued,
        7 => Stage::Issued,
        8 => Stage::Completed,
        // Its payload is big-endian on every machine, and begins with the upper device.
        15 if record.len() >= HEADER_BYTES + 4 => {
            let from = device_numbered(u32_at(record, HEADER_BYTES).swap_bytes());
            return Event::Remapped { from, to: device };
        }
        _ => return Event::Other,
    };
    let op = if bits & WRITE != 0 {
        Op::Write
    } else {
        Op::Read
    };
    let command = Command {
        time: Nanos(u64_at(record, 8)),
        flushes_first: bits & FLUSH != 0,
        is_discard: bits & DISCARD != 0,
        op: (bits & (PASSED_THROUGH | DISCARD) == 0).then_some(op),
        sector: u64_at(record, 16),
        bytes: u32_at(record, 24).into(),
        io: Nanos::ZERO,
    };
    Event::Reached(stage, device, command)
}
