//! The flags that say what the firmware runs on: its disk, its CPU and its driver's mode.

use anyhow::Result;
use finufo_link::Cpu;
use finufo_measure::DiskModel;

use finufo_analysis::options::{DiskOptions, Timing};
use finufo_qemu::Machine;
use finufo_trace::failure::bad_input;

const HEADING: &str = "The machine";

/// `--disk` and its parameters, and the settings that only the firmware has.
#[derive(Clone, Debug, clap::Args)]
#[group(skip)]
pub struct MachineOptions {
    #[command(flatten)]
    disk: DiskOptions,

    /// The CPU's speed, in million instructions a second [default: 1]
    #[arg(long, value_name = "MIPS", value_parser = mips, help_heading = HEADING)]
    cpu_mips: Option<f64>,

    /// With --disk raw: have QEMU hold its disk to this many commands a second
    #[arg(long, value_name = "IOPS", value_parser = clap::value_parser!(u32).range(1..), help_heading = HEADING)]
    throttle: Option<u32>,

    /// Move data by PIO, not DMA
    #[arg(long, help_heading = HEADING)]
    pio: bool,
}

fn mips(text: &str) -> Result<f64, &'static str> {
    let mips = text.trim().parse().ok();
    mips.filter(|mips| (0.01..=1e6).contains(mips))
        .ok_or("a speed is 0.01 to 1000000 MIPS")
}

impl MachineOptions {
    /// The checked settings.
    pub fn hardware(&self) -> Result<Hardware> {
        let disk = self.disk.disk()?;
        let timing = match (disk.model, self.cpu_mips, self.throttle) {
            (DiskModel::Raw, None, throttle) => Ok(Timing::WallClock(throttle)),
            (DiskModel::Raw, Some(_), _) => {
                Err("--disk raw runs on the wall clock, so --cpu-mips does not apply")
            }
            (_, mips, None) => Ok(Timing::Firmware(disk, mips.unwrap_or(1.0))),
            (_, _, Some(_)) => {
                Err("--throttle needs --disk raw: a disk model takes no notice of QEMU's speed")
            }
        };
        Ok(Hardware {
            timing: timing.map_err(bad_input)?,
            model: disk.model,
            pio: self.pio,
        })
    }
}

/// What the firmware runs on.
#[derive(Clone, Copy, Debug)]
pub struct Hardware {
    /// Where its times come from.
    pub timing: Timing,
    /// Its disk's timing.
    pub model: DiskModel,
    pio: bool,
}

impl Hardware {
    /// Such a machine, with no disk yet.
    pub fn machine(&self) -> Machine {
        let (cpu, throttle) = match self.timing {
            Timing::Firmware(_, mips) => (Cpu::Mips(mips), None),
            Timing::WallClock(throttle) => (Cpu::WallClock, throttle),
            Timing::Simulated(_) => unreachable!("the simulator has no hardware"),
        };
        Machine::default().cpu(cpu).pio(self.pio).throttle(throttle)
    }
}
