//! Cuts text into lines, and deals with those that mean the same in every format: empty rows,
//! comments and `# swap:`.

use std::borrow::Cow;

use super::buffer::Input;
use crate::builder::{Builder, TITLES};
use crate::error::{Cause, Parsed, Place, malformed};
use crate::limits::{MAX_IDLE_LINES, MAX_LINE};
use crate::options::swap_range;
use crate::text::{as_shown, trim};

const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();

/// What a spreadsheet leaves of an empty cell, and the mark that DOS ends a file with.
const PADDING: &[u8] = b",;|\" \t\x0c\x1a";

const MARKDOWN_FENCE: &[u8] = b"```";

/// Cells that begin like a comment but stand for a lost value.
const SPREADSHEET_ERRORS: [&[u8]; 6] = [
    b"#N/A", b"#REF!", b"#NUM!", b"#NAME?", b"#VALUE!", b"#DIV/0!",
];

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum LineKind {
    Empty,
    Comment,
    Content,
}

/// A line, without its ending.
#[derive(Clone, Copy)]
pub(crate) struct Line<'a> {
    pub number: u64,
    pub kind: LineKind,
    pub text: &'a [u8],
}

pub(crate) trait LineReader {
    /// A short cut, tried first. It may read the line that `text` begins with, and then returns the
    /// line's length with its ending.
    fn read_plain(&mut self, _number: u64, _text: &[u8], _: &mut Builder) -> Parsed<Option<usize>> {
        Ok(None)
    }

    fn read_line(&mut self, line: Line, builder: &mut Builder) -> Parsed<()>;
}

impl<F: FnMut(Line, &mut Builder) -> Parsed<()>> LineReader for F {
    fn read_line(&mut self, line: Line, builder: &mut Builder) -> Parsed<()> {
        self(line, builder)
    }
}

impl Input<'_> {
    /// The whole lines of [`Self::head`].
    pub fn head_lines(&self) -> impl Iterator<Item = Line<'_>> {
        let mut rest = self.head();
        (self.lines_read + 1..).map_while(move |number| {
            let (kind, text) = classify(take_line(&mut rest, self.at_end)?);
            Some(Line { number, kind, text })
        })
    }

    /// Those that are neither empty nor comments.
    pub fn head_content(&self) -> impl Iterator<Item = Line<'_>> {
        self.head_lines()
            .filter(|line| line.kind == LineKind::Content)
    }

    /// Their text, as [`Self::for_each_line`] will give it.
    pub fn head_as_shown(&self) -> impl Iterator<Item = Cow<'_, [u8]>> {
        self.head_content().map(|line| as_shown(line.text))
    }

    /// Calls `each` on every line that is neither empty nor a comment, less any colour codes. The
    /// lines above the first that `begins` the trace are a title.
    pub fn for_each_line(
        self,
        builder: &mut Builder,
        begins: impl Fn(&[u8]) -> bool,
        mut each: impl FnMut(&[u8], &mut Builder) -> Parsed<()>,
    ) -> Parsed<()> {
        let mut has_begun = false;
        self.read_lines(builder, &mut |line: Line, builder: &mut Builder| {
            if line.kind != LineKind::Content {
                return Ok(());
            }
            let text = as_shown(line.text);
            has_begun = has_begun || begins(&text);
            match has_begun {
                true => each(&text, builder),
                false => builder.skip(TITLES),
            }
        })
    }

    /// Gives every line to `reader`.
    pub fn read_lines(mut self, builder: &mut Builder, reader: &mut impl LineReader) -> Parsed<()> {
        loop {
            let used = self.read_buffered_lines(builder, reader)?;
            if self.at_end {
                return Ok(());
            }
            self.advance(used)?;
        }
    }

    /// Moves the head on while it has only empty lines and comments. Binary data stays put.
    pub fn skip_to_content(&mut self, builder: &mut Builder) -> Parsed<()> {
        while !self.at_end && self.head_content().next().is_none() && !self.head().contains(&0) {
            let used = self.read_buffered_lines(builder, &mut |_: Line, _: &mut _| Ok(()))?;
            self.advance(used)?;
        }
        Ok(())
    }

    /// Returns how many bytes the lines took.
    fn read_buffered_lines(
        &mut self,
        builder: &mut Builder,
        reader: &mut impl LineReader,
    ) -> Parsed<usize> {
        let mut rest = &self.buffer[..];
        loop {
            let number = self.lines_read + 1;
            builder.place = Some(Place::Line(number));
            if let Some(length) = reader.read_plain(number, rest, builder)? {
                (self.lines_read, self.last_content) = (number, number);
                rest = &rest[length..];
                continue;
            }
            let Some(line) = take_line(&mut rest, self.at_end) else {
                return Ok(self.buffer.len() - rest.len());
            };
            self.lines_read = number;
            if line.len() > MAX_LINE && self.skips_long_lines {
                // The line may go on in the next filling of the buffer.
                self.lines_read -= u64::from(rest.is_empty());
                continue;
            } else if line.len() > MAX_LINE {
                return Err(Cause::LineTooLong.into());
            }
            let (kind, text) = classify(line);
            match kind {
                LineKind::Content => self.last_content = number,
                _ if number - self.last_content > MAX_IDLE_LINES => {
                    return Err(Cause::TooManyIdleLines.into());
                }
                LineKind::Comment => read_comment(text, builder)?,
                LineKind::Empty => {}
            }
            reader.read_line(Line { number, kind, text }, builder)?;
        }
    }
}

/// Takes a line that ends in LF, CRLF or CR. One that is already too long need not end.
#[inline(always)]
fn take_line<'a>(rest: &mut &'a [u8], at_end: bool) -> Option<&'a [u8]> {
    let length = memchr::memchr2(b'\n', b'\r', rest).unwrap_or(rest.len());
    let (line, ending) = rest.split_at(length);
    *rest = match ending {
        [] | [b'\r'] if !at_end && length <= MAX_LINE => return None,
        [] if line.is_empty() => return None,
        [b'\r', b'\n', after @ ..] | [_, after @ ..] | after @ [] => after,
    };
    Some(line)
}

#[inline(always)]
fn classify(line: &[u8]) -> (LineKind, &[u8]) {
    if line.first().is_some_and(u8::is_ascii_digit) {
        return (LineKind::Content, line);
    }
    // Files that were joined with `cat` have a mark on more than their first line.
    let line = line.strip_prefix(BYTE_ORDER_MARK).unwrap_or(line);
    let text = trim(line);
    let text = trim(text.strip_prefix(b"\"").unwrap_or(text));
    if text.iter().all(|byte| PADDING.contains(byte)) || text.starts_with(MARKDOWN_FENCE) {
        (LineKind::Empty, line)
    } else if text[0] == b'#' && !SPREADSHEET_ERRORS.iter().any(|it| text.starts_with(it)) {
        (LineKind::Comment, line)
    } else {
        (LineKind::Content, line)
    }
}

fn read_comment(line: &[u8], builder: &mut Builder) -> Parsed<()> {
    let is_padding = |it: char| it.is_whitespace() || it == '#' || is_cell_border(it);
    let line = String::from_utf8_lossy(line);
    let Some((key, range)) = line.split_once(':') else {
        return Ok(());
    };
    if key.trim_matches(is_padding).eq_ignore_ascii_case("swap") && builder.options.swap.is_none() {
        // Further cells of a spreadsheet's row may follow the range.
        let mut cells = range
            .split(is_cell_border)
            .filter(|it| !it.trim().is_empty());
        let range = swap_range(cells.next().unwrap_or("")).map_err(Cause::Malformed)?;
        if *builder.swap.get_or_insert(range.clone()) != range {
            return Err(malformed!(
                "this swap range differs from an earlier one; choose with --swap"
            ));
        }
    }
    Ok(())
}

fn is_cell_border(letter: char) -> bool {
    ",;|\"\t".contains(letter)
}
