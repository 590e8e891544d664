//! What `xperf -a dumper` makes of a Windows trace, as in Microsoft's production server traces.
//! Each disk is a volume.
//!
//! ```text
//! BeginHeader
//!   DiskRead, TimeStamp, Process Name ( PID), ThreadID, IrpPtr, ByteOffset, IOSize, ElapsedTime, DiskNum
//! EndHeader
//!   DiskRead,      1200,       System (   4),       36, 0x8a10, 0x00100000, 0x1000,         310,       0
//! ```
//!
//! Each kind of event has its own columns, which the header names. These events mark completions.

use finufo_measure::Op;

use super::fields::Separator;
use crate::builder::{Builder, Row};
use crate::error::{Parsed, malformed};
use crate::format::Format;
use crate::input::Input;
use crate::number::{time_word, whole_word};
use crate::text::{is_any, starts_with_any_case};
use crate::units::TimeUnit;

const EVENTS: [(&str, Op); 3] = [
    ("DiskRead", Op::Read),
    ("DiskWrite", Op::Write),
    ("DiskFlush", Op::Flush),
];

/// The service time is the elapsed time less the wait behind other requests.
const COLUMNS: [&str; 5] = [
    "ByteOffset",
    "IOSize",
    "DiskNum",
    "DiskSvcTime",
    "ElapsedTime",
];

pub(super) fn detect(line: &[u8]) -> bool {
    starts_with_any_case(unquoted(line), "BeginHeader")
        || event(line).is_some_and(|(_, fields)| is_header(&fields))
}

pub(super) fn read(input: Input, builder: &mut Builder) -> Parsed<()> {
    let units = "times of completion in microseconds, addresses and lengths in bytes";
    builder.announce(Format::Xperf, units);
    let wants_latencies = builder.wants_latencies();
    let mut headers = [None; EVENTS.len()];
    input.for_each_line(builder, detect, |line, builder| {
        let Some((op, fields)) = event(line) else {
            return builder.skip("headers and events of other kinds, left out");
        };
        if is_header(&fields) {
            let find = |name| fields.iter().position(|it| is_any(it, &[name]));
            headers[op as usize] = Some(COLUMNS.map(find));
            return Ok(());
        }
        let columns = headers[op as usize]
            .ok_or_else(|| malformed!("no header names this event's columns"))?;
        let [offset, bytes, disk, service, elapsed] = columns.map(|at| fields.get(at?).copied());
        let micros = |field: Option<&[u8]>| time_word(field.unwrap_or(b"0"), TimeUnit::MICROS);
        let mut row = Row::flush(micros(fields.get(1).copied())?);
        if op != Op::Flush {
            let (offset, bytes) = (whole_word("offset", offset)?, whole_word("length", bytes)?);
            row = Row::new(row.time, op, offset, bytes);
        }
        row.io = micros(service.or(elapsed).filter(|_| wants_latencies))?;
        builder.push(Some(whole_word("disk", disk)?.to_string().as_bytes()), row)
    })
}

fn unquoted(line: &[u8]) -> &[u8] {
    let line = line.trim_ascii_start();
    line.strip_prefix(b"\"").unwrap_or(line).trim_ascii_start()
}

/// The operation and the fields of a line of one of [`EVENTS`].
fn event(line: &[u8]) -> Option<(Op, Vec<&[u8]>)> {
    let is_named = |(name, _): &(&str, _)| starts_with_any_case(unquoted(line), name);
    let (name, op) = EVENTS.into_iter().find(is_named)?;
    let mut rows = Separator::ALL.into_iter().map(|it| it.fields(line));
    let row = rows.find(|fields| fields.first().is_some_and(|it| it.len() == name.len()));
    Some((op, row?))
}

fn is_header(fields: &[&[u8]]) -> bool {
    fields.get(1).is_some_and(|it| is_any(it, &["TimeStamp"]))
}
