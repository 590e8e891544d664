//! QEMU's machine protocol (QMP), by which the host sees the disks work while the link is silent.

use std::io::{self, BufRead, BufReader, Write};
use std::os::unix::net::UnixStream;
use std::time::Duration;

use rustix::io::Errno;
use serde_json::Value;

/// What all the disks have done since the machine started.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Activity {
    /// Reads, writes and flushes that have ended, well or not. Under PIO each sector is one.
    pub operations: u64,
    pub written_bytes: u64,
}

pub(crate) struct Monitor {
    socket: BufReader<UnixStream>,
    /// The number of the latest query, which its answer repeats.
    queries: u64,
    host_is_full: bool,
}

impl Monitor {
    /// QEMU has `patience` to answer each query.
    pub fn new(mut socket: UnixStream, patience: Option<Duration>) -> io::Result<Self> {
        socket.set_read_timeout(patience)?;
        // If QEMU has gone already, the link tells why.
        let _ = socket.write_all(b"{\"execute\": \"qmp_capabilities\"}\n");
        Ok(Self {
            socket: BufReader::new(socket),
            queries: 0,
            host_is_full: false,
        })
    }

    /// `None` if QEMU has gone or does not answer.
    pub fn activity(&mut self) -> Option<Activity> {
        self.queries += 1;
        let query = serde_json::json!({"execute": "query-blockstats", "id": self.queries});
        // If QEMU has gone, its last events are still there to be read.
        let _ = (self.socket.get_mut()).write_all(format!("{query}\n").as_bytes());
        for line in (&mut self.socket).lines() {
            let message: Value = serde_json::from_str(&line.ok()?).unwrap_or_default();
            if message["event"] == "BLOCK_IO_ERROR" {
                self.host_is_full = is_lack_of_room(&message["data"]);
            } else if message["id"] == self.queries {
                return Some(activity_of(message["return"].as_array()?));
            }
        }
        None
    }

    /// Whether the latest disk error came of the host's having no room for the image to grow.
    /// The guest's drive only says that it aborted the command.
    pub fn host_is_full(&mut self) -> bool {
        self.activity();
        self.host_is_full
    }
}

fn activity_of(disks: &[Value]) -> Activity {
    let total = |name: &str| -> u64 {
        let counts = disks.iter().filter_map(|disk| disk["stats"][name].as_u64());
        counts.sum()
    };
    let ended = |op| total(&format!("{op}_operations")) + total(&format!("failed_{op}_operations"));
    Activity {
        operations: ["rd", "wr", "flush"].map(ended).iter().sum(),
        written_bytes: total("wr_bytes"),
    }
}

fn is_lack_of_room(error: &Value) -> bool {
    // Unless it may pause the guest, QEMU gives only the C library's words for the error.
    let is_reason = |errno: Errno| {
        let words = io::Error::from(errno).to_string();
        (error["reason"].as_str()).is_some_and(|reason| words.starts_with(reason))
    };
    [Errno::NOSPC, Errno::DQUOT, Errno::FBIG]
        .into_iter()
        .any(is_reason)
}
