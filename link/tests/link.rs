//! Frames and stamps.

use finufo::Lba;
use finufo_link::frame::{self, Error};
use finufo_link::stamp::{Stamp, Turn};
use finufo_measure::{SECTOR_BYTES, Sector};

#[test]
fn a_frame_is_read_whole_or_refused() {
    let frame = frame::encode(&(7_u64, "disk")).unwrap();
    assert_eq!(frame::decode(&frame), Ok((7_u64, "disk".to_owned())));
    assert_eq!(frame::decode::<u64>(&frame), Err(Error::Surplus(5)));
    for length in 0..frame.len() {
        let cut = frame::decode::<(u64, String)>(&frame[..length]);
        assert!(matches!(cut, Err(Error::Malformed(_))), "{length} bytes");
    }
}

#[test]
fn a_frame_past_the_limit_is_neither_sent_nor_allocated() {
    let too_long = Err(Error::TooLong(u32::MAX as usize));
    assert_eq!(frame::decode::<()>(&[0xff; 8]), too_long);
    let sent = frame::encode(&" ".repeat(frame::MAX_BYTES));
    assert!(matches!(sent, Err(Error::TooLong(_))));
}

fn stamped(lba: u64, turn: u64) -> (Stamp, Sector) {
    let (lba, turn) = (Lba(lba), Turn(turn));
    let mut sector = [0; SECTOR_BYTES];
    Stamp { lba, turn }.fill(&mut sector);
    (Stamp { lba, turn }, sector)
}

#[test]
fn any_changed_bit_spoils_a_stamp() {
    for (stamp, sector) in [stamped(0, 0), stamped(1 << 40, 77)] {
        assert_eq!(stamp.check(&sector), Ok(()));
        assert!(stamp.check(&[0; SECTOR_BYTES]).is_err());
        for bit in 0..8 * SECTOR_BYTES {
            let mut damaged = sector;
            damaged[bit / 8] ^= 1 << (bit % 8);
            assert!(stamp.check(&damaged).is_err(), "bit {bit}");
        }
    }
}

#[test]
fn stale_misplaced_and_torn_sectors_are_told_apart() {
    let (stamp, mut torn) = stamped(9, 5);
    torn[504..].copy_from_slice(&stamped(9, 4).1[504..]);
    let found = [
        (stamped(9, 4).1, "sector 9 as request 4 wrote it"),
        (stamped(8, 0).1, "sector 8 as it was at the start"),
        (torn, "bytes that nobody wrote"),
    ];
    for (sector, found) in found {
        assert_eq!(
            stamp.check(&sector).unwrap_err().to_string(),
            format!("wrong data: expected sector 9 as request 5 wrote it, found {found}")
        );
    }
}
