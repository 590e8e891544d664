//! Florida International University's traces. Each device is a volume.
//!
//! ```text
//! 89968195792462 20782 gzip 283193184 8 R 6 0 56f11b711d91a065a2b6458eca924523
//! nanoseconds pid program sector sectors op major minor MD5
//! ```
//!
//! A program's name may have spaces, so what follows it is counted from the right.

use finufo_measure::{Nanos, Op};

use crate::builder::{Builder, Row};
use crate::error::{Parsed, malformed, not_a};
use crate::format::Format;
use crate::input::Input;
use crate::number::whole_word;
use crate::text::{begins_with_digit, words};
use crate::units::bytes_in;

pub(super) fn detect(line: &[u8]) -> bool {
    request(line).is_ok()
}

pub(super) fn read(input: Input, builder: &mut Builder) -> Parsed<()> {
    let units = "times in nanoseconds, addresses and lengths in 512-byte sectors";
    builder.announce(Format::Fiu, units);
    input.for_each_line(builder, begins_with_digit, |line, builder| {
        let (row, device) = request(line)?;
        builder.push(Some(device.as_bytes()), row)
    })
}

fn request(line: &[u8]) -> Parsed<(Row, String)> {
    let is_digest = |word: &&[u8]| word.len() >= 32 && word.iter().all(u8::is_ascii_hexdigit);
    let mut words = words(line);
    let time = Nanos(whole_word("time", words.next())?);
    whole_word("process", words.next())?;
    let mut words = words.rev().peekable();
    if words.next_if(is_digest).is_none() {
        return Err(malformed!("the line does not end with an MD5 digest"));
    }
    let mut words = words.skip_while(is_digest);
    let minor = whole_word("minor number", words.next())?;
    let major = whole_word("major number", words.next())?;
    let op = match words.next().unwrap_or_default() {
        b"R" | b"r" => Op::Read,
        b"W" | b"w" => Op::Write,
        other => return Err(not_a(other, "the operation R or W")),
    };
    let bytes = bytes_in(whole_word("length", words.next())?);
    let offset = bytes_in(whole_word("sector", words.next())?);
    let device = format!("{major}:{minor}");
    Ok((Row::new(time, op, offset, bytes), device))
}
