//! Cuts a row into fields.

use crate::error::{Cause, Parsed, malformed};
use crate::text::trim;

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

    /// The fields of a line, up to any broken one and less any empty ones at its end.
    pub fn fields(self, line: &[u8]) -> Vec<&[u8]> {
        let mut fields: Vec<_> = self.split(line).map_while(Result::ok).collect();
        while fields.pop_if(|field| field.is_empty()).is_some() {}
        fields
    }

    /// The fields of a line, without their quotes and the spaces around them.
    pub fn split(self, line: &[u8]) -> impl Iterator<Item = Parsed<&[u8]>> {
        let mut rest = Some(line);
        std::iter::from_fn(move || {
            Some(self.cut(rest.take()?).map(|(field, after)| {
                rest = after;
                field
            }))
        })
    }

    /// As programs write it.
    #[inline]
    pub fn byte(self) -> u8 {
        match self {
            Self::Byte(byte) => byte,
            Self::Blanks => b' ',
        }
    }

    fn is(self, byte: u8) -> bool {
        match self {
            Self::Byte(separator) => byte == separator,
            Self::Blanks => byte.is_ascii_whitespace(),
        }
    }

    /// Returns the first field, and what follows its separator if it has one.
    fn cut(self, text: &[u8]) -> Parsed<(&[u8], Option<&[u8]>)> {
        let is_margin = |byte: &&u8| byte.is_ascii_whitespace() && self != Self::Byte(**byte);
        let text = &text[text.iter().take_while(is_margin).count()..];
        let close = match text {
            [b'"', ..] => Some(closing_quote(text, 1).ok_or(Cause::OpenQuote)?),
            _ => None,
        };
        let unquoted = &text[close.map_or(0, |close| close + 1)..];
        let mut parts = unquoted.splitn(2, |byte| self.is(*byte));
        let field = match (close, trim(parts.next().unwrap_or_default())) {
            (None, field) => field,
            // xperf writes `"Unknown" (  -1)`.
            (Some(close), [] | [b'(', .., b')']) => trim(&text[1..close]),
            (Some(_), _) => return Err(malformed!("text follows a closing quote")),
        };
        Ok((field, parts.next()))
    }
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
