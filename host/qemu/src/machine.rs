//! A virtual PC, before it is switched on.

use std::env;
use std::fs::File;
use std::io::{self, Write};
use std::os::unix::net::UnixStream;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use finufo_link::{Cpu, Job, Setup};
use finufo_measure::{CacheKind, CacheSpec, Size};

use crate::arguments::Arguments;
use crate::console::Console;
use crate::process::Process;
use crate::{Drive, FIRMWARE, Guest};

/// Room for the kernel, a job and the longest request. The host gives only what is touched.
const BASE_MEMORY_MIB: u64 = 256;
/// Above this, QEMU puts memory where the firmware does not map it.
const MAX_MEMORY_MIB: u64 = 3 << 10;
const PLACES: usize = 4;

/// A PC with no network and no display. By default it has no disk and runs at 1 MIPS, with DMA.
pub struct Machine {
    setup: Setup,
    drives: Vec<Option<Drive>>,
    throttle: Option<u32>,
    extra_bytes: u64,
    console: Box<dyn Write + Send>,
    ide_log: Option<File>,
    patience: Option<Duration>,
}

impl Default for Machine {
    fn default() -> Self {
        Self {
            setup: Setup {
                cpu: Cpu::Mips(1.0),
                pio: false,
            },
            drives: Vec::new(),
            throttle: None,
            extra_bytes: 0,
            console: Box::new(io::sink()),
            ide_log: None,
            // Longer than the driver takes to give up on a drive that hangs.
            patience: Some(Duration::from_secs(120)),
        }
    }
}

impl Machine {
    /// Adds a disk in the next place: primary master and slave, then secondary master and slave.
    pub fn drive(mut self, drive: Drive) -> Self {
        self.drives.push(Some(drive));
        self
    }

    /// Leaves the next place empty.
    pub fn no_drive(mut self) -> Self {
        self.drives.push(None);
        self
    }

    /// Says what CPU time is.
    pub fn cpu(mut self, cpu: Cpu) -> Self {
        self.setup.cpu = cpu;
        self
    }

    /// Whether the driver uses PIO in place of DMA.
    pub fn pio(mut self, pio: bool) -> Self {
        self.setup.pio = pio;
        self
    }

    /// Has QEMU hold each disk to so many commands a second. It needs a wall-clock machine.
    pub fn throttle(self, throttle: Option<u32>) -> Self {
        Self { throttle, ..self }
    }

    /// Adds the memory that `caches` take to the 256 MiB that every machine has.
    pub fn room_for(mut self, caches: &[CacheSpec]) -> Self {
        for cache in caches.iter().filter(|cache| cache.kind != CacheKind::Off) {
            self.extra_bytes += Size(cache.size).bytes() + cache.bookkeeping_bytes() as u64;
        }
        self
    }

    /// Copies the serial console's output to `sink` as it comes.
    pub fn console(mut self, sink: impl Write + Send + 'static) -> Self {
        self.console = Box::new(sink);
        self
    }

    /// Has QEMU log to `file` each IDE command that it is given, and each DMA transfer.
    pub fn ide_log(mut self, file: File) -> Self {
        self.ide_log = Some(file);
        self
    }

    /// How long the firmware may keep the host waiting, with a silent console and idle disks,
    /// before it counts as hung. Nothing is timed while the host is not waiting.
    pub fn patience(self, patience: Option<Duration>) -> Self {
        Self { patience, ..self }
    }

    /// Starts QEMU and gives the firmware `job`.
    pub fn boot(mut self, job: &Job) -> Result<Guest> {
        let (link, far_link) = UnixStream::pair()?;
        let (serial, far_serial) = UnixStream::pair()?;
        let (monitor, far_monitor) = UnixStream::pair()?;
        let arguments = self
            .arguments(far_link, far_serial, far_monitor)
            .context("cannot prepare QEMU's files")?;
        let process = Process::start(arguments)?;
        let console = Console::new(serial, self.console);
        let mut guest = Guest::new(process, console, link, monitor, self.patience)?;
        guest.send(&self.setup)?;
        guest.send(job)?;
        Ok(guest)
    }

    fn arguments(
        &mut self,
        link: UnixStream,
        serial: UnixStream,
        monitor: UnixStream,
    ) -> Result<Arguments> {
        ensure!(
            self.drives.len() <= PLACES,
            "a machine has at most {PLACES} disks"
        );
        let mut arguments = Arguments::default();
        let switches = ["-nodefaults", "-no-user-config", "-no-reboot"];
        arguments.words.extend(switches.map(Into::into));
        arguments.add("-machine", "pc,accel=tcg");
        arguments.add("-display", "none");
        let memory = BASE_MEMORY_MIB + self.extra_bytes.div_ceil(1 << 20);
        arguments.add("-m", memory.min(MAX_MEMORY_MIB).to_string());
        if let Cpu::Mips(_) = self.setup.cpu {
            arguments.add("-icount", format!("shift={},sleep=off", Cpu::ICOUNT_SHIFT));
        }
        arguments.add("-device", "isa-debug-exit");

        let kernel = arguments.file_of(FIRMWARE)?;
        arguments.add("-kernel", kernel);
        // A module tells the firmware that it has a host. QEMU opens this path twice.
        arguments.add("-initrd", "/dev/null");

        for (name, socket) in [("console", serial), ("link", link), ("monitor", monitor)] {
            let descriptor = arguments.descriptor(socket);
            arguments.add("-chardev", format!("socket,id={name},fd={descriptor}"));
        }
        arguments.add("-mon", "chardev=monitor,mode=control");
        arguments.add("-serial", "chardev:console");
        arguments.add("-device", "virtio-serial-pci,max_ports=2,ioeventfd=off");
        arguments.add("-device", "virtserialport,nr=1,chardev=link");

        for (place, drive) in self.drives.iter().enumerate() {
            if let Some(drive) = drive {
                drive.attach(place, self.throttle, &mut arguments)?;
            }
        }
        if let Some(file) = self.ide_log.take() {
            let path = arguments.path(file);
            arguments.add("-D", path);
            // QEMU 10 calls it `ide_bus_exec_cmd`.
            arguments.add("-trace", "ide_*exec_cmd");
            arguments.add("-trace", "ide_dma_cb");
        }
        if let Ok(port) = env::var("FINUFO_GDB") {
            arguments.add("-gdb", format!("tcp:127.0.0.1:{port}"));
            arguments.words.push("-S".into());
            self.patience = None;
        }
        Ok(arguments)
    }
}
