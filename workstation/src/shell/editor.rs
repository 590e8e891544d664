//! The line editor: keys in, a line and the bytes that redraw the terminal out.

use alloc::collections::VecDeque;
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use core::mem::take;

use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use super::MAX_LINE;

/// Blanks a terminal, and puts its cursor at the top.
pub(super) const CLEAR: &str = "\x1b[H\x1b[2J";
pub(super) const PROMPT: &str = "finufo> ";
const HISTORY: usize = 100;
const ESCAPE: u8 = 0x1b;

/// What a key brought about.
#[derive(Debug, PartialEq, Eq)]
pub(super) enum Event {
    Line(String),
    /// Enter, on a line that went past [`MAX_LINE`].
    TooLong,
    /// Ctrl-D on an empty line.
    End,
    /// Tab.
    Complete,
}

#[derive(Default)]
pub(super) struct Editor {
    /// The line, on either side of the cursor.
    pub before: String,
    after: String,
    overflowed: bool,
    /// The start of an escape sequence or of a UTF-8 character.
    partial: Vec<u8>,
    after_return: bool,
    /// Newest first.
    history: VecDeque<String>,
    /// How far back in the history the line is, and what was being typed before going there.
    recalled: usize,
    draft: String,
    /// The terminal's width, if it is known, and the cursor's distance from the prompt's start.
    pub columns: Option<usize>,
    cursor: usize,
    /// What is to be sent to the terminal.
    pub echo: String,
}

const fn control(letter: u8) -> u8 {
    letter & 0x1f
}

impl Editor {
    pub fn set_columns(&mut self, columns: Option<u16>) {
        self.columns = columns.filter(|&columns| columns > 1).map(usize::from);
    }

    /// Shows the prompt and whatever has been typed, from the start of a row.
    pub fn prompt(&mut self) {
        self.cursor = 0;
        self.show(&format!("{PROMPT}{}{}", self.before, self.after));
        self.move_to(self.place(&self.before));
    }

    /// The lines entered so far, oldest first.
    pub fn history(&self) -> impl Iterator<Item = &String> {
        self.history.iter().rev()
    }

    /// Whether there has been a prompt.
    pub fn is_shown(&self) -> bool {
        self.cursor > 0
    }

    pub fn is_empty(&self) -> bool {
        self.before.is_empty() && self.after.is_empty()
    }

    /// Replaces what lies between the byte at `start` and the cursor.
    pub fn replace_from(&mut self, start: usize, text: &str) {
        if start + text.len() + self.after.len() > MAX_LINE {
            return self.ring();
        }
        if let Some(added) = text.strip_prefix(&self.before[start..]) {
            return added.chars().for_each(|character| self.insert(character));
        }
        self.before.replace_range(start.., text);
        self.redraw();
    }

    /// Shows `lines` below the line, and then the line again.
    pub fn interject(&mut self, lines: &str) {
        self.move_to(self.place(&format!("{}{}", self.before, self.after)));
        self.echo.extend(["\n", lines]);
        self.prompt();
    }

    pub fn ring(&mut self) {
        self.echo.push('\x07');
    }

    pub fn key(&mut self, byte: u8) -> Option<Event> {
        let after_return = core::mem::replace(&mut self.after_return, byte == b'\r');
        if byte.is_ascii_control() {
            self.partial.clear();
        }
        match byte {
            b'\n' if after_return => {}
            b'\r' | b'\n' => return Some(self.enter()),
            _ if byte == control(b'D') && self.is_empty() => return Some(Event::End),
            _ if byte == control(b'C') => {
                self.leave("^C\n");
                self.prompt();
            }
            b'\t' => return Some(Event::Complete),
            ESCAPE => self.partial.push(byte),
            _ if byte.is_ascii_control() => self.edit(byte),
            _ if self.partial.first() == Some(&ESCAPE) => self.escape(byte),
            _ => self.text(byte),
        }
        None
    }

    fn text(&mut self, byte: u8) {
        if byte.is_ascii() {
            self.partial.clear();
        }
        self.partial.push(byte);
        match str::from_utf8(&self.partial).map(|text| text.chars().next()) {
            Err(error) if error.error_len().is_none() => return,
            Ok(Some(character)) if character != '\u{feff}' => self.insert(character),
            _ => {}
        }
        self.partial.clear();
    }

    fn escape(&mut self, byte: u8) {
        self.partial.push(byte);
        let key = match &self.partial[1..] {
            b"[" | b"O" => return,
            [b'[', .., b'0'..=b'?'] if self.partial.len() < 16 => return,
            [_, .., b'A'] => Some(b'P'),
            [_, .., b'B'] => Some(b'N'),
            [_, .., b'C'] => Some(b'F'),
            [_, .., b'D'] => Some(b'B'),
            [_, .., b'H'] | b"[1~" | b"[7~" => Some(b'A'),
            [_, .., b'F'] | b"[4~" | b"[8~" => Some(b'E'),
            b"[3~" => Some(b'D'),
            _ => None,
        };
        self.partial.clear();
        if let Some(letter) = key {
            self.edit(control(letter));
        }
    }

    fn insert(&mut self, character: char) {
        if self.before.len() + self.after.len() + character.len_utf8() > MAX_LINE {
            self.overflowed = true;
            return;
        }
        self.before.push(character);
        if self.after.is_empty() {
            self.show(character.encode_utf8(&mut [0; 4]));
        } else {
            self.redraw();
        }
    }

    /// Acts on a control key, as Emacs would.
    fn edit(&mut self, key: u8) {
        let Self { before, after, .. } = self;
        let take_first = |text: &mut String| (!text.is_empty()).then(|| text.remove(0));
        match key ^ 0x40 {
            b'A' => after.insert_str(0, &take(before)),
            b'B' => before
                .pop()
                .into_iter()
                .for_each(|character| after.insert(0, character)),
            b'D' => drop(take_first(after)),
            b'E' => before.push_str(&take(after)),
            b'F' => before.extend(take_first(after)),
            b'H' | b'?' => drop(before.pop()),
            b'K' => after.clear(),
            b'L' => {
                self.echo.push_str(CLEAR);
                return self.prompt();
            }
            b'N' if self.recalled > 0 => self.recall(self.recalled - 1),
            b'P' if self.recalled < self.history.len() => self.recall(self.recalled + 1),
            b'U' => before.clear(),
            b'W' => before.truncate(before.trim_end().rfind(' ').map_or(0, |space| space + 1)),
            _ => return,
        }
        self.overflowed &= !self.is_empty();
        self.redraw();
    }

    fn recall(&mut self, steps: usize) {
        let line = take(&mut self.before) + &take(&mut self.after);
        if self.recalled == 0 {
            self.draft = line;
        }
        self.recalled = steps;
        self.before = steps
            .checked_sub(1)
            .map_or(&self.draft, |age| &self.history[age])
            .clone();
    }

    fn enter(&mut self) -> Event {
        let overflowed = self.overflowed;
        let line = self.leave("\n");
        if overflowed {
            return Event::TooLong;
        }
        if !line.trim().is_empty() && self.history.front() != Some(&line) {
            self.history.push_front(line.clone());
            self.history.truncate(HISTORY);
        }
        Event::Line(line)
    }

    /// Takes the line, and leaves the terminal's cursor below it.
    fn leave(&mut self, ending: &str) -> String {
        let line = take(&mut self.before) + &take(&mut self.after);
        self.move_to(self.place(&line));
        self.echo.push_str(ending);
        (self.recalled, self.overflowed) = (0, false);
        line
    }

    fn redraw(&mut self) {
        self.move_to(0);
        self.echo.push_str("\x1b[J");
        self.prompt();
    }

    /// Where the cursor is after the prompt and `text`.
    fn place(&self, text: &str) -> usize {
        self.advance(PROMPT.width(), text)
    }

    /// A wide character that does not fit in its row goes to the next.
    fn advance(&self, start: usize, text: &str) -> usize {
        text.chars().fold(start, |place, character| {
            let width = character.width().unwrap_or(0);
            let left = self
                .columns
                .map_or(width, |columns| columns - place % columns);
            place + width + if width > left { left } else { 0 }
        })
    }

    fn show(&mut self, text: &str) {
        let start = self.cursor;
        self.cursor = self.advance(start, text);
        self.echo.push_str(text);
        // A terminal keeps its cursor on a full row until more is written.
        if self.cursor > start
            && self
                .columns
                .is_some_and(|columns| self.cursor.is_multiple_of(columns))
        {
            self.echo.push_str(" \r");
        }
    }

    fn move_to(&mut self, place: usize) {
        if place == self.cursor {
            return;
        }
        let columns = self.columns.unwrap_or(usize::MAX);
        let (from, to) = (self.cursor / columns, place / columns);
        self.echo.push('\r');
        let moves = [
            (from.saturating_sub(to), 'A'),
            (to.saturating_sub(from), 'B'),
            (place % columns, 'C'),
        ];
        for (count, direction) in moves.into_iter().filter(|(count, _)| *count > 0) {
            self.echo.push_str(&format!("\x1b[{count}{direction}"));
        }
        self.cursor = place;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn lines(keys: &[u8]) -> Vec<String> {
        let mut editor = Editor::default();
        let events = keys.iter().filter_map(|&key| editor.key(key));
        events
            .map(|event| match event {
                Event::Line(line) => line,
                other => format!("{other:?}"),
            })
            .collect()
    }

    #[test]
    fn keys_edit_whole_characters() {
        assert_eq!(lines("cät\x7f\x7fat\r".as_bytes()), ["cat"]);
        assert_eq!(
            lines("日本\x1b[D\x1b[Dx\x1b[3~\x1b[F!\n".as_bytes()),
            ["x本!"]
        );
        assert_eq!(lines(b"one two  \x17three\x01\x04\x06\x0b\r"), ["n"]);
        assert_eq!(lines(b"junk\x03ls\r\n\x04"), ["ls", "End"]);
        assert_eq!(lines(b"a\xff\xe3b\x1b[15~\x1b\r"), ["ab"]);
    }

    #[test]
    fn history_goes_back_and_returns_to_the_draft() {
        assert_eq!(
            lines(b"a\rb\rb\r\x1b[A\x1b[A\x1b[A\r"),
            ["a", "b", "b", "a"]
        );
        assert_eq!(lines(b"a\rdraft\x1bOA\x1bOB\r"), ["a", "draft"]);
    }

    #[test]
    fn a_line_past_the_limit_is_not_run_cut_short() {
        let keys = "x".repeat(MAX_LINE + 1) + "\rls\r";
        assert_eq!(lines(keys.as_bytes()), ["TooLong", "ls"]);
    }
}
