//! Linux's block tracepoints, as ftrace, `trace-cmd report` and `perf script` print them:
//!
//! ```text
//! Web Content-81  [001] ..... 17.000001: block_rq_issue: 8,0 WS 4096 () 128 + 8 be,0,4 [Web Content]
//! Web Content  81 [001]       17.000090: block:block_rq_complete: 8,0 WS () 128 + 8 [0]
//! [   18.236115] dd-28  0d..2 1817346us : block_rq_issue: 8,0 R 0 () 2 + 2 [dd]
//! dd-105          [000] d..1. 10.068615: 8,0    D  RS 2440 + 8 [dd]
//! ```
//!
//! The third is in the latency format, as dumped to the kernel's log, and the last is of the `blk`
//! tracer. What comes before the time, and around `sector + sectors`, varies with options and
//! kernels, and a program's name may hold anything. So a line is read outwards from the event's name.

use finufo_measure::Nanos;

use super::blkparse;
use super::block_events::{Command, Event, Events, Stage, device_numbered};
use crate::builder::{Builder, LOSSES};
use crate::error::{Parsed, malformed, not_a};
use crate::format::Format;
use crate::input::Input;
use crate::number::{hexadecimal, time_word, whole, whole_word};
use crate::text::{contains, is_digits, normalized, starts_with_any_case, words};
use crate::units::{TimeUnit, bytes_in};

/// Each with its stage, or `None` if it maps I/O from one device to another.
const TRACEPOINTS: [(&[u8], Option<Stage>); 8] = [
    (b"block_rq_issue:", Some(Stage::Issued)),
    (b"block_bio_queue:", Some(Stage::Queued)),
    (b"block_rq_complete:", Some(Stage::Completed)),
    (b"block_rq_insert:", Some(Stage::Inserted)),
    (b"block_io_start:", Some(Stage::Started)),
    (b"block_rq_requeue:", Some(Stage::Requeued)),
    (b"block_bio_remap:", None),
    (b"block_rq_remap:", None),
];

const DUMP: &str = "Dumping ftrace buffer";
const BOTH_TRACERS: &str = "both the blk tracer and the block tracepoints show its I/O; keep one \
    of them, as with `grep -v block_`";

/// Other tracepoints may crowd out the block layer's, so any event with a CPU and a time will do.
pub(super) fn detect(line: &[u8]) -> bool {
    let line = normalized(line);
    let words: Vec<_> = words(&line).collect();
    let is_cpu = |word: &&[u8]| matches!(word, [b'[', cpu @ .., b']'] if is_digits(cpu));
    matches!(event(&words), Ok(Some(_))) || (words.iter().any(is_cpu) && is_any_event(&words))
}

/// Whether the head of a file says that events will follow, however far down.
pub(super) fn is_announced(head: &[u8]) -> bool {
    let marks = ["# tracer: ", DUMP, "Android System Trace"];
    marks.iter().any(|mark| contains(head, mark))
}

pub(super) fn read(mut input: Input, builder: &mut Builder) -> Parsed<()> {
    let units = "addresses and lengths in 512-byte sectors";
    builder.announce(Format::Ftrace, units);
    // A systrace page holds its viewer's program, in lines of any length.
    let has_tag = |tag| (input.head_content()).any(|it| starts_with_any_case(it.text, tag));
    let is_page = has_tag("<!doctype") || has_tag("<html");
    input.skips_long_lines = is_page;
    let mut is_amid_text = is_page || contains(input.head(), DUMP);
    let (mut events, mut is_blk_tracer) = (Events::new(), None);
    let begins = |text: &[u8]| {
        let line = normalized(text);
        words(&line).any(|it| timestamp(it).is_some() || tracepoint(it).is_some()) || is_loss(&line)
    };
    input.for_each_line(builder, begins, |text, builder| {
        let line = normalized(text);
        let words: Vec<_> = words(&line).collect();
        is_amid_text |= contains(text, DUMP);
        match event(&words)? {
            Some(event @ Event::Reached(..)) => {
                let is_blk = !words.iter().any(|it| tracepoint(it).is_some());
                if *is_blk_tracer.get_or_insert(is_blk) != is_blk {
                    return Err(malformed!("{BOTH_TRACERS}"));
                }
                events.push(event, builder)
            }
            Some(event) => events.push(event, builder),
            None if is_loss(&line) => builder.skip(LOSSES),
            None if is_any_event(&words) => events.push(Event::Other, builder),
            None if is_stack_frame(&words) => builder.skip("lines of call stacks"),
            None if is_amid_text || is_kernel_message(&words) => {
                builder.skip("lines of the page or log around the trace")
            }
            None => Err(not_a(text, "a trace event")),
        }
    })?;
    events.finish(builder)
}

fn tracepoint(word: &[u8]) -> Option<Option<Stage>> {
    let name = word.strip_prefix(b"block:").unwrap_or(word);
    Some(TRACEPOINTS.iter().find(|it| it.0 == name)?.1)
}

/// Reads a line in lower case; `None` unless it is of one of [`TRACEPOINTS`] or of the `blk` tracer.
fn event(words: &[&[u8]]) -> Parsed<Option<Event>> {
    for (at, word) in words.iter().enumerate() {
        let (before, after) = (&words[..at], &words[at + 1..]);
        if let Some(stage) = tracepoint(word) {
            return fields(stage, time(before)?, after).map(Some);
        } else if let [.., stamp, b":" | [b'(', .., b':']] | [.., stamp @ [.., b':']] = before
            && timestamp(stamp).is_some()
            && blkparse::begins_with_action(after)
            && let Some(device) = blkparse::device(word)
        {
            return blkparse::event(device, time(before)?, after).map(Some);
        }
    }
    Ok(None)
}

/// The number and the unit of `17.000001:`, `1817346us!:`, `9824.089ms` or the log's `[18.236115]`.
fn timestamp(word: &[u8]) -> Option<(&[u8], TimeUnit)> {
    let word = word.rsplit(|byte| *byte == b'[').next()?;
    let end = word.iter().position(|it| !matches!(it, b'0'..=b'9' | b'.'));
    let (number, suffix) = word.split_at(end.filter(|end| *end > 0)?);
    match suffix {
        b":" | b"]" if number.contains(&b'.') => Some((number, TimeUnit::SECONDS)),
        b"ms" if number.contains(&b'.') => Some((number, TimeUnit::MILLIS)),
        b"us" | [b'u', b's', .., b':'] => Some((number, TimeUnit::MICROS)),
        _ => None,
    }
}

/// The last time among the words before an event's name. Options can leave it out.
fn time(before: &[&[u8]]) -> Parsed<Nanos> {
    for word in before.iter().rev() {
        if let Some((number, unit)) = timestamp(word) {
            return time_word(number, unit);
        } else if let [b'0'..=b'9' | b'-', .., b':'] = word {
            let cause = "the trace's clock does not count seconds; record with `local`";
            return Err(malformed!("{cause}"));
        }
    }
    Ok(Nanos::ZERO)
}

/// Reads what follows a tracepoint's name.
fn fields(stage: Option<Stage>, time: Nanos, words: &[&[u8]]) -> Parsed<Event> {
    // A spreadsheet takes the comma of `8,0` for a separator, and may write another.
    let pieces = words
        .iter()
        .flat_map(|it| it.split(|byte| b",;|\"()".contains(byte)));
    let pieces: Vec<_> = pieces.filter(|piece| !piece.is_empty()).collect();
    let number = |word: Option<&[u8]>| u32::try_from(whole(word?).ok()?).ok();
    let at = |index: usize| pieces.get(index).copied();
    let device_at = |index| number(at(index)).zip(number(at(index + 1)));
    let mark = |mark: &[u8]| (3..pieces.len()).find(|index| pieces[*index] == mark);
    // trace-cmd prints `name=value` under `-R`, and where it cannot follow the kernel's format.
    let named = |name: &str| (pieces.iter()).find_map(|it| it.strip_prefix(name.as_bytes()));
    let device_named = |name| number(named(name)).map(device_numbered);

    let lacking = || malformed!("the event lacks its device, flags or \"sector + length\"");
    let device = device_at(0).or(device_named("dev=")).ok_or_else(lacking)?;
    let Some(stage) = stage else {
        let from = mark(b"<-").and_then(|arrow| device_at(arrow + 1));
        let from = from.or(device_named("old_dev=")).ok_or_else(lacking)?;
        return Ok(Event::Remapped { from, to: device });
    };
    let (flags, sector, sectors) = match (named("rwbs="), mark(b"+")) {
        (Some(flags), _) => (flags, named("sector="), named("nr_sector=")),
        (None, Some(plus)) => (pieces[2], at(plus - 1), at(plus + 1)),
        (None, None) => return Err(lacking()),
    };
    let bytes = bytes_in(whole_word("length", sectors)?);
    let command = Command::new(time, flags, whole_word("sector", sector)?, bytes)?;
    Ok(Event::Reached(stage, device, command))
}

/// Whether a line has a time, and after it a tracepoint's name or a function and its caller.
fn is_any_event(words: &[&[u8]]) -> bool {
    let is_name = |it: &&[u8]| it.ends_with(b":") || it.contains(&b'_') || it.starts_with(b"<-");
    // perf may put a count between the two.
    let is_named = |at: usize| words[at + 1..].iter().take(2).any(is_name);
    (0..words.len()).any(|at| timestamp(words[at]).is_some() && is_named(at))
}

fn is_kernel_message(words: &[&[u8]]) -> bool {
    let is_log_time = |word: &&[u8]| word.ends_with(b"]") && timestamp(word).is_some();
    words.iter().take(2).any(is_log_time) || words.contains(&&b"kernel:"[..])
}

fn is_loss(line: &[u8]) -> bool {
    (contains(line, " cpu:") && (contains(line, "[lost ") || contains(line, " dropped]")))
        || contains(line, "perf_record_lost")
}

/// ftrace's begin with an arrow, and perf's with an address and end with a file in brackets.
fn is_stack_frame(words: &[&[u8]]) -> bool {
    matches!(words, [b"=>", ..])
        || matches!(words, [address, .., [.., b')']] if hexadecimal(address).is_some())
}
