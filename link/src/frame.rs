//! A frame is a length, as four little-endian bytes, and then that many bytes of postcard.

use alloc::vec;
use alloc::vec::Vec;

use serde::Serialize;
use serde::de::DeserializeOwned;

/// The longest frame, without its length.
pub const MAX_BYTES: usize = 16 << 20;

const HEADER_BYTES: usize = size_of::<u32>();

/// Why a message could not be framed, or a frame not understood.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    /// It is longer than [`MAX_BYTES`].
    #[error("a message of {0} bytes is too long for the link")]
    TooLong(usize),
    /// It is not of the type expected.
    #[error("a message on the link is malformed: {0}")]
    Malformed(#[from] postcard::Error),
    /// It goes on after the value expected.
    #[error("a message on the link has {0} bytes too many")]
    Surplus(usize),
}

/// The frame that holds `message`.
pub fn encode(message: &impl Serialize) -> Result<Vec<u8>, Error> {
    let mut frame = postcard::to_extend(message, vec![0; HEADER_BYTES])?;
    let length = checked(frame.len() - HEADER_BYTES)? as u32;
    frame[..HEADER_BYTES].copy_from_slice(&length.to_le_bytes());
    Ok(frame)
}

/// Takes one frame from a stream, with a function that fills a buffer from it.
pub fn read<T: DeserializeOwned, E: From<Error>>(
    mut fill: impl FnMut(&mut [u8]) -> Result<(), E>,
) -> Result<T, E> {
    let mut header = [0; HEADER_BYTES];
    fill(&mut header)?;
    let mut body = vec![0; checked(u32::from_le_bytes(header) as usize)?];
    fill(&mut body)?;
    match postcard::take_from_bytes(&body).map_err(Error::from)? {
        (message, []) => Ok(message),
        (_, surplus) => Err(Error::Surplus(surplus.len()).into()),
    }
}

/// The message in the frame that `bytes` opens with.
pub fn decode<T: DeserializeOwned>(mut bytes: &[u8]) -> Result<T, Error> {
    read(|buffer| {
        let taken = bytes.split_off(..buffer.len());
        buffer.copy_from_slice(taken.ok_or(postcard::Error::DeserializeUnexpectedEnd)?);
        Ok(())
    })
}

fn checked(length: usize) -> Result<usize, Error> {
    match length {
        ..=MAX_BYTES => Ok(length),
        _ => Err(Error::TooLong(length)),
    }
}
