//! How long a disk takes. QEMU's disk has no arm and no platter, so these models supply them.

use finufo::{Costs, Lba, Sectors};
use serde::{Deserialize, Serialize};

use crate::Nanos;

const MINUTE: u64 = 60 * Nanos::SECOND.0;

/// The timing of a disk.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum DiskModel {
    /// An arm over turning platters.
    Rotating(Rotating),
    /// No moving parts.
    Flash(Flash),
    /// No model: a command takes as long as the device does, on the running clock.
    Raw,
}

/// A disk with the same number of sectors on every track, no skew and no cache of its own.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Rotating {
    /// Revolutions a minute.
    pub rpm: u32,
    /// Sectors on a track.
    pub track: u32,
    /// Tracks in a cylinder.
    pub heads: u32,
    /// Cylinders in a full stroke. A larger disk packs more into the same stroke.
    pub cylinders: u32,
    /// What every command takes before it seeks.
    pub overhead: Nanos,
    /// The fixed part of a seek.
    pub settle: Nanos,
    /// A seek adds this times the square root of the cylinders that it crosses.
    pub seek: Nanos,
}

/// A disk that costs so much a command and so much a sector.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Flash {
    /// What every command takes.
    pub command: Nanos,
    /// What each sector adds.
    pub sector: Nanos,
}

impl DiskModel {
    /// The 8-inch drive of the 1987 workstation.
    pub const SMD: Self = Self::Rotating(Rotating::SMD);

    /// A 1 TB desktop drive.
    pub const HDD: Self = Self::Rotating(Rotating {
        rpm: 7_200,
        track: 2_000,
        heads: 4,
        cylinders: 250_000,
        overhead: Nanos::from_millis(0.1),
        settle: Nanos::from_millis(0.8),
        seek: Nanos::from_millis(0.03),
    });

    /// An SD card on a 12.5 MB/s bus.
    pub const SD: Self = Self::Flash(Flash {
        command: Nanos::from_millis(0.5),
        sector: Nanos::from_millis(0.04),
    });

    /// All that an adaptive cache is told of this disk.
    pub fn costs(&self) -> Costs {
        let (command, sector) = self.cost_terms();
        Costs::new(command, sector)
    }

    /// What a command and what a sector cost, as [`Costs::new`] takes them.
    pub fn cost_terms(&self) -> (u32, u32) {
        let (command, sector) = match self {
            Self::Rotating(disk) => {
                // A command that only carries on from the last one waits a whole revolution.
                let revolution = MINUTE / u64::from(disk.rpm);
                (
                    disk.overhead + Nanos(revolution),
                    Nanos(revolution / u64::from(disk.track)),
                )
            }
            Self::Flash(disk) => (disk.command, disk.sector),
            // QEMU's own disk: a DMA command takes about 0.1 ms, almost whatever its length.
            Self::Raw => (Nanos::from_micros(100), Nanos(500)),
        };
        let scale = command.max(sector).0 / u64::from(u32::MAX) + 1;
        ((command.0 / scale) as u32, (sector.0 / scale) as u32)
    }
}

impl Rotating {
    /// The geometry and speed are the paper's. The overhead and the seek curve are assumed.
    pub const SMD: Self = Self {
        rpm: 3_600,
        track: 34,
        heads: 7,
        cylinders: 573,
        overhead: Nanos::from_millis(0.2),
        settle: Nanos::from_millis(3.47),
        seek: Nanos::from_millis(1.53),
    };

    /// The most sectors that may pass a head in a minute, so that times stay exact in 64 bits.
    pub const MAX_SECTORS_A_MINUTE: u64 = 200_000_000;

    /// The sectors in a cylinder.
    pub fn cylinder_size(&self) -> Sectors {
        Sectors(u64::from(self.track) * u64::from(self.heads))
    }

    /// The cylinder of `lba`.
    pub fn cylinder_of(&self, lba: Lba) -> u64 {
        lba.0 / self.cylinder_size().0
    }
}

/// The moving parts of a [`Rotating`] disk. Sector 0 comes under the head at time zero.
pub(crate) struct Mechanism {
    disk: Rotating,
    /// Nanoseconds for the square root of a cylinder, on this disk's stroke.
    seek: f64,
    sectors_a_minute: u64,
    cylinder: u64,
}

impl Mechanism {
    pub fn new(disk: Rotating, capacity: Sectors) -> Self {
        let cylinders = capacity.0.div_ceil(disk.cylinder_size().0);
        let stretch = (cylinders as f64 / f64::from(disk.cylinders)).max(1.0);
        Self {
            disk,
            seek: disk.seek.0 as f64 / libm::sqrt(stretch),
            sectors_a_minute: u64::from(disk.rpm) * u64::from(disk.track),
            cylinder: 0,
        }
    }

    /// Runs a command that is issued at `now`, and returns when it ends.
    #[inline(always)]
    pub fn run(&mut self, now: Nanos, first: Lba, mut count: Sectors) -> Nanos {
        let size = self.disk.cylinder_size().0;
        let (mut cylinder, mut offset) = (first.0 / size, first.0 % size);
        let mut now = now + self.disk.overhead;
        while count.0 > 0 {
            let here = count.min(Sectors(size - offset));
            now += self.seek_to(cylinder);
            now = self.transfer(now, offset, here);
            (cylinder, offset, count) = (cylinder + 1, 0, count - here);
        }
        now
    }

    #[inline]
    fn seek_to(&mut self, cylinder: u64) -> Nanos {
        match core::mem::replace(&mut self.cylinder, cylinder).abs_diff(cylinder) {
            0 => Nanos::ZERO,
            // Both fit, and signed numbers go to and from floats in one instruction.
            distance => {
                let travel = self.seek * libm::sqrt(distance as i64 as f64);
                self.disk.settle + Nanos(travel as i64 as u64)
            }
        }
    }

    /// Waits for the sector at `offset` in the cylinder, and returns when `count` have passed.
    #[inline]
    fn transfer(&self, now: Nanos, offset: u64, count: Sectors) -> Nanos {
        // A minute is a whole number of revolutions, so counting from its start loses nothing.
        let into_minute = now.0 % MINUTE;
        let track = u64::from(self.disk.track);
        let next = (into_minute * self.sectors_a_minute).div_ceil(MINUTE);
        let wait = (offset + self.sectors_a_minute - next) % track;
        let done = (next + wait + count.0) * MINUTE / self.sectors_a_minute;
        Nanos(now.0 - into_minute) + Nanos(done)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Layout;

    const SECTOR_MS: f64 = 1000.0 / 60.0 / 34.0;

    fn smd() -> Mechanism {
        Mechanism::new(Rotating::SMD, Layout::WORKSTATION_CAPACITY)
    }

    #[track_caller]
    fn assert_ends_after(end: Nanos, sector_times: f64) {
        let expected = sector_times * SECTOR_MS;
        assert!(
            (end.millis() - expected).abs() < 1e-5,
            "{end:?} is not {expected} ms"
        );
    }

    #[test]
    fn a_command_waits_for_its_sector_and_head_switches_are_free() {
        assert_ends_after(smd().run(Nanos::ZERO, Lba(5), Sectors(1)), 6.0);
        assert_ends_after(smd().run(Nanos::ZERO, Lba(34 + 30), Sectors(10)), 40.0);
    }

    #[test]
    fn the_overhead_costs_the_next_sector_a_revolution() {
        let mut disk = smd();
        let end = disk.run(Nanos::ZERO, Lba(5), Sectors(1));
        assert_ends_after(disk.run(end, Lba(6), Sectors(1)), 6.0 + 34.0 + 1.0);
    }

    #[test]
    fn a_seek_follows_the_curve() {
        // 0.2 + 3.47 + 1.53 * 10 = 18.97 ms, which is 38.7 sector times.
        assert_ends_after(smd().run(Nanos::ZERO, Lba(100 * 238 + 5), Sectors(1)), 40.0);
        assert_ends_after(smd().run(Nanos::ZERO, Lba(100 * 238 + 4), Sectors(1)), 73.0);
    }

    #[test]
    fn crossing_a_cylinder_seeks_and_waits_again() {
        assert_ends_after(
            smd().run(Nanos::ZERO, Lba(236), Sectors(5)),
            34.0 + 34.0 + 3.0,
        );
    }

    #[test]
    fn a_larger_disk_keeps_the_full_stroke() {
        let mut large =
            Mechanism::new(Rotating::SMD, Sectors(Layout::WORKSTATION_CAPACITY.0 * 100));
        assert!(large.seek_to(57_300).0.abs_diff(smd().seek_to(573).0) <= 1);
    }

    #[test]
    fn the_platter_keeps_its_phase_for_years() {
        let year = Nanos::SECOND.times(365 * 86_400);
        assert_ends_after(smd().run(year, Lba(5), Sectors(1)) - year, 6.0);
    }
}
