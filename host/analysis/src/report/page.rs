//! A self-contained HTML page. Everything that goes into one is escaped, so text stays text.

use std::fmt::{self, Display};
use std::path::Path;

use anyhow::Result;
use itertools::Itertools;

use super::plot::{Plot, Shape};
use crate::table::Table;

/// How every page begins, and so how a file is known to be one that may be replaced.
pub(super) const SIGNATURE: &str = "<!DOCTYPE html>\n<!-- A finufo report. -->\n";

/// A report. Its `Display` is the whole file.
#[derive(Default)]
pub struct Page {
    verb: &'static str,
    subject: String,
    verdict: String,
    /// The list of contents, which points into the body.
    contents: String,
    body: String,
    sections: u32,
    figures: u32,
}

fn escape(text: impl Display) -> String {
    let text = text.to_string();
    let text = text.replace(
        |letter: char| letter.is_control() && letter != '\n',
        "\u{fffd}",
    );
    html_escape::encode_quoted_attribute(&text).into_owned()
}

impl Page {
    /// An empty page from `verb` about `subject`, which is a trace's path or some other name.
    pub fn new(verb: &'static str, subject: impl Display) -> Self {
        Self {
            verb,
            subject: subject.to_string(),
            ..Self::default()
        }
    }

    /// Adds an answer to the top of the page, with what to know before acting on it.
    pub fn verdict(&mut self, answer: impl Display, caveats: impl IntoIterator<Item: Display>) {
        let caveats: String = caveats.into_iter().map(|text| element("p", text)).collect();
        let answer = element("p", answer);
        self.verdict += &format!("<section class=\"verdict\">\n{answer}{caveats}</section>\n");
    }

    /// Begins a section.
    pub fn heading(&mut self, text: impl Display) {
        self.sections += 1;
        let (id, title) = (format!("section-{}", self.sections), escape(text));
        self.contents += &format!("<li><a href=\"#{id}\">{title}</a></li>\n");
        self.body += &format!("<h2 id=\"{id}\">{title}</h2>\n");
    }

    /// Adds a paragraph for each of `notes`.
    pub fn notes(&mut self, notes: &[String]) {
        notes.iter().for_each(|note| self.text(note));
    }

    /// Adds a paragraph.
    pub fn text(&mut self, text: impl Display) {
        self.body += &element("p", text);
    }

    /// Adds lines that are shown as they are.
    pub fn code(&mut self, text: impl Display) {
        self.body += &element("pre", text);
    }

    /// Adds a table, under its title if it has one.
    pub fn table(&mut self, table: &Table) {
        if !table.title.is_empty() {
            self.body += &element("h3", &table.title);
        }
        self.body += "<div class=\"table\"><table>\n";
        self.body += &row("th", table.text_columns, &table.header);
        for cells in &table.rows {
            self.body += &row("td", table.text_columns, cells);
        }
        self.body += "</table></div>\n";
    }

    /// Adds a plot, with a sentence under it. The style sheet shows the shape that suits the screen.
    pub fn plot(&mut self, plot: &Plot, sentence: impl Display) -> Result<()> {
        self.figures += 1;
        let (id, title) = (format!("figure-{}", self.figures), escape(&plot.title));
        let heading = format!("Figure {}. {title}", self.figures);
        self.contents += &format!("<li class=\"figure\"><a href=\"#{id}\">{heading}</a></li>\n");
        self.body += &format!("<figure>\n<h4 id=\"{id}\">{heading}</h4>\n");
        for (class, shape) in [("wide", Shape::WIDE), ("narrow", Shape::NARROW)] {
            let svg = plot.svg(shape)?;
            self.body += &format!(
                "<div class=\"{class}\" role=\"img\" aria-label=\"{title}\">\n{svg}</div>\n"
            );
        }
        self.body += &format!("{}</figure>\n", element("figcaption", sentence));
        Ok(())
    }

    /// A name for its file, without the extension, that needs no quoting anywhere.
    pub(super) fn file_stem(&self) -> String {
        let stem = Path::new(&self.subject).file_stem().unwrap_or_default();
        let stem: String = stem.to_string_lossy().chars().take(40).collect();
        let words = stem.split(|letter: char| !letter.is_alphanumeric() && letter != '_');
        let words = ["finufo", self.verb].into_iter().chain(words);
        words.filter(|word| !word.is_empty()).join("-")
    }
}

fn element(tag: &str, text: impl Display) -> String {
    format!("<{tag}>{}</{tag}>\n", escape(text))
}

fn row(tag: &str, text_columns: usize, cells: &[String]) -> String {
    let cells = cells.iter().enumerate().map(|(column, cell)| {
        let class = if column < text_columns {
            " class=\"text\""
        } else {
            ""
        };
        format!("<{tag}{class}>{}</{tag}>", escape(cell))
    });
    format!("<tr>{}</tr>\n", cells.collect::<String>())
}

impl Display for Page {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            include_str!("page.html"),
            signature = SIGNATURE,
            verb = self.verb,
            subject = escape(&self.subject),
            style = include_str!("page.css"),
            verdict = self.verdict,
            contents = self.contents,
            body = self.body,
            version = env!("CARGO_PKG_VERSION"),
        )
    }
}
