//! The QEMU process, which dies with its owner however that ends.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow};
use rustix::io::{FdFlags, fcntl_setfd};
use rustix::process::Signal;

use crate::arguments::Arguments;

const PROGRAM: &str = "qemu-system-x86_64";

/// A way to cut a machine's power, from any thread.
#[derive(Clone)]
pub struct Plug(Arc<Mutex<Child>>);

impl Plug {
    /// Kills QEMU, and returns when it has gone.
    pub fn pull(&self) {
        let mut child = self.child();
        // Either fails only if QEMU has gone already.
        let _ = child.kill();
        let _ = child.wait();
    }

    /// Whether QEMU is still running.
    pub fn is_live(&self) -> bool {
        matches!(self.child().try_wait(), Ok(None))
    }

    fn child(&self) -> MutexGuard<'_, Child> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub(crate) struct Process {
    pub plug: Plug,
    stderr: File,
    /// Keeps QEMU's parent thread alive.
    _parent: mpsc::Sender<()>,
}

impl Process {
    pub fn start(arguments: Arguments) -> Result<Self> {
        let stderr = tempfile::tempfile().context("cannot make a temporary file")?;
        let mut command = Command::new(PROGRAM);
        command
            .stdin(Stdio::null())
            .stdout(Stdio::null())
            .stderr(stderr.try_clone()?)
            // Ctrl-C is for this program, which may want to flush first.
            .process_group(0);
        hand_over(&mut command, arguments, Signal::KILL);

        // Linux signals a child when the *thread* that started it ends, so QEMU gets its own.
        let (started, child) = mpsc::channel();
        let (_parent, dropped) = mpsc::channel();
        thread::spawn(move || {
            let child = command.spawn();
            drop(command);
            let _ = started.send(child);
            let _ = dropped.recv();
        });
        let child = child.recv()?.map_err(|error| match error.kind() {
            io::ErrorKind::NotFound => anyhow!(
                "{PROGRAM} is not installed; on Debian and Ubuntu, run \
                 `sudo apt-get install qemu-system-x86`"
            ),
            _ => anyhow!("cannot start {PROGRAM}: {error}"),
        })?;
        Ok(Self {
            plug: Plug(Arc::new(Mutex::new(child))),
            stderr,
            _parent,
        })
    }

    /// How QEMU ended, if it does so by itself within `grace`. Otherwise it is killed.
    pub fn end(&self, grace: Duration) -> Option<ExitStatus> {
        let start = Instant::now();
        loop {
            match self.plug.child().try_wait() {
                Ok(None) if start.elapsed() < grace => {}
                Ok(Some(status)) => return Some(status),
                _ => break,
            }
            thread::sleep(Duration::from_millis(1));
        }
        self.plug.pull();
        None
    }

    /// What QEMU itself complained of.
    pub fn complaints(&mut self) -> Vec<String> {
        let mut text = Vec::new();
        let _ = (self.stderr.rewind()).and_then(|()| self.stderr.read_to_end(&mut text));
        // An idle guest always draws this warning.
        let matters = |line: &&str| !line.contains("icount sleep disabled");
        let text = String::from_utf8_lossy(&text);
        text.lines().filter(matters).map(String::from).collect()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.plug.pull();
    }
}

/// Gives `command` its arguments and their files. On Linux, it gets `last_signal` when the thread
/// that starts it ends.
pub(crate) fn hand_over(command: &mut Command, arguments: Arguments, last_signal: Signal) {
    let parent = std::process::id();
    command.args(&arguments.words);
    // SAFETY: `prepare` makes only system calls that are safe between fork and exec.
    unsafe { command.pre_exec(move || prepare(&arguments, parent, last_signal)) };
}

/// Runs in the child, before it becomes QEMU.
#[cfg_attr(not(target_os = "linux"), expect(unused_variables))]
fn prepare(arguments: &Arguments, parent: u32, last_signal: Signal) -> io::Result<()> {
    for file in &arguments.inherited {
        fcntl_setfd(file, FdFlags::empty())?;
    }
    #[cfg(target_os = "linux")]
    rustix::process::set_parent_process_death_signal(Some(last_signal))?;
    if std::os::unix::process::parent_id() != parent {
        return Err(io::ErrorKind::Interrupted.into());
    }
    Ok(())
}
