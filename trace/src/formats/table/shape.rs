//! Works out the shape of a table from its first lines: separator, header and columns.

use std::cmp::Reverse;

use super::columns::{Column, Columns, find};
use super::fields::Separator;
use super::names::{Certainty, Meaning, Role};
use super::presets::{PRESETS, Preset};
use crate::builder::Builder;
use crate::error::{Parsed, malformed, printable};
use crate::input::{Input, Line, LineKind};
use crate::limits::MAX_LINE;
use crate::number::is_numeric;
use crate::{Cause, Format, Options, Place};

/// How many lines may hold the header, and how many vote on a format that has none.
const LINES: usize = 100;

pub(super) struct Shape {
    pub format: Format,
    pub separator: Separator,
    pub columns: Vec<Column>,
    /// The header's names, if there is one.
    pub names: Vec<Vec<u8>>,
    /// The most fields that a row may fill.
    pub widest: usize,
    /// The line of the header, or the line before the first row.
    pub rows_after: u64,
}

impl Shape {
    /// On failure, leaves the line to blame in `builder`.
    pub fn find(input: &Input, options: &Options, builder: &mut Builder) -> Parsed<Self> {
        let lines: Vec<_> = input.head_content().take(LINES).collect();
        let blame = |builder: &mut Builder, number| builder.place = Some(Place::Line(number));
        let Some(first) = lines.first() else {
            return Err(Cause::Empty(String::new()).into());
        };
        blame(builder, first.number);
        if first.text.len() > MAX_LINE {
            return Err(Cause::LineTooLong.into());
        }
        let forced = PRESETS.iter().find(|it| Some(it.format) == options.format);

        let header = match (&options.columns, forced) {
            (Some(given), _) if given.names().next().is_some() => {
                Some(Header::with_names(&lines, given)?)
            }
            (Some(given), _) => {
                return Self::without_header(&lines, Format::Csv, given, usize::MAX);
            }
            (None, Some(preset)) if preset.format != Format::Native => None,
            (None, _) => Header::best_of(&lines),
        };
        let header = match header {
            Some(header) => header,
            None => {
                let detected = || options.format.is_none().then(|| Preset::detect(&lines))?;
                if let Some(preset) = forced.or_else(detected) {
                    let columns = preset.columns();
                    return Self::without_header(&lines, preset.format, &columns, preset.widest);
                }
                Header::in_comment(input, first).ok_or_else(|| unknown_format(first))?
            }
        };
        blame(builder, header.line);
        let shape = header.into_shape(options)?;
        let mut above = lines.iter().filter(|it| it.number < shape.rows_after);
        if let Some(row) = above.find(|line| shape.has_address(line) && shape.fills_width(line)) {
            blame(builder, row.number);
            let header = shape.rows_after;
            return Err(malformed!(
                "this row stands above the header in line {header}"
            ));
        }
        Ok(shape)
    }

    fn without_header(
        lines: &[Line],
        format: Format,
        columns: &Columns,
        widest: usize,
    ) -> Parsed<Self> {
        let columns = columns.find_in(&[]).unwrap_or_default();
        if find(&columns, Role::Address).is_none() {
            return Err(malformed!(
                "--columns names no address, such as lba or offset"
            ));
        }
        let candidates = Separator::ALL.map(|separator| Self {
            format,
            separator,
            columns: columns.clone(),
            names: Vec::new(),
            widest,
            rows_after: 0,
        });
        let fitting = |shape: &Self| {
            let fits = |line: &&Line| shape.has_address(line) && shape.fills_width(line);
            Reverse(lines.iter().filter(fits).count())
        };
        let mut shape = candidates.into_iter().min_by_key(fitting).expect("five");
        let is_title = |line: &&Line| {
            let begins_with_digit = |field: &[u8]| field.first().is_some_and(u8::is_ascii_digit);
            let fields = shape.separator.fields(line.text);
            !fields.into_iter().any(begins_with_digit) && !shape.has_address(line)
        };
        // If nothing looks like a row, the first line's error says more than a long title would.
        let first_row = lines.iter().find(|line| !is_title(line));
        shape.rows_after = first_row.map_or(0, |line| line.number - 1);
        Ok(shape)
    }

    fn has_address(&self, line: &Line) -> bool {
        let fields = self.separator.fields(line.text);
        let address = find(&self.columns, Role::Address).and_then(|it| fields.get(it.index));
        address.is_some_and(|field| is_numeric(field))
    }

    fn fills_width(&self, line: &Line) -> bool {
        let width = self.separator.fields(line.text).len();
        (self.narrowest()..=self.widest).contains(&width)
    }

    /// The fewest fields that hold every column that is read.
    pub fn narrowest(&self) -> usize {
        self.columns
            .iter()
            .map(|it| it.index + 1)
            .max()
            .unwrap_or(0)
    }

    /// The header's names for the columns that are not read.
    pub fn ignored(&self) -> Vec<String> {
        let is_read = |index| self.columns.iter().any(|it| it.index == index);
        let names = self.names.iter().enumerate();
        names
            .filter(|(index, name)| !is_read(*index) && !name.is_empty())
            .map(|(_, name)| format!("\"{}\"", printable(name)))
            .collect()
    }
}

struct Header<'a> {
    line: u64,
    separator: Separator,
    names: Vec<&'a [u8]>,
    /// Every column whose name is known, even two for one role.
    known: Vec<Column>,
}

impl<'a> Header<'a> {
    /// Each line, cut at each separator.
    fn candidates(lines: &[Line<'a>]) -> impl Iterator<Item = Self> {
        /// Wider than any real header; it bounds the time that detection takes.
        const WIDEST: usize = 1024;

        lines.iter().flat_map(|line| {
            Separator::ALL.into_iter().map(|separator| {
                let names = separator.fields(line.text);
                let known = |(index, name): (usize, &&[u8])| {
                    let meaning = Meaning::of(name)?;
                    Some(Column { index, meaning })
                };
                Self {
                    line: line.number,
                    separator,
                    known: names
                        .iter()
                        .take(WIDEST)
                        .enumerate()
                        .filter_map(known)
                        .collect(),
                    names,
                }
            })
        })
    }

    /// The line that names the most roles, which a title is unlikely to beat.
    fn best_of(lines: &[Line<'a>]) -> Option<Self> {
        Self::candidates(lines)
            .filter(Self::is_plausible)
            .min_by_key(|it| (Reverse(it.roles()), it.names.len()))
    }

    /// A header that is written as the last comment before the rows.
    fn in_comment(input: &'a Input, first_row: &Line) -> Option<Self> {
        let above = input
            .head_lines()
            .take_while(|it| it.number < first_row.number);
        let mut comment = above.filter(|it| it.kind == LineKind::Comment).last()?;
        let text = comment.text.trim_ascii_start();
        comment.text = text.strip_prefix(b"#").unwrap_or(text);
        Self::best_of(&[comment])
    }

    fn with_names(lines: &[Line<'a>], given: &Columns) -> Parsed<Self> {
        let header = Self::candidates(lines).find(|it| given.find_in(&it.names).is_some());
        header.ok_or_else(|| {
            let names = given.names().collect::<Vec<_>>().join("\", \"");
            malformed!("no header has all the names in --columns: \"{names}\"")
        })
    }

    fn roles(&self) -> usize {
        let has = |role: &&Role| find(&self.known, **role).is_some();
        Role::ALL.iter().filter(has).count()
    }

    fn is_plausible(&self) -> bool {
        let numbers = self.names.iter().filter(|name| is_numeric(name)).count();
        match (self.separator, self.names.len()) {
            (_, 1) => find(&self.known, Role::Address).is_some(),
            // A sentence has known words too.
            (Separator::Blanks, words) if 2 * self.known.len() <= words => false,
            _ => self.roles() >= 2 && numbers < self.roles(),
        }
    }

    fn into_shape(self, options: &Options) -> Parsed<Shape> {
        let given = options.columns.as_ref();
        let mut columns = given
            .and_then(|given| given.find_in(&self.names))
            .unwrap_or_default();
        for role in Role::ALL {
            if find(&columns, role).is_none() {
                columns.extend(self.surest(role, &columns)?);
            }
        }
        let is_native = [Role::Time, Role::Op, Role::Address, Role::Length]
            .map(|role| find(&columns, role).map(|it| it.meaning.certainty))
            == [Some(Certainty::Native); 4];
        let shape = Shape {
            format: if is_native {
                Format::Native
            } else {
                Format::Csv
            },
            separator: self.separator,
            columns,
            widest: self.names.len(),
            names: self.names.iter().map(|name| name.to_vec()).collect(),
            rows_after: self.line,
        };

        if options.format == Some(Format::Native) && !is_native {
            return Err(malformed!(
                "the header lacks one of time_us, op, lba and sectors"
            ));
        }
        // A column with an unknown name may be the one that is missing.
        let is_in_doubt = given.is_none() && !shape.ignored().is_empty();
        for (role, example, is_needed) in [
            (Role::Address, "lba", true),
            (Role::Op, "op", is_in_doubt),
            (Role::Length, "sectors", is_in_doubt),
        ] {
            if is_needed && find(&shape.columns, role).is_none() {
                return Err(malformed!(
                    "no column of the header is known as the {}; say which it is, as in \
                     --columns {example}=NAME, or list in --columns all that are to be read",
                    role.noun()
                ));
            }
        }
        Ok(shape)
    }

    /// The column for a role, from those that are not yet `taken`.
    fn surest(&self, role: Role, taken: &[Column]) -> Parsed<Option<Column>> {
        let is_free = |column: &Column| taken.iter().all(|it| it.index != column.index);
        let mut rivals = self.known.clone();
        rivals.retain(|it| it.meaning.role == role && is_free(it));
        rivals.sort_by_key(|it| Reverse(it.meaning.certainty));
        match rivals[..] {
            [one, other, ..] if one.meaning.certainty == other.meaning.certainty => {
                let name = |column: Column| printable(self.names[column.index]);
                Err(malformed!(
                    "both \"{}\" and \"{}\" could be the {}; choose with --columns",
                    name(one),
                    name(other),
                    role.noun()
                ))
            }
            _ => Ok(rivals.first().copied()),
        }
    }
}

fn unknown_format(first: &Line) -> Box<Cause> {
    if first.text.iter().any(|byte| *byte < b'\t') {
        return malformed!("it is binary, and in no known format; --format names one");
    }
    malformed!(
        "\"{}\" is neither a known header nor a row of a known format; give --format, or name \
         the columns, as in --columns time_us,op,lba,sectors",
        printable(first.text)
    )
}
