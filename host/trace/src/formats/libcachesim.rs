//! libCacheSim's binary formats, with each object's id taken for its address.
//!
//! oracleGeneral is bare records of version 1. lcs has a header of 8 KiB between two magic numbers.
//!
//! | version | record, little-endian |
//! |---|---|
//! | 1 | u32 seconds, u64 id, u32 size, i64 next use |
//! | 2 | u32 seconds, u64 id, u32 size, u8 operation, u24 tenant, i64 next use |
//! | 3 | u32 seconds, u64 id, i64 size, u8 operation, u24 tenant, u32 time to live, i64 next use |
//! | 4 to 8 | version 3's, and 1, 2, 4, 8 or 16 u32 features |
//!
//! Tenants share one space of ids, so they are not volumes. The next use serves only for detection:
//! it is about objects, and Belady needs it for sectors.

use finufo_measure::Op;

use super::evidence::unit_of_ids;
use crate::builder::{Builder, DISCARDS, Row};
use crate::bytes::{u32_at, u64_at};
use crate::error::{Parsed, malformed};
use crate::format::Format;
use crate::input::Input;
use crate::units::{Choice, SizeUnit, TimeUnit};

const MAGIC: [u8; 8] = 0x1234_5678_9abc_def0_u64.to_le_bytes();
const HEADER_BYTES: usize = 8192;
const VERSION_1_BYTES: usize = 24;
/// How many records a guess rests on.
const SAMPLE: usize = 1000;

/// oracleGeneral has no magic number, so this asks that nine records in ten make sense.
pub(super) fn detect_oracle(head: &[u8]) -> bool {
    let records: Vec<_> = head.chunks_exact(VERSION_1_BYTES).take(SAMPLE).collect();
    let is_sound = |(record, before): &(&&[u8], &&[u8])| {
        matches!(u64_at(record, 16) as i64, -1..0x100_0000_0000 | i64::MAX)
            && (1..1 << 30).contains(&u32_at(record, 12))
            && u32_at(record, 0) >= u32_at(before, 0)
    };
    let earlier = records.first().into_iter().chain(&records);
    let sound = records.iter().zip(earlier).filter(is_sound).count();
    sound > 0 && 10 * sound >= 9 * records.len()
}

pub(super) fn detect_lcs(head: &[u8]) -> bool {
    head.starts_with(&MAGIC)
}

pub(super) fn read_oracle(input: Input, builder: &mut Builder) -> Parsed<()> {
    read(Format::OracleGeneral, 1, input, builder)
}

pub(super) fn read_lcs(mut input: Input, builder: &mut Builder) -> Parsed<()> {
    let header = input.head().get(..HEADER_BYTES);
    let header = header
        .filter(|it| it.starts_with(&MAGIC) && it.ends_with(&MAGIC))
        .ok_or_else(|| malformed!("its lcs header is damaged or cut short"))?;
    let version = u64_at(header, 8);
    input.advance(HEADER_BYTES)?;
    read(Format::Lcs, version, input, builder)
}

/// Inlined, so that oracleGeneral's loop is compiled for its one version.
#[inline(always)]
fn read(format: Format, version: u64, input: Input, builder: &mut Builder) -> Parsed<()> {
    let record_bytes = match version {
        1 => VERSION_1_BYTES,
        2 => 28,
        3 => 36,
        4..=8 => 36 + (4 << (version - 4)),
        _ => return Err(malformed!("lcs version {version} is not one of 1 to 8")),
    };
    let length = builder.options.length_unit.unwrap_or(SizeUnit::BYTES);
    let id_and_bytes = move |record: &[u8]| match version {
        ..=2 => (u64_at(record, 4), length.times(u32_at(record, 12).into())),
        _ => (u64_at(record, 4), length.times(u64_at(record, 12))),
    };
    let head = input.head().chunks_exact(record_bytes).take(SAMPLE);
    let address = match builder.options.address_unit {
        Some(unit) => Choice::Known(unit),
        None => Choice::Assumed(unit_of_ids(&head.map(id_and_bytes).collect::<Vec<_>>())?),
    };
    let ids = address.describe("ids as addresses", "--address-unit");
    let reads = (version == 1).then_some(", every request a read");
    let reads = reads.unwrap_or_default();
    let units = format!("times in seconds, {ids}, lengths in {length}{reads}");
    builder.announce(format, units);
    builder.assumes_units = address.is_assumed();

    input.for_each_record(builder, record_bytes, move |record, builder| {
        let code = match version {
            1 => 0,
            2 => record[16],
            _ => record[20],
        };
        let op = match code {
            // None, get, gets, read, and the mark of a trace that had no operations.
            0..=2 | 12 | 255 => Op::Read,
            // Set and its kin, increment, decrement, write and update.
            3..=8 | 10 | 11 | 13 | 14 => Op::Write,
            9 => return builder.skip(DISCARDS),
            _ => return Err(malformed!("the operation {code} is not libCacheSim's")),
        };
        let time = TimeUnit::SECONDS.times(u32_at(record, 0).into());
        let (id, bytes) = id_and_bytes(record);
        builder.push(None, Row::new(time, op, address.unit().times(id), bytes))
    })
}
