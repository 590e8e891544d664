//! Records the disk requests of any guest, from QEMU's own trace log.

mod log;
mod pairing;

use std::ffi::OsString;
use std::io::{self, BufRead, BufReader, PipeReader};
use std::process::{Child, Command};

use anyhow::Result;
use rustix::process::Signal;

use crate::arguments::Arguments;
use crate::process;
use finufo_trace::failure::{bad_input, note};
use log::{EVENTS, Log};
use pairing::Pairing;
pub use pairing::Recorded;

/// Runs the user's own QEMU command, on this program's terminal, with the log turned on.
///
/// QEMU waits while nobody [reads](read) that log.
/// On Linux, QEMU is asked to end if the calling thread does.
pub fn start(program: &OsString, words: &[OsString]) -> Result<(Child, PipeReader)> {
    // QEMU takes one dash or two.
    let is_given = |flag: &&str| (words.iter()).any(|it| it == flag || *it == *format!("-{flag}"));
    if let Some(flag) = ["-D", "-daemonize"].into_iter().find(is_given) {
        return Err(bad_input(format_args!(
            "leave out {flag}: a recording needs QEMU's log, and passes the rest of it to stderr"
        )));
    }
    let (reader, writer) = io::pipe()?;
    let mut arguments = Arguments::default();
    arguments.words.extend_from_slice(words);
    for event in EVENTS {
        arguments.add("-trace", event);
    }
    arguments.add("-msg", "timestamp=on");
    let path = arguments.path(writer);
    arguments.add("-D", path);
    let mut command = Command::new(program);
    process::hand_over(&mut command, arguments, Signal::TERM);
    let child = command.spawn();
    let child =
        child.map_err(|cause| bad_input(format_args!("cannot run {program:?}: {cause}")))?;
    Ok((child, reader))
}

/// Gives `emit` each request in order, until QEMU has ended. Returns lines for stderr on
/// whatever the requests do not account for.
pub fn read(pipe: PipeReader, mut emit: impl FnMut(Recorded)) -> io::Result<Vec<String>> {
    let (mut log, mut pairing) = (Log::default(), Pairing::default());
    for line in BufReader::new(pipe).split(b'\n') {
        let line = line?;
        let line = String::from_utf8_lossy(&line);
        match log.read(&line) {
            Some((time, event)) => pairing.add(time, event, &mut emit),
            None => note(line),
        }
    }
    Ok(pairing.finish(&mut emit))
}
