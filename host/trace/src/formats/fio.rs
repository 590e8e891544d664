//! fio's iolog. Each file in it is a volume.
//!
//! A line is `FILE ACTION [OFFSET LENGTH]`. Version 3 puts the microseconds since the start in
//! front. Version 2 has `wait` lines instead: fio sleeps until that many milliseconds have passed
//! since its start, though its manual says microseconds since the last wait. `add`, `open` and
//! `close` are not required.

use finufo_measure::{Nanos, Op};

use crate::builder::{Builder, DISCARDS, Row};
use crate::error::{Parsed, malformed, not_a};
use crate::format::Format;
use crate::input::Input;
use crate::number::{is_numeric, whole_word};
use crate::text::{normalized, printable, words};
use crate::units::TimeUnit;

pub(super) fn detect(line: &[u8]) -> bool {
    version(&words(&normalized(line)).collect::<Vec<_>>()).is_some()
}

/// The version that a line such as `fio version 3 iolog` states.
fn version<'a>(lower_case: &[&'a [u8]]) -> Option<&'a [u8]> {
    match lower_case {
        [b"fio", b"version", version, b"iolog", ..] => Some(version),
        _ => None,
    }
}

pub(super) fn read(input: Input, builder: &mut Builder) -> Parsed<()> {
    let units = "times in microseconds, waits in milliseconds since the start, \
                 addresses and lengths in bytes";
    builder.announce(Format::Fio, units);
    let (mut has_timestamps, mut time) = (None, Nanos::ZERO);
    input.for_each_line(builder, detect, |line, builder| {
        let lower_case = line.to_ascii_lowercase();
        let fields: Vec<_> = words(&lower_case).collect();
        // fio appends to an existing log, so the first line may come again.
        match version(&fields) {
            Some(version @ (b"2" | b"3")) => {
                (has_timestamps, time) = (Some(version == b"3"), Nanos::ZERO);
                return Ok(());
            }
            Some(other) => {
                let other = printable(other);
                return Err(malformed!("iolog version {other} is not 2 or 3"));
            }
            None => {}
        }
        let name_at = usize::from(has_timestamps == Some(true));
        if name_at > 0 {
            time = TimeUnit::MICROS.times(whole_word("time", fields.first().copied())?);
        }
        // fio writes a name with spaces as it is, so the action is sought from the right.
        let at = (name_at + 1..fields.len())
            .rev()
            .take(3)
            .find(|at| !is_numeric(fields[*at]));
        let at = at.ok_or_else(|| not_a(line, "a file's name and an action"))?;
        let number = |what, after: usize| whole_word(what, fields.get(at + after).copied());
        let row = match fields[at] {
            b"read" => Row::new(time, Op::Read, number("offset", 1)?, number("length", 2)?),
            b"write" => Row::new(time, Op::Write, number("offset", 1)?, number("length", 2)?),
            b"sync" | b"datasync" | b"sync_file_range" => Row::flush(time),
            b"trim" => return builder.skip(DISCARDS),
            b"add" | b"open" | b"close" => return Ok(()),
            b"wait" => {
                time = time.max(TimeUnit::MILLIS.times(number("time", 1)?));
                return Ok(());
            }
            other => return Err(not_a(other, "an action of an iolog")),
        };
        let file: Vec<_> = words(line).take(at).skip(name_at).collect();
        builder.push(Some(&file.join(&b' ')), row)
    })?;
    if has_timestamps.is_none() {
        builder.place = None;
        return Err(malformed!("it has no line like \"fio version 3 iolog\""));
    }
    Ok(())
}
