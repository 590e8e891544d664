//! The text that `blkparse` prints by default. ftrace's `blk_classic` has no serial number.
//!
//! ```text
//! 259,0  1  6  0.000001676  21279  D  RA  2348060440 + 8  [fio]
//! device cpu serial seconds pid action flags sector + sectors [process]
//! ```

use finufo_measure::Nanos;

use super::block_events::{Command, Device, Event, Events, Stage};
use crate::builder::Builder;
use crate::error::{Parsed, malformed, not_a};
use crate::format::Format;
use crate::input::Input;
use crate::number::{is_numeric, time_word, whole, whole_word};
use crate::text::{begins_with_digit, starts_with_any_case, words};
use crate::units::{DAY, TimeUnit, bytes_in};

/// How blkparse's own remarks and the lines of its summary begin.
const SUMMARY: &str = "CPU|Total|Read|PC |IO unplugs|Allocation wait|Dispatch wait|\
    Completion wait|Throughput|Events|Skips|Input file|Trace started";

pub(super) fn detect(line: &[u8]) -> bool {
    let words: Vec<_> = words(line).collect();
    action_at(&words).is_some_and(|(_, at)| words[1..at].iter().all(|it| is_numeric(it)))
}

pub(super) fn read(input: Input, builder: &mut Builder) -> Parsed<()> {
    let units = "times in seconds, addresses and lengths in 512-byte sectors";
    builder.announce(Format::Blkparse, units);
    let mut events = Events::new();
    input.for_each_line(builder, begins_with_digit, |line, builder| {
        let words: Vec<_> = words(line).collect();
        let Some((device, at)) = action_at(&words) else {
            return match is_summary(line.trim_ascii()) {
                true => builder.skip("lines of blkparse's summary"),
                false => Err(not_a(line, "an event in blkparse's default layout")),
            };
        };
        let time = unwrapped(time_word(words[at - 2], TimeUnit::SECONDS)?);
        events.push(event(device, time, &words[at..])?, builder)
    })?;
    events.finish(builder)
}

/// The line's device, and which of its words is the action.
fn action_at(words: &[&[u8]]) -> Option<(Device, usize)> {
    let at = (4..=5).find(|at| words.get(*at..).is_some_and(begins_with_action))?;
    (at == 5 || words[2].contains(&b'.')).then_some((device(words[0])?, at))
}

/// Whether `words` begin with an action and its flags.
pub(super) fn begins_with_action(words: &[&[u8]]) -> bool {
    matches!(words, [action @ ([_] | [_, _]), _, ..] if action.iter().all(u8::is_ascii_alphabetic))
}

/// Under `-s`, a line such as `Web Content (81)` or `fio (81, ...)` heads each program's summary.
fn is_summary(line: &[u8]) -> bool {
    let last_bracket = line.rsplit(|byte| *byte == b'(').next();
    let pid = last_bracket.and_then(|it| it.split(|byte| b",)".contains(byte)).next());
    SUMMARY.split('|').any(|it| starts_with_any_case(line, it))
        || (line.ends_with(b")") && pid.is_some_and(is_numeric))
}

/// Reads `8,0` or `(8,0)`.
pub(super) fn device(word: &[u8]) -> Option<Device> {
    let word = word.strip_prefix(b"(").unwrap_or(word);
    let mut numbers = word.splitn(3, |byte| b",)".contains(byte));
    let mut number = || u32::try_from(whole(numbers.next()?).ok()?).ok();
    number().zip(number())
}

/// Reads a line from its action on, as blkparse and ftrace's `blk` tracer both print it.
pub(super) fn event(device: Device, time: Nanos, words: &[&[u8]]) -> Parsed<Event> {
    let stage = match (&words[0].to_ascii_uppercase()[..], &words[2..]) {
        (b"D", _) => Stage::Issued,
        (b"Q", _) => Stage::Queued,
        (b"C", _) => Stage::Completed,
        (b"R", _) => Stage::Requeued,
        (b"A", [.., b"<-", from, _]) if let Some(from) = self::device(from) => {
            return Ok(Event::Remapped { from, to: device });
        }
        _ => return Ok(Event::Other),
    };
    let mut command = Command::new(time, words[1], 0, 0)?;
    match &words[2..] {
        [sector, b"+", rest @ ..] => {
            command.sector = whole_word("sector", Some(sector))?;
            command.bytes = bytes_in(whole_word("length", rest.first().copied())?);
        }
        // With no sectors to move, the process or a command's bytes come early.
        [[b'[' | b'(', ..], ..] | [_, [b'[' | b'(', ..], ..] => {}
        [] if command.flushes_first => {}
        _ => return Err(malformed!("the event lacks its \"sector + length\"")),
    }
    Ok(Event::Reached(stage, device, command))
}

/// blkparse counts from the first event that it read, so another CPU's may be earlier. It prints
/// such a time modulo 2^64 ns and then modulo 2^32 s, as a little under 1266874889.71. This moves
/// the origin back a day, where all are in order.
fn unwrapped(time: Nanos) -> Nanos {
    const WRAP: u64 = u64::MAX % (Nanos::SECOND.0 << 32) + 1;

    match time.0 {
        ..WRAP => Nanos((time + DAY).0 % WRAP),
        _ => time + DAY,
    }
}
