//! Which times are modelled and which are measured.

use std::fmt;

use super::Disk;

/// Where the times come from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Timing {
    /// The simulator: a modelled disk, and a CPU that takes no time.
    Simulated(Disk),
    /// The firmware: a modelled disk, and a CPU that runs this many million instructions a second.
    Firmware(Disk, f64),
    /// The firmware on QEMU's own disk, which QEMU may hold to this many commands a second.
    WallClock(Option<u32>),
}

impl Timing {
    /// The disk, if it is modelled.
    pub fn disk(self) -> Option<Disk> {
        match self {
            Self::Simulated(disk) | Self::Firmware(disk, _) => Some(disk),
            Self::WallClock(_) => None,
        }
    }

    /// The CPU's speed, if its instructions are counted.
    pub fn cpu_mips(self) -> Option<f64> {
        match self {
            Self::Firmware(_, mips) => Some(mips),
            _ => None,
        }
    }
}

/// A sentence that says what is modelled and what is measured.
impl fmt::Display for Timing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Simulated(disk) => {
                write!(
                    f,
                    "Disk time is modelled ({disk}). CPU time is not counted."
                )
            }
            Self::Firmware(disk, mips) => write!(
                f,
                "Disk time is modelled ({disk}). CPU time is measured: the firmware's instructions at {mips} MIPS."
            ),
            Self::WallClock(throttle) => {
                f.write_str("All times are measured wall-clock time in QEMU, with no disk model")?;
                if let Some(iops) = throttle {
                    write!(f, "; QEMU throttles the disk to {iops} IOPS")?;
                }
                f.write_str(". They vary from run to run.")
            }
        }
    }
}
