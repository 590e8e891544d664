//! A progress bar on stderr, for a terminal and a run that is long enough to wonder about.

use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressStyle};

/// Work that ends sooner than this draws nothing.
const PATIENCE: Duration = Duration::from_millis(500);

/// The requests between two looks at the bar.
const STRIDE: u64 = 1 << 12;

/// Counts requests, from any number of threads. It wipes its bar when it is dropped.
pub(crate) struct Progress(ProgressBar);

impl Progress {
    pub fn new(what: &'static str, requests: u64) -> Self {
        let style = ProgressStyle::with_template("{msg} {wide_bar} {percent:>3}%, {eta} left");
        let bar = ProgressBar::with_draw_target(Some(requests), ProgressDrawTarget::hidden())
            .with_style(style.expect("the template is valid"))
            .with_message(what)
            .with_finish(ProgressFinish::AndClear);
        Self(bar)
    }

    /// Counts the items of `requests` as they are taken.
    pub fn watch<I: Iterator>(&self, requests: I) -> impl Iterator<Item = I::Item> {
        let mut taken = 0u64;
        requests.inspect(move |_| {
            taken += 1;
            if taken.is_multiple_of(STRIDE) {
                self.stride();
            }
        })
    }

    #[cold]
    fn stride(&self) {
        if self.0.is_hidden() && self.0.elapsed() > PATIENCE {
            self.0.set_draw_target(ProgressDrawTarget::stderr());
        }
        self.0.inc(STRIDE);
    }
}
