//! Reads a script as editors save them, and refuses a bad one before any of it has run.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use anyhow::Result;
use encoding_rs::{DecoderResult, UTF_8};
use finufo_workstation::MAX_LINE;

use finufo_trace::failure::bad_input;

const MAX_BYTES: u64 = 16 << 20;
const NOT_TEXT: &str = "this is not UTF-8 text; save the script as UTF-8";

/// The lines of the file at `path`, or of standard input for `-`.
pub(super) fn read(path: &Path) -> Result<Vec<String>> {
    let name = path.display();
    let mut bytes = Vec::new();
    let mut fill = |source: &mut dyn Read| source.take(MAX_BYTES + 1).read_to_end(&mut bytes);
    if path == "-" {
        fill(&mut io::stdin())
    } else {
        File::open(path).and_then(|mut file| fill(&mut file))
    }
    .map_err(|error| bad_input(format_args!("cannot read {name}: {error}")))?;
    if bytes.len() as u64 > MAX_BYTES {
        return Err(bad_input(format_args!(
            "{name}: a script has at most 16 MiB"
        )));
    }
    lines(&bytes).map_err(|(line, cause)| bad_input(format_args!("{name}:{line}: {cause}")))
}

/// UTF-8, or UTF-16 with a byte-order mark. It ends at a bad character, with a NUL in its place.
fn decode(bytes: &[u8]) -> String {
    // No character grows by more than half.
    let mut text = String::with_capacity(2 * bytes.len() + 16);
    let mut decoder = UTF_8.new_decoder();
    let (end, _) = decoder.decode_to_string_without_replacement(bytes, &mut text, true);
    text.extend((end != DecoderResult::InputEmpty).then_some('\0'));
    text
}

fn lines(bytes: &[u8]) -> Result<Vec<String>, (usize, String)> {
    let (mut lines, mut line, mut after_return) = (Vec::new(), String::new(), false);
    for character in decode(bytes).chars() {
        let number = lines.len() + 1;
        match character {
            '\0' => return Err((number, NOT_TEXT.into())),
            '\n' if after_return => {}
            '\n' | '\r' => lines.push(std::mem::take(&mut line)),
            // A byte-order mark, and the mark that DOS ends a file with.
            '\u{feff}' | '\x1a' if line.is_empty() => {}
            _ => line.push(character),
        }
        if line.len() > MAX_LINE {
            return Err((number, format!("a line has at most {MAX_LINE} bytes")));
        }
        after_return = character == '\r';
    }
    lines.push(line);
    Ok(lines)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_line_ending_and_marked_encoding_reads_the_same() {
        for ending in ["\n", "\r\n", "\r"] {
            let text = ["\u{feff}ls", "", "cat é😀"].join(ending);
            let utf16 = |unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect();
            for bytes in [
                text.clone().into_bytes(),
                utf16(u16::to_le_bytes),
                utf16(u16::to_be_bytes),
            ] {
                assert_eq!(lines(&bytes).unwrap(), ["ls", "", "cat é😀"]);
            }
        }
    }

    #[test]
    fn a_guess_or_a_line_past_the_limit_is_refused_by_its_number() {
        let long = format!("ls\r\n{}", "x".repeat(MAX_LINE + 1));
        for bytes in [
            &b"ls\r\nwrite caf\xe9"[..],
            b"ls\nl\0s\0",
            b"\xff\xfe\n\0x",
            long.as_bytes(),
        ] {
            assert_eq!(lines(bytes).unwrap_err().0, 2);
        }
    }
}
