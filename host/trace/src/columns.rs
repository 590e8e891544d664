//! Which column holds what, and the `--columns` flag that says so.

use std::str::FromStr;

use crate::column_names::{Meaning, Role};
use crate::text::is_any;

/// A column that is read.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Column {
    /// Counted from zero.
    pub index: usize,
    pub meaning: Meaning,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Source {
    Index(usize),
    /// A name in the header.
    Name(String),
}

/// What the columns of a table hold, as the user gave it.
#[derive(Clone, Debug)]
pub struct Columns(pub(crate) Vec<(Meaning, Source)>);

impl Columns {
    /// The names that the header must have.
    pub(crate) fn names(&self) -> impl Iterator<Item = &str> {
        self.0.iter().filter_map(|(_, source)| match source {
            Source::Name(name) => Some(name.as_str()),
            Source::Index(_) => None,
        })
    }

    /// Looks the names up in `header`; `None` if one is not there.
    pub(crate) fn find_in(&self, header: &[&[u8]]) -> Option<Vec<Column>> {
        let find = |(meaning, source): &(Meaning, Source)| {
            let index = match source {
                Source::Index(index) => *index,
                Source::Name(name) => header.iter().position(|it| is_any(it, &[name]))?,
            };
            let meaning = *meaning;
            Some(Column { index, meaning })
        };
        self.0.iter().map(find).collect()
    }
}

impl FromStr for Columns {
    type Err = String;

    fn from_str(list: &str) -> Result<Self, String> {
        let mut columns: Vec<(Meaning, Source)> = Vec::new();
        for (index, entry) in list.split(',').map(str::trim).enumerate() {
            let (name, source) = match entry.split_once('=') {
                None if matches!(entry, "" | "-" | "_") => continue,
                None => (entry, Source::Index(index)),
                Some((name, source)) => match source.trim().parse::<u16>() {
                    Ok(0) => return Err("columns are numbered from 1".to_owned()),
                    Ok(number) => (name, Source::Index(usize::from(number) - 1)),
                    Err(_) => (name, Source::Name(source.trim().to_owned())),
                },
            };
            let meaning = Meaning::of(name.as_bytes()).ok_or_else(|| {
                format!(
                    "\"{name}\" is not one of time_ms, time_us, op, is_read, is_write, lba, offset, sectors, \
                     bytes, device, host and io_us; write - for a column to ignore"
                )
            })?;
            if columns.iter().any(|(other, _)| other.role == meaning.role) {
                return Err(format!("the {} is given twice", meaning.role));
            }
            if columns.iter().any(|(_, other)| *other == source) {
                return Err(format!("the column of \"{entry}\" is given twice"));
            }
            columns.push((meaning, source));
        }
        Ok(Self(columns))
    }
}

/// The column that has this role.
pub(crate) fn find(columns: &[Column], role: Role) -> Option<Column> {
    columns.iter().copied().find(|it| it.meaning.role == role)
}
