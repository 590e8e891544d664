//! Reads a script as editors save them, and refuses a bad one before any of it has run.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use anyhow::Result;
use finufo_workstation::MAX_LINE;

use finufo_trace::failure::bad_input;

const MAX_BYTES: u64 = 16 << 20;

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

/// The characters of UTF-8, or of UTF-16 with a byte-order mark. `None` stands for a bad one.
fn characters(bytes: &[u8]) -> Vec<Option<char>> {
    let unit = match bytes {
        [0xff, 0xfe, ..] => u16::from_le_bytes,
        [0xfe, 0xff, ..] => u16::from_be_bytes,
        _ => {
            let chunks = bytes.utf8_chunks();
            return chunks
                .flat_map(|chunk| {
                    chunk
                        .valid()
                        .chars()
                        .map(Some)
                        .chain(chunk.invalid().iter().map(|_| None))
                })
                .collect();
        }
    };
    let (pairs, odd) = bytes.as_chunks();
    char::decode_utf16(pairs.iter().copied().map(unit))
        .map(Result::ok)
        .chain(odd.iter().map(|_| None))
        .collect()
}

fn lines(bytes: &[u8]) -> Result<Vec<String>, (usize, String)> {
    let (mut lines, mut line, mut after_return) = (Vec::new(), String::new(), false);
    for character in characters(bytes) {
        let number = lines.len() + 1;
        match character {
            None | Some('\0') => {
                return Err((
                    number,
                    "this is not UTF-8 text; save the script as UTF-8".into(),
                ));
            }
            Some('\n') if after_return => {}
            Some('\n' | '\r') => lines.push(std::mem::take(&mut line)),
            // A byte-order mark, and the mark that DOS ends a file with.
            Some('\u{feff}' | '\x1a') if line.is_empty() => {}
            Some(character) => line.push(character),
        }
        if line.len() > MAX_LINE {
            return Err((number, format!("a line has at most {MAX_LINE} bytes")));
        }
        after_return = character == Some('\r');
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
