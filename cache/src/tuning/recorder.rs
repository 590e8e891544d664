//! Records a device's requests, to be printed as a trace.

use core::fmt;

use crate::{Lba, Sectors};

const HEADER: &str = "time_us,op,lba,sectors,io_us";

/// A device that notes each read, write and flush in a ring, and prints as a native trace.
///
/// It wraps a blocking or an async device, and is one itself. Put it where the cache
/// would go, or above the cache, then give what it prints to `finufo sim` or `finufo sweep`.
///
/// A full ring loses its oldest request, and the trace says how many were lost. For a longer trace,
/// print and [`clear`](Self::clear) it whenever it [`is_full`](Self::is_full); the pieces, joined,
/// are a trace too. Discards and requests that fail are left out. A trace counts in sectors of 512
/// bytes, so a larger sector appears as several.
///
/// ```
/// use finufo::{BlockDevice, Lba, Record, Recorder};
///
/// # fn trace<D: BlockDevice<Sector = [u8; 512]>>(card: D, micros: fn() -> u64) -> Result<(), D::Error> {
/// let mut ring = [Record::EMPTY; 256];
/// let mut card = Recorder::new(card, &mut ring, micros);
/// card.read(Lba(7), &mut [[0; 512]])?;
/// print!("{card}");
/// # Ok(()) }
/// ```
pub struct Recorder<'m, D, C = fn() -> u64> {
    pub(crate) device: D,
    clock: C,
    /// The clock's last reading, and the trace's time at that moment.
    time: Option<(u64, u64)>,
    ring: &'m mut [Record],
    /// Where the next record goes.
    next: usize,
    /// Requests since the last `clear`, lost ones included.
    requests: u64,
}

/// Room for one request in a [`Recorder`]'s ring: 24 bytes.
#[derive(Clone, Copy, Debug)]
pub struct Record {
    time_us: u64,
    first: Lba,
    io_us: u32,
    /// The sectors, and an [`Op`] in the low two bits.
    sectors_and_op: u32,
}

#[derive(Clone, Copy)]
pub(crate) enum Op {
    Read,
    Write,
    Flush,
}

impl Record {
    /// To fill a new ring with.
    pub const EMPTY: Self = Self {
        time_us: 0,
        first: Lba(0),
        io_us: 0,
        sectors_and_op: 0,
    };

    fn row(&self) -> (u64, char, u64, u32, u32) {
        let op = match self.sectors_and_op & 3 {
            op if op == Op::Read as u32 => 'R',
            op if op == Op::Write as u32 => 'W',
            _ => 'F',
        };
        let sectors = self.sectors_and_op >> 2;
        (self.time_us, op, self.first.0, sectors, self.io_us)
    }
}

impl<'m, D, C: FnMut() -> u64> Recorder<'m, D, C> {
    /// Wraps `device`. `clock` gives microseconds; if it wraps, that step counts as no time.
    pub const fn new(device: D, ring: &'m mut [Record], clock: C) -> Self {
        Self {
            device,
            clock,
            time: None,
            ring,
            next: 0,
            requests: 0,
        }
    }

    /// Microseconds since the first request.
    pub(crate) fn now(&mut self) -> u64 {
        let reading = (self.clock)();
        let now = self.time.map_or(0, |(last, then)| {
            then.saturating_add(reading.saturating_sub(last))
        });
        self.time = Some((reading, now));
        now
    }

    /// Notes a request, on sectors of type `S`, that began at `start` and has just ended.
    pub(crate) fn note<S>(&mut self, start: u64, op: Op, first: Lba, count: Sectors) {
        if count == Sectors(0) && !matches!(op, Op::Flush) {
            return;
        }
        let scale = (size_of::<S>() as u64 / 512).max(1);
        let sectors = count.0.saturating_mul(scale).min((u32::MAX >> 2).into()) as u32;
        let record = Record {
            time_us: start,
            first: Lba(first.0.saturating_mul(scale)),
            io_us: (self.now() - start).try_into().unwrap_or(u32::MAX),
            sectors_and_op: (sectors << 2) | op as u32,
        };
        self.requests += 1;
        if let Some(place) = self.ring.get_mut(self.next) {
            *place = record;
            self.next = (self.next + 1) % self.ring.len();
        }
    }
}

impl<D, C> Recorder<'_, D, C> {
    /// Whether the next request would push out the oldest.
    pub fn is_full(&self) -> bool {
        self.requests >= self.ring.len() as u64
    }

    /// Empties the ring. The trace's time runs on.
    pub fn clear(&mut self) {
        (self.next, self.requests) = (0, 0);
    }

    /// The device.
    pub fn device(&self) -> &D {
        &self.device
    }

    /// The device. What is asked of it directly is not recorded.
    pub fn device_mut(&mut self) -> &mut D {
        &mut self.device
    }

    /// Gives the device back.
    pub fn into_device(self) -> D {
        self.device
    }

    fn lost(&self) -> u64 {
        self.requests.saturating_sub(self.ring.len() as u64)
    }

    /// The oldest first.
    fn records(&self) -> impl Iterator<Item = &Record> {
        let (newer, older) = self.ring.split_at(self.next);
        let older = if self.is_full() { older } else { &[] };
        older.iter().chain(newer)
    }
}

/// The requests in the ring, as a native trace.
impl<D, C> fmt::Display for Recorder<'_, D, C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let lost @ 1.. = self.lost() {
            writeln!(f, "# earlier requests lost: {lost}")?;
        }
        writeln!(f, "{HEADER}")?;
        for (time, op, first, sectors, io) in self.records().map(Record::row) {
            writeln!(f, "{time},{op},{first},{sectors},{io}")?;
        }
        Ok(())
    }
}

/// As `Display`. The host does the formatting.
#[cfg(feature = "defmt")]
impl<D, C> defmt::Format for Recorder<'_, D, C> {
    fn format(&self, f: defmt::Formatter<'_>) {
        if let lost @ 1.. = self.lost() {
            defmt::write!(f, "# earlier requests lost: {=u64}\n", lost);
        }
        defmt::write!(f, "{=str}\n", HEADER);
        for (time, op, first, sectors, io) in self.records().map(Record::row) {
            defmt::write!(
                f,
                "{=u64},{=char},{=u64},{=u32},{=u32}\n",
                time,
                op,
                first,
                sectors,
                io
            );
        }
    }
}

impl<D, C> fmt::Debug for Recorder<'_, D, C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Recorder")
            .field("requests", &self.requests)
            .finish_non_exhaustive()
    }
}
