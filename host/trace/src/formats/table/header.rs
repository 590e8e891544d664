//! Finds a table's header among its first lines, and gives each role its column.

use std::cmp::Reverse;

use strum::IntoEnumIterator;

use super::shape::Shape;
use crate::column_names::{Certainty, Coding, Meaning, Role, folded};
use crate::columns::{Column, Columns, find};
use crate::error::{Parsed, malformed};
use crate::format::Format;
use crate::formats::fields::Separator;
use crate::input::{Input, Line, LineKind};
use crate::number::is_numeric;
use crate::options::Options;
use crate::text::{printable, starts_with_any_case};

/// The columns of the data sets that have a header, as `--columns` would give them, by folded name.
const DATA_SETS: [(Format, &str); 2] = [
    (
        Format::Systor,
        "time=timestamp,io_s=response,op=iotype,lun=lun,offset_bytes=offset,bytes=size",
    ),
    (
        Format::Thesios,
        "time_s=starttime,op=optype,device=filename,offset_bytes=fileoffset,bytes=requestiosizebytes",
    ),
];

pub(super) struct Header<'a> {
    pub line: u64,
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
                let known = (0..WIDEST).zip(&names).filter_map(|(index, name)| {
                    Meaning::of(name).map(|meaning| Column { index, meaning })
                });
                Self {
                    line: line.number,
                    separator,
                    known: known.collect(),
                    names,
                }
            })
        })
    }

    /// The line that names the most roles, which a title is unlikely to beat.
    pub fn best_of(lines: &[Line<'a>]) -> Option<Self> {
        Self::candidates(lines)
            .filter(Self::is_plausible)
            .min_by_key(|it| (Reverse(it.roles()), it.names.len()))
    }

    /// A header that is written as the last comment before the rows.
    pub fn in_comment(input: &'a Input, first_row: &Line) -> Option<Self> {
        let above = input
            .head_lines()
            .take_while(|it| it.number < first_row.number);
        let mut comment = above.filter(|it| it.kind == LineKind::Comment).last()?;
        let text = comment.text.trim_ascii_start();
        comment.text = text.strip_prefix(b"#").unwrap_or(text);
        Self::best_of(&[comment])
    }

    pub fn with_names(lines: &[Line<'a>], given: &Columns) -> Parsed<Self> {
        let header = Self::candidates(lines).find(|it| given.find_in(&it.names).is_some());
        header.ok_or_else(|| {
            let names = given.names().collect::<Vec<_>>().join("\", \"");
            malformed!("no header has all the names in --columns: \"{names}\"")
        })
    }

    /// Whether it has a column `is_read` or `is_write`.
    pub fn names_a_flag(&self) -> bool {
        let is_flag = |it: &Column| matches!(it.meaning.coding, Coding::IsRead | Coding::IsWrite);
        self.known.iter().any(is_flag)
    }

    /// blkreplay's last two names may have remarks, as in `replay_duration (guessed)`.
    pub fn is_blkreplay(&self) -> bool {
        matches!(self.names[..], [.., delay, _] if starts_with_any_case(delay, "replay_delay"))
            && self.names.len() == 6
    }

    /// The data set whose header this is, and its columns.
    fn data_set(&self, options: &Options) -> Option<(Format, Vec<Column>)> {
        let names: Vec<_> = self.names.iter().map(|name| folded(name)).collect();
        let names: Vec<_> = names.iter().map(String::as_bytes).collect();
        DATA_SETS.into_iter().find_map(|(format, columns)| {
            let columns = columns.parse::<Columns>().ok()?.find_in(&names)?;
            let is_allowed = options.format.is_none_or(|it| it == format);
            (is_allowed && options.columns.is_none()).then_some((format, columns))
        })
    }

    fn shape(&self, format: Format, columns: Vec<Column>) -> Shape {
        Shape {
            format,
            separator: self.separator,
            columns,
            widest: self.names.len(),
            names: self.names.iter().map(|name| name.to_vec()).collect(),
            rows_after: self.line,
        }
    }

    fn roles(&self) -> usize {
        let has = |role: &Role| find(&self.known, *role).is_some();
        Role::iter().filter(has).count()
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

    pub fn into_shape(self, options: &Options) -> Parsed<Shape> {
        if let Some((format, columns)) = self.data_set(options) {
            return Ok(self.shape(format, columns));
        } else if let Some(format @ (Format::Systor | Format::Thesios)) = options.format {
            return Err(malformed!("this is not the header of a {format} trace"));
        }
        let given = options.columns.as_ref();
        let mut columns = given
            .and_then(|given| given.find_in(&self.names))
            .unwrap_or_default();
        for role in Role::iter() {
            if find(&columns, role).is_none() {
                columns.extend(self.surest(role, &columns)?);
            }
        }
        let natives = [Role::Time, Role::Op, Role::Address, Role::Length].map(|role| {
            find(&columns, role).is_some_and(|it| it.meaning.certainty == Certainty::Native)
        });
        let mut shape = self.shape(Format::Csv, columns);
        if natives == [true; 4] {
            shape.format = Format::Native;
        } else if options.format == Some(Format::Native) {
            let names = "time_us, op, lba and sectors";
            return Err(malformed!("the header lacks one of {names}"));
        }
        // A missing column may be there under an unknown name, or have been cut from a native trace.
        let is_in_doubt = given.is_none() && (natives[0] || !shape.ignored().is_empty());
        for (role, example, is_needed) in [
            (Role::Address, "lba", true),
            (Role::Op, "op", is_in_doubt),
            (Role::Length, "sectors", is_in_doubt),
        ] {
            if is_needed && find(&shape.columns, role).is_none() {
                return Err(malformed!(
                    "no column of the header is known as the {role}; say which it is, as in \
                     --columns {example}=NAME, or list in --columns all that are to be read"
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
                let [one, other] = [one, other].map(|it| printable(self.names[it.index]));
                Err(malformed!(
                    "both \"{one}\" and \"{other}\" could be the {role}; choose with --columns"
                ))
            }
            _ => Ok(rivals.first().copied()),
        }
    }
}
