//! Cuts up and shows pieces of text, which need not be UTF-8.

use std::borrow::Cow;

/// Without the spaces around it, including no-break spaces in UTF-8.
pub(crate) fn trim(mut text: &[u8]) -> &[u8] {
    loop {
        text = match text.trim_ascii() {
            [0xc2, 0xa0, inner @ ..] | [inner @ .., 0xc2, 0xa0] => inner,
            trimmed => return trimmed,
        };
    }
}

/// The words of a line, between spaces and tabs.
pub(crate) fn words(line: &[u8]) -> impl DoubleEndedIterator<Item = &[u8]> + Clone {
    line.split(u8::is_ascii_whitespace)
        .filter(|word| !word.is_empty())
}

pub(crate) fn starts_with_any_case(text: &[u8], prefix: &str) -> bool {
    text.get(..prefix.len())
        .is_some_and(|start| start.eq_ignore_ascii_case(prefix.as_bytes()))
}

/// Whether `word` is one of `words`, in any case.
#[inline(always)]
pub(crate) fn is_any(word: &[u8], words: &[&str]) -> bool {
    (words.iter()).any(|it| word.eq_ignore_ascii_case(it.as_bytes()))
}

pub(crate) fn is_digits(word: &[u8]) -> bool {
    !word.is_empty() && word.iter().all(u8::is_ascii_digit)
}

pub(crate) fn begins_with_digit(text: &[u8]) -> bool {
    matches!(text.trim_ascii_start(), [b'0'..=b'9', ..])
}

/// Whether `text` holds `part`.
pub(crate) fn contains(text: &[u8], part: &str) -> bool {
    memchr::memmem::find(text, part.as_bytes()).is_some()
}

/// What follows the first `key`.
pub(crate) fn after<'a>(text: &'a [u8], key: &str) -> Option<&'a [u8]> {
    Some(&text[memchr::memmem::find(text, key.as_bytes())? + key.len()..])
}

/// The word after `key`, less any semicolon.
pub(crate) fn word_after<'a>(line: &'a [u8], key: &str) -> Option<&'a [u8]> {
    let word = words(after(line, key)?).next()?;
    Some(word.strip_suffix(b";").unwrap_or(word))
}

/// A line as it looked on the terminal or the web page that it was copied from: without colour
/// codes, and with a space for each no-break space or NUL.
pub(crate) fn as_shown(line: &[u8]) -> Cow<'_, [u8]> {
    if memchr::memchr3(0x1b, 0xc2, 0, line).is_none() {
        return line.into();
    }
    let (mut shown, mut rest) = (Vec::with_capacity(line.len()), line);
    loop {
        let (byte, after) = match rest {
            [] => return shown.into(),
            [0x1b, b'[', code @ ..] => {
                let end = code.iter().position(u8::is_ascii_alphabetic);
                (None, &code[end.map_or(code.len(), |end| end + 1)..])
            }
            [0xc2, 0xa0, after @ ..] | [0, after @ ..] => (Some(b' '), after),
            [byte, after @ ..] => (Some(*byte), after),
        };
        shown.extend(byte);
        rest = after;
    }
}

/// A line in lower case, with one space before each word.
pub(crate) fn normalized(line: &[u8]) -> Vec<u8> {
    let mut normal = Vec::with_capacity(line.len() + 1);
    for word in words(line) {
        normal.push(b' ');
        normal.extend_from_slice(word);
    }
    normal.make_ascii_lowercase();
    normal
}

/// A piece of the input, made fit for a terminal: short, and with control characters escaped.
pub(crate) fn printable(text: &[u8]) -> String {
    printable_up_to(60, text)
}

/// The same for a file's name, which the user may have to type.
pub(crate) fn printable_path(path: &[u8]) -> String {
    printable_up_to(255, path)
}

fn printable_up_to(longest: usize, text: &[u8]) -> String {
    let mut shown = String::new();
    for (count, letter) in String::from_utf8_lossy(text).chars().enumerate() {
        if count == longest {
            return shown + "...";
        } else if letter.is_control() {
            shown.extend(letter.escape_default());
        } else {
            shown.push(letter);
        }
    }
    shown
}

/// Up to `most` items with commas between them, and a count of the rest.
pub(crate) fn list(most: usize, items: impl ExactSizeIterator<Item = String>) -> String {
    let more = items.len().saturating_sub(most);
    let shown = items.take(most).collect::<Vec<_>>().join(", ");
    match more {
        0 => shown,
        _ => format!("{shown} and {more} more"),
    }
}
