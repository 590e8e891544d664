//! Words the refusal of a table, with as much of a `--columns` list as its values bear out.

use itertools::Itertools;

use super::op::named_op;
use super::sample::Sample;
use crate::error::{Cause, malformed};
use crate::format::Format;
use crate::formats::evidence::{
    are_byte_offsets, are_sector_counts, distinct, is_aligned, nearly_all, sequential,
};
use crate::formats::fields::Separator;
use crate::input::Line;
use crate::number::is_numeric;
use crate::text::printable;
use crate::units::SECTOR;

/// `lines` are the first, and there is at least one. A doubt follows "it could be SPC, but".
pub(super) fn refusal(lines: &[Line], doubt: Option<(Format, &str)>) -> Box<Cause> {
    let numbers = |row: &Vec<&[u8]>| row.iter().filter(|it| is_numeric(it)).count();
    let samples = Separator::ALL.map(|it| Sample::of(lines, it, |row| numbers(row) > 0));
    let sample = (samples.iter().rev()).max_by_key(|it| it.0.iter().map(numbers).sum::<usize>());
    let columns = match sample.and_then(suggested_columns) {
        Some(list) => {
            let open = [
                ("UNIT", " Put the unit of time, such as ms, for UNIT."),
                (
                    "FLAG",
                    " Put is_read or is_write for FLAG, to say what 1 means.",
                ),
                ("-", " Name any - that you know, such as device."),
            ];
            let open = open.iter().filter(|it| list.contains(it.0)).map(|it| it.1);
            format!("{} The values suggest: --columns {list}", open.format(""))
        }
        None => " Their values do not tell. An example: --columns time_us,op,lba,sectors".into(),
    };
    let first = printable(lines[0].text);
    match doubt {
        Some((format, why)) => malformed!(
            "its format is ambiguous: it could be {format}, but {why}. Give {} if it is, or else \
             name the columns.{columns}",
            format.flag()
        ),
        None if lines[0].text.iter().any(|byte| *byte < b'\t') => {
            let message = "it is binary, and in no known format; --format names one";
            Cause::UnknownFormat(message.to_owned()).into()
        }
        None => Box::new(Cause::UnknownFormat(format!(
            "\"{first}\" is neither a known header nor a row of a known format. Give --format, or \
             name the columns.{columns}"
        ))),
    }
}

/// Names a column only if no other could have its role.
fn suggested_columns(sample: &Sample) -> Option<String> {
    /// Wider than any real table of requests; it bounds the time that this takes.
    const WIDEST: usize = 32;

    let rows = sample.0.len();
    let width = sample.0.iter().map(Vec::len).min().filter(|_| rows >= 3)?;
    let mut names = vec!["-".to_owned(); width.min(WIDEST)];
    let pairs = (0..names.len()).cartesian_product(0..names.len());
    let extents = pairs.filter_map(|(at, other)| Some((at, other, extent(sample, at, other)?)));
    let (address, length, units) = extents.exactly_one().ok()?;
    [names[address], names[length]] = units.map(str::to_owned);

    let only = |test: &dyn Fn(usize) -> bool| {
        let others = (0..width.min(WIDEST)).filter(|at| ![address, length].contains(at));
        others.filter(|at| test(*at)).exactly_one().ok()
    };
    let is_bit = |at| sample.numbers(at).len() == rows && distinct(&sample.numbers(at)) == [1];
    if let Some(at) = only(&|at| sample.fields(at).iter().all(|it| named_op(it).is_some())) {
        names[at] = "op".into();
    } else if let Some(at) = only(&is_bit) {
        names[at] = "FLAG".into();
    }
    let rises = |at| {
        let times = sample.times(at);
        times.rows == rows && 2 * times.steps_forward >= rows && times.steps_back <= rows / 10
    };
    if let Some(at) = only(&|at| rises(at) && !sample.counts_up(at)) {
        let unit = sample.times(at).unit_of_dates();
        names[at] = format!("time_{}", unit.map_or("UNIT", |it| it.symbol()));
    }
    Some(names.join(","))
}

/// The names of two columns, if their values show that they are addresses and lengths: requests
/// follow on from each other, or all are whole pages, as process ids and the like are not.
fn extent(sample: &Sample, address: usize, length: usize) -> Option<[&'static str; 2]> {
    /// 32 MiB in bytes.
    const LONGEST: u64 = 1 << 25;

    let requests = sample.pairs(address, length);
    let (addresses, lengths): (Vec<_>, Vec<_>) = requests.iter().copied().unzip();
    let names = match (
        are_byte_offsets(&addresses),
        nearly_all(&lengths, is_aligned),
    ) {
        (true, true) => ["offset", "bytes"],
        (false, true) => ["lba", "bytes"],
        (false, false) => ["lba", "sectors"],
        (true, false) => return None,
    };
    let ratio = if names == ["lba", "bytes"] { SECTOR } else { 1 };
    let follow_on = sequential(&requests, ratio) > 1 + requests.len() / 10;
    let are_pages = nearly_all(&addresses, |it| it.is_multiple_of(8))
        && (names[1] == "bytes" || are_sector_counts(&lengths));
    let is_sound = requests.len() == sample.0.len()
        && nearly_all(&lengths, |it| it <= LONGEST)
        && 10 * lengths.iter().filter(|it| **it == 0).count() <= lengths.len()
        && distinct(&addresses).len() > distinct(&lengths).len().max(requests.len() / 2)
        && !sample.counts_up(address);
    (is_sound && (follow_on || are_pages)).then_some(names)
}
