//! The transmission phase: requests in, and a simple reply to each, in order.

use std::io;

use byteorder::{BE, ReadBytesExt};
use finufo::BlockDevice;
use finufo_measure::Sector;

use crate::export::{Errno, Export, Shape, Window};
use crate::wire::Wire;
use crate::{Hangup, MAX_PAYLOAD};

const REQUEST_MAGIC: u32 = 0x2560_9513;
const REPLY_MAGIC: u32 = 0x6744_6698;

const CMD_READ: u16 = 0;
const CMD_WRITE: u16 = 1;
const CMD_DISC: u16 = 2;
const CMD_FLUSH: u16 = 3;

const CMD_FLAG_FUA: u16 = 1 << 0;

/// The most data of a refused write that is read and dropped, to keep the connection.
const MAX_SKIPPED: u32 = 2 * MAX_PAYLOAD;

struct Request {
    flags: u16,
    command: u16,
    cookie: u64,
    offset: u64,
    length: u32,
}

impl Request {
    fn read(wire: &mut Wire) -> Result<Self, Hangup> {
        if wire.input.read_u32::<BE>()? != REQUEST_MAGIC {
            return Err(Hangup::Protocol("a request has the wrong magic number"));
        }
        Ok(Self {
            flags: wire.input.read_u16::<BE>()?,
            command: wire.input.read_u16::<BE>()?,
            cookie: wire.input.read_u64::<BE>()?,
            offset: wire.input.read_u64::<BE>()?,
            length: wire.input.read_u32::<BE>()?,
        })
    }

    /// Why the request must not reach the disk, if there is a reason.
    fn refusal(&self, shape: Shape) -> Option<Errno> {
        let end = self.offset.checked_add(self.length.into());
        let fits = end.is_some_and(|end| end <= shape.bytes);
        match self.command {
            _ if self.flags & !CMD_FLAG_FUA != 0 => Some(Errno::Invalid),
            CMD_FLUSH => None,
            CMD_WRITE if shape.read_only => Some(Errno::NotPermitted),
            _ if self.length > MAX_PAYLOAD => Some(Errno::Invalid),
            CMD_READ | CMD_WRITE if fits => None,
            CMD_WRITE => Some(Errno::NoSpace),
            _ => Some(Errno::Invalid),
        }
    }

    fn reply(&self, wire: &mut Wire, outcome: Result<&[u8], Errno>) -> io::Result<()> {
        let error = outcome.err().map_or(0, |errno| errno as u32);
        wire.send(&[
            &REPLY_MAGIC.to_be_bytes(),
            &error.to_be_bytes(),
            &self.cookie.to_be_bytes(),
            outcome.unwrap_or_default(),
        ])
    }
}

pub(crate) fn transmit<D: BlockDevice<Sector = Sector>>(
    wire: &mut Wire,
    export: &Export<D>,
) -> Result<(), Hangup> {
    while !wire.has_ended()? {
        let request = Request::read(wire)?;
        if request.command == CMD_DISC {
            break;
        }
        match request.refusal(export.shape) {
            Some(errno) => refuse(wire, &request, errno)?,
            None => perform(wire, &request, export)?,
        }
    }
    Ok(())
}

fn refuse(wire: &mut Wire, request: &Request, errno: Errno) -> Result<(), Hangup> {
    if request.command == CMD_WRITE {
        if request.length > MAX_SKIPPED {
            request.reply(wire, Err(errno))?;
            return Err(Hangup::Protocol(
                "a write is far longer than the limit of 32 MiB",
            ));
        }
        wire.skip(request.length)?;
    }
    Ok(request.reply(wire, Err(errno))?)
}

fn perform<D: BlockDevice<Sector = Sector>>(
    wire: &mut Wire,
    request: &Request,
    export: &Export<D>,
) -> io::Result<()> {
    if request.command == CMD_FLUSH {
        let _owed = export.owe_reply();
        return request.reply(wire, export.flush().map(|()| &[][..]));
    }
    let mut window = Window::new(request.offset, request.length);
    if request.command == CMD_READ {
        let _owed = export.owe_reply();
        let done = export.read(&mut window);
        return request.reply(wire, done.map(|()| &*window.bytes()));
    }
    // All of it arrives before any is written, so a client that drops changes nothing.
    wire.input.read_exact(window.bytes())?;
    let _owed = export.owe_reply();
    let written = export.write(&mut window);
    let done = match request.flags & CMD_FLAG_FUA {
        0 => written,
        _ => written.and_then(|()| export.flush()),
    };
    request.reply(wire, done.map(|()| &[][..]))
}
