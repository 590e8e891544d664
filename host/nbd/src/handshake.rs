//! The fixed newstyle handshake. There is one export, and every name leads to it.

use std::io;

use byteorder::{BE, ReadBytesExt};

use crate::export::Shape;
use crate::wire::Wire;
use crate::{Hangup, MAX_PAYLOAD};

const GREETING: &[u8] = b"NBDMAGIC";
const OPTION_MAGIC: u64 = u64::from_be_bytes(*b"IHAVEOPT");
const REPLY_MAGIC: u64 = 0x0003_e889_0455_65a9;

const FLAG_FIXED_NEWSTYLE: u16 = 1 << 0;
const FLAG_NO_ZEROES: u16 = 1 << 1;

const FLAG_HAS_FLAGS: u16 = 1 << 0;
const FLAG_READ_ONLY: u16 = 1 << 1;
const FLAG_SEND_FLUSH: u16 = 1 << 2;
const FLAG_SEND_FUA: u16 = 1 << 3;

const OPT_EXPORT_NAME: u32 = 1;
const OPT_ABORT: u32 = 2;
const OPT_LIST: u32 = 3;
const OPT_INFO: u32 = 6;
const OPT_GO: u32 = 7;

const REP_ACK: u32 = 1;
const REP_SERVER: u32 = 2;
const REP_INFO: u32 = 3;
const REP_ERR_UNSUP: u32 = (1 << 31) + 1;
const REP_ERR_INVALID: u32 = (1 << 31) + 3;
const REP_ERR_TOO_BIG: u32 = (1 << 31) + 9;

const INFO_EXPORT: u16 = 0;
const INFO_BLOCK_SIZE: u16 = 3;

const MIN_BLOCK: u32 = 1;
const PREFERRED_BLOCK: u32 = 4096;

/// The longest option. The specification holds the strings in one to 4 KiB.
const MAX_OPTION: u32 = 64 << 10;

/// Returns whether the client goes on to send requests.
pub(crate) fn negotiate(wire: &mut Wire, shape: Shape) -> Result<bool, Hangup> {
    let offered = FLAG_FIXED_NEWSTYLE | FLAG_NO_ZEROES;
    wire.send(&[
        GREETING,
        &OPTION_MAGIC.to_be_bytes(),
        &offered.to_be_bytes(),
    ])?;
    let accepted = wire.input.read_u32::<BE>()?;
    if accepted & !u32::from(offered) != 0 {
        return Err(Hangup::Protocol("its handshake has unknown flags"));
    }
    let wants_padding = accepted & u32::from(FLAG_NO_ZEROES) == 0;
    let export = describe(shape);

    loop {
        let (option, data) = read_option(wire)?;
        match option {
            OPT_EXPORT_NAME => {
                wire.send(&[&export, if wants_padding { &[0; 124] } else { &[] }])?;
                return Ok(true);
            }
            OPT_ABORT => {
                reply(wire, option, REP_ACK, &[])?;
                return Ok(false);
            }
            OPT_LIST if data.is_empty() => {
                let name_length = 0u32;
                reply(wire, option, REP_SERVER, &[&name_length.to_be_bytes()])?;
                reply(wire, option, REP_ACK, &[])?;
            }
            OPT_INFO | OPT_GO if is_info_request(&data) => {
                let blocks = [MIN_BLOCK, PREFERRED_BLOCK, MAX_PAYLOAD].map(u32::to_be_bytes);
                let facts = [
                    (INFO_EXPORT, &export[..]),
                    (INFO_BLOCK_SIZE, blocks.as_flattened()),
                ];
                for (kind, fact) in facts {
                    reply(wire, option, REP_INFO, &[&kind.to_be_bytes(), fact])?;
                }
                reply(wire, option, REP_ACK, &[])?;
                if option == OPT_GO {
                    return Ok(true);
                }
            }
            OPT_LIST | OPT_INFO | OPT_GO => {
                reply(wire, option, REP_ERR_INVALID, &[b"malformed option"])?;
            }
            _ => reply(wire, option, REP_ERR_UNSUP, &[])?,
        }
    }
}

fn read_option(wire: &mut Wire) -> Result<(u32, Vec<u8>), Hangup> {
    if wire.input.read_u64::<BE>()? != OPTION_MAGIC {
        return Err(Hangup::Protocol("an option has the wrong magic number"));
    }
    let (option, length) = (wire.input.read_u32::<BE>()?, wire.input.read_u32::<BE>()?);
    if length > MAX_OPTION {
        let cause = "an option is longer than the limit of 64 KiB";
        // The oldest option has no way to be refused but a hang-up.
        if option != OPT_EXPORT_NAME {
            reply(wire, option, REP_ERR_TOO_BIG, &[cause.as_bytes()])?;
        }
        return Err(Hangup::Protocol(cause));
    }
    let mut data = vec![0; length as usize];
    wire.input.read_exact(&mut data)?;
    Ok((option, data))
}

/// The export's size and transmission flags.
fn describe(shape: Shape) -> Vec<u8> {
    let read_only = if shape.read_only { FLAG_READ_ONLY } else { 0 };
    let flags = FLAG_HAS_FLAGS | FLAG_SEND_FLUSH | FLAG_SEND_FUA | read_only;
    [&shape.bytes.to_be_bytes()[..], &flags.to_be_bytes()].concat()
}

/// Whether `data` is a counted name and then a counted list of 16-bit requests.
fn is_info_request(data: &[u8]) -> bool {
    data.split_first_chunk()
        .and_then(|(length, rest)| rest.get(u32::from_be_bytes(*length) as usize..))
        .and_then(<[u8]>::split_first_chunk)
        .is_some_and(|(count, list)| list.len() == 2 * usize::from(u16::from_be_bytes(*count)))
}

fn reply(wire: &mut Wire, option: u32, kind: u32, fields: &[&[u8]]) -> io::Result<()> {
    let data = fields.concat();
    let header = [option, kind, data.len() as u32].map(u32::to_be_bytes);
    wire.send(&[&REPLY_MAGIC.to_be_bytes(), header.as_flattened(), &data])
}
