//! QEMU's log of its IDE trace events. Each drive is a volume.
//!
//! ```text
//! 14189@1797847450.574068:ide_exec_cmd IDE exec cmd: bus 0x55a0; state 0x5628; cmd 0xc8
//! 14189@1797847450.574142:ide_dma_cb IDEState 0x5628; sector_num=0 n=2 cmd=DMA READ
//! 14189@1797847441.145713:ide_sector_read sector=0 nsectors=1
//! ```
//!
//! One command may log several transfers: PIO logs each block, and DMA logs what is left whenever
//! it resumes. They make one request, provided that `ide_exec_cmd` shows where commands begin.
//! QEMU 10 calls that event `ide_bus_exec_cmd`.

use finufo_measure::Op;

use crate::builder::{Builder, DISCARDS, Row};
use crate::error::{Parsed, Place, malformed, not_a};
use crate::format::Format;
use crate::input::Input;
use crate::number::{date, time_word, whole_word};
use crate::text::{normalized, word_after, words};
use crate::units::{TimeUnit, bytes_in};

const FLUSH_CACHE: u64 = 0xe7;
const FLUSH_CACHE_EXT: u64 = 0xea;
const IDENTIFY_DEVICE: u64 = 0xec;

/// How the events begin that show requests on other controllers, or queued ones on AHCI.
const UNREAD: &str =
    "process_ncq_ execute_ncq_ ncq_ scsi_disk_ scsi_req_ virtio_blk_ pci_nvme_ sdcard_";

pub(super) fn detect(line: &[u8]) -> bool {
    let line = line.to_ascii_lowercase();
    let (timestamp, name) = timestamp_and_name(&line);
    (name.starts_with(b"ide_") || (timestamp.is_some() && is_unread(name)))
        && words(&line).nth(1).is_some()
}

fn is_unread(name: &[u8]) -> bool {
    UNREAD.split(' ').any(|it| name.starts_with(it.as_bytes()))
}

fn is_event(name: &[u8]) -> bool {
    name.contains(&b'_') || name.starts_with(b"qemu")
}

pub(super) fn read(input: Input, builder: &mut Builder) -> Parsed<()> {
    let units = "times in seconds, addresses and lengths in 512-byte sectors";
    builder.announce(Format::Qemu, units);
    let mut log = Log::default();
    let begins = |line: &[u8]| is_event(timestamp_and_name(&normalized(line)).1);
    input.for_each_line(builder, begins, |line, builder| {
        log.read_line(&normalized(line), builder)
    })?;
    if !log.shows_commands {
        builder.note(
            "warning: it shows transfers but no commands, so flushes are missing and one command \
             may count as several requests; record with -trace 'ide_*exec_cmd' too",
        );
    } else if log.is_unused || (log.has_flushes && !log.has_writes) {
        builder.note(
            "warning: a disk is identified or flushed, but its transfers seem to be missing; this \
             log lacks the queued commands of AHCI, as on -M q35, so use `finufo record`",
        );
    }
    log.end_command(builder)
}

#[derive(Default)]
struct Log {
    /// The drive of the latest command. PIO events do not name theirs.
    drive: Vec<u8>,
    /// Whether the log has `ide_exec_cmd` events.
    shows_commands: bool,
    /// Whether no transfer has followed the latest IDENTIFY, with which every driver begins.
    is_unused: bool,
    has_flushes: bool,
    has_writes: bool,
    /// The latest command's transfers so far.
    request: Option<(Row, Option<Place>)>,
}

impl Log {
    fn read_line(&mut self, line: &[u8], builder: &mut Builder) -> Parsed<()> {
        let (timestamp, name) = timestamp_and_name(line);
        let timestamp = timestamp.unwrap_or(b"0").to_ascii_uppercase();
        let time = time_word(&timestamp, TimeUnit::SECONDS)?;
        let transfer = |op, sector, sectors| -> Parsed<Row> {
            let sector = whole_word("sector", word_after(line, sector))?;
            let sectors = whole_word("length", word_after(line, sectors))?;
            Ok(Row::new(time, op, bytes_in(sector), bytes_in(sectors)))
        };
        let pio = |op| transfer(op, " sector=", " nsectors=");
        let dma = |op| transfer(op, " sector_num=", " n=");

        match name {
            b"ide_exec_cmd" | b"ide_bus_exec_cmd" => {
                self.shows_commands = true;
                self.begin_command(word_after(line, " state ").unwrap_or_default(), builder)?;
                let command = whole_word("command", word_after(line, "; cmd "))?;
                self.is_unused |= command == IDENTIFY_DEVICE;
                if matches!(command, FLUSH_CACHE | FLUSH_CACHE_EXT) {
                    self.has_flushes = true;
                    builder.push(Some(&self.drive), Row::flush(time))?;
                }
                Ok(())
            }
            b"ide_sector_read" => self.add(pio(Op::Read)?, builder),
            b"ide_sector_write" => self.add(pio(Op::Write)?, builder),
            b"ide_dma_cb" => {
                let drive = word_after(line, " idestate ").unwrap_or_default();
                if drive != self.drive {
                    self.begin_command(drive, builder)?;
                }
                match word_after(line, " cmd=dma ") {
                    Some(b"read") => self.add(dma(Op::Read)?, builder),
                    Some(b"write") => self.add(dma(Op::Write)?, builder),
                    Some(b"trim") => builder.skip(DISCARDS),
                    Some(b"atapi") => builder.skip("CD-ROM transfers, left out"),
                    _ => Err(malformed!("the transfer is not DMA READ or DMA WRITE")),
                }
            }
            _ if is_unread(name) => builder.skip(
                "warning: events of queued commands or other controllers, which only `finufo \
                 record` reads",
            ),
            _ if is_event(name) => builder.skip("other events and messages of QEMU, left out"),
            _ => Err(not_a(line, "a trace event")),
        }
    }

    /// Joins a transfer to its command's request, or begins one.
    fn add(&mut self, row: Row, builder: &mut Builder) -> Parsed<()> {
        self.is_unused = false;
        self.has_writes |= row.op == Op::Write;
        if let Some((request, _)) = &mut self.request
            && self.shows_commands
            && request.op == row.op
            && let Some(skipped) = row.offset.checked_sub(request.offset)
            && skipped <= request.bytes
        {
            request.bytes = request.bytes.max(row.bytes.saturating_add(skipped));
            return Ok(());
        }
        self.end_command(builder)?;
        self.request = Some((row, builder.place));
        Ok(())
    }

    fn begin_command(&mut self, drive: &[u8], builder: &mut Builder) -> Parsed<()> {
        self.end_command(builder)?;
        drive.clone_into(&mut self.drive);
        Ok(())
    }

    fn end_command(&mut self, builder: &mut Builder) -> Parsed<()> {
        if let Some((row, place)) = self.request.take() {
            // An error must name the request's own line.
            let here = std::mem::replace(&mut builder.place, place);
            builder.push(Some(&self.drive), row)?;
            builder.place = here;
        }
        Ok(())
    }
}

/// A line begins with `PID@SECONDS:` or a date if QEMU ran with `-msg timestamp=on`.
fn timestamp_and_name(line: &[u8]) -> (Option<&[u8]>, &[u8]) {
    let mut words = words(line);
    let first = words.next().unwrap_or_default();
    let find = |mark| first.iter().position(|byte| *byte == mark);
    match (find(b'@'), find(b':')) {
        (Some(at), Some(colon)) if at < colon => (Some(&first[at + 1..colon]), &first[colon + 1..]),
        _ if date(&first.to_ascii_uppercase()).is_some() => {
            (Some(first), words.next().unwrap_or_default())
        }
        _ => (None, first),
    }
}
