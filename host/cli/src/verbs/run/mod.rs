//! `finufo run`: boots the workstation, and is its terminal and the keeper of its traces.

mod keyboard;
mod script;
mod traces;

use std::io::{self, Write};
use std::iter::Enumerate;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::vec;

use anyhow::{Context, Result, ensure};
use finufo_link::Job;
use finufo_measure::{CacheKind, CacheSpec};
use finufo_workstation::image::samples;
use finufo_workstation::messages::{Arrival, Call, Task};
use finufo_workstation::{CodePage, Input, Settings};
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};

use self::keyboard::Keyboard;
use self::traces::Traces;
use crate::options::{Given, MachineOptions, OneCache};
use finufo_qemu::new_disk::{temporary, unix_time};
use finufo_qemu::{Drive, Guest, ImageOptions};
use finufo_trace::failure::note;

/// More would not fit in the memory that the caches leave.
const MOST_NAMES: i64 = 10_000;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A raw or qcow2 image with a FAT file system [default: a temporary disk with sample files]
    #[arg(long, value_name = "IMG")]
    image: Option<PathBuf>,

    /// Run this file's lines, or with `-` those of stdin, and stop at the first that fails
    #[arg(long, value_name = "FILE")]
    script: Option<PathBuf>,

    /// A second, slower disk to mount at /remote [default: a sample one, unless --image is given]
    #[arg(long, value_name = "IMG")]
    remote: Option<PathBuf>,

    /// The DOS code page of short names; mtools uses 850
    #[arg(long, value_name = "NUMBER", default_value = "437")]
    code_page: CodePage,

    /// How many names each volume remembers, so as to open them without reading a directory
    #[arg(long, value_name = "NAMES", default_value_t = 0, value_parser = clap::value_parser!(u32).range(..=MOST_NAMES))]
    name_cache: u32,

    #[command(flatten)]
    images: ImageOptions,

    #[command(flatten)]
    cache: OneCache,

    #[command(flatten)]
    machine: MachineOptions,
}

pub(crate) fn run(args: Args, given: Given) -> Result<()> {
    // A cache that starts off keeps its settings for when the shell turns it on.
    let kind = match args.cache.kind {
        CacheKind::Off => CacheKind::Classic,
        kind => kind,
    };
    let setup = args.cache.setup(kind)?;
    given.warn_of_size_too(std::slice::from_ref(&setup));
    let levels = setup.levels;
    let hardware = args.machine.hardware()?;
    let settings = Settings {
        cache: CacheSpec {
            kind: args.cache.kind,
            ..levels[0]
        },
        lower: levels.get(1).copied(),
        model: hardware.model,
        read_only: args.images.read_only,
        snapshot: args.images.snapshot,
        code_page: args.code_page,
        name_cache: args.name_cache,
    };
    let script = args.script.as_deref().map(script::read).transpose()?;

    let sample = |tree| temporary(tree).map(Drive::temporary);
    let mut machine = hardware.machine().drive(match &args.image {
        Some(path) => args.images.open(path)?,
        None => sample(samples::workstation())?,
    });
    match &args.remote {
        Some(path) => machine = machine.drive(args.images.open(path)?),
        None if args.image.is_none() => machine = machine.drive(sample(samples::remote())?),
        None => {}
    }
    // A long command is silent, and cutting the power on it could damage a user's image.
    let machine = machine.room_for(&levels).patience(None);
    let mut guest = machine.boot(&Job::Workstation)?;
    guest.send(&Task::Shell {
        settings,
        greet: script.is_none(),
    })?;
    let mut session = Session {
        source: match args.script.zip(script) {
            Some((path, lines)) => Source::Script(path, lines.into_iter().enumerate()),
            None => Source::Keys(Keyboard::open()?),
        },
        place: args.image.map(|path| path.display().to_string()),
        traces: Traces::default(),
        signalled: on_signals()?,
        output: Ok(()),
    };
    let outcome = session.answer(&mut guest).and_then(|()| guest.finish());
    match session.place {
        Some(place) => outcome.context(place),
        None => outcome,
    }?;
    ensure!(
        !session.signalled.load(Ordering::Relaxed),
        "stopped by a signal; everything was written to the disk"
    );
    Ok(session.output?)
}

/// A flag for the first signal, after which the shell ends in good order. A second is not waited on.
fn on_signals() -> Result<Arc<AtomicBool>> {
    let flag = Arc::default();
    for signal in [SIGINT, SIGTERM] {
        signal_hook::flag::register_conditional_default(signal, Arc::clone(&flag))?;
    }
    for signal in [SIGINT, SIGTERM, SIGHUP] {
        signal_hook::flag::register(signal, Arc::clone(&flag))?;
    }
    Ok(flag)
}

enum Source {
    /// A script's path, and the lines that are left.
    Script(PathBuf, Enumerate<vec::IntoIter<String>>),
    Keys(Keyboard),
}

struct Session {
    source: Source,
    /// What a failure would be about: the image while it is mounted, and then a script's line.
    place: Option<String>,
    traces: Traces,
    signalled: Arc<AtomicBool>,
    /// A script runs to its end even if nobody reads its output.
    output: io::Result<()>,
}

impl Session {
    fn answer(&mut self, guest: &mut Guest) -> Result<()> {
        loop {
            match guest.receive()? {
                Call::Input => guest.send(&Arrival {
                    input: self.input(),
                    unix_time: unix_time()?,
                })?,
                Call::Print(bytes) => self.print(&bytes),
                Call::Warn(line) => note(format_args!("finufo: {line}")),
                Call::Interrupted => guest.send(&self.interrupted())?,
                Call::StartTrace(name, swap) => guest.send(&self.traces.start(name, swap))?,
                Call::Record(requests) => self.traces.record(&requests),
                Call::StopTrace => guest.send(&self.traces.stop())?,
                Call::Halt => return Ok(()),
            }
        }
    }

    fn input(&mut self) -> Input {
        self.place = None;
        match &mut self.source {
            _ if self.signalled.load(Ordering::Relaxed) => Input::End,
            Source::Keys(_) if self.output.is_err() => Input::End,
            Source::Keys(keyboard) => keyboard.wait(),
            Source::Script(path, lines) => lines.next().map_or(Input::End, |(index, line)| {
                self.place = Some(format!("{}:{}", path.display(), index + 1));
                Input::Line(line)
            }),
        }
    }

    fn interrupted(&mut self) -> bool {
        let by_key = match &mut self.source {
            Source::Keys(keyboard) => keyboard.interrupted(),
            Source::Script(..) => false,
        };
        by_key || self.signalled.load(Ordering::Relaxed)
    }

    fn print(&mut self, bytes: &[u8]) {
        if self.output.is_ok() {
            self.output = io::stdout()
                .write_all(bytes)
                .and_then(|()| io::stdout().flush());
        }
    }
}
