//! The two directions of a connection. Numbers on it are big-endian.

use std::io::{self, BufRead, ErrorKind, Read, Write};

pub(crate) struct Wire<'a> {
    pub input: &'a mut dyn BufRead,
    pub output: &'a mut dyn Write,
}

impl Wire<'_> {
    /// Waits for the next message, and returns whether the client has left instead.
    pub fn has_ended(&mut self) -> io::Result<bool> {
        loop {
            match self.input.fill_buf() {
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                waiting => return waiting.map(<[u8]>::is_empty),
            }
        }
    }

    /// Reads `length` bytes and keeps none.
    pub fn skip(&mut self, length: u32) -> io::Result<()> {
        let mut rest = Read::take(&mut self.input, length.into());
        io::copy(&mut rest, &mut io::sink())?;
        match rest.limit() {
            0 => Ok(()),
            _ => Err(ErrorKind::UnexpectedEof.into()),
        }
    }

    /// Sends one message.
    pub fn send(&mut self, fields: &[&[u8]]) -> io::Result<()> {
        for field in fields {
            self.output.write_all(field)?;
        }
        self.output.flush()
    }
}
