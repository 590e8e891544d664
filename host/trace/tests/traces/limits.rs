//! Input at a limit is read, and input past it is refused, however much of it there is.

use std::io::{self, Read};

use finufo::{Lba, Sectors};
use finufo_measure::{Nanos, Op, Request};
use finufo_trace::limits::{MAX_LINE, MAX_VOLUMES};
use finufo_trace::{Cause, Options, Trace};
use proptest::prelude::*;

use crate::{assert_noted, assert_refused, gzip, load, native, rows, zstd};

const HEADER: &str = "time_us,op,lba,sectors,io_us\n";

/// Repeats its bytes for ever.
struct Endless(io::Cursor<Vec<u8>>);

impl Read for Endless {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.0.position() == self.0.get_ref().len() as u64 {
            self.0.set_position(0);
        }
        self.0.read(buffer)
    }
}

fn refusal_of_endless(start: &[u8], repeated: Vec<u8>) -> Cause {
    let input = start.chain(Endless(io::Cursor::new(repeated)));
    let error = Trace::from_reader("t", input, &Options::default()).err();
    *error.expect("an endless input cannot load").cause
}

#[test]
fn line_length() {
    let with_row_of = |length: usize| format!("{HEADER}0,R,1,1,{}\n", " ".repeat(length - 8));
    assert_eq!(rows(with_row_of(MAX_LINE), ""), "0,R,1,1");
    assert_refused(
        with_row_of(MAX_LINE + 1),
        "",
        "line 2: the line is longer than the limit",
    );
    for start in ["", "#", HEADER] {
        let cause = refusal_of_endless(start.as_bytes(), vec![b'7'; 4096]);
        assert!(matches!(cause, Cause::LineTooLong), "{cause}");
    }
}

#[test]
fn request_length_sector_number_and_time() {
    let at_limits = "315360000000000,W,281474976645120,65536,315360000000000";
    assert_eq!(
        rows(format!("{HEADER}0,R,0,1,0\n{at_limits}"), ""),
        format!("0,R,0,1,0 {at_limits}")
    );
    let most = u64::MAX;
    for (row, cause) in [
        (
            "0,R,0,8388609,0",
            "the request is longer than the limit of 8388608",
        ),
        (
            "0,R,281474976710655,2,0",
            "the request ends past the limit of 2^48",
        ),
        ("315360000000001,R,0,1,0", "the time passes the limit"),
        ("9999999999999999999,R,0,1,0", "the time passes the limit"),
        ("0,R,0,1,315360000000001", "the time passes the limit"),
        (&format!("{most},R,0,1,0"), "the time \"1844"),
        (&format!("0,R,{most},1,0"), "the request ends past"),
        (&format!("0,R,{most},{most},0"), "the request is longer"),
        (&format!("0,R,{most}0,1,0"), "the address"),
    ] {
        assert_refused(
            format!("{HEADER}0,R,0,1,0\n{row}"),
            "",
            &format!("line 3: {cause}"),
        );
    }
}

#[test]
fn a_long_request_is_split_and_counted() {
    let text = format!("{HEADER}5,W,10,131073,7\n9,R,0,65537,0\n");
    assert_eq!(
        rows(&text, ""),
        "5,W,10,65536,0 5,W,65546,65536,0 5,W,131082,1,7 9,R,0,65536,0 9,R,65536,1,0"
    );
    assert_noted(
        &text,
        "",
        "split into pieces of that size: 2 (first at line 2)",
    );
    let longest = load(format!("{HEADER}0,R,0,8388608,0"), "").unwrap();
    assert_eq!(
        (longest.counts().reads, longest.longest, longest.end),
        (128, Sectors(65_536), Lba(1 << 23))
    );
}

#[test]
fn times_that_go_back_and_forth_cannot_overflow_their_sum() {
    let text = format!(
        "{HEADER}{}",
        "0,R,0,1,0\n200000000000000,R,0,1,0\n".repeat(200)
    );
    assert_refused(text, "", "line 5: the time passes the limit");
}

#[test]
fn volumes() {
    let with = |count: usize| {
        (0..count)
            .map(|it| format!("{it},0,512,r,0\n"))
            .collect::<String>()
    };
    assert!(load(with(MAX_VOLUMES), "").is_ok());
    assert_refused(
        with(MAX_VOLUMES + 1),
        "",
        "more than the limit of 8192 volumes",
    );
    assert_eq!(rows(with(MAX_VOLUMES + 9), "--device 8200"), "0,R,0,1");
    let huge = "0,200000000000000,512,r,0\n1,200000000000000,512,r,0\n";
    assert_refused(huge, "", "its volumes, end to end, pass the limit");
}

#[test]
fn endless_empty_lines() {
    let cause = refusal_of_endless(b"1\n", vec![b'\n'; 4096]);
    assert!(matches!(cause, Cause::TooManyIdleLines), "{cause}");
}

#[test]
fn a_compressed_file_that_expands_without_end() {
    let rows = format!("0,R,1,1,{}\n", " ".repeat(300)).repeat(4_000);
    for pack in [gzip, zstd] {
        let cause = refusal_of_endless(&pack(HEADER.as_bytes()), pack(rows.as_bytes()));
        assert!(matches!(cause, Cause::ExpandsTooFar), "{cause}");
    }
}

#[test]
fn a_zstd_window_larger_than_memory_allows() {
    let frame_with_a_window_of_2_gib = [0x28, 0xb5, 0x2f, 0xfd, 0, 21 << 3, 0x09, 0, 0, b'7'];
    assert_refused(
        frame_with_a_window_of_2_gib,
        "",
        "its zstd window is larger",
    );
}

#[test]
fn a_trace_too_long_for_memory_comes_back_whole() {
    let request = |index: u64| Request {
        time: Nanos::from_micros(index * 100_000),
        op: [Op::Read, Op::Write][index as usize % 2],
        first: Lba(index.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 17),
        sectors: Sectors(index % 65_536 + 1),
        io: Nanos::from_micros(index),
    };
    let requests = (0..1_000_000).map(request);
    let trace = Trace::from_requests("t", requests.clone(), None).unwrap();
    assert!(trace.requests().eq(requests));
}

proptest! {
    #[test]
    fn what_is_written_reads_back(
        rows in prop::collection::vec((0..1_u64 << 40, 0..3_usize, 0..1_u64 << 47, 1..=65_536_u64), 1..20),
    ) {
        let mut time = Nanos::ZERO;
        let requests = rows.into_iter().map(|(gap, op, first, sectors)| {
            let io = Nanos::from_micros(gap % sectors);
            time += Nanos::from_micros(gap >> (first % 40));
            let op = [Op::Read, Op::Write, Op::Flush][op];
            Request { time, op, first: Lba(first >> (gap % 48)), sectors: Sectors(sectors), io }
        });
        let trace = Trace::from_requests("t", requests, Some(Lba(3)..Lba(9))).unwrap();
        let again = load(native(&trace), "").unwrap();
        prop_assert!(again.requests().eq(trace.requests()));
        prop_assert_eq!(again.swap(), trace.swap());
    }
}
