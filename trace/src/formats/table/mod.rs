//! Every format that is rows of fields: native, other CSV, MSR, SPC, DiskSim, ARC and LIRS.
//!
//! They differ only in their [`Shape`] and [`Units`], so one reader serves them all, and whatever
//! a spreadsheet does to one is undone for each.

mod columns;
mod fields;
mod names;
mod presets;
mod row;
mod shape;
mod units;

use std::ops::Range;

pub use columns::Columns;
use fields::BadQuote;
use names::{Role, plain};
use row::RowReader;
use shape::Shape;
use units::Units;

use super::{Format, TITLES, announce};
use crate::builder::Builder;
use crate::error::{Parsed, malformed, printable};
use crate::input::{Input, Line, LineKind, trim};
use crate::limits::MAX_LINE;
use crate::{Cause, Options, Place};

pub(super) fn read(input: Input, options: &Options, builder: &mut Builder) -> Parsed<()> {
    let mut shape = Shape::find(&input, options, builder)?;
    let units = Units::settle(&input, &shape, options)?;
    if units.io.is_none() {
        shape.columns.retain(|it| it.meaning.role != Role::IoTime);
    }
    announce(builder, shape.format, &units);
    note_columns(&shape, builder);
    builder.keeps_origin = shape.format == Format::Native;

    let mut table = Table {
        rows: RowReader::new(&shape, units),
        shape,
        spans: Vec::new(),
        unfinished: None,
    };
    input.for_each_line_of_any_kind(builder, |line, builder| table.read_line(line, builder))?;
    match table.unfinished {
        Some(row) => Err(row.never_closed(builder)),
        None => Ok(()),
    }
}

fn note_columns(shape: &Shape, builder: &mut Builder) {
    if shape.format == Format::Csv && !shape.names.is_empty() {
        let named = shape.columns.iter().filter_map(|column| {
            let name = printable(shape.names.get(column.index)?);
            Some(format!("{} \"{name}\"", column.meaning.role.noun()))
        });
        builder.note(format!("columns: {}", named.collect::<Vec<_>>().join(", ")));
    }
    let ignored = shape.ignored();
    if !ignored.is_empty() {
        builder.note(format!("columns ignored: {}", ignored.join(", ")));
    }
}

struct Table {
    shape: Shape,
    rows: RowReader,
    spans: Vec<Range<usize>>,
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
        malformed!("a quote is opened and not closed")
    }
}

impl Table {
    #[inline(always)]
    fn read_line(&mut self, line: Line, builder: &mut Builder) -> Parsed<()> {
        if self.unfinished.is_some() {
            return self.continue_row(line, builder);
        } else if line.kind != LineKind::Content {
            return Ok(());
        } else if line.number <= self.shape.rows_after {
            if line.number < self.shape.rows_after || self.shape.names.is_empty() {
                builder.tally(TITLES);
            }
            return Ok(());
        }
        self.read_row(line.number, line.text, builder)
    }

    #[inline(always)]
    fn read_row(&mut self, line: u64, text: &[u8], builder: &mut Builder) -> Parsed<()> {
        match self.shape.separator.split(text, &mut self.spans) {
            Ok(()) => match self.rows.read(text, &self.spans, builder) {
                Ok(()) => Ok(()),
                Err(cause) => self.excuse(text, builder).ok_or(cause),
            },
            Err(BadQuote::Stray) => Err(malformed!("text follows a closing quote")),
            Err(BadQuote::Open) => {
                let text = text.to_vec();
                self.unfinished = Some(Unfinished { line, text });
                Ok(())
            }
        }
    }

    #[cold]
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

    /// Accepts the lines that are no request and yet no mistake.
    #[cold]
    fn excuse(&self, text: &[u8], builder: &mut Builder) -> Option<()> {
        let fields = self.spans.iter().map(|span| trim(&text[span.clone()]));
        let fields = fields.filter(|field| !field.is_empty());
        let names = self.shape.names.iter().filter(|name| !name.is_empty());
        if self.shape.format == Format::Lirs && fields.clone().eq([b"*"]) {
            builder.tally("lines of \"*\", which are not requests");
        } else if !self.shape.names.is_empty() && fields.map(plain).eq(names.map(|it| plain(it))) {
            builder.tally("repeats of the header");
        } else {
            return None;
        }
        Some(())
    }
}
