//! What can go wrong with a drive.

use alloc::format;
use alloc::string::String;

use derive_more::Display;
use finufo::{Lba, Sectors};

/// Which way data moves.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Display)]
#[display(rename_all = "lowercase")]
pub enum Direction {
    /// From the drive.
    Read,
    /// To the drive.
    Write,
}

/// A request that failed, retries and all.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    /// A read or a write failed somewhere in these sectors.
    #[error("cannot {direction} {}: {fault}", span(*first, *count))]
    Transfer {
        /// Which of the two.
        direction: Direction,
        /// The first sector of the command that failed.
        first: Lba,
        /// That command's length.
        count: Sectors,
        /// The last attempt's fault.
        fault: Fault,
    },
    /// A flush failed.
    #[error("cannot flush the disk: {0}")]
    Flush(Fault),
    /// A drive is there, but cannot be used.
    #[error("cannot use the disk: {0}")]
    Probe(Fault),
}

/// Why a command failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Fault {
    /// It was never sent, because it reaches past the last sector.
    #[error("the disk has only {0} sectors")]
    PastTheEnd(Sectors),
    /// The drive reported an error.
    #[error("{} (status {status:#04x}, error {error:#04x})", meaning(*error))]
    Drive {
        /// Its status register.
        status: u8,
        /// Its error register.
        error: u8,
    },
    /// The drive did not finish in time.
    #[error("the drive timed out")]
    Timeout,
    /// The drive has stopped answering.
    #[error("the drive is not ready")]
    NotReady,
    /// The drive wanted to move more or less data than the command asked for.
    #[error("the drive moved the wrong amount of data")]
    Length,
    /// The bus master could not reach memory.
    #[error("the DMA transfer failed")]
    BusMaster,
    /// The drive lacks something that the driver needs.
    #[error("the drive has no {0}")]
    Lacks(&'static str),
}

fn meaning(error: u8) -> &'static str {
    const BITS: [(u8, &str); 4] = [
        (1 << 7, "the data was damaged on the cable"),
        (1 << 6, "the data is unreadable"),
        (1 << 4, "the sector was not found"),
        (1 << 2, "the drive aborted the command"),
    ];
    let known = BITS.iter().find(|(bit, _)| error & bit != 0);
    known.map_or("the drive failed", |(_, meaning)| meaning)
}

fn span(first: Lba, count: Sectors) -> String {
    match count {
        Sectors(1) => format!("sector {first}"),
        _ => format!("sectors {first}-{}", first + (count - Sectors(1))),
    }
}
