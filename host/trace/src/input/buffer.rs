//! The bytes of a trace, behind a buffer of fixed size whose first filling serves for detection.

use std::fs::File;
use std::io::{Cursor, Read, Seek, Write};

use super::expansion::Allowance;
use crate::builder::Builder;
use crate::error::{Cause, Parsed, Place};

/// Several times the longest line or record.
const BUFFER_BYTES: usize = 256 << 10;

pub(crate) struct Input<'a> {
    source: Box<dyn Read + 'a>,
    pub(super) buffer: Vec<u8>,
    /// Whether the source has nothing beyond the buffer.
    pub(super) at_end: bool,
    pub(super) lines_read: u64,
    /// The last of those lines that was neither empty nor a comment.
    pub(super) last_content: u64,
    /// Whether a line over the limit is passed over, and not refused.
    pub skips_long_lines: bool,
    /// That of the compressed file or the archive that these bytes come out of.
    pub(super) allowance: Option<Allowance>,
    /// Lines for stderr on what was undone to get at them.
    pub notes: Vec<String>,
}

impl<'a> Input<'a> {
    pub fn new(source: impl Read + 'a) -> Parsed<Self> {
        let mut input = Self {
            source: Box::new(source),
            buffer: Vec::with_capacity(BUFFER_BYTES),
            at_end: false,
            lines_read: 0,
            last_content: 0,
            skips_long_lines: false,
            allowance: None,
            notes: Vec::new(),
        };
        input.advance(0)?;
        Ok(input)
    }

    /// The start of the input.
    pub fn head(&self) -> &[u8] {
        &self.buffer
    }

    /// Drops all but the head, which is enough to tell whether it is a trace.
    pub fn only_head(mut self) -> Self {
        self.at_end = true;
        self
    }

    /// Calls `each` on every record of a binary format.
    #[inline(always)]
    pub fn for_each_record(
        mut self,
        builder: &mut Builder,
        size: usize,
        mut each: impl FnMut(&[u8], &mut Builder) -> Parsed<()>,
    ) -> Parsed<()> {
        let mut number = 1;
        loop {
            for record in self.buffer.chunks_exact(size) {
                builder.place = Some(Place::Record(number));
                each(record, builder)?;
                number += 1;
            }
            builder.place = Some(Place::Record(number));
            match (self.at_end, self.buffer.len() % size) {
                (true, 0) => return Ok(()),
                (true, left) => return Err(Cause::Truncated(left, size).into()),
                (false, left) => self.advance(self.buffer.len() - left)?,
            }
        }
    }

    /// Drops the first `used` bytes and fills the buffer again.
    pub fn advance(&mut self, used: usize) -> Parsed<()> {
        self.buffer.drain(..used);
        let room = BUFFER_BYTES - self.buffer.len();
        let mut source = self.source.by_ref().take(room as u64);
        let read = source.read_to_end(&mut self.buffer);
        let cause = |error| Cause::inside(error, Cause::Read);
        self.at_end = read.map_err(cause)? < room;
        Ok(())
    }

    /// All of the input again, for a decoder to read.
    pub fn into_reader(self) -> impl Read + 'a {
        // A terminal would be asked for its end of file twice.
        let more = if self.at_end { 0 } else { u64::MAX };
        Cursor::new(self.buffer).chain(self.source.take(more))
    }

    /// Copies all of the input to an unlinked file.
    pub fn into_temp_file(mut self) -> Parsed<File> {
        let mut file = tempfile::tempfile().map_err(Cause::TempFile)?;
        loop {
            file.write_all(&self.buffer).map_err(Cause::TempFile)?;
            if self.at_end {
                file.rewind().map_err(Cause::TempFile)?;
                return Ok(file);
            }
            self.advance(self.buffer.len())?;
        }
    }

    /// All of the input again, with the allowance for what it unpacks to. Only the outermost layer earns any, so
    /// layers within layers expand no further than one.
    pub(super) fn into_packed(mut self) -> (Box<dyn Read + 'a>, Allowance) {
        match self.allowance.take() {
            Some(allowance) => (Box::new(self.into_reader()), allowance),
            None => {
                let allowance = Allowance::new();
                (Box::new(allowance.earned_by(self.into_reader())), allowance)
            }
        }
    }
}
