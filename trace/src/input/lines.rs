//! Cuts text into lines, and deals with those that mean the same in every format: empty rows,
//! comments and `# swap:`.

use super::Input;
use crate::builder::Builder;
use crate::error::{Parsed, malformed};
use crate::limits::{MAX_IDLE_LINES, MAX_LINE};
use crate::options::swap_range;
use crate::{Cause, Place};

const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();

/// What a spreadsheet leaves of an empty cell, and the mark that DOS ends a file with.
const PADDING: &[u8] = b",;|\" \t\x0c\x1a";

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

/// A line of the head of the input, without its ending.
#[derive(Clone, Copy)]
pub(crate) struct Line<'a> {
    pub number: u64,
    pub kind: LineKind,
    pub text: &'a [u8],
}

impl Input<'_> {
    /// The whole lines of [`Self::head`].
    pub fn head_lines(&self) -> impl Iterator<Item = Line<'_>> {
        let mut rest = self.head();
        (1..).map_while(move |number| {
            let (kind, text) = classify(take_line(&mut rest, self.at_end)?);
            Some(Line { number, kind, text })
        })
    }

    /// Those that are neither empty nor comments.
    pub fn head_content(&self) -> impl Iterator<Item = Line<'_>> {
        self.head_lines()
            .filter(|line| line.kind == LineKind::Content)
    }

    /// Calls `each` on the number and text of every line that is neither empty nor a comment.
    #[inline(always)]
    pub fn for_each_line(
        self,
        builder: &mut Builder,
        mut each: impl FnMut(u64, &[u8], &mut Builder) -> Parsed<()>,
    ) -> Parsed<()> {
        self.for_each_line_of_any_kind(builder, |line, builder| match line.kind {
            LineKind::Content => each(line.number, line.text, builder),
            _ => Ok(()),
        })
    }

    #[inline(always)]
    pub fn for_each_line_of_any_kind(
        mut self,
        builder: &mut Builder,
        mut each: impl FnMut(Line, &mut Builder) -> Parsed<()>,
    ) -> Parsed<()> {
        let (mut number, mut last_content) = (0, 0);
        loop {
            let mut rest = &self.buffer[..];
            while let Some(line) = take_line(&mut rest, self.at_end) {
                number += 1;
                builder.place = Some(Place::Line(number));
                if line.len() > MAX_LINE {
                    return Err(Cause::LineTooLong.into());
                }
                let (kind, text) = classify(line);
                match kind {
                    LineKind::Content => last_content = number,
                    _ if number - last_content > MAX_IDLE_LINES => {
                        return Err(Cause::TooManyIdleLines.into());
                    }
                    LineKind::Comment => read_comment(text, builder)?,
                    LineKind::Empty => {}
                }
                each(Line { number, kind, text }, builder)?;
            }
            if self.at_end {
                return Ok(());
            }
            self.advance(self.buffer.len() - rest.len())?;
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
    if text.iter().all(|byte| PADDING.contains(byte)) {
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
    if key.trim_matches(is_padding).eq_ignore_ascii_case("swap") && !builder.swap_is_given {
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

/// Without the spaces around it, including no-break spaces in UTF-8.
pub(crate) fn trim(mut text: &[u8]) -> &[u8] {
    loop {
        text = match text.trim_ascii() {
            [0xc2, 0xa0, inner @ ..] | [inner @ .., 0xc2, 0xa0] => inner,
            trimmed => return trimmed,
        };
    }
}
