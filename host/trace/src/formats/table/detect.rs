//! Works out the shape of a table from its first lines: separator, header and columns.

use super::advice::refusal;
use super::header::Header;
use super::presets::{self, PRESETS, Preset};
use super::shape::Shape;
use crate::builder::Builder;
use crate::column_names::Role;
use crate::columns::{Columns, find};
use crate::error::{Cause, Parsed, Place, malformed};
use crate::format::Format;
use crate::formats::fields::Separator;
use crate::input::{Input, Line};
use crate::limits::MAX_LINE;

/// How many lines may hold the header, and how many vote on a format that has none.
const LINES: usize = 100;

impl Shape {
    /// On failure, leaves the line to blame in `builder`.
    pub fn find(input: &Input, builder: &mut Builder) -> Parsed<Self> {
        let lines: Vec<_> = input.head_content().take(LINES).collect();
        let first = lines.first().ok_or(Cause::Empty(String::new()))?;
        builder.place = Some(Place::Line(first.number));
        if first.text.len() > MAX_LINE {
            return Err(Cause::LineTooLong.into());
        }
        let options = &builder.options;
        let header = Header::best_of(&lines);
        let is_blkreplay = header.as_ref().is_some_and(Header::is_blkreplay);
        let format = options.format.or(is_blkreplay.then_some(Format::Blkreplay));
        let forced = PRESETS.into_iter().find(|it| Some(it.0) == format);

        let header = match (&options.columns, forced, header) {
            (Some(given), ..) if given.names().next().is_some() => {
                Header::with_names(&lines, given)?
            }
            (Some(given), ..) => {
                return Self::without_header(&lines, Format::Csv, given, usize::MAX);
            }
            (_, None | Some((Format::Native | Format::Systor, ..)), Some(header)) => header,
            (_, Some(preset), _) => return Self::of_preset(&lines, preset),
            (_, None, None) => {
                let preset = match format {
                    Some(_) => Err(refusal(&lines, None)),
                    None => presets::detect(&lines, options),
                };
                match Header::in_comment(input, first) {
                    // No preset could tell what 0 and 1 mean.
                    Some(header) if preset.is_err() || header.names_a_flag() => header,
                    _ => return Self::of_preset(&lines, preset?),
                }
            }
        };
        let line = header.line;
        builder.place = Some(Place::Line(line));
        let shape = header.into_shape(options)?;
        if let Some(row) = lines
            .iter()
            .find(|it| it.number < line && shape.is_row(it.text))
        {
            builder.place = Some(Place::Line(row.number));
            return Err(malformed!(
                "this row stands above the header in line {line}"
            ));
        }
        Ok(shape)
    }

    fn of_preset(lines: &[Line], (format, columns, widest): Preset) -> Parsed<Self> {
        let columns = columns.parse().expect("a preset's names are known");
        Self::without_header(lines, format, &columns, widest)
    }

    fn without_header(
        lines: &[Line],
        format: Format,
        columns: &Columns,
        widest: usize,
    ) -> Parsed<Self> {
        let columns = columns.find_in(&[]).unwrap_or_default();
        if find(&columns, Role::Address).is_none() {
            return Err(malformed!("--columns names no address, such as lba"));
        }
        let candidates = Separator::ALL.map(|separator| Self {
            format,
            separator,
            columns: columns.clone(),
            names: Vec::new(),
            widest,
            rows_after: 0,
        });
        let misfits = |shape: &Self| lines.iter().filter(|it| !shape.is_row(it.text)).count();
        let mut shape = candidates.into_iter().min_by_key(misfits).expect("five");
        // If nothing looks like a row, the first line's error says more than a long title would.
        let first_row = lines.iter().find(|line| !shape.is_prose(line.text));
        shape.rows_after = first_row.map_or(0, |line| line.number - 1);
        Ok(shape)
    }
}
