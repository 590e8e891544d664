//! Tables for the terminal.

use std::fmt::{self, Display};

use comfy_table::{CellAlignment, presets};

/// Rows under a header. The leading columns are text, and the rest are figures, set flush right.
pub struct Table {
    table: comfy_table::Table,
    text_columns: usize,
}

impl Table {
    /// A table whose first `text_columns` are set flush left.
    pub fn new(text_columns: usize, header: impl IntoIterator<Item = impl Display>) -> Self {
        let mut table = comfy_table::Table::new();
        table.load_preset(presets::NOTHING).set_header(header);
        Self {
            table,
            text_columns,
        }
    }

    /// Adds a row.
    pub fn row(&mut self, cells: impl IntoIterator<Item = impl Display>) {
        self.table.add_row(cells);
    }
}

/// Every line ends in a newline.
impl Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut table = self.table.clone();
        for (index, column) in table.column_iter_mut().enumerate() {
            column.set_padding((2, 0));
            if index >= self.text_columns {
                column.set_cell_alignment(CellAlignment::Right);
            }
        }
        table
            .lines()
            .try_for_each(|line| writeln!(f, "{}", line.trim_end()))
    }
}

/// A share as a percentage: `45.5%`.
pub fn percent(share: f64) -> String {
    format!("{:.1}%", 100.0 * share)
}

/// A count with its thousands marked: `5,290`.
pub fn count(count: u64) -> String {
    indicatif::HumanCount(count).to_string()
}

/// A name that cannot steer the terminal.
pub fn printable(name: &str) -> String {
    name.replace(char::is_control, "\u{fffd}")
}
