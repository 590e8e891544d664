//! Turns the fields of one row into a request.

use std::ops::Range;

use finufo_measure::Op;

use super::columns::find;
use super::names::{Coding, Role};
use super::shape::Shape;
use super::units::Units;
use crate::builder::{Builder, Row};
use crate::error::{Parsed, malformed, printable};
use crate::formats::{DISCARDS, scsi};
use crate::input::trim;
use crate::number::{Times, hexadecimal, whole};
use crate::{Cause, Format};

pub(super) struct RowReader {
    /// The index of each [`Role`]'s column.
    indices: [Option<usize>; Role::ALL.len()],
    op_coding: Coding,
    widest: usize,
    /// Others' tracers log empty requests, but in our own format one is a mistake.
    refuses_empty: bool,
    units: Units,
    times: Times,
    volume: Vec<u8>,
}

impl RowReader {
    pub fn new(shape: &Shape, units: Units) -> Self {
        let column = |role| find(&shape.columns, role);
        Self {
            indices: Role::ALL.map(|role| Some(column(role)?.index)),
            op_coding: column(Role::Op).map_or(Coding::Open, |it| it.meaning.coding),
            widest: shape.widest,
            refuses_empty: shape.format == Format::Native,
            units,
            times: Times::default(),
            volume: Vec::new(),
        }
    }

    #[inline(always)]
    pub fn read(
        &mut self,
        line: &[u8],
        spans: &[Range<usize>],
        builder: &mut Builder,
    ) -> Parsed<()> {
        if spans.len() > self.widest {
            refuse_extra_fields(line, spans, self.widest)?;
        }
        let field = |role: Role| match self.indices[role as usize] {
            None => Ok(None),
            Some(index) => match spans.get(index) {
                Some(span) => Ok(Some(&line[span.clone()])),
                None => Err(ends_before(role, index)),
            },
        };
        let count = |role: Role| -> Parsed<u64> {
            field(role)?.map_or(Ok(1), |it| {
                whole(it).map_err(|flaw| flaw.of(role.noun(), it))
            })
        };
        let mut time = |role: Role, field, unit| {
            let time = self.times.read(field, unit);
            time.map_err(|flaw| flaw.of(role.noun(), field))
        };

        let mut row = Row::flush(match field(Role::Time)? {
            Some(field) => time(Role::Time, field, self.units.time)?,
            None => 0,
        });
        row.op = match field(Role::Op)? {
            None => Op::Read,
            Some(field) => match op(field, self.op_coding) {
                Some(op) => op,
                None => return not_an_op(field, builder),
            },
        };
        if row.op != Op::Flush {
            row.offset = self.units.address.times(count(Role::Address)?);
            row.bytes = self.units.length.times(count(Role::Length)?);
            if row.bytes == 0 && self.refuses_empty {
                return Err(malformed!("a read or write has no sectors"));
            }
        }
        if let Some(unit) = self.units.io
            && let Some(field) = field(Role::IoTime)?
            && !trim(field).is_empty()
        {
            row.io = time(Role::IoTime, field, unit)?;
        }
        let volume = match (field(Role::Host)?, field(Role::Device)?) {
            (Some(host), Some(device)) => {
                trim(host).clone_into(&mut self.volume);
                self.volume.push(b'_');
                self.volume.extend_from_slice(trim(device));
                Some(&self.volume[..])
            }
            (host, device) => host.or(device).map(trim),
        };
        builder.push_on(volume, row)
    }
}

#[inline(always)]
fn op(field: &[u8], coding: Coding) -> Option<Op> {
    let read_if = |is_read| if is_read { Op::Read } else { Op::Write };
    match (coding, field) {
        // One test for both letters: which of them comes next cannot be predicted.
        (Coding::Open, &[letter]) if (letter == b'R') | (letter == b'W') => {
            Some(read_if(letter == b'R'))
        }
        (Coding::IsRead, _) => truth(trim(field)).map(read_if),
        (Coding::IsWrite, _) => truth(trim(field)).map(|is_write| read_if(!is_write)),
        (Coding::DisksimFlags, _) => hex(trim(field)).map(|flags| read_if(flags & 1 == 1)),
        _ => opcode(trim(field)).or_else(|| named_op(trim(field))),
    }
}

pub(super) fn named_op(field: &[u8]) -> Option<Op> {
    if is_any(field, &["r", "read", "rd"]) {
        Some(Op::Read)
    } else if is_any(field, &["w", "write", "wr"]) {
        Some(Op::Write)
    } else {
        is_any(field, &["f", "flush", "sync", "fsync"]).then_some(Op::Flush)
    }
}

fn opcode(field: &[u8]) -> Option<Op> {
    // A lone 8 or A is more likely a mistake than READ(6) or WRITE(6).
    scsi::op(hex(field).filter(|_| field.len() > 1)?)
}

fn hex(field: &[u8]) -> Option<u64> {
    match field {
        [b'0', b'x' | b'X', digits @ ..] | digits => hexadecimal(digits),
    }
}

fn truth(field: &[u8]) -> Option<bool> {
    let is_true = is_any(field, &["1", "true", "yes"]);
    (is_true || is_any(field, &["0", "false", "no"])).then_some(is_true)
}

#[inline(always)]
fn is_any(field: &[u8], words: &[&str]) -> bool {
    words
        .iter()
        .any(|word| field.eq_ignore_ascii_case(word.as_bytes()))
}

#[cold]
fn not_an_op(field: &[u8], builder: &mut Builder) -> Parsed<()> {
    let field = trim(field);
    let shown = printable(field);
    if is_any(field, &["trim", "discard"]) {
        builder.tally(DISCARDS);
        Ok(())
    } else if truth(field).is_some() {
        Err(malformed!(
            "the operation \"{shown}\" is ambiguous; name its column is_read or is_write, in the \
             header or in --columns"
        ))
    } else {
        Err(malformed!(
            "the operation \"{shown}\" is not R, W or F (read, write or flush)"
        ))
    }
}

#[cold]
fn ends_before(role: Role, index: usize) -> Box<Cause> {
    malformed!(
        "the row ends before its {} in column {}",
        role.noun(),
        index + 1
    )
}

/// A field too many means that the others may have moved, unless it is empty.
#[cold]
fn refuse_extra_fields(line: &[u8], spans: &[Range<usize>], widest: usize) -> Parsed<()> {
    let is_filled = |span: &Range<usize>| !trim(&line[span.clone()]).is_empty();
    match spans.iter().rposition(is_filled) {
        Some(last) if last >= widest => Err(malformed!(
            "the row has {} fields where {widest} are expected",
            last + 1
        )),
        _ => Ok(()),
    }
}
