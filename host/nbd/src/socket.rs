//! The Unix socket that clients connect to, and their threads.

use std::fs::{self, Metadata};
use std::io::{self, BufReader, BufWriter, ErrorKind, Write};
use std::net::Shutdown;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::os::unix::net::{SocketAddr, UnixListener, UnixStream};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::Duration;

use finufo::BlockDevice;
use finufo_measure::Sector;

use crate::{Export, converse};

/// The most clients that are served at once. A further one waits until one of them leaves.
pub const MAX_CLIENTS: usize = 16;

/// For how many seconds on end a client may take none of its reply, once the server is stopping.
const LAST_SECONDS: u32 = 5;
const SECOND: Duration = Duration::from_secs(1);

/// A listening socket, whose file is removed when it is dropped.
pub struct Socket {
    listener: Arc<UnixListener>,
    path: PathBuf,
    file: Metadata,
    stopping: Arc<AtomicBool>,
}

impl Socket {
    /// Listens at `path`. The only file that it replaces is a socket on which nobody listens.
    pub fn bind(path: &Path) -> io::Result<Self> {
        make_way(path)?;
        Ok(Self {
            listener: Arc::new(UnixListener::bind(path)?),
            path: path.to_owned(),
            file: path.symlink_metadata()?,
            stopping: Arc::default(),
        })
    }

    /// Serves `export` in the background, for as long as the program runs. `warn` hears of
    /// each client that is lost.
    pub fn serve<D>(&self, export: &Arc<Export<D>>, warn: fn(String)) -> io::Result<()>
    where
        D: BlockDevice<Sector = Sector> + Send + 'static,
    {
        for _ in 0..MAX_CLIENTS {
            let (listener, export) = (self.listener.clone(), export.clone());
            let stopping = self.stopping.clone();
            thread::Builder::new().spawn(move || attend(&listener, &export, &stopping, warn))?;
        }
        Ok(())
    }

    /// Waits until the replies that `export` owes have been sent, and then removes the socket.
    /// [`close`](Export::close) it first. A client that has stopped reading is given up.
    pub fn finish<D: BlockDevice<Sector = Sector>>(self, export: &Export<D>) {
        self.stopping.store(true, Ordering::Relaxed);
        export.await_replies();
    }
}

impl Drop for Socket {
    fn drop(&mut self) {
        let identity = |file: &Metadata| (file.dev(), file.ino(), file.file_type());
        let found = self.path.symlink_metadata();
        if found.is_ok_and(|file| identity(&file) == identity(&self.file)) {
            let _ = fs::remove_file(&self.path);
        }
    }
}

fn make_way(path: &Path) -> io::Result<()> {
    if SocketAddr::from_pathname(path).is_err() {
        return Err(io::Error::other(
            "a socket's path has at most 107 bytes; a relative one may be shorter",
        ));
    }
    let Ok(file) = path.symlink_metadata() else {
        return Ok(());
    };
    if !file.file_type().is_socket() {
        return Err(io::Error::other("it exists and is not a socket"));
    }
    match UnixStream::connect(path) {
        Ok(_) => Err(io::Error::other("another program is listening there")),
        Err(error) if error.kind() == ErrorKind::ConnectionRefused => fs::remove_file(path),
        Err(error) => Err(error),
    }
}

/// Serves one client after another.
fn attend<D: BlockDevice<Sector = Sector>>(
    listener: &UnixListener,
    export: &Export<D>,
    stopping: &AtomicBool,
    warn: fn(String),
) {
    for client in listener.incoming() {
        let timed = |client: UnixStream| client.set_write_timeout(Some(SECOND)).map(|()| client);
        match client.and_then(timed) {
            Ok(ref client) => {
                let replies = BufWriter::new(Replies { client, stopping });
                converse(export, BufReader::new(client), replies)
                    .unwrap_or_else(|hangup| warn(hangup.to_string()));
            }
            Err(error) => {
                warn(format!("cannot accept a client: {error}"));
                // Its cause, such as a lack of file descriptors, may last.
                thread::sleep(SECOND);
            }
        }
    }
}

/// The way to a client, which may take as long as it likes until the server is stopping.
struct Replies<'a> {
    client: &'a UnixStream,
    stopping: &'a AtomicBool,
}

impl Write for Replies<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut seconds = 0;
        while seconds < LAST_SECONDS {
            match self.client.write(bytes) {
                Err(error) if error.kind() == ErrorKind::WouldBlock => {
                    seconds += u32::from(self.stopping.load(Ordering::Relaxed));
                }
                outcome => return outcome,
            }
        }
        self.client.shutdown(Shutdown::Both)?;
        Err(ErrorKind::TimedOut.into())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
