//! VMware's vscsiStats trace. Its records are little-endian, and the version is a high byte.
//!
//! | version | record |
//! |---|---|
//! | 1 | u32 serial, u32 bytes, u32 scatter entries, u16 SCSI opcode, u16 version, u64 sector, u64 microseconds |
//! | 2 | u16 SCSI opcode, u16 version, u32 serial, u32 bytes, u32 scatter entries, u64 sector, u64 microseconds, u64 response time |

use finufo_measure::Nanos;

use crate::builder::{Builder, Row};
use crate::bytes::{u32_at, u64_at};
use crate::error::{Parsed, malformed};
use crate::format::Format;
use crate::input::Input;
use crate::scsi;
use crate::units::bytes_in;

/// Each version's number, the length of its records, and where their opcodes and lengths are.
const VERSIONS: [(u8, usize, usize, usize); 2] = [(1, 32, 12, 4), (2, 40, 0, 8)];

pub(super) fn detect(head: &[u8]) -> bool {
    version(head).is_some()
}

/// The version that the first record has, if half of the first hundred are requests in it.
fn version(head: &[u8]) -> Option<(u8, usize, usize, usize)> {
    VERSIONS.into_iter().find(|&(version, size, opcode_at, _)| {
        let records = head.chunks_exact(size).take(100);
        let codes: Vec<_> = records
            .map(|it| opcode(&it[opcode_at..], version))
            .collect();
        let requests = codes.iter().filter_map(|code| scsi::op((*code)?)).count();
        matches!(codes[..], [Some(_), ..]) && 2 * requests >= codes.len()
    })
}

/// The opcode that `fields` begin with, if this `version` follows it.
fn opcode(fields: &[u8], version: u8) -> Option<u64> {
    (fields[1] == 0 && fields[3] == version).then_some(fields[0].into())
}

pub(super) fn read(input: Input, builder: &mut Builder) -> Parsed<()> {
    let units = "times in microseconds, addresses in 512-byte sectors, lengths in bytes";
    builder.announce(Format::Vscsi, units);
    let (version, size, opcode_at, bytes_at) = version(input.head()).unwrap_or(VERSIONS[0]);
    let wants_latencies = version == 2 && builder.wants_latencies();
    input.for_each_record(builder, size, |record, builder| {
        let code = opcode(&record[opcode_at..], version);
        let code =
            code.ok_or_else(|| malformed!("this is not a vscsi record of version {version}"))?;
        let Some(op) = scsi::op(code) else {
            return builder.skip("SCSI commands other than read, write and flush, left out");
        };
        let micros = |at| Nanos::from_micros(u64_at(record, at));
        let (offset, bytes) = (bytes_in(u64_at(record, 16)), u32_at(record, bytes_at));
        let mut row = Row::new(micros(24), op, offset, bytes.into());
        if wants_latencies {
            row.io = micros(32);
        }
        builder.push(None, row)
    })
}
