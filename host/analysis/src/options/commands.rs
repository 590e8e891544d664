//! The flags that say which commands a cache may give its driver.

use finufo_measure::{CacheKind, CacheSpec, Size};

const HEADING: &str = "The cache's commands";

/// What the driver can do, and what a cache is to ask of it.
#[derive(Clone, Debug, clap::Args)]
#[group(skip)]
pub struct CommandOptions {
    /// The driver moves several buffers in one command, as with ATA DMA [default, unless the
    /// memory is given]
    #[arg(long, help_heading = HEADING)]
    scatter: bool,

    /// The driver takes a command for each buffer, as most SD drivers do
    #[arg(long, overrides_with = "scatter", help_heading = HEADING)]
    no_scatter: bool,

    /// classic: under write-back, write neighbouring blocks in one command, as the others do
    #[arg(long, help_heading = HEADING)]
    merge_writes: bool,

    /// Under ordered writes, the queue's part of the size [default: 45%, and at most 32K
    /// unless the cache is compact]
    #[arg(long, value_name = "SIZE", help_heading = HEADING)]
    queue: Option<Size>,

    /// Under ordered writes, a flush only keeps the order. A power cut then loses what is in the
    /// queue, even if it was flushed
    #[arg(long, help_heading = HEADING)]
    no_flush_wait: bool,

    /// The most data in one command
    #[arg(long, value_name = "SIZE", help_heading = HEADING)]
    longest_command: Option<Size>,

    /// Merge no writes across a multiple of this size. compact also splits a write that crosses one
    #[arg(long, value_name = "SIZE", help_heading = HEADING)]
    erase_page: Option<Size>,
}

impl CommandOptions {
    /// A cache with these settings, and the paper's for the rest. `scatter` holds if no flag says.
    pub fn cache(&self, kind: CacheKind, scatter: bool) -> CacheSpec {
        CacheSpec {
            scatter: (scatter || self.scatter) && !self.no_scatter,
            merge_writes: self.merge_writes,
            queue: self.queue.map(|size| size.0),
            flush_waits: !self.no_flush_wait,
            longest_command: self.longest_command.map(|size| size.0),
            erase_page: self.erase_page.map(|size| size.0),
            ..CacheSpec::new(kind)
        }
    }
}
