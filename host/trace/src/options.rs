//! The flags that say how to read a trace. Every verb that reads one flattens them.

use std::ops::Range;

use finufo::Lba;

use crate::columns::Columns;
use crate::format::Format;
use crate::limits::SECTOR_BITS;
use crate::units::{SizeUnit, TimeUnit};

const HEADING: &str = "Reading the trace";

/// How to read a trace. The default detects everything.
#[derive(Clone, Debug, Default, clap::Args)]
#[group(skip)]
#[non_exhaustive]
pub struct Options {
    /// The trace's format [default: detected from its content]
    #[arg(long, ignore_case = true, help_heading = HEADING)]
    pub format: Option<Format>,

    /// What a CSV's columns hold, in order (time_ms,op,-,lba,bytes) or by header or number
    /// (lba=Where,op=3)
    #[arg(long, value_name = "LIST", allow_hyphen_values = true, help_heading = HEADING)]
    pub columns: Option<Columns>,

    /// The unit of the trace's times: s, ms, us, 100ns or ns
    #[arg(long, value_name = "UNIT", help_heading = HEADING)]
    pub time_unit: Option<TimeUnit>,

    /// The unit of its addresses: bytes, sectors, or a block size such as 4K
    #[arg(long, value_name = "UNIT", help_heading = HEADING)]
    pub address_unit: Option<SizeUnit>,

    /// The unit of its lengths: bytes, sectors, or a block size such as 4K
    #[arg(long, value_name = "UNIT", help_heading = HEADING)]
    pub length_unit: Option<SizeUnit>,

    /// Keep the latencies of biosnoop, iosnoop, xperf, SYSTOR and vscsi as I/O times, as `analyze`
    /// always does
    #[arg(long, help_heading = HEADING)]
    pub io_times: bool,

    /// Read only this volume of a trace that has several, at its own addresses
    #[arg(long, value_name = "NAME", help_heading = HEADING)]
    pub device: Option<String>,

    /// Read this file of a tar or zip archive that holds several traces
    #[arg(long, value_name = "NAME", help_heading = HEADING)]
    pub member: Option<String>,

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
