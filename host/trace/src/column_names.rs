//! What the name of a column says about it.

use std::collections::HashMap;
use std::sync::LazyLock;

use strum::{Display, EnumIter};

use crate::units::{SizeUnit, TimeUnit};

/// What a column holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Display, EnumIter)]
#[strum(serialize_all = "lowercase")]
pub(crate) enum Role {
    Time,
    #[strum(to_string = "operation")]
    Op,
    Address,
    Length,
    Host,
    Device,
    #[strum(to_string = "I/O time")]
    IoTime,
}

/// How a column's values are to be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Coding {
    /// The name does not say.
    Open,
    Time(TimeUnit),
    Size(SizeUnit),
    /// By custom but not by rule, as an `offset` is in bytes.
    Usually(SizeUnit),
    /// 1 or `true` for a read.
    IsRead,
    /// 1 or `true` for a write.
    IsWrite,
    /// Hexadecimal, with bit 0 set for a read.
    DisksimFlags,
    /// 0 for a read, 1 for a write and 2 for a trim.
    FioDirection,
    /// A SCSI opcode that is not in the usual hexadecimal.
    DecimalOpcode,
}

/// How surely a name means its role. Of two columns for one role, the surer is taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Certainty {
    /// A word such as `type`, which may well mean something else.
    Vague,
    Clear,
    /// A name of the native format.
    Native,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Meaning {
    pub role: Role,
    pub coding: Coding,
    pub certainty: Certainty,
}

const SECTORS: Coding = Coding::Size(SizeUnit::SECTORS);
const BYTES: Coding = Coding::Size(SizeUnit::BYTES);
const MICROS: Coding = Coding::Time(TimeUnit::MICROS);

/// Names in lower case, without punctuation.
#[rustfmt::skip]
const NAMES: &[(Role, Coding, Certainty, &str)] = {
    use Certainty::{Clear, Native, Vague};
    use Coding::{DisksimFlags, FioDirection, IsRead, IsWrite, Open, Usually};
    &[
        (Role::Time, MICROS, Native, "timeus"),
        (Role::Time, Open, Clear, "time timestamp ts starttime issuetime arrival arrivaltime"),
        (Role::Time, Open, Vague, "t clocktime datetime start"),
        (Role::Time, Coding::Time(TimeUnit::SECONDS), Vague, "seconds"),
        (Role::Op, Open, Native, "op"),
        (Role::Op, Open, Clear, "operation opcode optype iotype rw rwflag readwrite requesttype"),
        (Role::Op, Open, Vague, "type kind action command cmd direction dir mode"),
        (Role::Op, IsRead, Clear, "isread"),
        (Role::Op, IsWrite, Clear, "iswrite"),
        (Role::Op, DisksimFlags, Clear, "disksimflags"),
        (Role::Op, FioDirection, Clear, "fiodirection"),
        (Role::Address, SECTORS, Native, "lba"),
        (Role::Address, SECTORS, Clear, "lbn sector sectornum sectornumber startsector firstsector"),
        (Role::Address, SECTORS, Clear, "startlba slba logicalblockaddress"),
        (Role::Address, BYTES, Clear, "byteoffset"),
        (Role::Address, Usually(SizeUnit::BYTES), Clear, "offset iooffset diskoffset"),
        (Role::Address, Usually(SizeUnit::SECTORS), Clear, "block blk blkno blockno blocknumber"),
        (Role::Address, Usually(SizeUnit::SECTORS), Clear, "blockid startblock objid objectid"),
        (Role::Address, Open, Clear, "address addr"),
        (Role::Address, Open, Vague, "position pos"),
        (Role::Length, SECTORS, Native, "sectors"),
        (Role::Length, SECTORS, Clear, "nsectors nsect nrsector nrsectors numsectors sectorcount"),
        (Role::Length, BYTES, Clear, "bytes nbytes numbytes bytecount"),
        (Role::Length, Usually(SizeUnit::SECTORS), Clear, "blocks nblocks numblocks blockcount"),
        (Role::Length, Open, Clear, "size length len iosize requestsize reqsize transfersize objsize"),
        (Role::Length, Open, Vague, "count"),
        (Role::Host, Open, Clear, "host hostname"),
        (Role::Device, Open, Clear, "device dev deviceid devid devno devicenumber disk diskid drive"),
        (Role::Device, Open, Clear, "disknumber disknum volume vol volumeid lun asu"),
        (Role::IoTime, MICROS, Native, "ious"),
        (Role::IoTime, Open, Clear, "io iotime latency lat response responsetime servicetime"),
        (Role::IoTime, Open, Vague, "duration"),
    ]
};

impl Meaning {
    /// Understands a name such as `lba`, `Size (bytes)` or `timestampMs`.
    pub fn of(name: &[u8]) -> Option<Self> {
        /// Spares the search for a unit in a line that is no header.
        const LONGEST: usize = 64;

        if name.len() > LONGEST || !name.iter().any(u8::is_ascii_alphabetic) {
            return None;
        }
        // The `s` of `ios` is no unit, unlike that of `io_s`.
        let may_be_plural = name.iter().all(u8::is_ascii_alphabetic);
        let name = folded(name);
        Self::exactly(&name).or_else(|| {
            name.char_indices().find_map(|(at, _)| {
                let (stem, unit) = name.split_at(at);
                let meaning = Self::exactly(stem)?;
                let unit = unit.strip_prefix("in").unwrap_or(unit);
                let coding = match meaning.role {
                    _ if unit == "s" && may_be_plural => return None,
                    Role::Time | Role::IoTime => Coding::Time(unit.parse().ok()?),
                    // The digit of `size2` is no unit.
                    Role::Address | Role::Length if unit.ends_with(char::is_alphabetic) => {
                        Coding::Size(unit.parse().ok()?)
                    }
                    _ => return None,
                };
                Some(Self { coding, ..meaning })
            })
        })
    }

    fn exactly(name: &str) -> Option<Self> {
        static KNOWN: LazyLock<HashMap<&str, Meaning>> = LazyLock::new(|| {
            let meanings = NAMES.iter().flat_map(|&(role, coding, certainty, names)| {
                let meaning = Meaning {
                    role,
                    coding,
                    certainty,
                };
                names.split(' ').map(move |name| (name, meaning))
            });
            meanings.collect()
        });
        KNOWN.get(name).copied()
    }
}

/// A name's letters and digits, in lower case.
pub(crate) fn folded(name: &[u8]) -> String {
    // Byte B5 is the micro sign in the Windows code pages.
    let name = str::from_utf8(name).map_or_else(
        |_| name.iter().copied().map(char::from).collect(),
        str::to_owned,
    );
    let letters = name.chars().filter(|letter| letter.is_alphanumeric());
    letters.flat_map(char::to_lowercase).collect()
}
