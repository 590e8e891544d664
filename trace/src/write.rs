//! Writes traces.

use std::io::{self, BufWriter, Write};
use std::ops::Range;

use finufo::Lba;
use finufo_measure::{Op, Request};

use crate::Trace;

/// Writes the native format a request at a time, through a buffer of its own.
pub struct NativeWriter<W: Write> {
    out: BufWriter<W>,
    with_io_times: bool,
}

impl<W: Write> NativeWriter<W> {
    /// Writes the header, which has an `io_us` column if `with_io_times`.
    pub fn new(out: W, swap: Option<Range<Lba>>, with_io_times: bool) -> io::Result<Self> {
        let mut out = BufWriter::new(out);
        if let Some(swap) = swap.filter(|swap| !swap.is_empty()) {
            writeln!(out, "# swap: {}-{}", swap.start, swap.end.0 - 1)?;
        }
        let io_column = if with_io_times { ",io_us" } else { "" };
        writeln!(out, "time_us,op,lba,sectors{io_column}")?;
        Ok(Self { out, with_io_times })
    }

    /// Writes one row, with its times rounded down to microseconds.
    pub fn write(&mut self, request: &Request) -> io::Result<()> {
        let op = match request.op {
            Op::Read => ",R,",
            Op::Write => ",W,",
            Op::Flush => ",F,",
        };
        self.field("", request.time.micros())?;
        self.field(op, request.first.0)?;
        self.field(",", request.sectors.0)?;
        if self.with_io_times {
            self.field(",", request.io.micros())?;
        }
        self.out.write_all(b"\n")
    }

    /// Flushes the buffer. Dropping the writer does so too, but hides any error.
    pub fn finish(mut self) -> io::Result<()> {
        self.out.flush()
    }

    fn field(&mut self, before: &str, number: u64) -> io::Result<()> {
        self.out.write_all(before.as_bytes())?;
        self.out
            .write_all(itoa::Buffer::new().format(number).as_bytes())
    }
}

impl Trace {
    /// Writes the whole trace in the native format. Loading that gives the same trace.
    pub fn write_native(&self, out: impl Write) -> io::Result<()> {
        let mut writer = NativeWriter::new(out, self.swap(), self.has_io_times())?;
        for request in self.requests() {
            writer.write(&request)?;
        }
        writer.finish()
    }
}
