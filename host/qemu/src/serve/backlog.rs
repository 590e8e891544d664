//! What a write-back cache has yet to write, and the progress of a long flush.

use std::time::{Duration, Instant};

use finufo::Sectors;
use finufo_measure::Size;
use indicatif::HumanBytes;

use finufo_trace::failure::note;

const BETWEEN_REPORTS: Duration = Duration::from_secs(5);

/// An upper bound, because a dirty block counts whole.
#[derive(Default)]
pub(super) struct Backlog {
    dirty_bytes: u64,
    /// By the flush in progress.
    written_bytes: u64,
    reported: Option<Instant>,
}

impl Backlog {
    pub fn of(dirty: Sectors) -> Self {
        Self {
            dirty_bytes: Size(dirty).bytes(),
            ..Self::default()
        }
    }

    pub fn is_empty(&self) -> bool {
        self.left().0 == 0
    }

    /// Notes how much a flush has written so far, and tells the user now and then.
    pub fn drain(&mut self, written_bytes: u64) {
        self.written_bytes = written_bytes;
        if (self.reported).is_none_or(|at| at.elapsed() >= BETWEEN_REPORTS) {
            self.reported = Some(Instant::now());
            let (written, left) = (HumanBytes(written_bytes), self.left());
            note(format_args!(
                "Flushing: {written} written, up to {left} left."
            ));
        }
    }

    /// What is lost if the machine goes off now.
    pub fn loss(&self) -> Option<String> {
        let left = self.left();
        (!self.is_empty()).then(|| {
            format!("up to {left} of acknowledged writes are lost, never written to the image")
        })
    }

    fn left(&self) -> HumanBytes {
        HumanBytes(self.dirty_bytes.saturating_sub(self.written_bytes))
    }
}
