//! Stops compressed data that expands without end.

use std::cell::Cell;
use std::io::{self, Read};
use std::rc::Rc;

use crate::error::Cause;
use crate::limits::{FREE_EXPANSION, MAX_EXPANSION};

/// The bytes that a file's decoders may still yield.
#[derive(Clone)]
pub(super) struct Allowance(Rc<Cell<u64>>);

impl Allowance {
    pub fn new() -> Self {
        Self(Rc::new(Cell::new(FREE_EXPANSION)))
    }

    /// Each byte of `source` adds to the allowance, up to a cap, so that a long honest beginning
    /// cannot pay for an endless tail.
    pub fn earned_by<R: Read>(&self, mut source: R) -> impl Read + use<R> {
        let Self(left) = self.clone();
        ReadBy(move |buffer: &mut [u8]| {
            let count = source.read(buffer).map_err(|it| marked(it, Cause::Read))?;
            left.update(|left| (left + count as u64 * MAX_EXPANSION).min(FREE_EXPANSION));
            Ok(count)
        })
    }

    /// Each byte of `decoder` takes one from the allowance.
    pub fn spent_by<R: Read>(&self, mut decoder: R) -> impl Read + use<R> {
        let Self(left) = self.clone();
        ReadBy(move |buffer: &mut [u8]| {
            let count = decoder.read(buffer).map_err(|it| marked(it, complaint))?;
            let rest = left.get().checked_sub(count as u64);
            left.set(rest.ok_or_else(|| io::Error::other(Cause::ExpandsTooFar))?);
            Ok(count)
        })
    }
}

/// A closure as a reader.
pub(super) struct ReadBy<F>(pub F);

impl<F: FnMut(&mut [u8]) -> io::Result<usize>> Read for ReadBy<F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0(buffer)
    }
}

/// Puts a cause into an error, so that the layers above do not take it for their own.
fn marked(error: io::Error, plain: fn(io::Error) -> Cause) -> io::Error {
    io::Error::new(error.kind(), Cause::inside(error, plain))
}

/// What a decoder's own error means.
fn complaint(error: io::Error) -> Cause {
    // The zstd crate passes on the library's message, but not its code.
    if error.to_string().contains("too much memory") {
        Cause::WindowTooLarge
    } else if error.kind() == io::ErrorKind::OutOfMemory {
        Cause::DictionaryTooLarge
    } else {
        Cause::Damaged(error)
    }
}
