//! Why rows that have the look of a format may yet be something else.

use super::sample::{Sample, is_date_in};
use crate::builder::LARGEST_DISK;
use crate::format::Format;
use crate::formats::evidence::{
    are_byte_offsets, are_sector_counts, are_too_long, distinct, is_aligned, most, nearly_all,
};
use crate::limits::MAX_VOLUMES;
use crate::number::hexadecimal;
use crate::units::TimeUnit;

const BYTE_OFFSETS: &str = "its addresses are multiples of 512, as if in bytes and not sectors";
const SECTOR_COUNTS: &str = "its lengths are not multiples of 512, as if in sectors and not bytes";
const SECTOR_NUMBERS: &str = "its offsets are not multiples of 512, as if in sectors and not bytes";
const TOO_LONG: &str = "its lengths are too large for counts of sectors";
/// `--address-unit` settles this one.
pub(super) const VAST: &str = "its disk would pass 64 TiB, as if its addresses were in bytes";
const DISORDERED: &str = "its times are in no order";
const NO_VOLUMES: &str = "its volumes' numbers are large and seldom repeat";
const NOT_SECONDS: &str = "its times do not look like seconds";
const NOT_TICKS: &str = "its times do not look like 100 ns ticks";
const NOT_DATES: &str = "its times are not dates in that format's unit";

/// The first doubt about rows that have a format's number and kinds of fields; `--format` overrules
/// it. An error says why they are no requests even if they are of the format.
pub(super) fn doubt(format: Format, rows: &Sample) -> Result<Option<&'static str>, &'static str> {
    let numbers = |column| rows.numbers(column);
    let are_dates = |column, unit| is_date_in(unit, rows.times(column).first);
    let doubts: &[(bool, &'static str)] = match format {
        Format::Msr => &[
            (rows.times(0).has_fractions, NOT_TICKS),
            // Ticks since a machine booted can pass for a date in any larger unit.
            (are_dates(0, TimeUnit::MICROS), NOT_TICKS),
            (are_dates(0, TimeUnit::NANOS), NOT_TICKS),
            (are_sector_counts(&numbers(5)), SECTOR_COUNTS),
            (are_sector_numbers(&numbers(4)), SECTOR_NUMBERS),
        ],
        Format::Spc => &[
            (are_byte_offsets(&numbers(1)), BYTE_OFFSETS),
            (are_sector_counts(&numbers(2)), SECTOR_COUNTS),
            (!are_spc_seconds(rows, 4), NOT_SECONDS),
            (rows.times(4).is_disordered(), DISORDERED),
            (!are_volumes(rows, 0), NO_VOLUMES),
        ],
        Format::Alibaba => &[
            (!are_dates(4, TimeUnit::MICROS), NOT_DATES),
            (!nearly_all(&numbers(3), is_aligned), SECTOR_COUNTS),
            (!nearly_all(&numbers(2), is_aligned), SECTOR_NUMBERS),
        ],
        Format::Systor => &[
            (!are_dates(0, TimeUnit::SECONDS), NOT_DATES),
            (!most(&numbers(5), is_aligned), SECTOR_COUNTS),
            (!nearly_all(&numbers(4), is_aligned), SECTOR_NUMBERS),
        ],
        Format::Disksim => &disksim(rows),
        Format::Tencent => &[
            (rows.times(0).mean_gap > 600, NOT_SECONDS),
            (rows.times(0).is_disordered(), DISORDERED),
            (are_byte_offsets(&numbers(1)), BYTE_OFFSETS),
            (are_too_long(&numbers(2)), TOO_LONG),
        ],
        Format::FioLog if distinct(&numbers(3)).is_empty() => {
            return Err("it holds averages and not requests; run fio without log_avg_msec");
        }
        // Without offsets, the priority comes fifth and last.
        Format::FioLog if rows.fields(5).is_empty() && rows.fields(4).iter().all(is_priority) => {
            return Err("it has no offsets; run fio with log_offset=1");
        }
        Format::FioLog => &[
            (!nearly_all(&numbers(4), is_aligned), SECTOR_NUMBERS),
            (rows.times(0).is_disordered(), DISORDERED),
        ],
        Format::Arc => &arc(rows),
        _ => &[],
    };
    Ok(doubts.iter().find(|it| it.0).map(|it| it.1))
}

fn are_volumes(rows: &Sample, column: usize) -> bool {
    let names = distinct(&rows.numbers(column));
    rows.numbers(column).len() == rows.0.len()
        && (names.last() < Some(&(MAX_VOLUMES as u64)) || names.len() <= rows.0.len().div_ceil(2))
}

/// Byte offsets may be unaligned, but then they are not all multiples of 8 either.
fn are_sector_numbers(offsets: &[u64]) -> bool {
    let offsets = distinct(offsets);
    offsets.len() >= 8
        && !most(&offsets, is_aligned)
        && nearly_all(&offsets, |it| it.is_multiple_of(8))
}

fn are_spc_seconds(rows: &Sample, column: usize) -> bool {
    let times = rows.times(column);
    // The specification asks for a decimal point.
    let has_points = rows
        .fields(column)
        .concat()
        .iter()
        .any(|it| b".,".contains(it));
    let longest_gap = if times.rows < 3 { 60 } else { 2 };
    times.first <= u32::MAX.into() && (has_points || times.mean_gap < longest_gap)
}

fn is_priority(field: &&[u8]) -> bool {
    matches!(field, [b'0' | b'1'] | [b'0', b'x' | b'X', ..])
}

fn disksim(rows: &Sample) -> [(bool, &'static str); 7] {
    let (addresses, lengths) = (rows.numbers(2), rows.numbers(3));
    let flags: Vec<_> = rows.fields(4).into_iter().filter_map(hexadecimal).collect();
    let are_bits = lengths.iter().all(|it| *it <= 1) && lengths.contains(&0);
    let are_flags = distinct(&flags).len() <= 16 && !most(&flags, |it| it > 0xff);
    let are_offsets = are_byte_offsets(&addresses);
    let is_vast = are_offsets && addresses.iter().any(|it| *it > LARGEST_DISK.0);
    [
        (!are_volumes(rows, 1), NO_VOLUMES),
        (are_too_long(&lengths), TOO_LONG),
        (are_bits, "its lengths are 0 and 1"),
        (!are_flags, "its last column does not look like flags"),
        (rows.times(0).is_disordered(), DISORDERED),
        (are_offsets && !most(&lengths, is_aligned), BYTE_OFFSETS),
        (is_vast, VAST),
    ]
}

/// In the ARC paper's traces, the third column hardly changes and the fourth counts the requests,
/// or else both are zero.
fn arc(rows: &Sample) -> [(bool, &'static str); 3] {
    let (third, serial) = (rows.numbers(2), rows.numbers(3));
    let changes = third.windows(2).filter(|it| it[0] != it[1]).count();
    let is_counted = rows.counts_up(3) || third.iter().chain(&serial).all(|it| *it == 0);
    let is_steady = changes <= 1 + (third.len() - 1) / 10;
    [
        (!is_counted, "its fourth column does not count the requests"),
        (
            !is_steady,
            "its third column, which ARC ignores, keeps changing",
        ),
        (most(&rows.numbers(1), |it| it >= 4096), TOO_LONG),
    ]
}
