//! What Tab does: it completes commands, their keywords, and paths.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use finufo_measure::Clock;
use unicode_width::UnicodeWidthStr;

use super::{Shell, Word, words};
use crate::compare_names;

/// The width of a terminal that does not tell its own.
const COLUMNS: usize = 80;

/// The longest start that two names share, without regard to case, as the first spells it.
fn shared_start<'a>(name: &'a str, other: &str) -> &'a str {
    let same = |(a, b): &(char, char)| {
        compare_names(a.encode_utf8(&mut [0; 4]), b.encode_utf8(&mut [0; 4])).is_eq()
    };
    let shared = name.chars().zip(other.chars()).take_while(same);
    &name[..shared.map(|(character, _)| character.len_utf8()).sum()]
}

fn in_columns(names: &[String], columns: usize) -> String {
    let width = 2 + names.iter().map(|name| name.width()).max().unwrap_or(0);
    let row = |names: &[String]| {
        let padded = |name: &String| name.clone() + &" ".repeat(width - name.width());
        format!(
            "{}\n",
            names.iter().map(padded).collect::<String>().trim_end()
        )
    };
    names.chunks((columns / width).max(1)).map(row).collect()
}

impl<C: Clock + Clone + 'static> Shell<C> {
    /// Completes the word before the cursor as far as its choices agree, or else lists them.
    pub(super) fn complete(&mut self) {
        let Some((earlier, start, word)) = words::last(&self.editor.before) else {
            return;
        };
        let (directory, begun) = word.split_at(word.rfind('/').map_or(0, |slash| slash + 1));
        let fits = |choice: &String| {
            shared_start(begun, choice) == begun && !choice.contains(char::is_control)
        };
        let mut choices = Self::keywords(&earlier);
        choices.retain(|choice| directory.is_empty() && fits(choice));
        if choices.is_empty() && !earlier.is_empty() {
            choices.extend(self.names_in(directory).filter(fits));
        }
        let Some(first) = choices.first() else {
            return self.editor.ring();
        };
        let agreed = choices
            .iter()
            .fold(&first[..], |agreed, choice| shared_start(agreed, choice));
        if choices.len() > 1 && agreed.chars().count() == begun.chars().count() {
            let listing = in_columns(&choices, self.editor.columns.unwrap_or(COLUMNS));
            return self.editor.interject(&listing);
        }
        let is_whole = choices.len() == 1 && !agreed.ends_with('/');
        let text = words::escape(&format!("{directory}{agreed}"));
        self.editor
            .replace_from(start, &(text + if is_whole { " " } else { "" }));
    }

    /// The commands or keywords that may follow these words.
    fn keywords(earlier: &[Word]) -> Vec<String> {
        let mut earlier = earlier.iter().map(|word| &word.text[..]);
        // These take a command, after any options and their numbers.
        let leads_to_command = |word: &str| {
            matches!(word, "time" | "watch" | "profile" | "help")
                || !word.starts_with(char::is_alphabetic)
        };
        match earlier.find(|word| !leads_to_command(word)) {
            Some(name) => Self::command(name)
                .map_or(Vec::new(), |command| command.keywords(earlier.next_back())),
            None => Self::command_names(),
        }
    }

    /// A directory that cannot be read offers nothing.
    fn names_in(&self, directory: &str) -> impl Iterator<Item = String> {
        let entries = self.machine.files.list(&self.directory.join(directory));
        let entries = entries.into_iter().flatten();
        entries.map(|entry| entry.name + if entry.size.is_none() { "/" } else { "" })
    }
}
