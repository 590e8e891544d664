//! The flags that choose a disk timing model and change its parameters.

use std::fmt;

use anyhow::Result;
use clap::{ValueEnum, value_parser};
use finufo::Sectors;
use finufo_measure::{DiskModel, Flash, Nanos, Rotating, Stalls};

use finufo_trace::failure::bad_input;

const HEADING: &str = "The disk";

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
enum Preset {
    /// The 1987 workstation's 3,600 rpm drive
    Smd,
    /// A 7,200 rpm desktop drive
    Hdd,
    /// An SD card with assumed costs
    Sd,
    /// A typical card over SPI at 8 MHz
    SpiSlow,
    /// A typical card over SPI at 22.5 MHz
    Spi,
    /// A typical card on a four-bit bus
    Sdio,
    /// No model: QEMU's own disk, in wall-clock time (firmware only)
    Raw,
}

/// A timing model and what to call it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Disk {
    /// The preset that it began as.
    pub name: &'static str,
    /// The model.
    pub model: DiskModel,
    /// Whether a parameter differs from the preset's.
    pub changed: bool,
}

impl Disk {
    /// The 1987 drive.
    pub const SMD: Self = Self::preset("smd", DiskModel::SMD);
    /// The desktop drive.
    pub const HDD: Self = Self::preset("hdd", DiskModel::HDD);
    /// The SD card.
    pub const SD: Self = Self::preset("sd", DiskModel::SD);

    /// `model` under its name.
    pub const fn preset(name: &'static str, model: DiskModel) -> Self {
        Self {
            name,
            model,
            changed: false,
        }
    }
}

impl fmt::Display for Disk {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name)?;
        if self.changed {
            f.write_str(", with changed parameters")?;
        }
        if self.model.card().is_some_and(|card| card.open_transfers) {
            f.write_str(", with open transfers")?;
        }
        if let Some(Stalls { length, every, .. }) = self.model.stalls() {
            let ms = length.millis();
            write!(f, ", busy for {ms} ms after every {every} sectors written")?;
        }
        Ok(())
    }
}

/// `--disk` and its parameters.
#[derive(Clone, Debug, clap::Args)]
#[group(skip)]
pub struct DiskOptions {
    /// The timing model
    #[arg(long, value_name = "MODEL", default_value = "smd", ignore_case = true, help_heading = HEADING)]
    disk: Preset,

    /// What every command takes before any seek or transfer
    #[arg(long, value_name = "MS", value_parser = millis::<1_000>, help_heading = HEADING)]
    command_ms: Option<Nanos>,

    /// A card: what a write command takes instead [default for sd: as --command-ms]
    #[arg(long, value_name = "MS", value_parser = millis::<1_000>, help_heading = HEADING)]
    write_command_ms: Option<Nanos>,

    /// A card: what each sector adds
    #[arg(long, value_name = "MS", value_parser = millis::<1_000>, help_heading = HEADING)]
    sector_ms: Option<Nanos>,

    /// A card: the driver keeps a transfer open, so a request that continues the last one costs
    /// only its sectors
    #[arg(long, help_heading = HEADING)]
    open_transfers: bool,

    /// A card: how long it stays busy in a stall
    #[arg(long, value_name = "MS", value_parser = millis::<60_000>, requires = "stall_every", help_heading = HEADING)]
    stall_ms: Option<Nanos>,

    /// A card: the sectors written from one stall to the next
    #[arg(long, value_name = "SECTORS", value_parser = value_parser!(u64).range(1..), requires = "stall_ms", help_heading = HEADING)]
    stall_every: Option<u64>,

    /// smd, hdd: revolutions a minute
    #[arg(long, value_parser = value_parser!(u32).range(60..), help_heading = HEADING)]
    rpm: Option<u32>,

    /// smd, hdd: sectors on a track
    #[arg(long, value_name = "SECTORS", value_parser = value_parser!(u32).range(1..), help_heading = HEADING)]
    track: Option<u32>,

    /// smd, hdd: tracks in a cylinder
    #[arg(long, value_parser = value_parser!(u32).range(1..), help_heading = HEADING)]
    heads: Option<u32>,

    /// smd, hdd: cylinders in a full stroke
    #[arg(long, value_parser = value_parser!(u32).range(1..), help_heading = HEADING)]
    cylinders: Option<u32>,

    /// smd, hdd: the fixed part of a seek
    #[arg(long, value_name = "MS", value_parser = millis::<1_000>, help_heading = HEADING)]
    settle_ms: Option<Nanos>,

    /// smd, hdd: a seek adds this times the square root of the cylinders crossed
    #[arg(long, value_name = "MS", value_parser = millis::<1_000>, help_heading = HEADING)]
    seek_ms: Option<Nanos>,
}

fn millis<const MOST: u32>(text: &str) -> Result<Nanos, String> {
    match text.trim().parse() {
        Ok(millis) if (0.0..=MOST.into()).contains(&millis) => Ok(Nanos::from_millis(millis)),
        _ => Err(format!("a time is 0 to {MOST} milliseconds")),
    }
}

impl DiskOptions {
    /// The checked model.
    pub fn disk(&self) -> Result<Disk> {
        let preset = match self.disk {
            Preset::Smd => Disk::SMD,
            Preset::Hdd => Disk::HDD,
            Preset::Sd => Disk::SD,
            Preset::SpiSlow => Disk::preset("spi-slow", DiskModel::Flash(Flash::SPI_SLOW)),
            Preset::Spi => Disk::preset("spi", DiskModel::Flash(Flash::SPI)),
            Preset::Sdio => Disk::preset("sdio", DiskModel::Flash(Flash::SDIO)),
            Preset::Raw => Disk::preset("raw", DiskModel::Raw),
        };
        let mut unused = self.clone();
        let mut model = preset.model;
        match &mut model {
            DiskModel::Rotating(disk) => {
                set(&mut disk.overhead, &mut unused.command_ms);
                set(&mut disk.rpm, &mut unused.rpm);
                set(&mut disk.track, &mut unused.track);
                set(&mut disk.heads, &mut unused.heads);
                set(&mut disk.cylinders, &mut unused.cylinders);
                set(&mut disk.settle, &mut unused.settle_ms);
                set(&mut disk.seek, &mut unused.seek_ms);
                let limit = Rotating::MAX_SECTORS_A_MINUTE;
                if u64::from(disk.rpm) * u64::from(disk.track) > limit {
                    return Err(bad_input(format_args!(
                        "--rpm times --track is at most {limit}"
                    )));
                }
            }
            DiskModel::Flash(disk) => {
                set(&mut disk.command, &mut unused.command_ms);
                if self.disk == Preset::Sd {
                    disk.write_command = disk.command;
                }
                set(&mut disk.write_command, &mut unused.write_command_ms);
                set(&mut disk.sector, &mut unused.sector_ms);
            }
            DiskModel::Raw => {}
        }
        if let Some(flag) = unused.first_given() {
            return Err(bad_input(format_args!(
                "--disk {preset} has no parameter {flag}"
            )));
        }
        let changed = model != preset.model;
        if let DiskModel::Flash(card) = &mut model {
            let stalls = self.stall_ms.zip(self.stall_every);
            card.stalls = stalls.map(|(length, every)| Stalls::new(length, Sectors(every)));
            card.open_transfers = self.open_transfers;
        } else if self.open_transfers || self.stall_ms.is_some() {
            return Err(bad_input(
                "--open-transfers and stalls need a card: --disk sd, spi-slow, spi or sdio",
            ));
        }
        Ok(Disk {
            model,
            changed,
            ..preset
        })
    }

    /// The checked model, for a verb that has no real disk to time.
    pub fn modelled_disk(&self) -> Result<Disk> {
        if self.disk == Preset::Raw {
            return Err(bad_input(
                "--disk raw times QEMU's own disk, so only the firmware has it",
            ));
        }
        self.disk()
    }

    fn first_given(&self) -> Option<&'static str> {
        let flags = [
            ("--command-ms", self.command_ms.is_some()),
            ("--write-command-ms", self.write_command_ms.is_some()),
            ("--sector-ms", self.sector_ms.is_some()),
            ("--rpm", self.rpm.is_some()),
            ("--track", self.track.is_some()),
            ("--heads", self.heads.is_some()),
            ("--cylinders", self.cylinders.is_some()),
            ("--settle-ms", self.settle_ms.is_some()),
            ("--seek-ms", self.seek_ms.is_some()),
        ];
        flags
            .into_iter()
            .find_map(|(flag, given)| given.then_some(flag))
    }
}

fn set<T>(parameter: &mut T, flag: &mut Option<T>) {
    if let Some(value) = flag.take() {
        *parameter = value;
    }
}
