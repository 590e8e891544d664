//! Splits a line into words, and hands them to a command as options and operands.

use alloc::string::String;
use alloc::vec::Vec;
use core::fmt::Display;

use finufo::Sectors;
use finufo_measure::{Nanos, Size};

use crate::{Error, Result};

/// A word, without its quotes.
#[derive(Default)]
pub(super) struct Word {
    pub text: String,
    /// Whether it has a `*` or `?` that nothing protects.
    pub has_wildcard: bool,
}

impl From<&str> for Word {
    fn from(text: &str) -> Self {
        Self {
            text: text.into(),
            has_wildcard: false,
        }
    }
}

/// A line that may not be finished.
#[derive(Default)]
struct Scan {
    words: Vec<Word>,
    /// The word that the line ends in, and where it begins.
    last: Option<(usize, Word)>,
    open_quote: Option<char>,
    has_comment: bool,
}

fn scan(line: &str) -> Result<Scan> {
    let mut scan = Scan::default();
    let mut characters = line.char_indices().peekable();
    while let Some((at, character)) = characters.next() {
        let mut escaped = |allowed: fn(char) -> bool| {
            let next = characters.next_if(|&(_, next)| allowed(next));
            Some(next.map_or('\\', |(_, next)| next))
        };
        let literal = match (scan.open_quote, character) {
            (None, ' ' | '\t' | '\r') => {
                scan.words.extend(scan.last.take().map(|(_, word)| word));
                continue;
            }
            (None, '#') if scan.last.is_none() => {
                scan.has_comment = true;
                break;
            }
            (None, '|' | '>' | '<' | ';') if scan.last.is_none() => {
                return Err(Error::usage(format_args!(
                    "this shell has no pipes or redirection; put `{character}` in quotes to use it as text"
                )));
            }
            (None, '"' | '\'') => {
                scan.open_quote = Some(character);
                None
            }
            (Some(open), _) if character == open => {
                scan.open_quote = None;
                None
            }
            (None, '\\') => escaped(|_| true),
            (Some('"'), '\\') => escaped(|next| matches!(next, '"' | '\\')),
            _ => Some(character),
        };
        let (_, word) = scan.last.get_or_insert_with(|| (at, Word::default()));
        word.text.extend(literal);
        word.has_wildcard |= scan.open_quote.is_none() && matches!(character, '*' | '?');
    }
    Ok(scan)
}

/// Splits at spaces, as `sh` does: quotes and `\` protect, and `#` before a word starts a comment.
pub(super) fn split(line: &str) -> Result<Vec<Word>> {
    let mut scan = scan(line)?;
    if let Some(open) = scan.open_quote {
        return Err(Error::usage(format_args!("the closing {open} is missing")));
    }
    scan.words.extend(scan.last.map(|(_, word)| word));
    Ok(scan.words)
}

/// The word being typed at the end of `line`: the words before it, where it begins, and its text.
pub(super) fn last(line: &str) -> Option<(Vec<Word>, usize, String)> {
    let scan = scan(line).ok().filter(|scan| !scan.has_comment)?;
    let (start, word) = scan.last.unwrap_or((line.len(), Word::default()));
    Some((scan.words, start, word.text))
}

/// `text` as it must be typed to be one word.
pub(super) fn escape(text: &str) -> String {
    let escaped = |character| {
        let is_special = " \"#';<>\\|".contains(character);
        is_special.then_some('\\').into_iter().chain([character])
    };
    text.chars().flat_map(escaped).collect()
}

/// The words after a command's name, which the command takes from the front.
pub(super) struct Words<'a> {
    rest: &'a [Word],
    usage: &'static str,
}

impl<'a> Words<'a> {
    pub fn new(rest: &'a [Word], usage: &'static str) -> Self {
        Self { rest, usage }
    }

    /// Other words for the same command.
    pub fn with<'b>(&self, rest: &'b [Word]) -> Words<'b> {
        Words {
            rest,
            usage: self.usage,
        }
    }

    /// The error for words that do not fit the command.
    pub fn misuse(&self) -> Error {
        Error::usage(format_args!("usage: {}", self.usage))
    }

    /// The error for one word that does not fit.
    pub fn unexpected(&self, word: &str) -> Error {
        Error::usage(format_args!(
            "`{word}` is not understood; usage: {}",
            self.usage
        ))
    }

    pub fn optional(&mut self) -> Option<&'a str> {
        self.rest.split_off_first().map(|word| &word.text[..])
    }

    pub fn required(&mut self) -> Result<&'a str> {
        self.optional().ok_or_else(|| self.misuse())
    }

    /// The next word, if it is an option.
    pub fn option(&mut self) -> Option<&'a str> {
        self.rest
            .first()
            .filter(|word| word.text.starts_with('-'))?;
        self.optional()
    }

    /// Whether `spellings`, the command's only option, is given.
    pub fn flag(&mut self, spellings: &[&str]) -> Result<bool> {
        match self.option() {
            Some(option) if !spellings.contains(&option) => Err(self.unexpected(option)),
            option => Ok(option.is_some()),
        }
    }

    /// The next word, as `parse` reads it.
    pub fn value<T, E: Display>(&mut self, parse: impl FnOnce(&str) -> Result<T, E>) -> Result<T> {
        let word = self.required()?;
        parse(word).map_err(|rule| Error::usage(format_args!("`{word}`: {rule}")))
    }

    /// The next word, as a number from `least` to `most`.
    pub fn number<T>(&mut self, least: T, most: T) -> Result<T>
    where
        T: core::str::FromStr + PartialOrd + Display,
    {
        let word = self.required()?;
        let number = word
            .parse()
            .ok()
            .filter(|number| *number >= least && *number <= most);
        number.ok_or_else(|| {
            Error::usage(format_args!(
                "`{word}` is not a number from {least} to {most}"
            ))
        })
    }

    pub fn percent(&mut self) -> Result<u8> {
        let parse = |word: &str| {
            word.trim_end_matches('%')
                .parse()
                .ok()
                .filter(|percent| *percent <= 100)
        };
        self.value(|word| parse(word).ok_or("a percentage is a whole number from 0 to 100"))
    }

    pub fn seconds(&mut self) -> Result<Nanos> {
        self.number(0.0, 86_400.0)
            .map(|seconds: f64| Nanos::from_millis(seconds * 1e3))
    }

    pub fn size(&mut self) -> Result<Sectors> {
        self.value(|word| word.parse().map(|Size(sectors)| sectors))
    }

    pub fn is_empty(&self) -> bool {
        self.rest.is_empty()
    }

    /// All the words that are left.
    pub fn rest(&mut self) -> &'a [Word] {
        core::mem::take(&mut self.rest)
    }

    /// All the words that are left, of which there must be one at least.
    pub fn required_rest(&mut self) -> Result<&'a [Word]> {
        match self.rest() {
            [] => Err(self.misuse()),
            rest => Ok(rest),
        }
    }

    /// Fails if any word is left.
    pub fn end(&mut self) -> Result {
        self.optional()
            .map_or(Ok(()), |word| Err(self.unexpected(word)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quotes_and_backslashes_protect() {
        let words = split(r#" cp  "a b"'c "d' e\ f "" "\"\n" x#y # gone "#).unwrap();
        let words: Vec<_> = words.into_iter().map(|word| word.text).collect();
        assert_eq!(words, ["cp", "a bc \"d", "e f", "", "\"\\n", "x#y"]);
    }

    #[test]
    fn what_the_shell_cannot_do_is_not_taken_for_a_file_name() {
        for line in ["cat 'a", "cat a > b", "rm a ; ls b"] {
            assert!(matches!(split(line), Err(Error::Usage(_))), "{line}");
        }
    }
}
