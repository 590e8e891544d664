//! Splits a line into words, and hands them to a command as options and operands.

use alloc::string::String;
use alloc::vec::Vec;
use core::fmt::Display;

use finufo::Sectors;
use finufo_measure::{Nanos, Size};

use crate::{Error, Result};

/// Splits at spaces, as `sh` does: quotes and `\` protect, and `#` before a word starts a comment.
pub(super) fn split(line: &str) -> Result<Vec<String>> {
    let mut words = Vec::new();
    let mut word: Option<String> = None;
    let mut quote = None;
    let mut characters = line.chars().peekable();
    while let Some(character) = characters.next() {
        let literal = match (quote, character) {
            (None, ' ' | '\t' | '\r') => {
                words.extend(word.take());
                continue;
            }
            (None, '#') if word.is_none() => break,
            (None, '|' | '>' | '<' | ';') if word.is_none() => {
                return Err(Error::usage(format_args!(
                    "this shell has no pipes or redirection; put `{character}` in quotes to use it as text"
                )));
            }
            (None, '"' | '\'') => {
                quote = Some(character);
                None
            }
            (Some(open), _) if character == open => {
                quote = None;
                None
            }
            (None, '\\') => characters.next().or(Some('\\')),
            (Some('"'), '\\') => characters
                .next_if(|next| matches!(next, '"' | '\\'))
                .or(Some('\\')),
            _ => Some(character),
        };
        word.get_or_insert_default().extend(literal);
    }
    if let Some(open) = quote {
        return Err(Error::usage(format_args!("the closing {open} is missing")));
    }
    words.extend(word);
    Ok(words)
}

/// The words after a command's name, which the command takes from the front.
pub(super) struct Words<'a> {
    rest: &'a [String],
    usage: &'static str,
}

impl<'a> Words<'a> {
    pub fn new(rest: &'a [String], usage: &'static str) -> Self {
        Self { rest, usage }
    }

    /// Other words for the same command.
    pub fn with<'b>(&self, rest: &'b [String]) -> Words<'b> {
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
        self.rest.split_off_first().map(String::as_str)
    }

    pub fn required(&mut self) -> Result<&'a str> {
        self.optional().ok_or_else(|| self.misuse())
    }

    /// The next word, if it is an option.
    pub fn option(&mut self) -> Option<&'a str> {
        self.rest.first().filter(|word| word.starts_with('-'))?;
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

    /// The rest of the words as a line of text. With no words, it is no line.
    pub fn text(&mut self) -> String {
        if self.is_empty() {
            String::new()
        } else {
            self.rest().join(" ") + "\n"
        }
    }

    pub fn is_empty(&self) -> bool {
        self.rest.is_empty()
    }

    /// All the words that are left.
    pub fn rest(&mut self) -> &'a [String] {
        core::mem::take(&mut self.rest)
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
        assert_eq!(words, ["cp", "a bc \"d", "e f", "", "\"\\n", "x#y"]);
    }

    #[test]
    fn what_the_shell_cannot_do_is_not_taken_for_a_file_name() {
        for line in ["cat 'a", "cat a > b", "rm a ; ls b"] {
            assert!(matches!(split(line), Err(Error::Usage(_))), "{line}");
        }
    }
}
