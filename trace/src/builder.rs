//! Takes rows from a format's reader, checks them against the limits, and makes the [`Trace`].
//!
//! Every rule that holds for all formats is here, so a reader only has to find a row's fields.

use std::ops::Range;

use finufo::{Lba, Sectors};
use finufo_measure::{Nanos, Op, SECTOR_BYTES};

use crate::error::{Cause, Error, Parsed, Place};
use crate::limits::{MAX_REQUEST, MAX_YEARS, SECTOR_BITS};
use crate::spool::{Record, Spool};
use crate::volumes::{Volume, Volumes};
use crate::{Counts, Options, SizeUnit, Trace};

const MAX_NANOS: u128 = MAX_YEARS as u128 * 365 * 86_400 * 1_000_000_000;
const SECTOR: u128 = SECTOR_BYTES as u128;

/// A request as a reader found it. The fields are wide so that scaling to them cannot overflow.
#[derive(Clone, Copy)]
pub(crate) struct Row {
    /// In nanoseconds, from any origin.
    pub time: u128,
    pub op: Op,
    /// In bytes.
    pub offset: u128,
    pub bytes: u128,
    /// In nanoseconds.
    pub io: u128,
}

impl Row {
    /// A row with no I/O time.
    #[inline]
    pub fn at_sector(time: u128, op: Op, sector: u64, bytes: u128) -> Self {
        Self {
            time,
            op,
            offset: bytes_in(sector),
            bytes,
            io: 0,
        }
    }

    pub fn flush(time: u128) -> Self {
        Self::at_sector(time, Op::Flush, 0, 0)
    }
}

#[inline]
pub(crate) fn bytes_in(sectors: u64) -> u128 {
    SizeUnit::SECTORS.times(sectors)
}

/// How often something worth a note happened, and where first.
struct Tally {
    what: &'static str,
    count: u64,
    first: Option<Place>,
}

/// The requests so far.
struct Body {
    spool: Spool,
    counts: Counts,
    longest: Sectors,
    has_io_times: bool,
    /// The last row's time as the input gave it.
    last_stamp: Option<u128>,
    start: Nanos,
    now: Nanos,
}

impl Body {
    fn new() -> Self {
        Self {
            spool: Spool::new(),
            counts: Counts::default(),
            longest: Sectors(0),
            has_io_times: false,
            last_stamp: None,
            start: Nanos::ZERO,
            now: Nanos::ZERO,
        }
    }
}

pub(crate) struct Builder {
    /// The line or record being read, for errors and notes.
    pub place: Option<Place>,
    pub swap: Option<Range<Lba>>,
    /// Whether `swap` is from the options, which overrule the trace.
    pub swap_is_given: bool,
    /// Whether the first request keeps its time, instead of moving to zero.
    pub keeps_origin: bool,
    volumes: Volumes,
    body: Body,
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
            place: None,
            swap: options.swap.clone(),
            swap_is_given: options.swap.is_some(),
            keeps_origin: false,
            volumes: Volumes::new(options.device.clone()),
            body: Body::new(),
            notes: Vec::new(),
            tallies: Vec::new(),
        };
        let blame = |place, cause| Error {
            name: name.to_owned(),
            place,
            cause,
        };
        read(&mut builder).map_err(|cause| blame(builder.place, cause))?;
        builder.finish(name).map_err(|cause| blame(None, cause))
    }

    /// Adds a line for stderr.
    pub fn note(&mut self, note: impl Into<String>) {
        self.notes.push(note.into());
    }

    /// Says which figures suffer if the requests so far have no times or no writes.
    pub fn note_what_is_missing(&mut self) {
        if self.body.now == self.body.start {
            self.note(
                "it has no times, so requests follow each other at once: busy ratio, elapsed time \
                 and rotational waits are not those of the traced system",
            );
        }
        if self.body.counts.writes == 0 {
            self.note(
                "it has no writes, so the hit ratio is that of reads alone, and write-through \
                 and write-back come out the same",
            );
        }
    }

    /// Counts the current row among `what`, a plural that will be shown with its count.
    pub fn tally(&mut self, what: &'static str) {
        match self.tallies.iter_mut().find(|tally| tally.what == what) {
            Some(tally) => tally.count += 1,
            None => self.tallies.push(Tally {
                what,
                count: 1,
                first: self.place,
            }),
        }
    }

    /// Adds a row of a trace that names no volumes.
    #[inline(always)]
    pub fn push(&mut self, row: Row) -> Parsed<()> {
        self.push_on(None, row)
    }

    /// Adds a row of the named volume, unless another was asked for.
    #[inline(always)]
    pub fn push_on(&mut self, volume: Option<&[u8]>, row: Row) -> Parsed<()> {
        let volume = volume.map_or(Ok(Some(Volume::UNNAMED)), |name| self.volumes.find(name))?;
        let Some(volume) = volume else {
            self.tally("rows of other devices, left out");
            return Ok(());
        };
        let (volume, first, sectors) = if row.op == Op::Flush {
            (Volume::UNNAMED, Lba(0), Sectors(0))
        } else if row.bytes == 0 {
            self.tally("reads and writes of no length, left out");
            return Ok(());
        } else {
            let (first, sectors) = self.extent(row.offset, row.bytes)?;
            self.volumes.extend(volume, first + sectors);
            (volume, first, sectors)
        };
        if row.io > MAX_NANOS {
            return Err(Cause::TimeTooLong.into());
        }
        let record = Record {
            op: row.op,
            gap_us: self.advance(row.time)?,
            volume: volume.0,
            first,
            sectors,
            io_us: Nanos(row.io as u64).micros(),
        };

        let body = &mut self.body;
        body.counts.add(row.op);
        body.longest = body.longest.max(sectors);
        body.has_io_times |= record.io_us > 0;
        Ok(body.spool.push(record).map_err(Cause::Spool)?)
    }

    /// The sectors that a range of bytes touches.
    #[inline(always)]
    fn extent(&mut self, offset: u128, bytes: u128) -> Parsed<(Lba, Sectors)> {
        let narrow = |wide| u64::try_from(wide).unwrap_or(u64::MAX);
        let (first, end) = (offset / SECTOR, (offset + bytes).div_ceil(SECTOR));
        if end - first > MAX_REQUEST.0.into() {
            return Err(Cause::RequestTooLong(narrow(end - first)).into());
        }
        if end > 1 << SECTOR_BITS {
            return Err(Cause::SectorTooHigh(narrow(first)).into());
        }
        if !(offset | bytes).is_multiple_of(SECTOR) {
            self.tally("unaligned requests, widened to the whole sectors that they touch");
        }
        Ok((Lba(first as u64), Sectors((end - first) as u64)))
    }

    /// Moves the trace's clock on to a row's time, and returns the step in microseconds.
    #[inline(always)]
    fn advance(&mut self, stamp: u128) -> Parsed<u64> {
        let step = match self.body.last_stamp.replace(stamp) {
            Some(last) if last <= stamp => stamp - last,
            Some(_) => {
                self.tally("times that run backwards, kept in file order with no think time");
                0
            }
            // A date is no origin worth keeping.
            None if self.keeps_origin && stamp < MAX_NANOS / 2 => {
                self.body.start = Nanos(stamp as u64);
                stamp
            }
            None => 0,
        };
        let before = self.body.now;
        if step > MAX_NANOS - u128::from(before.0) {
            return Err(Cause::TimeTooLong.into());
        }
        self.body.now = Nanos(before.0 + step as u64);
        Ok(self.body.now.micros() - before.micros())
    }

    fn finish(self, name: &str) -> Parsed<Trace> {
        let Self { body, .. } = self;
        let placement = self.volumes.place()?;
        let tallies = self.tallies.iter().map(|tally| match tally.first {
            Some(place) => format!("{}: {} (first at {place})", tally.what, tally.count),
            None => format!("{}: {}", tally.what, tally.count),
        });
        if body.counts.total() == 0 {
            let instead = tallies.map(|tally| format!("; {tally}")).collect();
            return Err(Cause::Empty(instead).into());
        }
        let notes = self.notes.into_iter().chain(placement.note).chain(tallies);
        Ok(Trace {
            name: name.to_owned(),
            notes: notes.map(|note| format!("{name}: {note}")).collect(),
            spool: body.spool,
            bases: placement.bases,
            end: placement.end,
            swap: self.swap,
            counts: body.counts,
            longest: body.longest,
            duration: Nanos::from_micros(body.now.micros() - body.start.micros()),
            has_io_times: body.has_io_times,
        })
    }
}
