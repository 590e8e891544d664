//! `finufo record`: runs the user's own QEMU command, and writes each disk's requests as a trace.

use std::ffi::OsString;
use std::fs;
use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::{Child, ExitStatus};

use anyhow::{Result, bail, ensure};
use finufo_qemu::record::{self, Recorded};
use rustix::process::{Pid, Signal, kill_process};
use signal_hook::consts::{SIGCHLD, SIGHUP, SIGINT, SIGQUIT, SIGTERM};
use signal_hook::iterator::Signals;

use crate::recorder::Recorder;
use finufo_trace::failure::{bad_input, note};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The trace to write; a second disk's goes beside it, as in trace.2.csv
    #[arg(long, value_name = "FILE")]
    out: PathBuf,

    /// The QEMU command that runs the guest
    #[arg(last = true, required = true, value_name = "QEMU")]
    command: Vec<OsString>,
}

/// One disk's trace.
struct Output {
    path: PathBuf,
    recorder: Result<Recorder>,
    image: String,
    /// Of each [`Op`](finufo_measure::Op).
    counts: [u64; 3],
}

pub(crate) fn run(Args { out, command }: Args) -> Result<()> {
    // From here on a signal ends the guest, and so the recording.
    let signals = Signals::new([SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGCHLD])?;
    let is_new = out.symlink_metadata().is_err();
    let mut first = Some(Recorder::create(&out, None, false)?);
    let mut outputs: Vec<Output> = Vec::new();
    let ended = watch(&command, signals, |recorded| {
        if recorded.disk == outputs.len() {
            outputs.push(Output::new(&out, first.take(), recorded.image));
        }
        outputs[recorded.disk].write(&recorded);
    });
    if is_new && outputs.is_empty() {
        let _ = fs::remove_file(&out);
    }
    let (status, doubts) = ended?;

    doubts.into_iter().for_each(note);
    match (outputs.is_empty(), status.code()) {
        (true, Some(1..)) => {
            return Err(bad_input(format_args!(
                "QEMU ended ({status}) before the guest used a disk"
            )));
        }
        (true, _) => bail!("nothing was recorded: QEMU's log shows no request to a disk"),
        (false, Some(1..)) => note(format_args!("QEMU ended with {status}.")),
        (false, _) => {}
    }
    // Every trace is finished before the first error is returned.
    let finished: Vec<_> = outputs.into_iter().map(Output::finish).collect();
    finished.into_iter().collect::<Result<()>>()?;
    ensure!(
        (status.signal()).is_none_or(|signal| [SIGINT, SIGTERM, SIGHUP].contains(&signal)),
        "QEMU was killed ({status}); the requests until then are recorded"
    );
    Ok(())
}

/// Runs `command` to its end.
fn watch(
    command: &[OsString],
    signals: Signals,
    emit: impl FnMut(Recorded),
) -> Result<(ExitStatus, Vec<String>)> {
    let (qemu, log) = record::start(&command[0], &command[1..])?;
    let minder = std::thread::spawn(move || pass_signals(qemu, signals));
    let doubts = record::read(log, emit)?;
    Ok((minder.join().expect("it does not panic")?, doubts))
}

/// Only this reaps QEMU, so the process that it signals is never another by the same number.
fn pass_signals(mut qemu: Child, mut signals: Signals) -> Result<ExitStatus> {
    loop {
        if let Some(status) = qemu.try_wait()? {
            return Ok(status);
        }
        if signals.wait().any(|signal| signal != SIGCHLD) {
            let _ = kill_process(Pid::from_child(&qemu), Signal::TERM);
        }
    }
}

impl Output {
    fn new(out: &Path, first: Option<Recorder>, image: &str) -> Self {
        let path = if first.is_some() {
            out.into()
        } else {
            beside(out)
        };
        Self {
            recorder: first.map_or_else(|| Recorder::create(&path, None, false), Ok),
            path,
            image: image.into(),
            counts: [0; 3],
        }
    }

    fn write(&mut self, Recorded { request, .. }: &Recorded) {
        self.counts[request.op as usize] += 1;
        if let Ok(recorder) = &mut self.recorder {
            recorder.write(request);
        }
    }

    fn finish(self) -> Result<()> {
        self.recorder?.finish()?;
        let (image, path, [reads, writes, flushes]) = (self.image, self.path, self.counts);
        note(format_args!(
            "Recorded {image:?} in {path:?}: reads {reads}, writes {writes}, flushes {flushes}."
        ));
        Ok(())
    }
}

/// The first of `trace.2.csv`, `trace.3.csv` and so on that does not exist.
fn beside(out: &Path) -> PathBuf {
    let is_device = out.starts_with("/dev") && !out.starts_with("/dev/shm");
    let out = if is_device {
        Path::new("trace.csv")
    } else {
        out
    };
    let extension = out.extension().unwrap_or_default();
    let numbered = (2..).map(|number: u32| out.with_extension(number.to_string()));
    let numbered = numbered.map(|path| path.with_added_extension(extension));
    let mut free = numbered.filter(|path| path.symlink_metadata().is_err());
    free.next().expect("the numbers do not run out")
}
