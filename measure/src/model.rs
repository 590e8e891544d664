//! How long a disk takes. QEMU's disk has no arm and no platter, so these models supply them.

use finufo::{Costs, Lba, Sectors};
use serde::{Deserialize, Serialize};
use strength_reduce::StrengthReducedU64 as Divisor;

use crate::{Flash, Nanos, Stalls};

const MICROSECOND: u64 = Nanos::from_micros(1).0;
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
    pub const SD: Self = Self::Flash(Flash::SD);

    /// Its costs and stalls, if it is a card.
    pub fn card(&self) -> Option<Flash> {
        match self {
            Self::Flash(card) => Some(*card),
            _ => None,
        }
    }

    /// Its stalls, if it is a card that has any.
    pub fn stalls(&self) -> Option<Stalls> {
        self.card()?.stalls
    }

    /// All that a cache is told of this disk. It decides how far to read ahead, so these are a read's.
    pub fn costs(&self) -> Costs {
        let (command, sector) = self.cost_terms();
        Costs::new(command, sector)
    }

    /// What a command and what a sector cost, as [`Costs::new`] takes them.
    ///
    /// The unit is a microsecond if both are whole ones, and otherwise as fine as fits.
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
        let whole = [command, sector].map(|cost| cost.0.is_multiple_of(MICROSECOND)) == [true; 2];
        let finest = command.max(sector).0 / u64::from(u32::MAX) + 1;
        let unit = finest.max(if whole { MICROSECOND } else { 1 });
        ((command.0 / unit) as u32, (sector.0 / unit) as u32)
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
    // Every command divides by these, and the next one waits for the answer.
    rpm: Divisor,
    track: Divisor,
    cylinder_size: Divisor,
    pub cylinder: u64,
}

impl Mechanism {
    pub fn new(disk: Rotating, capacity: Sectors) -> Self {
        let cylinders = capacity.0.div_ceil(disk.cylinder_size().0);
        let stretch = (cylinders as f64 / f64::from(disk.cylinders)).max(1.0);
        Self {
            disk,
            seek: disk.seek.0 as f64 / libm::sqrt(stretch),
            rpm: Divisor::new(disk.rpm.into()),
            track: Divisor::new(disk.track.into()),
            cylinder_size: Divisor::new(disk.cylinder_size().0),
            cylinder: 0,
        }
    }

    /// Runs a command that is issued at `now`, and returns when it ends.
    #[inline(always)]
    pub fn run(&mut self, now: Nanos, first: Lba, mut count: Sectors) -> Nanos {
        let size = self.cylinder_size;
        let (mut cylinder, mut offset) = Divisor::div_rem(first.0, size);
        let mut now = now + self.disk.overhead;
        while count.0 > 0 {
            let here = count.min(Sectors(size.get() - offset));
            now += self.seek_to(cylinder);
            now = self.transfer(now, offset % self.track, here);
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

    /// Waits for `sector` of a track, and returns when `count` sectors have passed.
    #[inline]
    fn transfer(&self, now: Nanos, sector: u64, count: Sectors) -> Nanos {
        // A full turn is an angle of `MINUTE`, so the platter turns by `rpm` every nanosecond.
        let rpm = self.rpm.get();
        let [from, to] = [sector, sector + count.0].map(|sector| sector * MINUTE / self.track);
        let left_this_minute = (MINUTE - now.0 % MINUTE) * rpm;
        let wait = (from + left_this_minute) % MINUTE;
        now + Nanos((to - from + wait) / self.rpm)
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
    fn a_transfer_ends_where_counting_sectors_from_time_zero_says() {
        for (rpm, track) in [
            (3_600, 34),
            (7_200, 2_000),
            (60, 3_333_333),
            (200_000_000, 1),
        ] {
            let shape = Rotating {
                rpm,
                track,
                ..Rotating::SMD
            };
            let disk = Mechanism::new(shape, Layout::WORKSTATION_CAPACITY);
            let (track, minute) = (u128::from(track), u128::from(MINUTE));
            let a_minute = u128::from(rpm) * track;
            let end_of = |sectors: u128| (sectors * minute / a_minute) as u64;
            for passed in (0..1_000).map(|step| step * 104_729) {
                let (sector, count) = (passed / 3 % track, 1 + passed % 65_536);
                // A nanosecond decides between no wait and a whole turn.
                let edge = end_of(passed * track + sector);
                for now in [edge, edge + 1, end_of(passed)] {
                    let next = (u128::from(now) * a_minute).div_ceil(minute);
                    let first = next + (sector + track - next % track) % track;
                    let end = disk.transfer(Nanos(now), sector as u64, Sectors(count as u64));
                    assert_eq!(end.0, end_of(first + count), "{shape:?} at {now}");
                }
            }
        }
    }

    #[test]
    fn the_platter_keeps_its_phase_for_years() {
        let year = Nanos::SECOND.times(365 * 86_400);
        assert_ends_after(smd().run(year, Lba(5), Sectors(1)) - year, 6.0);
    }
}
