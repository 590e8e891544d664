//! A trace that is written as its requests happen.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::unix::fs::FileTypeExt;
use std::path::Path;

use anyhow::{Result, anyhow};
use finufo::Lba;
use finufo_measure::{Completed, Observer, Request};
use finufo_trace::NativeWriter;

use finufo_trace::failure::{bad_input, note};

/// Writes down each request. An error ends the trace, but not the work that it records.
#[derive(Default)]
pub struct Recorder {
    trace: Option<NativeWriter<File>>,
    error: Option<io::Error>,
}

impl Recorder {
    /// Refuses a file that holds anything: it may be the image, or a trace that cannot be made again.
    pub fn create(path: &Path, swap: Option<Range<Lba>>, with_io_times: bool) -> Result<Self> {
        let file = File::options().append(true).create(true).open(path);
        let trace = file.and_then(|file| match file.metadata()? {
            found if found.len() > 0 || found.file_type().is_block_device() => {
                Err(io::Error::other("it exists, and is never overwritten"))
            }
            _ => NativeWriter::new(file, swap, with_io_times),
        });
        let refuse = |cause| bad_input(format_args!("cannot record in {path:?}: {cause}"));
        Ok(Self {
            trace: Some(trace.map_err(refuse)?),
            error: None,
        })
    }

    pub fn write(&mut self, request: &Request) {
        if let Some(trace) = &mut self.trace
            && let Err(error) = trace.write(request)
        {
            note(format_args!("warning: recording has stopped: {error}"));
            (self.trace, self.error) = (None, Some(error));
        }
    }

    pub fn finish(self) -> Result<()> {
        let error = self.error.or_else(|| self.trace?.finish().err());
        error.map_or(Ok(()), |cause| {
            Err(anyhow!("the recorded trace is cut short: {cause}"))
        })
    }
}

impl Observer for Recorder {
    fn request(&mut self, completed: &Completed) {
        self.write(&completed.request);
    }
}
