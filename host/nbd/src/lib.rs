//! A server for the Network Block Device protocol, over any [`finufo::BlockDevice`].
//!
//! It speaks the fixed newstyle handshake and simple replies, as `doc/proto.md` of the NBD project
//! specifies them. Each client has a thread, and the [`Export`] takes their requests in turn.

mod export;
mod handshake;
mod socket;
mod transmission;
mod wire;

use std::io::{self, BufRead, Write};

use finufo::BlockDevice;
use finufo_measure::Sector;

pub use export::Export;
pub use socket::{MAX_CLIENTS, Socket};

/// The longest read or write, in bytes. It is what clients assume of a server that does not say.
pub const MAX_PAYLOAD: u32 = 32 << 20;

/// Why a connection ended early.
#[derive(Debug, thiserror::Error)]
pub enum Hangup {
    /// The connection broke.
    #[error("a client left in the middle of a request")]
    Dropped(#[from] io::Error),
    /// The client sent something after which its messages cannot be told apart.
    #[error("a client was disconnected: {0}")]
    Protocol(&'static str),
}

/// Serves one client, from the greeting until it leaves.
pub fn converse<D: BlockDevice<Sector = Sector>>(
    export: &Export<D>,
    mut input: impl BufRead,
    mut output: impl Write,
) -> Result<(), Hangup> {
    let (input, output) = (&mut input, &mut output);
    let wire = &mut wire::Wire { input, output };
    match handshake::negotiate(wire, export.shape) {
        Ok(true) => transmission::transmit(wire, export),
        // Scripts connect and leave just to see whether the server is up.
        Ok(false) | Err(Hangup::Dropped(_)) => Ok(()),
        Err(violation) => Err(violation),
    }
}
