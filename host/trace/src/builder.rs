//! Takes rows from a format's reader, checks them against the limits, and makes the [`Trace`].
//!
//! Every rule that holds for all formats is here, so a reader only has to find a row's fields.

use std::fmt::Display;
use std::ops::Range;

use finufo::{Lba, Sectors};
use finufo_measure::{Nanos, Op, Request};

use crate::error::{Cause, Error, Parsed, Place};
use crate::format::Format;
use crate::limits::{MAX_REQUEST, MAX_SPLIT_REQUEST, MAX_YEARS};
use crate::options::Options;
use crate::store::Store;
use crate::trace::{Counts, Trace};
use crate::units::{DAY, SECTOR, rounded_size, rounded_time};
use crate::volumes::{Volume, Volumes};

const MAX_TIME: Nanos = DAY.times(MAX_YEARS * 365);
/// Stands before the first row, and is what a time that overflows saturates to.
const NO_TIMESTAMP: Nanos = Nanos(u64::MAX);

/// 64 TiB. Hardly any disk is larger.
pub(crate) const LARGEST_DISK: Sectors = Sectors(1 << 37);
/// 128 GiB. No disk moves more in a second.
const MOST_IN_A_SECOND: Sectors = Sectors(1 << 28);

/// The tally of the requests that no reader keeps.
pub(crate) const DISCARDS: &str = "discards (trims), left out";
/// The tally of the lines before a trace begins.
pub(crate) const TITLES: &str = "lines above the trace, taken for a title";
/// The tally of a tracer's own reports of loss.
pub(crate) const LOSSES: &str = "warning: places where the tracer lost events";

/// A request as a reader found it. Readers saturate when they scale a field, and a saturated field
/// is past its limit.
#[derive(Clone, Copy)]
pub(crate) struct Row {
    /// From any origin.
    pub time: Nanos,
    pub op: Op,
    /// In bytes.
    pub offset: u64,
    pub bytes: u64,
    pub io: Nanos,
}

impl Row {
    /// A row with no I/O time.
    #[inline]
    pub fn new(time: Nanos, op: Op, offset: u64, bytes: u64) -> Self {
        Self {
            time,
            op,
            offset,
            bytes,
            io: Nanos::ZERO,
        }
    }

    pub fn flush(time: Nanos) -> Self {
        Self::new(time, Op::Flush, 0, 0)
    }
}

/// How often something worth a note happened, and where first.
struct Tally {
    what: &'static str,
    count: u64,
    first: Option<Place>,
}

#[derive(Default)]
pub(crate) struct Builder {
    pub options: Options,
    /// The line or record being read, for errors and notes.
    pub place: Option<Place>,
    /// The swap range that the trace itself declares.
    pub swap: Option<Range<Lba>>,
    /// Whether a unit is a guess, so that the user should hear what follows from it.
    pub assumes_units: bool,
    format: Format,
    volumes: Volumes,
    store: Store,
    /// Of each [`Op`].
    counts: [u64; 3],
    longest: Sectors,
    has_io_times: bool,
    /// The last row's time as the input gave it.
    last_timestamp: Nanos,
    start: Nanos,
    now: Nanos,
    notes: Vec<String>,
    tallies: Vec<Tally>,
}

impl Builder {
    /// Makes a trace of what `read` pushes.
    pub fn build(
        name: &str,
        options: &Options,
        read: impl FnOnce(&mut Self) -> Parsed<()>,
    ) -> Result<Trace, Error> {
        let mut builder = Self {
            options: options.clone(),
            volumes: Volumes::new(options.device.clone()),
            last_timestamp: NO_TIMESTAMP,
            ..Self::default()
        };
        read(&mut builder).map_err(|cause| Error::new(name, builder.place, cause))?;
        builder
            .finish(name)
            .map_err(|cause| Error::new(name, None, cause))
    }

    /// Adds a line for stderr.
    pub fn note(&mut self, note: impl Into<String>) {
        self.notes.push(note.into());
    }

    /// Notes the format and its units.
    pub fn announce(&mut self, format: Format, units: impl Display) {
        self.format = format;
        self.note(format!("read as {format}; {units}"));
    }

    /// Whether to read a tracer's latencies, which would shorten the think times of a replay.
    pub fn wants_latencies(&mut self) -> bool {
        if !self.options.io_times {
            self.note("its latencies are left out; --io-times keeps them as io_us");
        }
        self.options.io_times
    }

    /// Says which figures suffer from what the requests so far lack, and which totals are in doubt.
    pub fn review(&mut self) {
        if self.now == self.start {
            self.note(
                "it has no times, so requests follow each other at once: busy ratio, elapsed time \
                 and rotational waits are not those of the traced system",
            );
        } else if self.store.sectors().0 as f64
            > MOST_IN_A_SECOND.0 as f64 * (self.now - self.start).seconds().max(0.001)
        {
            self.note("warning: no disk is that fast; check --time-unit and --length-unit");
        }
        if self.counts[Op::Write as usize] == 0 {
            self.note(
                "it has no writes, so the hit ratio is that of reads alone, and write-through \
                 and write-back come out the same",
            );
        }
        // The addresses of Thesios are made up.
        if self.volumes.largest() > LARGEST_DISK && self.format != Format::Thesios {
            let size = rounded_size(self.volumes.largest().0);
            self.note(format!(
                "warning: its addresses reach {size}, and hardly any disk is that large; if they \
                 are in bytes, give --address-unit bytes"
            ));
        }
    }

    /// Counts the current row among `what`, a plural that will be shown with its count.
    pub fn tally(&mut self, what: &'static str) {
        match self.tallies.iter_mut().find(|tally| tally.what == what) {
            Some(tally) => {
                tally.count += 1;
                tally.first = tally.first.min(self.place);
            }
            None => self.tallies.push(Tally {
                what,
                count: 1,
                first: self.place,
            }),
        }
    }

    /// Leaves the current row out, and counts it among `what`.
    pub fn skip(&mut self, what: &'static str) -> Parsed<()> {
        self.tally(what);
        Ok(())
    }

    /// Adds a row, unless it is of a volume other than the one that was asked for.
    #[inline(always)]
    pub fn push(&mut self, volume: Option<&[u8]>, row: Row) -> Parsed<()> {
        let volume = match volume {
            Some(name) => self.volumes.find(name)?,
            None => Some(Volume::UNNAMED),
        };
        let Some(volume) = volume else {
            return self.skip("rows of other devices, left out");
        };
        let mut request = Request {
            time: row.time,
            op: row.op,
            first: Lba(row.offset / SECTOR),
            sectors: Sectors(row.bytes / SECTOR),
            io: row.io,
        };
        if row.op == Op::Flush {
            (request.first, request.sectors) = (Lba(0), Sectors(0));
            return self.keep(Volume::UNNAMED, request);
        } else if row.bytes == 0 {
            return self.skip("reads and writes of no length, left out");
        } else if !(row.offset | row.bytes).is_multiple_of(SECTOR) {
            self.tally("unaligned requests, widened to the whole sectors that they touch");
            request.sectors.0 += (row.offset % SECTOR + row.bytes % SECTOR).div_ceil(SECTOR);
        }
        if request.sectors > self.longest {
            self.longest = request.sectors.min(MAX_REQUEST);
            if request.sectors > MAX_REQUEST {
                request = self.split(volume, request)?;
            }
        }
        self.volumes.extend(volume, request.end())?;
        self.keep(volume, request)
    }

    #[inline(always)]
    fn keep(&mut self, volume: Volume, mut request: Request) -> Parsed<()> {
        request.time = self.advance(request.time)?;
        if request.io > MAX_TIME {
            return Err(Cause::TimeTooLong.into());
        }
        self.has_io_times |= request.io >= const { Nanos::from_micros(1) };
        self.counts[request.op as usize] += 1;
        Ok(self.store.push(volume, request).map_err(Cause::TempFile)?)
    }

    /// Keeps all but the last piece of a request that is too long for one command. That piece is
    /// returned with the I/O time, which counts against the gap after it.
    #[cold]
    #[inline(never)]
    fn split(&mut self, volume: Volume, mut rest: Request) -> Parsed<Request> {
        if rest.sectors > MAX_SPLIT_REQUEST {
            return Err(Cause::RequestTooLong.into());
        }
        self.tally("requests over 32 MiB, split into pieces of that size");
        while rest.sectors > MAX_REQUEST {
            let mut piece = rest;
            (piece.sectors, piece.io) = (MAX_REQUEST, Nanos::ZERO);
            self.keep(volume, piece)?;
            (rest.first, rest.sectors) = (piece.end(), rest.sectors - MAX_REQUEST);
        }
        Ok(rest)
    }

    /// Moves the trace's clock on to a row's time, and returns it.
    #[inline(always)]
    fn advance(&mut self, timestamp: Nanos) -> Parsed<Nanos> {
        let last = std::mem::replace(&mut self.last_timestamp, timestamp);
        match timestamp.0.checked_sub(last.0) {
            Some(step) => self.now += Nanos(step),
            None => self.begin_or_go_back(timestamp),
        }
        if self.now > MAX_TIME || timestamp == NO_TIMESTAMP {
            return Err(Cause::TimeTooLong.into());
        }
        Ok(self.now)
    }

    #[cold]
    fn begin_or_go_back(&mut self, timestamp: Nanos) {
        if self.counts != [0; 3] {
            self.tally("times that run backwards, kept in file order with no think time");
        } else if self.format == Format::Native && timestamp.0 < MAX_TIME.0 / 2 {
            // A native trace keeps its origin, unless that is so large that it must be a date.
            (self.start, self.now) = (timestamp, timestamp);
        }
    }

    fn finish(mut self, name: &str) -> Parsed<Trace> {
        let placement = self.volumes.place()?;
        let tallies = self.tallies.iter().map(|tally| match tally.first {
            Some(place) => format!("{}: {} (first at {place})", tally.what, tally.count),
            None => format!("{}: {}", tally.what, tally.count),
        });
        let [reads, writes, flushes] = self.counts;
        if self.counts == [0; 3] {
            self.notes.retain(|note| note.starts_with("warning"));
            let instead = tallies
                .chain(self.notes)
                .map(|it| format!("; {it}"))
                .collect();
            return Err(Cause::Empty(instead).into());
        }
        let duration = Nanos::from_micros(self.now.micros() - self.start.micros());
        if self.assumes_units {
            let lasts = match duration {
                Nanos::ZERO => String::new(),
                _ => format!("lasts {} and ", rounded_time(duration)),
            };
            let [moved, disk] = [self.store.sectors().0, placement.end.0].map(rounded_size);
            self.notes.push(format!(
                "in the assumed units, it {lasts}moves {moved} on a disk of {disk}"
            ));
        }
        let notes = self.notes.into_iter().chain(placement.note).chain(tallies);
        Ok(Trace {
            name: name.to_owned(),
            notes: notes.map(|note| format!("{name}: {note}")).collect(),
            store: self.store,
            bases: placement.bases,
            end: placement.end,
            swap: self.options.swap.or(self.swap),
            counts: Counts {
                reads,
                writes,
                flushes,
            },
            longest: self.longest,
            duration,
            has_io_times: self.has_io_times,
        })
    }
}
