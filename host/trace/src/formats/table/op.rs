//! The ways in which a table says read, write or flush.

use finufo_measure::Op;

use crate::column_names::Coding;
use crate::error::{Parsed, malformed};
use crate::number::{hexadecimal, whole};
use crate::scsi;
use crate::text::{is_any, printable};

/// `None` is a discard.
#[inline(always)]
pub(super) fn read_op(field: &[u8], coding: Coding) -> Parsed<Option<Op>> {
    /// A table, since a branch on which letter comes next cannot be predicted.
    const LETTERS: [Option<Op>; 256] = {
        let mut letters = [None; 256];
        letters[b'R' as usize] = Some(Op::Read);
        letters[b'W' as usize] = Some(Op::Write);
        letters
    };

    if let (&[letter], Coding::Open) = (field, coding)
        && let Some(op) = LETTERS[usize::from(letter)]
    {
        return Ok(Some(op));
    }
    read_longer_op(field, coding)
}

fn read_longer_op(field: &[u8], coding: Coding) -> Parsed<Option<Op>> {
    let read_if = |is_read| if is_read { Op::Read } else { Op::Write };
    let (op, expected) = match coding {
        Coding::IsRead => (truth(field).map(read_if), "1 or 0"),
        Coding::IsWrite => (truth(field).map(|is_write| read_if(!is_write)), "1 or 0"),
        Coding::DisksimFlags => (hex(field).map(|flags| read_if(flags & 1 == 1)), "a number"),
        Coding::FioDirection => match whole(field) {
            Ok(2) => return Ok(None),
            code => (
                code.ok().filter(|it| *it < 2).map(|it| read_if(it == 0)),
                "0, 1 or 2",
            ),
        },
        Coding::DecimalOpcode => (
            named_op(field).or_else(|| decimal_opcode(field)),
            "a SCSI read, write or flush in decimal, as those before it are",
        ),
        _ => (
            named_op(field).or_else(|| opcode(field)),
            "R, W or F (read, write or flush)",
        ),
    };
    if op.is_some() || is_any(field, &["trim", "discard"]) {
        return Ok(op);
    }
    let shown = printable(field);
    Err(match truth(field) {
        Some(_) => malformed!(
            "the operation \"{shown}\" is ambiguous; name its column is_read or is_write, in the \
             header or in --columns"
        ),
        None => malformed!("the operation \"{shown}\" is not {expected}"),
    })
}

pub(super) fn named_op(field: &[u8]) -> Option<Op> {
    // Linux adds letters for read-ahead, barriers, FUA, metadata and synchronous I/O.
    let (letter, flags) = field.split_at_checked(1)?;
    let are_flags = flags.len() <= 3 && flags.iter().all(|it| b"ABFMSabfms".contains(it));
    let word = if are_flags { letter } else { field };
    if is_any(word, &["r", "read", "rd"]) {
        Some(Op::Read)
    } else if is_any(word, &["w", "write", "wr"]) {
        Some(Op::Write)
    } else {
        is_any(field, &["f", "flush", "sync", "fsync"]).then_some(Op::Flush)
    }
}

fn opcode(field: &[u8]) -> Option<Op> {
    // A lone 8 or A is more likely a mistake than READ(6) or WRITE(6).
    scsi::op(hex(field).filter(|_| field.len() > 1)?)
}

fn decimal_opcode(field: &[u8]) -> Option<Op> {
    scsi::op(whole(field).ok()?)
}

/// Whether a column's SCSI opcodes are decimal. One file never mixes the two: 42 is WRITE(10) in
/// decimal, and UNMAP in hexadecimal.
pub(super) fn are_decimal_opcodes(fields: &[&[u8]]) -> bool {
    let codes = || fields.iter().map(|it| (decimal_opcode(it), opcode(it)));
    let is_word = |field: &&[u8]| named_op(field).is_some() || truth(field) == Some(true);
    codes().any(|it| matches!(it, (Some(_), None)))
        && !codes().any(|it| matches!(it, (None, Some(_))))
        && !fields.iter().any(is_word)
}

fn hex(field: &[u8]) -> Option<u64> {
    match field {
        [b'0', b'x' | b'X', digits @ ..] | digits => hexadecimal(digits),
    }
}

fn truth(field: &[u8]) -> Option<bool> {
    let is_true = is_any(field, &["1", "true", "yes", "1.0", "1,0"]);
    (is_true || is_any(field, &["0", "false", "no", "0.0", "0,0"])).then_some(is_true)
}
