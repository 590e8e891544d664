//! `finufo serve`: exports a disk image over NBD, through the firmware.

use std::fs;
use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Context, Result};
use finufo_measure::{DiskModel, Size};
use signal_hook::consts::{SIGCHLD, SIGHUP, SIGINT, SIGTERM};
use signal_hook::iterator::Signals;

use crate::options::{Given, MachineOptions, OneCache};
use crate::recorder::Recorder;
use finufo_analysis::figures::{self, Comparison, Run};
use finufo_nbd::{Export, Socket};
use finufo_qemu::serve::{Controller, Failed};
use finufo_qemu::{Drive, ImageOptions};
use finufo_trace::failure::{bad_input, note};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A raw or qcow2 disk image
    image: PathBuf,

    /// The Unix socket to listen on
    #[arg(long, value_name = "PATH")]
    socket: PathBuf,

    /// Write every request to this file, as a native trace
    #[arg(long, value_name = "FILE")]
    record: Option<PathBuf>,

    /// Hold each reply until its modelled time has passed
    #[arg(long)]
    wait: bool,

    /// Print the figures as JSON on exit
    #[arg(long)]
    json: bool,

    /// Inject disk faults by this file of rules for QEMU's blkdebug driver
    #[arg(long, value_name = "RULES")]
    blkdebug: Option<PathBuf>,

    #[command(flatten)]
    opening: ImageOptions,

    #[command(flatten)]
    cache: OneCache,

    #[command(flatten)]
    machine: MachineOptions,
}

pub(crate) fn run(args: Args, given: Given) -> Result<()> {
    let setup = args.cache.setup(args.cache.kind)?;
    given.warn_of_size_too(std::slice::from_ref(&setup));
    let hardware = args.machine.hardware()?;
    if args.wait && matches!(hardware.model, DiskModel::Raw) {
        return Err(bad_input(
            "--disk raw has no modelled time, so --wait does not apply",
        ));
    }
    let machine = hardware.machine().drive(args.drive()?);
    let mut controller =
        Controller::boot(machine, &setup.levels, hardware.model, Recorder::default())
            .with_context(|| args.cannot_serve())?;
    let (layout, plug) = (controller.layout.clone(), controller.plug());

    // From here on a signal only asks to stop, so a second Ctrl-C cannot cut the last flush short.
    let mut signals = Signals::new([SIGINT, SIGTERM, SIGHUP, SIGCHLD])?;
    let socket = Socket::bind(&args.socket)
        .map_err(|cause| bad_input(format_args!("cannot listen on {:?}: {cause}", args.socket)))?;
    if let Some(path) = &args.record {
        controller.observer = Recorder::create(path, layout.swap, true)?;
    }
    controller.waits = args.wait;
    let export = Export::new(controller, args.opening.read_only);
    let export = Arc::new(export.full_when(|failed| matches!(failed, Failed::NoRoom)));
    socket.serve(&export, note)?;
    note(format_args!(
        "Serving {:?} ({}) on the socket {:?}. Cache: {setup}. Ctrl-C stops.",
        args.image,
        Size(layout.capacity),
        args.socket
    ));
    while plug.is_live() && signals.wait().all(|signal| signal == SIGCHLD) {}

    let mut controller = export.close().expect("only this thread closes it");
    let settled = controller.settle();
    let recorded = std::mem::take(&mut controller.observer).finish();
    let outcome = controller.finish();
    // A script may take the socket's going to mean that the image is whole and free.
    socket.finish(&export);
    let outcome = outcome?;

    let comparison = Comparison {
        workload: args.image.display().to_string(),
        timing: hardware.timing,
        runs: vec![Run { setup, outcome }],
    };
    let printed = figures::print(&[&comparison], args.json);
    settled?;
    recorded?;
    Ok(printed?)
}

impl Args {
    /// QEMU's complaints name neither file, and may be about either.
    fn cannot_serve(&self) -> String {
        match &self.blkdebug {
            Some(rules) => format!("cannot serve {:?} with the faults in {rules:?}", self.image),
            None => format!("cannot serve {:?}", self.image),
        }
    }

    fn drive(&self) -> Result<Drive> {
        let drive = self.opening.open(&self.image)?;
        let Some(path) = &self.blkdebug else {
            return Ok(drive);
        };
        let rules = fs::read_to_string(path)
            .map_err(|cause| bad_input(format_args!("{}: {cause}", path.display())))?;
        Ok(drive.faults(rules))
    }
}
