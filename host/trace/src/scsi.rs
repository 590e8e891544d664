//! SCSI operation codes, as vscsi records, their CSV exports and QEMU's log hold them.

use finufo_measure::Op;

/// The operation of READ, WRITE and SYNCHRONIZE CACHE, in each of their lengths.
#[inline]
pub fn op(code: u64) -> Option<Op> {
    match code {
        0x08 | 0x28 | 0x88 | 0xa8 => Some(Op::Read),
        0x0a | 0x2a | 0x8a | 0xaa => Some(Op::Write),
        0x35 | 0x91 => Some(Op::Flush),
        _ => None,
    }
}
