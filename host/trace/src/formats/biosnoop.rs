//! The tables that `biosnoop` of BCC or libbpf-tools and perf-tools' `iosnoop` print:
//!
//! ```text
//! TIME(s)   COMM         PID  DISK  T    SECTOR  BYTES  LAT(ms)
//! STARTs    COMM         PID  TYPE  DEV  BLOCK   BYTES  LATms
//! ```
//!
//! Options add columns, so the header says which there are. A program's name may have spaces, so
//! the columns after it are counted from the right.

use finufo_measure::Nanos;

use super::block_events::Command;
use crate::builder::{Builder, LOSSES};
use crate::error::{Parsed, malformed, not_a};
use crate::format::Format;
use crate::input::Input;
use crate::number::{date, is_numeric, time_word, whole_word};
use crate::text::{contains, is_any, is_digits, normalized, words};
use crate::units::{DAY, SECTOR, TimeUnit};

/// Stands for the disk of a row that names none.
const NO_DISK: &[u8] = b"?";

pub(super) fn detect(line: &[u8]) -> bool {
    Header::parse(line).is_some()
}

pub(super) fn read(input: Input, builder: &mut Builder) -> Parsed<()> {
    let units = "times in seconds, addresses in 512-byte sectors, lengths in bytes";
    builder.announce(Format::Biosnoop, units);
    let first = input.head_as_shown().find_map(|line| Header::parse(&line));
    let mut header = first
        .ok_or_else(|| malformed!("it has no header with COMM, SECTOR or BLOCK, and BYTES"))?;
    // On some kernels biosnoop can name no disk at all.
    let is_named = |line: &[u8]| header.read_row(line).is_ok_and(|row| row.1 != NO_DISK);
    let names_disks = input.head_as_shown().any(|it| is_named(&normalized(&it)));
    let wants_latencies = header.latency.is_some() && builder.wants_latencies();
    let (mut latest, mut midnights) = (Nanos::ZERO, 0);
    input.for_each_line(builder, detect, |line, builder| {
        // A terminal echoes the key that ends the tracer.
        let line = normalized(line.strip_prefix(b"^C").unwrap_or(line));
        let starts = |start: &str| line.starts_with(start.as_bytes());
        if let Some(new) = Header::parse(&line) {
            (header, latest, midnights) = (new, Nanos::ZERO, 0);
            return Ok(());
        } else if line.is_empty() || starts(" tracing block i/o") || starts(" ending tracing") {
            return Ok(());
        } else if starts(" possibly lost ")
            || starts(" lost ")
            || (starts(" warning:") && contains(&line, "lost"))
        {
            return builder.skip(LOSSES);
        }
        let (mut command, disk) = header.read_row(&line)?;
        let latency = header.latency.and_then(|at| words(&line).nth_back(at));
        if let Some(latency) = latency.filter(|it| wants_latencies && it[0] != b'-') {
            command.io = time_word(latency, TimeUnit::MILLIS)?;
        }
        if disk == NO_DISK && names_disks && command.op.is_some() {
            return builder.skip("warning: requests that name no disk, left out");
        }
        let is_next_day = command.time + DAY.times(midnights) + Nanos(DAY.0 / 2) < latest;
        midnights += u64::from(is_next_day && matches!(header.time, Some((_, None))));
        command.time += DAY.times(midnights);
        // Rows come as requests end, so going back is overlap, and not a new beginning.
        if command.time < latest {
            builder.tally("requests that overlap an earlier row, given its time");
        }
        latest = latest.max(command.time);
        command.time = latest;
        command.push(disk, builder)
    })
}

/// Where the columns are. All but the time are counted from the right, from zero.
struct Header {
    /// With its unit, or `None` for the time of day.
    time: Option<(usize, Option<TimeUnit>)>,
    disk: usize,
    flags: usize,
    sector: usize,
    bytes: usize,
    latency: Option<usize>,
}

impl Header {
    fn parse(line: &[u8]) -> Option<Self> {
        let from_right = |names: &[&str]| words(line).rev().position(|it| is_any(it, names));
        let unit = |name: &[u8]| match &name.to_ascii_lowercase()[..] {
            b"time(s)" | b"starts" | b"ends" => Some(Some(TimeUnit::SECONDS)),
            b"time(ms)" => Some(Some(TimeUnit::MILLIS)),
            b"timestamp" | b"time" => Some(None),
            _ => None,
        };
        from_right(&["comm"])?;
        Some(Self {
            time: (words(line).enumerate()).find_map(|(at, name)| Some((at, unit(name)?))),
            disk: from_right(&["disk", "dev"])?,
            flags: from_right(&["t", "type"])?,
            sector: from_right(&["sector", "block"])?,
            bytes: from_right(&["bytes"])?,
            latency: from_right(&["lat(ms)", "latms"]),
        })
    }

    /// Returns the command and its disk.
    fn read_row<'a>(&self, line: &'a [u8]) -> Parsed<(Command, &'a [u8])> {
        /// biosnoop leaves no space after a length of this many digits.
        const FULL_WIDTH: usize = 7;

        let mut row: Vec<_> = words(line).rev().collect();
        if row.get(self.sector).is_some_and(|it| !is_numeric(it))
            && let Some(at) = self.bytes.checked_sub(1)
            && let Some(joined) = row.get(at)
            && let Some((bytes, next @ [_, ..])) = joined.split_at_checked(FULL_WIDTH)
        {
            row.splice(at..=at, [next, bytes]);
        }
        let field = |at: usize| row.get(at).copied();
        let (Some(disk), Some(flags)) = (field(self.disk), field(self.flags)) else {
            return Err(malformed!("the row has fewer columns than the header"));
        };
        let bytes = whole_word("length", field(self.bytes))?;
        let mut command = Command::new(self.time(line)?, flags, 0, bytes)?;
        // A command that is passed through to the device shows minus one, or an odd length.
        match field(self.sector) {
            Some(b"-1" | b"18446744073709551615") => command.op = None,
            sector => command.sector = whole_word("sector", sector)?,
        }
        command.op = command.op.filter(|_| bytes.is_multiple_of(SECTOR));
        // Where the disk is blank, the process id stands in its place.
        let is_unknown = is_digits(disk) || is_any(disk, &["unknown", "<unknown>"]);
        Ok((command, if is_unknown { NO_DISK } else { disk }))
    }

    fn time(&self, line: &[u8]) -> Parsed<Nanos> {
        let Some((at, unit)) = self.time else {
            return Ok(Nanos::ZERO);
        };
        let mut words = words(line).skip(at);
        let word = words.next().unwrap_or_default();
        match (unit, word) {
            // biosnoop counts from the first event that it read, and another CPU's may be earlier.
            (Some(unit), [b'-', before @ ..]) => Ok(DAY - time_word(before, unit)?),
            (Some(unit), _) => Ok(DAY + time_word(word, unit)?),
            (None, _) => date(&[b"1970-01-01 ", word].concat())
                .or_else(|| date(&[word, b" ", words.next()?].concat()))
                .ok_or_else(|| not_a(word, "a time of day")),
        }
    }
}
