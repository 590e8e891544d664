//! From words to paths. `*` and `?` are wildcards, as no FAT name has them.

use alloc::string::String;
use alloc::vec::Vec;
use alloc::{format, vec};

use finufo_measure::Clock;

use super::{Shell, Word, Words};
use crate::error::if_found;
use crate::path::matches;
use crate::{Error, Path, Result};

fn is_pattern(text: &str) -> bool {
    text.contains(['*', '?'])
}

impl<C: Clock + Clone + 'static> Shell<C> {
    /// The paths that fit `pattern`, spelt as far as may be as it spells them.
    fn matching(&self, pattern: &str) -> Result<Vec<String>> {
        let files = &self.machine.files;
        let (mut found, mut after_wildcard) = (vec![String::new()], false);
        for piece in pattern.split_inclusive('/') {
            let (name, slash) = piece.split_at(piece.trim_end_matches('/').len());
            after_wildcard |= is_pattern(name);
            if !after_wildcard || matches!(name, "" | "." | "..") {
                found.iter_mut().for_each(|start| start.push_str(piece));
                continue;
            }
            for start in core::mem::take(&mut found) {
                files.check_interrupt()?;
                let entries = files.list(&self.directory.join(&start))?.into_iter();
                let fitting = entries.filter(|entry| {
                    matches(name, &entry.name) && (slash.is_empty() || entry.size.is_none())
                });
                found.extend(fitting.map(|entry| format!("{start}{}{slash}", entry.name)));
            }
        }
        Ok(found)
    }

    /// The paths that `word` names: one, unless it is a pattern.
    pub(super) fn expand(&self, word: &str) -> Result<Vec<Path>> {
        let (path, files) = (self.directory.join(word), &self.machine.files);
        if word.is_empty() {
            return Err(Error::usage("a name cannot be empty"));
        }
        if is_pattern(word) {
            let found = self.matching(word)?;
            if found.is_empty() {
                return Err(Error::NotFound.about(path));
            }
            return Ok(found.iter().map(|text| self.directory.join(text)).collect());
        }
        if word.ends_with('/') && files.find(&path)?.is_some() && !files.is_directory(&path)? {
            return Err(Error::NotADirectory.about(path));
        }
        Ok(vec![path])
    }

    /// Like [`expand`](Self::expand), for files that may be new: a pattern that fits none is a name.
    pub(super) fn expand_or_name(&self, word: &str) -> Result<Vec<Path>> {
        Ok(if_found(self.expand(word))?.unwrap_or_else(|| vec![self.directory.join(word)]))
    }

    /// The one path that `word` names.
    pub(super) fn path(&self, word: &str) -> Result<Path> {
        match &self.expand_or_name(word)?[..] {
            [path] => Ok(path.clone()),
            paths => Err(Error::other(format_args!(
                "`{word}` fits {} names, and one is needed",
                paths.len()
            ))),
        }
    }

    pub(super) fn expand_all(&self, words: &[Word]) -> Result<Vec<Path>> {
        let paths = words.iter().map(|word| self.expand(&word.text));
        Ok(paths.collect::<Result<Vec<_>>>()?.concat())
    }

    /// The rest of the words, at least one, as paths.
    pub(super) fn paths(&self, words: &mut Words) -> Result<Vec<Path>> {
        words.flag(&[])?;
        self.expand_all(words.required_rest()?)
    }

    /// The rest of the words as a line of text. With no words, it is no line.
    ///
    /// As in `sh`, a pattern stays as it is if it is in quotes or fits nothing.
    pub(super) fn text(&self, words: &mut Words) -> Result<String> {
        let mut pieces = Vec::new();
        for Word { text, has_wildcard } in words.rest() {
            match has_wildcard.then(|| self.matching(text)) {
                Some(Ok(found)) if !found.is_empty() => pieces.extend(found),
                Some(Err(Error::Interrupted)) => return Err(Error::Interrupted),
                _ => pieces.push(text.clone()),
            }
        }
        let ending = if pieces.is_empty() { "" } else { "\n" };
        Ok(pieces.join(" ") + ending)
    }
}
