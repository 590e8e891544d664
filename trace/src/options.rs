//! The flags that say how to read a trace. Every verb that reads one flattens them.

use std::ops::Range;

use finufo::Lba;

use crate::limits::SECTOR_BITS;

const HEADING: &str = "Reading the trace";

/// How to read a trace. The default detects everything.
#[derive(Clone, Debug, Default, clap::Args)]
#[group(skip)]
#[non_exhaustive]
pub struct Options {
    /// Read only this volume of a trace that has several, at its own addresses
    #[arg(long, value_name = "NAME", help_heading = HEADING)]
    pub device: Option<String>,

    /// The sectors of the swap partition, inclusive; overrides the trace's `# swap:` line
    #[arg(long, value_name = "FIRST-LAST", value_parser = swap_range, help_heading = HEADING)]
    pub swap: Option<Range<Lba>>,
}

/// Parses the inclusive `FIRST-LAST`.
pub(crate) fn swap_range(text: &str) -> Result<Range<Lba>, String> {
    let sector = |text: &str| text.trim().parse::<u64>().ok();
    let ends = text.split_once(['-', '\u{2013}']);
    match ends.map(|(first, last)| (sector(first), sector(last))) {
        Some((Some(first), Some(last))) if first > last => {
            Err("the swap range ends before it begins".to_owned())
        }
        Some((Some(_), Some(last))) if last >> SECTOR_BITS != 0 => Err(format!(
            "the swap range ends past the limit of 2^{SECTOR_BITS} sectors"
        )),
        Some((Some(first), Some(last))) => Ok(Lba(first)..Lba(last + 1)),
        _ => Err("a swap range is two sector numbers, such as 52360-76159".to_owned()),
    }
}
