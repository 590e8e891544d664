//! The host's end of the serial console: a thread that copies it out and keeps its last lines.

use std::collections::VecDeque;
use std::io::{self, Read, Write};
use std::os::unix::net::UnixStream;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, JoinHandle};

const KEPT_BYTES: usize = 4096;
const KEPT_LINES: usize = 8;

pub(crate) struct Console {
    spoke: Arc<AtomicBool>,
    reader: Option<JoinHandle<Transcript>>,
}

/// What is left when the console has closed.
#[derive(Default)]
pub(crate) struct Transcript {
    tail: VecDeque<u8>,
    /// Why the sink stopped taking output, if it did.
    pub sink_error: Option<io::Error>,
}

impl Console {
    pub fn new(source: UnixStream, sink: Box<dyn Write + Send>) -> Self {
        let spoke = Arc::new(AtomicBool::new(false));
        Self {
            spoke: Arc::clone(&spoke),
            reader: Some(thread::spawn(move || copy(source, sink, &spoke))),
        }
    }

    /// Whether anything has been printed since the last call.
    pub fn has_spoken(&self) -> bool {
        self.spoke.swap(false, Ordering::Relaxed)
    }

    /// Waits for the rest of the output. QEMU must have ended.
    pub fn close(&mut self) -> Transcript {
        let transcript = self.reader.take().and_then(|reader| reader.join().ok());
        transcript.unwrap_or_default()
    }
}

impl Transcript {
    pub fn last_lines(mut self) -> Vec<String> {
        let text = String::from_utf8_lossy(self.tail.make_contiguous());
        let lines: Vec<_> = text.lines().filter(|line| !line.is_empty()).collect();
        let last = &lines[lines.len().saturating_sub(KEPT_LINES)..];
        last.iter().map(|&line| line.into()).collect()
    }
}

fn copy(mut source: UnixStream, mut sink: Box<dyn Write + Send>, spoke: &AtomicBool) -> Transcript {
    let mut transcript = Transcript::default();
    let mut buffer = [0; KEPT_BYTES];
    loop {
        let bytes = match source.read(&mut buffer) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
            Ok(0) | Err(_) => return transcript,
            Ok(count) => &buffer[..count],
        };
        spoke.store(true, Ordering::Relaxed);
        if transcript.sink_error.is_none() {
            transcript.sink_error = sink.write_all(bytes).and_then(|()| sink.flush()).err();
        }
        let tail = &mut transcript.tail;
        tail.extend(bytes);
        tail.drain(..tail.len().saturating_sub(KEPT_BYTES));
    }
}
