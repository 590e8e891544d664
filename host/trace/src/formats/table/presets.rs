//! The tables that have no header, and are known by the look of their rows and their values.

use super::advice::refusal;
use super::doubts::{VAST, doubt};
use super::op::named_op;
use super::sample::{Sample, is_date_in};
use crate::error::{Parsed, malformed};
use crate::format::Format;
use crate::formats::evidence::is_aligned;
use crate::formats::fields::Separator;
use crate::input::Line;
use crate::number::{hexadecimal, is_numeric, whole};
use crate::options::Options;
use crate::text::is_any;
use crate::units::TimeUnit;

/// A format, its columns as `--columns` would give them, and the most fields in a row.
pub(super) type Preset = (Format, &'static str, usize);

#[rustfmt::skip]
pub(super) const PRESETS: [Preset; 12] = [
    (Format::Native, "time_us,op,lba,sectors", 4),
    (Format::Blkreplay, "time_s,lba,sectors,op,-,io_s", 6),
    (Format::Msr, "time_ticks,host,disk,op,offset_bytes,bytes,io_ticks", 7),
    // The specification lets a row go on with fields of the tracer's own.
    (Format::Spc, "asu,block,bytes,op,time_s", usize::MAX),
    (Format::Alibaba, "device,op,offset_bytes,bytes,time_us", 5),
    (Format::Systor, "time_s,io_s,op,lun,offset_bytes,bytes", 6),
    (Format::Disksim, "time,device,lba,sectors,disksim_flags", 5),
    // Its time is the gap from this request's end to the next one's start.
    (Format::DisksimValidate, "op,-,lba,sectors,io_us,time_us", 6),
    (Format::Tencent, "time_s,lba,sectors,is_write,volume", 5),
    // Later versions add a priority, and the time of issue.
    (Format::FioLog, "time_ms,-,fio_direction,bytes,offset_bytes", 7),
    (Format::Arc, "lba,sectors", 4),
    (Format::Lirs, "block", 1),
];

/// Native and blkreplay rows are like those of many tables, so only their headers tell them.
fn is_row(format: Format, row: &[&[u8]]) -> bool {
    // A word, that is: an opcode would match any number.
    let is_request = |op, numbers: &[&[u8]]| {
        named_op(op).is_some() && numbers.iter().all(|field| is_numeric(field))
    };
    let wholes: Option<Vec<_>> = row.iter().map(|it| whole(it).ok()).collect();
    match (format, row, &wholes.unwrap_or_default()[..]) {
        (Format::Msr, &[time, _, disk, op, offset, bytes, io], _) => {
            is_request(op, &[time, disk, offset, bytes, io])
        }
        (Format::Spc, &[unit, offset, bytes, op, time, ..], _)
        | (Format::Alibaba, &[unit, op, offset, bytes, time], _) => {
            is_request(op, &[unit, offset, bytes, time])
        }
        (Format::Systor, &[time, io, op, lun, offset, bytes], _) => {
            is_request(op, &[time, lun, offset, bytes]) && (io.is_empty() || is_numeric(io))
        }
        (Format::Disksim, [numbers @ .., flags], _) if numbers.len() == 4 => {
            numbers.iter().all(|it| is_numeric(it)) && hexadecimal(flags).is_some()
        }
        (Format::DisksimValidate, [op, buffer, numbers @ ..], _) if numbers.len() == 4 => {
            is_request(op, numbers) && is_any(buffer, &["Hit", "Miss", "Doub", "Trip"])
        }
        (Format::Tencent, _, &[time, _, _, 0 | 1, _]) => is_date_in(TimeUnit::SECONDS, time),
        (Format::FioLog, _, [_, _, 0..=2, bytes, _, more @ ..]) => {
            is_aligned(*bytes) && matches!(more, [] | [0..=0xffff] | [0..=0xffff, _])
        }
        (Format::Arc, _, [_, 1..=u64::MAX, _, _])
        | (Format::Lirs, _, [_])
        | (Format::Lirs, [b"*"], _) => true,
        _ => false,
    }
}

/// The format that the lines fit and whose values bear it out. An error is about the first that is
/// doubted.
pub(super) fn detect(lines: &[Line], options: &Options) -> Parsed<Preset> {
    let mut first = None;
    for preset @ (format, ..) in PRESETS {
        match rows(format, lines).map(|rows| doubt(format, &rows)) {
            Some(Ok(None)) => return Ok(preset),
            Some(Ok(Some(VAST))) if options.address_unit.is_some() => return Ok(preset),
            Some(doubt) => first = first.or(Some((format, doubt))),
            None => {}
        }
    }
    Err(match first {
        Some((format, Err(why))) => malformed!("it looks like a {format}, but {why}"),
        Some((format, Ok(Some(why)))) => refusal(lines, Some((format, why))),
        _ => refusal(lines, None),
    })
}

/// The lines that fit, if half of them do, so that a broken row is blamed as a row.
fn rows<'a>(format: Format, lines: &[Line<'a>]) -> Option<Sample<'a>> {
    // Rows of bare numbers could be anything, so commas do not make them these formats.
    let separators = match format {
        Format::Disksim | Format::Arc | Format::Lirs => &[Separator::Blanks],
        _ => &Separator::ALL[..],
    };
    // `0,` is a number, but `0, 1` is not a row with blanks between its fields.
    let fits = |row: &Vec<&[u8]>| is_row(format, row) && !row.iter().any(|it| it.ends_with(b","));
    let mut samples = separators.iter().map(|it| Sample::of(lines, *it, fits));
    samples.find(|rows| 2 * rows.0.len() >= lines.len())
}
