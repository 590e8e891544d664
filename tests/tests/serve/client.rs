//! An NBD client that sends exactly what it is told to, which real ones will not.
//!
//! Its numbers come from the specification, and not from the server's code.

use std::io::{self, Read, Write};
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::time::Duration;

pub const READ: u16 = 0;
pub const WRITE: u16 = 1;
pub const DISCONNECT: u16 = 2;
pub const FLUSH: u16 = 3;
pub const FUA: u16 = 1;

pub const EPERM: u32 = 1;
pub const EIO: u32 = 5;
pub const EINVAL: u32 = 22;
pub const ENOSPC: u32 = 28;

/// Only a server that hangs takes this long.
const PATIENCE: Duration = Duration::from_secs(120);

pub struct Client {
    stream: UnixStream,
    sent: u64,
    answered: u64,
}

impl Client {
    /// Connects and answers the greeting with `flags`.
    pub fn greet(socket: &Path, flags: u32) -> Self {
        let stream = UnixStream::connect(socket).unwrap();
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        let mut client = Self {
            stream,
            sent: 0,
            answered: 0,
        };
        assert_eq!(client.take(18).unwrap(), b"NBDMAGICIHAVEOPT\0\x03");
        client.put(&flags.to_be_bytes());
        client
    }

    /// Connects and enters the transmission phase.
    pub fn connect(socket: &Path) -> Self {
        let mut client = Self::greet(socket, 3);
        client.option(1, b"");
        client.take(10).unwrap();
        client
    }

    /// Sends bytes. If the server has gone, the next reply fails.
    pub fn put(&mut self, bytes: &[u8]) {
        let _ = self.stream.write_all(bytes);
    }

    pub fn take(&mut self, length: usize) -> io::Result<Vec<u8>> {
        let mut bytes = vec![0; length];
        self.stream.read_exact(&mut bytes).map(|()| bytes)
    }

    fn number(&mut self, length: usize) -> io::Result<u64> {
        let bytes = self.take(length)?.into_iter();
        Ok(bytes.fold(0, |number, byte| number << 8 | u64::from(byte)))
    }

    pub fn was_hung_up_on(&mut self) -> bool {
        use io::ErrorKind::{ConnectionReset, UnexpectedEof};
        let next = self.take(1);
        next.is_err_and(|error| matches!(error.kind(), UnexpectedEof | ConnectionReset))
    }

    pub fn option(&mut self, option: u32, data: &[u8]) {
        let header = [option, data.len() as u32].map(u32::to_be_bytes);
        self.put(&[b"IHAVEOPT", header.as_flattened(), data].concat());
    }

    /// The type and the data of the next reply, which must be to `option`.
    pub fn option_reply(&mut self, option: u32) -> (u32, Vec<u8>) {
        let [magic, echo, kind, length] = [8, 4, 4, 4].map(|size| self.number(size).unwrap());
        assert_eq!((magic, echo), (0x3e889045565a9, option.into()));
        (kind as u32, self.take(length as usize).unwrap())
    }

    /// Sends the header of a request.
    pub fn request(&mut self, flags: u16, command: u16, offset: u64, length: usize) {
        self.sent += 1;
        let fields: [&[u8]; 6] = [
            &0x2560_9513_u32.to_be_bytes(),
            &flags.to_be_bytes(),
            &command.to_be_bytes(),
            &self.sent.to_be_bytes(),
            &offset.to_be_bytes(),
            &(length as u32).to_be_bytes(),
        ];
        self.put(&fields.concat());
    }

    /// The data or the error number of the next reply, unless the connection has ended.
    pub fn try_reply(&mut self, length: usize) -> io::Result<Result<Vec<u8>, u32>> {
        let (magic, error, cookie) = (self.number(4)?, self.number(4)?, self.number(8)?);
        self.answered += 1;
        assert_eq!((magic, cookie), (0x6744_6698, self.answered));
        match error {
            0 => self.take(length).map(Ok),
            _ => Ok(Err(error as u32)),
        }
    }

    /// The next reply, which has no data.
    pub fn reply(&mut self) -> Result<(), u32> {
        self.try_reply(0).unwrap().map(drop)
    }

    pub fn read(&mut self, offset: u64, length: usize) -> Result<Vec<u8>, u32> {
        self.request(0, READ, offset, length);
        self.try_reply(length).unwrap()
    }

    pub fn write(&mut self, offset: u64, data: &[u8]) -> Result<(), u32> {
        self.write_with(0, offset, data)
    }

    pub fn write_with(&mut self, flags: u16, offset: u64, data: &[u8]) -> Result<(), u32> {
        self.request(flags, WRITE, offset, data.len());
        self.put(data);
        self.reply()
    }

    pub fn flush(&mut self) -> Result<(), u32> {
        self.request(0, FLUSH, 0, 0);
        self.reply()
    }
}
