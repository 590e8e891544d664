//! Undoes gzip, zstd, bzip2 and xz.

use std::io::{BufReader, Read};
use std::mem;

use bzip2::read::MultiBzDecoder;
use flate2::read::MultiGzDecoder;
use lzma_rust2::XzReader;

use super::buffer::Input;
use crate::error::{Cause, Parsed, malformed};
use crate::limits::MAX_WINDOW_LOG;

#[derive(Clone, Copy, strum::Display)]
#[strum(serialize_all = "lowercase")]
pub(super) enum Compression {
    Gzip,
    Zstd,
    Bzip2,
    Xz,
}

impl Compression {
    fn of(head: &[u8]) -> Option<Self> {
        Some(match head {
            [0x1f, 0x8b, 8, ..] => Self::Gzip,
            // `pzstd` begins with a skippable frame.
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Self::Zstd,
            // A block follows, or the end of an empty stream.
            [b'B', b'Z', b'h', b'1'..=b'9', b'1' | 0x17, ..] => Self::Bzip2,
            [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => Self::Xz,
            _ => return None,
        })
    }

    /// Each reads on through streams that were joined, as parallel compressors write them.
    pub fn decoder<'a>(self, packed: impl Read + 'a) -> Parsed<Box<dyn Read + 'a>> {
        /// The largest dictionary, and room for the decoder's own tables.
        const XZ_KIB: u32 = (1 << (MAX_WINDOW_LOG - 10)) + 1024;

        Ok(match self {
            Self::Gzip => Box::new(MultiGzDecoder::new(packed)),
            Self::Bzip2 => Box::new(MultiBzDecoder::new(packed)),
            Self::Xz => Box::new(XzReader::new_mem_limit(
                BufReader::new(packed),
                true,
                XZ_KIB,
            )),
            Self::Zstd => {
                let mut decoder = zstd::Decoder::new(packed).map_err(Cause::Read)?;
                decoder
                    .window_log_max(MAX_WINDOW_LOG)
                    .map_err(Cause::Read)?;
                Box::new(decoder)
            }
        })
    }
}

impl Input<'_> {
    /// Undoes any compression.
    pub fn decompress(mut self) -> Parsed<Self> {
        let Some(compression) = Compression::of(self.head()) else {
            return Ok(self);
        };
        let mut notes = mem::take(&mut self.notes);
        notes.push(format!("compressed with {compression}"));
        let (packed, allowance) = self.into_packed();
        let mut input = Self::new(allowance.spent_by(compression.decoder(packed)?))?;
        (input.allowance, input.notes) = (Some(allowance), notes);
        match Compression::of(input.head()) {
            None => Ok(input),
            Some(_) => Err(malformed!("it is compressed twice; decompress it once")),
        }
    }
}
