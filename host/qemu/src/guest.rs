//! A running firmware, and the host's end of the link to it.

use std::fmt::Write as _;
use std::io::{self, ErrorKind, Read, Write};
use std::os::unix::net::UnixStream;
use std::time::Duration;

use anyhow::{Error, Result, anyhow};
use finufo_link::{Failure, frame};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::console::Console;
use crate::monitor::{Activity, Monitor};
use crate::process::Process;
use crate::watchdog::Watchdog;
use crate::{Drive, Plug};
use finufo_trace::failure::bad_input;

/// How long QEMU may take to exit once the firmware has finished.
const GRACE: Duration = Duration::from_secs(30);

pub(crate) const NO_ROOM: &str = "the host has no room for the image to grow";

/// A booted [`Machine`](super::Machine). Dropping it cuts the power.
///
/// After any error the machine is off. If the firmware crashed or hung, the error quotes its
/// last lines.
pub struct Guest {
    process: Process,
    console: Console,
    link: UnixStream,
    pub(crate) monitor: Monitor,
    watchdog: Watchdog,
}

impl Guest {
    pub(crate) fn new(
        process: Process,
        console: Console,
        link: UnixStream,
        monitor: UnixStream,
        patience: Option<Duration>,
    ) -> io::Result<Self> {
        link.set_read_timeout(Some(Watchdog::INTERVAL))?;
        link.set_write_timeout(Some(Watchdog::INTERVAL))?;
        Ok(Self {
            process,
            console,
            link,
            monitor: Monitor::new(monitor, patience)?,
            watchdog: Watchdog::new(patience),
        })
    }

    /// Sends a message, which the job must expect to be of this type.
    pub fn send(&mut self, message: &impl Serialize) -> Result<()> {
        self.send_bytes(&frame::encode(message)?)
    }

    /// Takes the job's next message, or its failure.
    pub fn receive<T: DeserializeOwned>(&mut self) -> Result<T> {
        self.receive_watching(|_| {})
    }

    /// The same, and `watch` hears every second meanwhile what the disks have done.
    pub(crate) fn receive_watching<T: DeserializeOwned>(
        &mut self,
        mut watch: impl FnMut(Activity),
    ) -> Result<T> {
        let message: Result<T, Failure> = frame::read(|buffer| self.fill(buffer, &mut watch))?;
        message.map_err(|failure| {
            self.process.end(GRACE);
            self.console.close();
            match failure.bad_input {
                true => bad_input(failure.message),
                false if self.monitor.host_is_full() => anyhow!("{}; {NO_ROOM}", failure.message),
                false => anyhow!(failure.message),
            }
        })
    }

    /// Sends bulk data, whose length the job knows from a message.
    pub fn send_bytes(&mut self, mut bytes: &[u8]) -> Result<()> {
        while !bytes.is_empty() {
            match self.transfer(|link| link.write(bytes), |_| {}) {
                Some(Ok(count)) => bytes = &bytes[count..],
                Some(Err(hung)) => return Err(hung),
                // The firmware has gone, and may have said why first.
                None => return Err(self.receive::<()>().err().unwrap_or_else(|| self.stopped())),
            }
        }
        Ok(())
    }

    /// Fills `buffer` with bulk data.
    pub fn receive_bytes(&mut self, buffer: &mut [u8]) -> Result<()> {
        self.fill(buffer, |_| {})
    }

    fn fill(&mut self, mut buffer: &mut [u8], mut watch: impl FnMut(Activity)) -> Result<()> {
        while !buffer.is_empty() {
            let count = self.transfer(|link| link.read(buffer), &mut watch);
            buffer = &mut buffer[count.ok_or_else(|| self.stopped())??..];
        }
        Ok(())
    }

    /// Waits for the job to end, for QEMU to exit and for the console's last byte.
    ///
    /// If the console's sink failed, that is the error, as it came.
    pub fn finish(mut self) -> Result<()> {
        self.receive::<()>()?;
        match self.process.end(GRACE) {
            Some(status) if status.success() => {}
            _ => return Err(self.stopped()),
        }
        self.console
            .close()
            .sink_error
            .map_or(Ok(()), |error| Err(error.into()))
    }

    /// The machine's plug.
    pub fn plug(&self) -> Plug {
        self.process.plug.clone()
    }

    /// Moves at least one byte, unless the firmware hangs. `None` if the link has closed.
    fn transfer(
        &mut self,
        mut attempt: impl FnMut(&mut UnixStream) -> io::Result<usize>,
        mut watch: impl FnMut(Activity),
    ) -> Option<Result<usize>> {
        self.watchdog.feed();
        loop {
            match attempt(&mut self.link).map_err(|error| error.kind()) {
                Ok(count @ 1..) => return Some(Ok(count)),
                Err(ErrorKind::Interrupted) => {}
                Err(ErrorKind::WouldBlock) => {
                    let activity = self.monitor.activity().inspect(|&now| watch(now));
                    let has_spoken = self.console.has_spoken();
                    if self.watchdog.has_hung(activity, has_spoken) && self.process.plug.is_live() {
                        self.process.plug.pull();
                        let waited = self.watchdog.patience.unwrap_or_default();
                        return Some(Err(self.with_last_words(format!(
                            "the firmware hung: for {waited:?} it said nothing and used no disk"
                        ))));
                    }
                }
                Ok(0) | Err(_) => return None,
            }
        }
    }

    fn stopped(&mut self) -> Error {
        let what = match self.process.end(GRACE) {
            Some(status) => format!("QEMU stopped unexpectedly ({status})"),
            None => "QEMU did not exit, and was killed".into(),
        };
        match Drive::refusal(&self.process.complaints()) {
            Some(cause) => bad_input(cause),
            None => self.with_last_words(what),
        }
    }

    fn with_last_words(&mut self, mut what: String) -> Error {
        let serial = self.console.close().last_lines();
        for line in serial.into_iter().chain(self.process.complaints()) {
            let _ = write!(what, "\n  | {line}");
        }
        anyhow!(what)
    }
}
