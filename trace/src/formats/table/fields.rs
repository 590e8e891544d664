//! Cuts a row into fields.

use std::ops::Range;

use crate::input::trim;

/// What stands between fields.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Separator {
    Byte(u8),
    /// Any run of spaces and tabs.
    Blanks,
}

impl Separator {
    pub const ALL: [Self; 5] = [
        Self::Byte(b','),
        Self::Byte(b';'),
        Self::Byte(b'\t'),
        Self::Byte(b'|'),
        Self::Blanks,
    ];

    /// The trimmed fields of a line, less any empty ones at its end. For detection, not for speed.
    pub fn fields(self, line: &[u8]) -> Vec<&[u8]> {
        let mut spans = Vec::new();
        if self.split(line, &mut spans).is_err() {
            spans.clear();
        }
        let mut fields: Vec<_> = spans.into_iter().map(|span| trim(&line[span])).collect();
        while fields.pop_if(|field| field.is_empty()).is_some() {}
        fields
    }

    /// Finds each field, without its quotes but perhaps with spaces around it.
    #[inline(always)]
    pub fn split(self, line: &[u8], spans: &mut Vec<Range<usize>>) -> Result<(), BadQuote> {
        spans.clear();
        let separator = match self {
            Self::Byte(separator) => separator,
            Self::Blanks => b' ',
        };
        let mut start = 0;
        for (at, &byte) in line.iter().enumerate() {
            if byte == separator {
                if start == at && self == Self::Blanks {
                    return self.split_carefully(line, spans);
                }
                spans.push(start..at);
                start = at + 1;
            } else if byte <= b'"' {
                return self.split_carefully(line, spans);
            }
        }
        spans.push(start..line.len());
        Ok(())
    }

    fn split_carefully(self, line: &[u8], spans: &mut Vec<Range<usize>>) -> Result<(), BadQuote> {
        let separates = |byte: u8| match self {
            Self::Byte(separator) => byte == separator,
            Self::Blanks => byte.is_ascii_whitespace(),
        };
        let is_margin = |byte: u8| byte.is_ascii_whitespace() && self != Self::Byte(byte);
        let skip = |from: usize, skipped: &dyn Fn(u8) -> bool| {
            from + line[from..].iter().take_while(|it| skipped(**it)).count()
        };

        spans.clear();
        let mut start = 0;
        while start <= line.len() {
            start = skip(start, &is_margin);
            let end = if line.get(start) == Some(&b'"') {
                let close = closing_quote(line, start + 1).ok_or(BadQuote::Open)?;
                let end = skip(close + 1, &|byte| !separates(byte));
                if !trim(&line[close + 1..end]).is_empty() {
                    return Err(BadQuote::Stray);
                }
                spans.push(start + 1..close);
                end
            } else {
                let end = skip(start, &|byte| !separates(byte));
                spans.push(start..end);
                end
            };
            start = end + 1;
        }
        Ok(())
    }
}

#[derive(Debug, PartialEq, Eq)]
pub(super) enum BadQuote {
    /// The field may go on in the next line.
    Open,
    /// Text follows the closing quote.
    Stray,
}

/// The first quote from `from` on that is not one of a pair.
fn closing_quote(line: &[u8], mut from: usize) -> Option<usize> {
    loop {
        let quote = from + memchr::memchr(b'"', &line[from..])?;
        if line.get(quote + 1) != Some(&b'"') {
            return Some(quote);
        }
        from = quote + 2;
    }
}
