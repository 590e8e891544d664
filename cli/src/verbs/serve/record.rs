//! The trace of `--record`.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use anyhow::{Result, anyhow};
use finufo::Lba;
use finufo_measure::{Completed, Observer};
use finufo_trace::NativeWriter;

use crate::failure::{bad_input, note};

/// Writes down each request. An error ends the trace, but not the service.
#[derive(Default)]
pub struct Recorder {
    trace: Option<NativeWriter<File>>,
    error: Option<io::Error>,
}

impl Recorder {
    pub fn create(path: &Path, image: &Path, swap: Option<Range<Lba>>) -> Result<Self> {
        let identity = |path: &Path| path.metadata().map(|file| (file.dev(), file.ino())).ok();
        let trace = match identity(path) {
            same @ Some(_) if same == identity(image) => Err(io::Error::other("it is the image")),
            _ => File::create(path).and_then(|file| NativeWriter::new(file, swap, true)),
        };
        let refuse = |cause| bad_input(format_args!("cannot record in {path:?}: {cause}"));
        Ok(Self {
            trace: Some(trace.map_err(refuse)?),
            error: None,
        })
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
        if let Some(trace) = &mut self.trace
            && let Err(error) = trace.write(&completed.request)
        {
            note(format_args!("warning: recording has stopped: {error}"));
            (self.trace, self.error) = (None, Some(error));
        }
    }
}
