//! The trace events that a recording asks QEMU for, and what each line of its log means.
//!
//! ```text
//! 141@1797847450.574068:virtio_blk_handle_read vdev 0x55a0 req 0x5628 sector 8 nsectors 2
//! 141@1797847450.574142:blk_co_preadv blk 0x5510 bs 0x5520 offset 4096 bytes 1024 flags 0x0
//! ```

use std::collections::HashMap;
use std::time::{Duration, UNIX_EPOCH};

use finufo::{Lba, Sectors};
use finufo_measure::{Op, SECTOR_BYTES};
use finufo_trace::scsi;

/// As patterns, because QEMU warns of a plain name that its version or machine lacks.
pub(super) const EVENTS: [&str; 23] = [
    "*bdrv_open_common",
    "*blk_co_preadv",
    "*blk_co_pwritev",
    "ide_*exec_cmd",
    "*ide_dma_cb",
    "*ide_sector_read",
    "*ide_sector_write",
    "*ahci_pio_transfer",
    "*process_ncq_command",
    "*virtqueue_pop",
    "*virtio_blk_handle_read",
    "*virtio_blk_handle_write",
    "*virtio_blk_req_complete",
    "*pci_nvme_read",
    "*pci_nvme_write",
    "*pci_nvme_flush_ns",
    "*scsi_req_parsed",
    "*scsi_req_dequeue",
    "*scsi_disk_dma_command_READ",
    "*scsi_disk_dma_command_WRITE",
    "*sdcard_normal_command",
    "*sdcard_read_block",
    "*sdcard_write_block",
];

const ATA_FLUSHES: [u64; 2] = [0xe7, 0xea];
const READ_FPDMA_QUEUED: u64 = 0x60;
const WRITE_FPDMA_QUEUED: u64 = 0x61;
const WRITE_AND_VERIFY: [u64; 3] = [0x2e, 0x8e, 0xae];
const CD_BLOCK_BYTES: u64 = 2048;
/// The single- and multiple-block reads and writes.
const SD_TRANSFERS: [u64; 4] = [17, 18, 24, 25];
const SD_ERASE: u64 = 38;
/// The block layer's flag for a write that carries no data.
const ZERO_WRITE: u64 = 0x2;

/// The address of one of QEMU's objects, which is all that the log knows it by.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Pointer(u64);

/// A drive, as its controller's events name it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Unit {
    Ata(Pointer),
    Virtio(Pointer),
    Nvme { namespace: u64 },
    Scsi { target: u64, lun: u64 },
    Sd,
}

/// Sectors that are read or written.
#[derive(Clone, Copy, Debug)]
pub(super) struct Transfer {
    pub op: Op,
    pub first: Lba,
    pub sectors: Sectors,
}

impl Transfer {
    pub const FLUSH: Self = Self::new(Op::Flush, 0, 0);

    const fn new(op: Op, first: u64, sectors: u64) -> Self {
        Self {
            op,
            first: Lba(first),
            sectors: Sectors(sectors),
        }
    }

    fn of_bytes(op: Op, offset: u64, bytes: u64) -> Option<Self> {
        let first = offset / SECTOR_BYTES as u64;
        let end = offset.checked_add(bytes)?.div_ceil(SECTOR_BYTES as u64);
        Some(Self::new(op, first, end - first))
    }

    /// `bytes` in all, in `blocks` logical blocks of the drive's own size.
    fn of_blocks(op: Op, block: u64, blocks: u64, bytes: u64) -> Option<Self> {
        // NVMe may count metadata with each block.
        let size = 1 << bytes.checked_div(blocks)?.checked_ilog2()?;
        Self::of_bytes(op, block.checked_mul(size)?, blocks * size)
    }

    pub fn end(&self) -> Lba {
        Lba(self.first.0.saturating_add(self.sectors.0))
    }
}

pub(super) enum Event<'a> {
    /// A node of QEMU's block graph is opened on a file.
    Opened { node: Pointer, file: &'a str },
    /// A disk, which has that node at its top, moves data for the guest or for QEMU itself.
    Moved(Pointer, Pointer, Transfer),
    /// A disk clears sectors for a command that carries no data.
    Erased(Pointer, Sectors),
    /// A device takes what may turn out to be a request: a SCSI command, or a virtio element with
    /// no data, which may be a flush.
    Taken(Pointer),
    /// What was taken is no request, or none that still needs its place.
    Dropped(Pointer),
    /// A virtio disk is done with an element. A flush has no event of its own.
    Completed(Unit, Pointer),
    /// A whole request, and what it was taken as.
    Request(Unit, Transfer, Option<Pointer>),
    /// A command begins, whose data may follow in parts.
    Command(Unit),
    /// A block of PIO or of a card, or what is left of a DMA transfer.
    Part(Unit, Transfer),
    /// One of [`EVENTS`] that says nothing more.
    Nothing,
}

/// Reads the log in order: some events leave out what the one before has said.
#[derive(Default)]
pub(super) struct Log {
    /// The drive of the latest ATA command.
    ata: Option<Unit>,
    /// Queued commands name an AHCI port, and all others the drive behind it.
    ports: HashMap<(u64, u64), Unit>,
    /// The SCSI reads and writes that are parsed but not started. virtio-scsi parses a whole batch
    /// first, and then starts it in the same order and on the same thread.
    scsi: Vec<ScsiCommand>,
    /// How many there have been. Their numbers stand for the addresses that the log does not give.
    scsi_count: u64,
    /// Whether the latest SD command is an erase, which QEMU carries out by writing each block.
    is_erasing: bool,
    /// The block that it is about to write for that.
    erased: Option<Lba>,
}

struct ScsiCommand {
    id: Pointer,
    thread: u64,
    unit: Unit,
    tag: String,
    op: Op,
    bytes: u64,
}

impl Log {
    /// The line's time of day and its event, or `None` if the user asked for the line.
    pub fn read<'a>(&mut self, line: &'a str) -> Option<(Duration, Event<'a>)> {
        let (thread, time, rest) = split_time(line)?;
        let (name, _) = rest.split_once(' ')?;
        let matches = |pattern: &&str| {
            let halves = pattern.split_once('*');
            halves.is_some_and(|(start, end)| name.starts_with(start) && name.ends_with(end))
        };
        let event = match EVENTS.into_iter().find(matches)? {
            pattern if pattern.starts_with("*scsi_") => self.scsi_event(thread, name, rest),
            _ => self.event(name, rest),
        };
        Some((time, event.unwrap_or(Event::Nothing)))
    }

    fn event<'a>(&mut self, name: &str, text: &'a str) -> Option<Event<'a>> {
        let field = |key| number_after(text, key);
        let pointer = |key| field(key).map(Pointer);
        let op = match name.contains("write") {
            true => Op::Write,
            false => Op::Read,
        };
        let sectors = |op, first, count| Some(Transfer::new(op, field(first)?, field(count)?));
        let bytes = |offset, count| Transfer::of_bytes(op, field(offset)?, field(count)?);
        let flush = |unit| Event::Request(unit, Transfer::FLUSH, None);
        let nvme = || field(" nsid ").map(|namespace| Unit::Nvme { namespace });
        let port = || field("ahci(").zip(field(")["));

        Some(match name {
            "bdrv_open_common" => {
                let (file, _) = text
                    .split_once(" filename \"")?
                    .1
                    .rsplit_once("\" flags ")?;
                let node = pointer(" bs ")?;
                Event::Opened { node, file }
            }
            "blk_co_preadv" | "blk_co_pwritev" => {
                let (disk, moved) = (pointer(" blk ")?, bytes(" offset ", " bytes ")?);
                let erased = self
                    .erased
                    .take_if(|it| (op, *it) == (Op::Write, moved.first));
                match erased.is_some() || field(" flags ")? & ZERO_WRITE != 0 {
                    true => Event::Erased(disk, moved.sectors),
                    false => Event::Moved(disk, pointer(" bs ")?, moved),
                }
            }

            "ide_exec_cmd" | "ide_bus_exec_cmd" => {
                let unit = *self.ata.insert(Unit::Ata(pointer(" state ")?));
                match ATA_FLUSHES.contains(&field("; cmd ")?) {
                    true => flush(unit),
                    false => Event::Command(unit),
                }
            }
            "ide_sector_read" | "ide_sector_write" => {
                Event::Part(self.ata?, sectors(op, " sector=", " nsectors=")?)
            }
            "ide_dma_cb" => {
                let op = match text.split_once("cmd=DMA ")?.1 {
                    "READ" => Op::Read,
                    "WRITE" => Op::Write,
                    _ => return None,
                };
                let unit = Unit::Ata(pointer(" IDEState ")?);
                Event::Part(unit, sectors(op, " sector_num=", " n=")?)
            }
            // Every driver begins with IDENTIFY, whose data follows its command at once.
            "ahci_pio_transfer" => {
                self.ports.entry(port()?).or_insert(self.ata?);
                Event::Nothing
            }
            "process_ncq_command" => {
                let op = match field(" op ")? {
                    READ_FPDMA_QUEUED => Op::Read,
                    WRITE_FPDMA_QUEUED => Op::Write,
                    _ => return None,
                };
                let (first, last) = (field(" sectors [")?, field(",")?);
                let transfer = Transfer::new(op, first, last.checked_sub(first)? + 1);
                let port = port()?;
                let unidentified = Unit::Ata(Pointer(port.0 + port.1));
                Event::Request(
                    *self.ports.entry(port).or_insert(unidentified),
                    transfer,
                    None,
                )
            }

            "virtqueue_pop" => match (field(" in_num ")?, field(" out_num ")?) {
                (1, 1) => Event::Taken(pointer(" elem ")?),
                _ => Event::Dropped(pointer(" elem ")?),
            },
            "virtio_blk_handle_read" | "virtio_blk_handle_write" => Event::Request(
                Unit::Virtio(pointer(" vdev ")?),
                sectors(op, " sector ", " nsectors ")?,
                pointer(" req "),
            ),
            "virtio_blk_req_complete" if field(" status ")? == 0 => {
                Event::Completed(Unit::Virtio(pointer(" vdev ")?), pointer(" req ")?)
            }

            "pci_nvme_read" | "pci_nvme_write" if !text.contains("WRITE_ZEROES") => {
                let (block, blocks) = (field(" lba ")?, field(" nlb ")?);
                let transfer = Transfer::of_blocks(op, block, blocks, field(" count ")?)?;
                Event::Request(nvme()?, transfer, None)
            }
            "pci_nvme_flush_ns" => flush(nvme()?),

            "sdcard_normal_command" => {
                let command = field(" CMD")?;
                self.is_erasing = command == SD_ERASE;
                (SD_TRANSFERS.contains(&command)).then_some(Event::Command(Unit::Sd))?
            }
            "sdcard_write_block" if self.is_erasing => {
                self.erased = Some(bytes(" addr ", " size ")?.first);
                Event::Nothing
            }
            "sdcard_read_block" | "sdcard_write_block" => {
                Event::Part(Unit::Sd, bytes(" addr ", " size ")?)
            }
            _ => return None,
        })
    }

    /// A command's drive and bytes are logged as it is parsed, and its address as it starts.
    fn scsi_event(&mut self, thread: u64, name: &str, text: &str) -> Option<Event<'static>> {
        let field = |key| number_after(text, key);
        if let Some(verb) = name.strip_prefix("scsi_disk_dma_command_") {
            let (block, blocks) = (field("(sector ")?, field(" count ").filter(|it| *it > 0)?);
            let at = self.scsi.iter().position(|it| {
                (it.thread, it.op == Op::Read) == (thread, verb == "READ")
                    && it.bytes.is_multiple_of(blocks)
                    && it.bytes / blocks >= SECTOR_BYTES as u64
            });
            let command = self.scsi.remove(at?);
            if command.bytes / blocks == CD_BLOCK_BYTES {
                return Some(Event::Dropped(command.id));
            }
            let transfer = Transfer::of_blocks(command.op, block, blocks, command.bytes)?;
            return Some(Event::Request(command.unit, transfer, Some(command.id)));
        }
        let (target, lun) = (field(" target ")?, field(" lun ")?);
        let unit = Unit::Scsi { target, lun };
        let tag = text.split_once(" tag ")?.1.split(' ').next()?;
        if name == "scsi_req_dequeue" {
            // If it is still here, it has failed before it could start.
            let is_it = |it: &ScsiCommand| (it.thread, it.unit, &*it.tag) == (thread, unit, tag);
            let at = self.scsi.iter().position(is_it)?;
            return Some(Event::Dropped(self.scsi.remove(at).id));
        }
        let op = match field(" command ")? {
            code if WRITE_AND_VERIFY.contains(&code) => Op::Write,
            code => scsi::op(code)?,
        };
        if op == Op::Flush {
            return Some(Event::Request(unit, Transfer::FLUSH, None));
        }
        self.scsi_count += 1;
        let id = Pointer(self.scsi_count);
        self.scsi.push(ScsiCommand {
            id,
            thread,
            unit,
            tag: tag.into(),
            op,
            bytes: field(" length ")?,
        });
        Some(Event::Taken(id))
    }
}

/// A line begins `THREAD@SECONDS:`, or in later versions of QEMU with a date and no thread.
fn split_time(line: &str) -> Option<(u64, Duration, &str)> {
    let (word, rest) = line.split_once(' ')?;
    let Some((thread, stamp)) = word.split_once('@') else {
        let date = humantime::parse_rfc3339(word).ok()?;
        return Some((0, date.duration_since(UNIX_EPOCH).ok()?, rest));
    };
    let (seconds, micros) = stamp.split_once(':')?.0.split_once('.')?;
    let time = Duration::from_secs(seconds.parse().ok()?);
    let time = time.checked_add(Duration::from_micros(micros.parse().ok()?))?;
    Some((thread.parse().ok()?, time, line.split_once(':')?.1))
}

fn number_after(text: &str, key: &str) -> Option<u64> {
    let rest = text.split_once(key)?.1;
    let (rest, radix) = rest.strip_prefix("0x").map_or((rest, 10), |hex| (hex, 16));
    let digits = rest.split(|letter: char| !letter.is_digit(radix)).next()?;
    u64::from_str_radix(digits, radix).ok()
}
