//! A self-contained HTML page. Everything that goes into one is escaped, so text stays text.

use std::fmt::{self, Display};
use std::path::Path;

use anyhow::Result;

use super::plot::{Plot, Shape};

/// How every page begins, and so how a file is known to be one that may be replaced.
pub(super) const SIGNATURE: &str = "<!DOCTYPE html>\n<!-- A finufo report. -->\n";

/// A report. Its `Display` is the whole file.
pub struct Page {
    verb: &'static str,
    subject: String,
    verdict: String,
    parts: Vec<Part>,
}

/// A piece of the body, as HTML. Sections and figures get their numbers when the page is written.
#[derive(Clone)]
enum Part {
    Heading(String),
    Figure { title: String, content: String },
    Other(String),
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
            verdict: String::new(),
            parts: Vec::new(),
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
        self.parts.push(Part::Heading(escape(text)));
    }

    /// Begins a part of a section.
    pub fn subheading(&mut self, text: impl Display) {
        self.element("h3", text);
    }

    /// Adds a paragraph.
    pub fn text(&mut self, text: impl Display) {
        self.element("p", text);
    }

    /// Adds lines that are shown as they are.
    pub fn code(&mut self, text: impl Display) {
        self.element("pre", text);
    }

    /// Adds a table whose first `text_columns` are set flush left, and the rest flush right.
    pub fn table(
        &mut self,
        text_columns: usize,
        header: impl IntoIterator<Item: Display>,
        rows: impl IntoIterator<Item: IntoIterator<Item: Display>>,
    ) {
        let header = row("th", text_columns, header);
        let rows: String = rows
            .into_iter()
            .map(|cells| row("td", text_columns, cells))
            .collect();
        self.parts.push(Part::Other(format!(
            "<div class=\"table\"><table>\n{header}{rows}</table></div>\n"
        )));
    }

    /// Adds a plot, with a sentence under it. The style sheet shows the shape that suits the screen.
    pub fn plot(&mut self, plot: &Plot, sentence: impl Display) -> Result<()> {
        let (title, mut content) = (escape(&plot.title), String::new());
        for (class, shape) in [("wide", Shape::WIDE), ("narrow", Shape::NARROW)] {
            let svg = plot.svg(shape)?;
            content += &format!(
                "<div class=\"{class}\" role=\"img\" aria-label=\"{title}\">\n{svg}</div>\n"
            );
        }
        content += &element("figcaption", sentence);
        self.parts.push(Part::Figure { title, content });
        Ok(())
    }

    /// Adds the sections of `other`.
    pub fn append(&mut self, other: &Self) {
        self.parts.extend_from_slice(&other.parts);
    }

    /// A name for its file, without the extension, that needs no quoting anywhere.
    pub(super) fn file_stem(&self) -> String {
        let stem = Path::new(&self.subject).file_stem().unwrap_or_default();
        let stem: String = stem.to_string_lossy().chars().take(40).collect();
        let words = stem.split(|letter: char| !letter.is_alphanumeric() && letter != '_');
        let words = ["finufo", self.verb].into_iter().chain(words);
        let words: Vec<_> = words.filter(|word| !word.is_empty()).collect();
        words.join("-")
    }

    fn element(&mut self, tag: &str, text: impl Display) {
        self.parts.push(Part::Other(element(tag, text)));
    }

    /// The list of contents, and the body that it points into.
    fn numbered(&self) -> (String, String) {
        let (mut contents, mut body) = (String::new(), String::new());
        let (mut sections, mut figures) = (0, 0);
        for part in &self.parts {
            match part {
                Part::Heading(title) => {
                    sections += 1;
                    contents += &format!("<li><a href=\"#section-{sections}\">{title}</a></li>\n");
                    body += &format!("<h2 id=\"section-{sections}\">{title}</h2>\n");
                }
                Part::Figure { title, content } => {
                    figures += 1;
                    let (id, title) = (
                        format!("figure-{figures}"),
                        format!("Figure {figures}. {title}"),
                    );
                    contents +=
                        &format!("<li class=\"figure\"><a href=\"#{id}\">{title}</a></li>\n");
                    body +=
                        &format!("<figure>\n<h4 id=\"{id}\">{title}</h4>\n{content}</figure>\n");
                }
                Part::Other(html) => body += html,
            }
        }
        (contents, body)
    }
}

fn element(tag: &str, text: impl Display) -> String {
    format!("<{tag}>{}</{tag}>\n", escape(text))
}

fn row(tag: &str, text_columns: usize, cells: impl IntoIterator<Item: Display>) -> String {
    let cells = cells.into_iter().enumerate().map(|(column, cell)| {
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
        let (contents, body) = self.numbered();
        write!(
            f,
            include_str!("page.html"),
            signature = SIGNATURE,
            verb = self.verb,
            subject = escape(&self.subject),
            style = include_str!("page.css"),
            verdict = self.verdict,
            contents = contents,
            body = body,
            version = env!("CARGO_PKG_VERSION"),
        )
    }
}
