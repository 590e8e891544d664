//! The shape of a table: its separator, its header and its columns.

use crate::column_names::Role;
use crate::columns::{Column, find};
use crate::format::Format;
use crate::formats::fields::Separator;
use crate::number::is_numeric;
use crate::text::{begins_with_digit, printable};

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
    fn has_address(&self, fields: &[&[u8]]) -> bool {
        let address = find(&self.columns, Role::Address).and_then(|it| fields.get(it.index));
        address.is_some_and(|field| is_numeric(field))
    }

    pub fn is_row(&self, line: &[u8]) -> bool {
        let fields = self.separator.fields(line);
        self.has_address(&fields) && (self.narrowest()..=self.widest).contains(&fields.len())
    }

    /// Whether a line could not even be a broken row.
    pub fn is_prose(&self, line: &[u8]) -> bool {
        let fields = self.separator.fields(line);
        !self.has_address(&fields) && !fields.into_iter().any(begins_with_digit)
    }

    /// The fewest fields that hold every column that is read.
    pub fn narrowest(&self) -> usize {
        self.columns
            .iter()
            .fold(0, |most, it| most.max(it.index + 1))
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
