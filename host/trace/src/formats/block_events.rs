//! Turns the events of Linux's block layer into requests, whichever tracer shows them.
//!
//! One I/O shows as several events, and again on each device that it is mapped to. So one kind of
//! event counts on each device, and only the lowest devices count. Which those are is known only
//! at the end of the trace, so until then the events wait in a temporary file.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, BufReader, BufWriter, Seek, Write};

use finufo_measure::{Nanos, Op};
use serde::{Deserialize, Serialize};
use tempfile::SpooledTempFile;

use crate::builder::{Builder, DISCARDS, Row};
use crate::error::{Cause, Parsed, Place, malformed};
use crate::limits::MAX_VOLUMES;
use crate::text::printable;
use crate::units::bytes_in;

const OTHERS: &str = "events of other kinds, left out so that each I/O counts once";

/// The stages that can stand for a request, best first: a disk's cache sees what is issued to it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) enum Stage {
    Issued,
    Queued,
    Completed,
    /// Requests that bypass the I/O scheduler never reach this stage.
    Inserted,
    /// Before any merging.
    Started,
    /// The driver handed it back, and it will be issued again. This never stands for a request.
    Requeued,
}

/// Major and minor number.
pub(super) type Device = (u32, u32);

/// Splits the kernel's own number for a device.
pub(super) fn device_numbered(number: u32) -> Device {
    (number >> 20, number & 0xf_ffff)
}

pub(super) enum Event {
    Reached(Stage, Device, Command),
    Remapped { from: Device, to: Device },
    Other,
}

/// What a device is asked to do.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Command {
    pub time: Nanos,
    pub flushes_first: bool,
    pub is_discard: bool,
    /// `None` for a bare flush, or a command passed through to the device.
    pub op: Option<Op>,
    pub sector: u64,
    pub bytes: u64,
    pub io: Nanos,
}

impl Command {
    /// Reads flags such as `FWS`: whether a flush comes first, and what follows it.
    pub fn new(time: Nanos, flags: &[u8], sector: u64, bytes: u64) -> Parsed<Self> {
        let upper = flags.to_ascii_uppercase();
        let rest = upper.strip_prefix(b"F");
        let letter = rest.unwrap_or(&upper).first();
        let op = match letter {
            Some(b'R') => Some(Op::Read),
            Some(b'W') => Some(Op::Write),
            // Z manages a zone.
            Some(b'D' | b'N' | b'F' | b'Z') | None => None,
            _ => return Err(malformed!("the flags \"{}\" are unknown", printable(flags))),
        };
        Ok(Self {
            time,
            flushes_first: rest.is_some(),
            is_discard: letter == Some(&b'D'),
            op,
            sector,
            bytes,
            io: Nanos::ZERO,
        })
    }

    pub fn push(&self, volume: &[u8], builder: &mut Builder) -> Parsed<()> {
        let mut row = Row::new(self.time, Op::Flush, bytes_in(self.sector), self.bytes);
        let op = self.op.filter(|_| self.bytes > 0);
        if self.flushes_first && op.is_some() {
            builder.push(Some(volume), row)?;
        }
        (row.op, row.io) = (op.unwrap_or(Op::Flush), self.io);
        if op.is_some() || self.flushes_first {
            builder.push(Some(volume), row)
        } else if self.is_discard {
            builder.skip(DISCARDS)
        } else {
            builder.skip("commands that move no sectors, left out")
        }
    }
}

pub(super) struct Events {
    /// The best stage that each device has shown.
    stages: BTreeMap<Device, Stage>,
    /// From an upper device to a lower one.
    remaps: BTreeSet<(Device, Device)>,
    spool: BufWriter<SpooledTempFile>,
    spooled: u64,
}

impl Events {
    pub fn new() -> Self {
        Self {
            stages: BTreeMap::new(),
            remaps: BTreeSet::new(),
            spool: BufWriter::new(SpooledTempFile::new(8 << 20)),
            spooled: 0,
        }
    }

    pub fn push(&mut self, event: Event, builder: &mut Builder) -> Parsed<()> {
        if self.stages.len().max(self.remaps.len()) > 2 * MAX_VOLUMES {
            return Err(Cause::TooManyVolumes.into());
        }
        match event {
            Event::Reached(stage, device, command) => {
                let best = self.stages.entry(device).or_insert(stage);
                *best = stage.min(*best);
                self.spooled += 1;
                let entry = postcard::to_stdvec(&(builder.place, stage, device, command));
                let entry = entry.expect("it is plain numbers");
                return Ok(self.spool.write_all(&entry).map_err(Cause::TempFile)?);
            }
            Event::Remapped { from, to } if from != to => _ = self.remaps.insert((from, to)),
            _ => {}
        }
        builder.skip(OTHERS)
    }

    /// Passes on the events that count, and says which they are.
    pub fn finish(mut self, builder: &mut Builder) -> Parsed<()> {
        const MOST_REQUEUED: usize = 64;

        self.stages.retain(|_, stage| *stage != Stage::Requeued);
        let upper = self.upper_devices(builder);
        self.stages.retain(|device, _| !upper.contains(device));
        self.note_stages(builder);

        self.spool.rewind().map_err(Cause::TempFile)?;
        let mut spool = BufReader::new(self.spool.get_mut());
        // The latest few requests that await their second issue.
        let mut requeued = Vec::new();
        for _ in 0..self.spooled {
            let entry = postcard::from_io((&mut spool, &mut []));
            let entry = entry.map_err(|error| Cause::TempFile(io::Error::other(error)))?;
            let (place, stage, device, command): (Option<Place>, _, _, Command) = entry.0;
            builder.place = place;
            let key = (device, command.sector);
            if stage == Stage::Requeued {
                requeued.truncate(MOST_REQUEUED);
                requeued.insert(0, key);
            }
            if upper.contains(&device) {
                builder.tally("events of mapped devices, left out as their disks repeat them");
            } else if self.stages.get(&device) != Some(&stage) {
                builder.tally(OTHERS);
            } else if stage == Stage::Issued
                && let Some(at) = requeued.iter().position(|it| *it == key)
            {
                requeued.remove(at);
                builder.tally("second issues of requeued requests, left out");
            } else {
                command.push(format!("{}:{}", device.0, device.1).as_bytes(), builder)?;
            }
        }
        Ok(())
    }

    /// The devices whose I/O is mapped, perhaps through others, to a device that shows requests.
    /// With `--device` there are none, as any one device may be read alone.
    fn upper_devices(&self, builder: &Builder) -> BTreeSet<Device> {
        let mut upper = BTreeSet::new();
        let mut lower: Vec<_> = self.stages.keys().copied().collect();
        while let Some(device) = lower.pop().filter(|_| builder.options.device.is_none()) {
            let above = self.remaps.iter().filter(|(_, to)| *to == device);
            lower.extend(above.map(|it| it.0).filter(|from| upper.insert(*from)));
        }
        upper
    }

    fn note_stages(&self, builder: &mut Builder) {
        let stages: BTreeSet<_> = self.stages.values().collect();
        for stage in &stages {
            let name = match stage {
                Stage::Issued => "issues to the driver (D)",
                Stage::Queued => "queue events (Q)",
                Stage::Completed => "completions (C)",
                Stage::Inserted => "insertions into the scheduler (I)",
                Stage::Started | Stage::Requeued => "starts of I/O",
            };
            builder.note(format!("{name} count as requests"));
        }
        if stages.len() > 1 && builder.options.device.is_none() {
            builder.note(
                "warning: if one of its devices lies on another, as under LVM, that I/O counts \
                 twice; record block_bio_remap too, or give --device",
            );
        }
    }
}
