//! Tables, which the terminal, the report and JSON all show, and the figures in their cells.

use std::fmt::{self, Display};

use comfy_table::{CellAlignment, presets};
use serde::Serialize;

/// Rows under a header. Its `Display` is for the terminal, and programs depend on its JSON.
#[derive(Serialize)]
pub struct Table {
    /// It may be empty.
    pub(crate) title: String,
    pub(crate) header: Vec<String>,
    pub(crate) rows: Vec<Vec<String>>,
    /// The leading columns are text, and the rest are figures, set flush right.
    #[serde(skip)]
    pub(crate) text_columns: usize,
}

impl Table {
    /// A table with no title, whose first `text_columns` are set flush left.
    pub fn new(text_columns: usize, header: impl IntoIterator<Item: Display>) -> Self {
        Self {
            title: String::new(),
            header: header.into_iter().map(|name| name.to_string()).collect(),
            rows: Vec::new(),
            text_columns,
        }
    }

    /// A table whose first column names its rows.
    pub fn titled(title: impl Display, header: impl IntoIterator<Item: Display>) -> Self {
        Self {
            title: title.to_string(),
            ..Self::new(1, header)
        }
    }

    /// Adds a row.
    pub fn row(&mut self, cells: impl IntoIterator<Item: Display>) {
        let cells = cells.into_iter().map(|cell| cell.to_string());
        self.rows.push(cells.collect());
    }

    /// Adds a row of figures under a name.
    pub fn named_row(&mut self, name: impl Display, figures: impl IntoIterator<Item = String>) {
        self.row([name.to_string()].into_iter().chain(figures));
    }

    /// Adds a column of figures, each with the name of its row.
    pub fn column<'a>(
        &mut self,
        heading: &str,
        cells: impl IntoIterator<Item = (&'a str, String)>,
    ) {
        self.header.push(heading.into());
        for (index, (name, figure)) in cells.into_iter().enumerate() {
            match self.rows.get_mut(index) {
                Some(row) => row.push(figure),
                None => self.named_row(name, [figure]),
            }
        }
    }
}

/// Every line ends in a newline.
impl Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !self.title.is_empty() {
            writeln!(f, "{}", self.title)?;
        }
        let mut table = comfy_table::Table::new();
        table.load_preset(presets::NOTHING);
        table.set_header(&self.header).add_rows(&self.rows);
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

/// The sentences under a table, a line each.
pub fn footnotes(notes: &[String]) -> String {
    notes.iter().map(|note| format!("  {note}\n")).collect()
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
