//! The log of nbdkit's `log` filter. Each export is a volume.
//!
//! ```text
//! 2026-01-05 18:02:54.984256 connection=1 Connect export="" tls=0 size=0x4000000 write=1
//! 2026-01-05 18:02:54.988735 connection=1 Read id=1 offset=0x1000 count=0x400 ...
//! 2026-01-05 18:02:54.988788 connection=1 ...Read id=1 return=0
//! ```

use std::collections::HashMap;

use finufo_measure::{Nanos, Op};

use crate::builder::{Builder, DISCARDS, Row};
use crate::error::{Cause, Parsed, malformed, not_a};
use crate::format::Format;
use crate::input::Input;
use crate::limits::MAX_VOLUMES;
use crate::number::{date, whole_word};
use crate::text::{after, contains, normalized, word_after};

/// As the log writes the empty name.
const DEFAULT_EXPORT: &[u8] = b"\"\"";
const OTHERS: &str = "replies and other calls, left out";

pub(super) fn detect(line: &[u8]) -> bool {
    let line = normalized(line);
    contains(&line, " connection=") && timestamp(&line).is_some()
}

pub(super) fn read(input: Input, builder: &mut Builder) -> Parsed<()> {
    let units = "times as dates, addresses and lengths in bytes";
    builder.announce(Format::Nbdkit, units);
    // The export of each open connection.
    let mut exports = HashMap::new();
    let begins = |line: &[u8]| timestamp(&normalized(line)).is_some();
    input.for_each_line(builder, begins, |text, builder| {
        let line = normalized(text);
        let (time, line) = timestamp(&line).ok_or_else(|| not_a(text, "a line with a date"))?;
        let Some(rest) = line.strip_prefix(b" connection=") else {
            return builder.skip(OTHERS);
        };
        let connection = whole_word("connection", word_after(line, "="))?;
        let row = match word_after(rest, " ").unwrap_or_default() {
            b"read" => transfer(time, Op::Read, line)?,
            b"write" => transfer(time, Op::Write, line)?,
            b"flush" => Row::flush(time),
            b"connect" if exports.len() >= MAX_VOLUMES => return Err(Cause::TooManyVolumes.into()),
            call @ (b"connect" | b"disconnect") => {
                exports.remove(&connection);
                exports.extend((call == b"connect").then(|| (connection, export(line).to_vec())));
                return Ok(());
            }
            b"trim" => return builder.skip(DISCARDS),
            b"zero" => {
                return builder.skip("requests to write zeros, which carry no data, left out");
            }
            _ => return builder.skip(OTHERS),
        };
        let export = exports.get(&connection).map(Vec::as_slice);
        builder.push(export.or(Some(DEFAULT_EXPORT)), row)
    })
}

/// The date and time that begin a normalized line, and the rest of it.
fn timestamp(line: &[u8]) -> Option<(Nanos, &[u8])> {
    let end = memchr::memchr_iter(b' ', line).nth(2)?;
    Some((date(&line[1..end])?, &line[end..]))
}

fn transfer(time: Nanos, op: Op, line: &[u8]) -> Parsed<Row> {
    let offset = whole_word("offset", word_after(line, " offset="))?;
    let bytes = whole_word("length", word_after(line, " count="))?;
    // A line that is cut short could end in the middle of its length.
    match line.ends_with(b" ...") {
        true => Ok(Row::new(time, op, offset, bytes)),
        false => Err(malformed!("the line ends before its \"...\"")),
    }
}

fn export(line: &[u8]) -> &[u8] {
    let name = after(line, " export=").unwrap_or(DEFAULT_EXPORT);
    match &name[..memchr::memmem::rfind(name, b" tls=").unwrap_or(name.len())] {
        [b'"', name @ .., b'"'] if !name.is_empty() => name,
        name => name,
    }
}
