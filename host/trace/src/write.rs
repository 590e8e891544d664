//! Writes traces.

use std::io::{self, BufWriter, Write};
use std::ops::Range;
use std::str::FromStr;

use finufo::Lba;
use finufo_measure::{Op, Request};

use crate::trace::Trace;
use crate::units::bytes_in;

/// How the native format writes an operation.
pub fn op_letter(op: Op) -> char {
    match op {
        Op::Read => 'R',
        Op::Write => 'W',
        Op::Flush => 'F',
    }
}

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
        self.field("", request.time.micros())?;
        self.out.write_all(&[b',', op_letter(request.op) as u8])?;
        self.field(",", request.first.0)?;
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

/// The name of the file or device that a fio iolog is aimed at.
#[derive(Clone, Debug)]
pub struct IologFile(String);

impl FromStr for IologFile {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        if name.contains(char::is_whitespace) || !(1..=255).contains(&name.len()) {
            return Err("fio needs a name of 1 to 255 bytes with no spaces");
        }
        Ok(Self(name.to_owned()))
    }
}

impl Trace {
    /// Writes the whole trace in the native format. Loading that gives the same trace.
    pub fn write_native(&self, out: impl Write) -> io::Result<()> {
        let mut writer = NativeWriter::new(out, self.swap(), self.has_io_times)?;
        for request in self.requests() {
            writer.write(&request)?;
        }
        writer.finish()
    }

    /// Writes the whole trace as a fio iolog of version 3, which has no swap range or I/O times.
    pub fn write_iolog(&self, out: impl Write, IologFile(file): &IologFile) -> io::Result<()> {
        let mut out = BufWriter::new(out);
        writeln!(out, "fio version 3 iolog\n0 {file} add\n0 {file} open")?;
        let mut time = 0;
        for request in self.requests() {
            let action = match request.op {
                Op::Read => "read",
                Op::Write => "write",
                Op::Flush => "sync",
            };
            let (offset, bytes) = (bytes_in(request.first.0), bytes_in(request.sectors.0));
            time = request.time.micros();
            writeln!(out, "{time} {file} {action} {offset} {bytes}")?;
        }
        writeln!(out, "{time} {file} close")?;
        out.flush()
    }
}
