//! Gives a place on one disk to files, for a trace that has only offsets within them.
//!
//! They are far too many to be volumes. Each extent of a file gets the next free one of the disk
//! when it is first touched, so the distances between files are not those of the traced disk.

use std::collections::HashMap;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use crate::builder::{Builder, Row};
use crate::error::{Cause, Parsed, malformed};
use crate::limits::{MAX_FILES, MAX_SPLIT_REQUEST};
use crate::units::bytes_in;

/// Twice the usual largest file in Thesios, so that few requests are cut.
const EXTENT_BYTES: u64 = 128 << 20;

pub(super) const NOTE: &str = "its offsets are within files, which are laid 128 MiB apart in order \
    of first use: seeks are not those of the traced disk";

#[derive(Default)]
pub(super) struct Files {
    /// From the hash of a name and an extent's number, which is far smaller than the name.
    extents: HashMap<u64, u32>,
}

impl Files {
    /// Adds a row whose offset is within the named file.
    #[inline(never)]
    pub fn push(&mut self, name: &[u8], mut row: Row, builder: &mut Builder) -> Parsed<()> {
        if name.is_empty() {
            return Err(malformed!("the file's name is empty"));
        } else if row.bytes == 0 {
            return builder.push(None, row);
        } else if row.bytes > bytes_in(MAX_SPLIT_REQUEST.0) {
            return Err(Cause::RequestTooLong.into());
        } else if row.offset.checked_add(row.bytes).is_none() {
            return Err(Cause::SectorTooHigh.into());
        }
        loop {
            let within = row.offset % EXTENT_BYTES;
            let offset = self.base(name, row.offset / EXTENT_BYTES)? + within;
            let bytes = row.bytes.min(EXTENT_BYTES - within);
            builder.push(None, Row::new(row.time, row.op, offset, bytes))?;
            if bytes == row.bytes {
                return Ok(());
            }
            builder.tally("requests cut where they cross a multiple of 128 MiB in their file");
            (row.offset, row.bytes) = (row.offset + bytes, row.bytes - bytes);
        }
    }

    /// Where on the disk an extent of a file begins, in bytes.
    fn base(&mut self, name: &[u8], extent: u64) -> Parsed<u64> {
        let key = BuildHasherDefault::<DefaultHasher>::default().hash_one((name, extent));
        let next = self.extents.len() as u32;
        match *self.extents.entry(key).or_insert(next) {
            index if index as usize >= MAX_FILES => Err(malformed!(
                "it has more than the limit of {MAX_FILES} files"
            )),
            index => Ok(u64::from(index) * EXTENT_BYTES),
        }
    }
}
