//! What every job is given: the clock and the disks.

use alloc::boxed::Box;
use alloc::collections::VecDeque;

use finufo_drivers::ata::{self, Drive, Transfer};
use finufo_drivers::pc::console::Console;
use finufo_drivers::pc::ide::{self, Ide};
use finufo_link::{Cpu, Failure, Setup};

use crate::clock::CpuClock;

/// A hard disk, behind the ATA driver.
pub type Disk = Drive<Ide>;

pub struct Platform {
    pub clock: &'static CpuClock,
    /// From the primary master to the secondary slave.
    disks: VecDeque<Disk>,
}

impl Platform {
    /// Starts the clock and finds the disks, and logs them.
    ///
    /// # Safety
    ///
    /// Call it once: it takes the IDE controller.
    pub unsafe fn new(setup: Setup) -> Result<Self, Failure> {
        const PLACES: [&str; 4] = [
            "primary master",
            "primary slave",
            "secondary master",
            "secondary slave",
        ];
        let transfer = match setup.pio {
            true => Transfer::Pio,
            false => Transfer::Dma,
        };
        // SAFETY: the caller calls this once.
        let channels = unsafe { ide::channels() }.into_iter();
        let drives = channels.flat_map(|channel| ata::probe(channel, transfer));
        let mut disks = VecDeque::new();
        for (place, drive) in PLACES.into_iter().zip(drives) {
            let drive = drive.map_err(|error| Failure::new(format_args!("{place}: {error}")))?;
            if let Some(disk) = drive {
                Console.line(format_args!(
                    "{place}: {}, {}",
                    disk.identity(),
                    disk.transfer()
                ));
                disks.push_back(disk);
            }
        }
        let clock = match setup.cpu {
            Cpu::Mips(mips) => CpuClock::counting_instructions(Cpu::ICOUNT_SHIFT, mips),
            Cpu::WallClock => CpuClock::real_time()
                .ok_or_else(|| Failure::new("the machine has no HPET to set the clock by"))?,
        };
        Ok(Self {
            clock: Box::leak(Box::new(clock)),
            disks,
        })
    }

    /// The first disk that has not been taken yet.
    pub fn take_disk(&mut self) -> Result<Disk, Failure> {
        let disk = self.disks.pop_front();
        disk.ok_or_else(|| Failure::new("no disk was found on the IDE controller"))
    }
}
