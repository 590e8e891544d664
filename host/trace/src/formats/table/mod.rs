//! Every format that is rows of fields: native, other CSV, fio's logs and most data sets.
//!
//! They differ only in their [`Shape`] and [`Units`], so one reader serves them all, and whatever
//! a spreadsheet does to one is undone for each.

mod advice;
mod detect;
mod doubts;
mod files;
mod header;
mod op;
mod plain;
mod presets;
mod row;
mod sample;
mod shape;
mod units;

use itertools::Itertools;

use op::are_decimal_opcodes;
use row::RowReader;
use sample::Sample;
use shape::Shape;
use units::Units;

use crate::builder::{Builder, DISCARDS, TITLES};
use crate::column_names::{Coding, Role, folded};
use crate::columns::{Column, find};
use crate::error::{Cause, Parsed, Place};
use crate::format::Format;
use crate::formats::fields::Separator;
use crate::input::{Input, Line, LineKind, LineReader};
use crate::limits::MAX_LINE;
use crate::number::{Flaw, whole};
use crate::text::printable;

pub(super) fn read(input: Input, builder: &mut Builder) -> Parsed<()> {
    let mut shape = Shape::find(&input, builder)?;
    let sample = sample(&input, &shape);
    let units = Units::settle(&sample, &mut shape, builder)?;
    note_columns(&shape, builder);
    doubt_points(&sample, &shape, builder);
    settle_opcodes(&sample, &mut shape, builder);

    let usual_width = sample.0.first().map_or(0, Vec::len).min(shape.widest);
    let mut table = Table {
        rows: RowReader::new(&shape, usual_width, units),
        shape,
        titles: Vec::new(),
        unfinished: None,
    };
    input.read_lines(builder, &mut table)?;
    match table.unfinished {
        Some(row) => Err(row.never_closed(builder)),
        None => Ok(()),
    }
}

/// The rows that guesses rest on. The few short lengths that give away a unit are sought further.
fn sample<'a>(input: &'a Input, shape: &Shape) -> Sample<'a> {
    let length = find(&shape.columns, Role::Length);
    let is_open = length.is_some_and(|it| it.meaning.coding == Coding::Open);
    let rows = input
        .head_content()
        .filter(|it| it.number > shape.rows_after);
    let rows = rows.take(if is_open { usize::MAX } else { 1000 });
    Sample(rows.map(|it| shape.separator.fields(it.text)).collect())
}

fn settle_opcodes(sample: &Sample, shape: &mut Shape, builder: &mut Builder) {
    for Column { index, meaning } in &mut shape.columns {
        if (meaning.role, meaning.coding) == (Role::Op, Coding::Open)
            && are_decimal_opcodes(&sample.fields(*index))
        {
            meaning.coding = Coding::DecimalOpcode;
            builder.note("its SCSI opcodes are decimal");
        }
    }
}

/// A spreadsheet that puts semicolons between fields may write a thousand as `1.000`.
fn doubt_points(sample: &Sample, shape: &Shape, builder: &mut Builder) {
    let is_time = |it: &&Column| matches!(it.meaning.role, Role::Time | Role::IoTime);
    let may_be_grouped = |column: &Column| {
        let mut times = sample.fields(column.index);
        times.retain(|time| time.contains(&b'.'));
        !times.is_empty() && times.iter().all(|time| whole(time) == Err(Flaw::Grouped))
    };
    let has_semicolons = matches!(shape.separator, Separator::Byte(b';'));
    if has_semicolons && shape.columns.iter().filter(is_time).any(may_be_grouped) {
        builder.note(
            "warning: the point in its times is read as a decimal point; if it separates \
             thousands, save the numbers without it",
        );
    }
}

fn note_columns(shape: &Shape, builder: &mut Builder) {
    if shape.format == Format::Thesios {
        builder.note(files::NOTE);
    }
    if shape.format == Format::Csv && !shape.names.is_empty() {
        let mut named = shape.columns.iter().filter_map(|column| {
            let name = printable(shape.names.get(column.index)?);
            Some(format!("{} \"{name}\"", column.meaning.role))
        });
        builder.note(format!("columns: {}", named.join(", ")));
    }
    let ignored = shape.ignored();
    if !ignored.is_empty() {
        builder.note(format!("columns ignored: {}", ignored.join(", ")));
    }
}

struct Table {
    shape: Shape,
    rows: RowReader,
    /// The lines above the first row, which come again where files were joined.
    titles: Vec<Vec<u8>>,
    unfinished: Option<Unfinished>,
}

/// A row whose last field has an open quote, and so goes on in the next line.
struct Unfinished {
    line: u64,
    text: Vec<u8>,
}

impl Unfinished {
    /// Beyond this many lines, a stray quote is likelier than a long remark.
    const MOST_LINES: u64 = 20;

    fn never_closed(&self, builder: &mut Builder) -> Box<Cause> {
        builder.place = Some(Place::Line(self.line));
        Cause::OpenQuote.into()
    }
}

impl LineReader for Table {
    #[inline(always)]
    fn read_plain(
        &mut self,
        number: u64,
        text: &[u8],
        builder: &mut Builder,
    ) -> Parsed<Option<usize>> {
        if number > self.shape.rows_after
            && self.unfinished.is_none()
            && let Some((values, length)) = self.rows.read_plain(text)
        {
            self.rows.push(values, builder)?;
            return Ok(Some(length));
        }
        Ok(None)
    }

    #[inline(never)]
    fn read_line(&mut self, line: Line, builder: &mut Builder) -> Parsed<()> {
        if self.unfinished.is_some() {
            return self.continue_row(line, builder);
        } else if line.kind != LineKind::Content {
            return Ok(());
        } else if line.number <= self.shape.rows_after {
            if line.number < self.shape.rows_after || self.shape.names.is_empty() {
                self.titles.push(line.text.to_vec());
                builder.tally(TITLES);
            }
            return Ok(());
        }
        self.read_row(line.number, line.text, builder)
    }
}

impl Table {
    fn read_row(&mut self, line: u64, text: &[u8], builder: &mut Builder) -> Parsed<()> {
        let fields = || self.shape.separator.fields(text);
        if self.shape.format == Format::Lirs && text.contains(&b'*') && fields() == [b"*"] {
            builder.tally("lines of \"*\", which are not requests");
            return Ok(());
        }
        let is_header = || {
            let names = self.shape.names.iter().map(|name| folded(name));
            names.len() > 0 && names.eq(fields().into_iter().map(folded))
        };
        match self.rows.read(text) {
            Ok(Some(values)) => self.rows.push(values, builder)?,
            Ok(None) if self.shape.format == Format::Systor => {
                builder.tally("rows with no operation, which had no response, left out")
            }
            Ok(None) => builder.tally(DISCARDS),
            Err(cause) if matches!(*cause, Cause::OpenQuote) => {
                let text = text.to_vec();
                self.unfinished = Some(Unfinished { line, text });
            }
            Err(_) if is_header() => builder.tally("repeats of the header"),
            Err(_) if self.is_title(text) => builder.tally("repeats of the title"),
            Err(cause) => return Err(cause),
        }
        Ok(())
    }

    /// blkreplay's preamble has a file's name and a date, so it differs each time.
    fn is_title(&self, text: &[u8]) -> bool {
        self.titles.iter().any(|title| title == text)
            || (self.shape.format == Format::Blkreplay && self.shape.is_prose(text))
    }

    fn continue_row(&mut self, line: Line, builder: &mut Builder) -> Parsed<()> {
        let mut row = self.unfinished.take().expect("a row is unfinished");
        row.text.push(b'\n');
        row.text.extend_from_slice(line.text);
        if line.number - row.line >= Unfinished::MOST_LINES || row.text.len() > MAX_LINE {
            return Err(row.never_closed(builder));
        }
        builder.place = Some(Place::Line(row.line));
        builder.tally("line breaks inside quotes, kept in their field");
        self.read_row(row.line, &row.text, builder)
    }
}
