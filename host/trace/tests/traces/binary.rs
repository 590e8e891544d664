//! The binary formats.

use crate::{assert_noted, assert_refused, rows, zstd};

fn vscsi(micros: u64, opcode: u16, sector: u64, bytes: u32) -> Vec<u8> {
    let words = [0xfeff, bytes, 1, u32::from(opcode) | 0x0100 << 16].map(u32::to_le_bytes);
    let longs = [sector, micros].map(u64::to_le_bytes);
    [words.as_flattened(), longs.as_flattened()].concat()
}

fn oracle(seconds: u32, id: u64, bytes: u32, next_use: i64) -> Vec<u8> {
    let (seconds, bytes) = (seconds.to_le_bytes(), bytes.to_le_bytes());
    [
        &seconds[..],
        &id.to_le_bytes(),
        &bytes,
        &next_use.to_le_bytes(),
    ]
    .concat()
}

pub fn blktrace(
    is_big_endian: bool,
    micros: u64,
    action: u64,
    sector: u64,
    payload: &[u8],
) -> Vec<u8> {
    let fields = [
        (4, 0x6561_7407),
        (4, 1),
        (8, micros * 1_000),
        (8, sector),
        (4, if sector == 0 { 0 } else { 1_024 }),
        (4, action),
        (4, 99),
        (4, 8 << 20 | 16),
        (4, 0),
        (2, 0),
        (2, payload.len() as u64),
    ];
    let bytes = fields.into_iter().flat_map(|(width, value): (usize, u64)| {
        let mut bytes = value.to_le_bytes()[..width].to_vec();
        if is_big_endian {
            bytes.reverse();
        }
        bytes
    });
    bytes.chain(payload.iter().copied()).collect()
}

#[test]
fn vscsi_that_begins_like_a_byte_order_mark_is_not_text() {
    let data = [
        vscsi(5, 0x28, 1 << 40, 1_024),
        vscsi(6, 0x12, 0, 36),
        vscsi(7, 0x8a, 3, 512),
        vscsi(9, 0x35, 0, 0),
    ]
    .concat();
    assert_eq!(rows(&data, ""), "0,R,1099511627776,2 2,W,3,1 4,F,0,0");
    assert_noted(&data, "", "left out: 1 (first at record 2)");
    assert_refused(
        &data[..100],
        "",
        "record 4: the file is cut short: its last record has 4 of 32",
    );
    assert_refused(
        [data, vec![7; 32]].concat(),
        "",
        "record 5: this is not a vscsi record",
    );
}

/// libCacheSim once had Belady go wrong on some formats. Here it sees the same requests from
/// each, whatever a file says of the next use.
#[test]
fn oracle_general_gives_the_requests_of_its_csv() {
    let csv = rows("time,lba,bytes\n7,5,512\n7,9,1024\n8,5,512\n", "");
    for next_use in [3, -1, 0, i64::MAX] {
        let records = [(7, 5, 512), (7, 9, 1_024), (8, 5, 512)];
        let data = records.map(|(time, id, bytes)| oracle(time, id, bytes, next_use));
        assert_eq!(rows(data.concat(), ""), csv);
        assert_eq!(rows(zstd(&data.concat()), ""), csv);
    }
    assert_eq!(
        rows(oracle(0, 5, 4_096, -1), "--address-unit 4K"),
        "0,R,40,8"
    );
}

#[test]
fn vscsi_version_2() {
    let record = |micros: u64, opcode: u32, sector: u64| {
        let words = [opcode | 0x0200 << 16, 7, 1_024, 1].map(u32::to_le_bytes);
        [
            words.as_flattened(),
            [sector, micros, 99].map(u64::to_le_bytes).as_flattened(),
        ]
        .concat()
    };
    let data = [
        record(5, 0x28, 1 << 40),
        record(6, 0x12, 0),
        record(9, 0x2a, 3),
    ]
    .concat();
    assert_eq!(
        rows(&data, "--io-times"),
        "0,R,1099511627776,2,99 4,W,3,2,99"
    );
    for flags in ["", "--format vscsi"] {
        assert_eq!(rows(&data, flags), "0,R,1099511627776,2 4,W,3,2");
    }
    assert_refused(
        &data[..100],
        "",
        "record 3: the file is cut short: its last record has 20 of 40",
    );
    assert_refused(
        [data, vec![7; 40]].concat(),
        "",
        "record 4: this is not a vscsi record of version 2",
    );
}

#[test]
fn the_unit_of_ids_follows_from_their_values() {
    let file = |ids: &[u64]| -> Vec<_> {
        ids.iter()
            .flat_map(|id| oracle(0, *id, 4_096, -1))
            .collect()
    };
    assert_eq!(
        rows(file(&[8_192, 12_288, 512]), ""),
        "0,R,16,8 0,R,24,8 0,R,1,8"
    );
    assert_eq!(
        rows(file(&[8_192, 8_200, 512]), ""),
        "0,R,8192,8 0,R,8200,8 0,R,512,8"
    );
    let blocks = file(&(100..120).collect::<Vec<_>>());
    assert!(rows(blocks, "").starts_with("0,R,800,8 0,R,808,8"));

    let scattered = file(&[8_192, 65_536, 512]);
    assert_refused(&scattered, "", "their unit is ambiguous");
    assert_eq!(
        rows(&scattered, "--address-unit bytes"),
        "0,R,16,8 0,R,128,8 0,R,1,8"
    );
}

#[test]
fn lcs_of_each_version() {
    let file = |version: u64, length: usize, codes: [u8; 3]| {
        let magic = 0x1234_5678_9abc_def0_u64.to_le_bytes();
        let mut data = [&magic[..], &version.to_le_bytes(), &[0; 8_168], &magic].concat();
        for (at, code) in (1..).zip(codes) {
            let mut record = oracle(at, 10 * u64::from(at), 1_024, -1)[..16].to_vec();
            if version >= 3 {
                record.extend([0; 4]);
            }
            record.push(code);
            record.resize(length, 0xff);
            data.extend(record);
        }
        data
    };
    assert_eq!(
        rows(file(1, 24, [255; 3]), ""),
        "0,R,10,2 1000000,R,20,2 2000000,R,30,2"
    );
    for (version, length) in (2..).zip([28, 36, 40, 44, 52, 68, 100]) {
        assert_eq!(
            rows(zstd(&file(version, length, [12, 9, 13])), ""),
            "0,R,10,2 2000000,W,30,2"
        );
    }
    assert_refused(file(2, 28, [12, 77, 13]), "", "record 2: the operation 77");
    assert_refused(file(9, 28, [12; 3]), "", "lcs version 9");
    assert_refused(
        &file(2, 28, [12; 3])[..8_000],
        "",
        "header is damaged or cut short",
    );
    assert_refused(
        &file(3, 36, [12; 3])[..8_258],
        "",
        "record 2: the file is cut short",
    );
}

#[test]
fn records_are_whole_across_refills_of_the_buffer() {
    let data: Vec<_> = (0..50_000).flat_map(|id| oracle(0, id, 512, -1)).collect();
    let trace = crate::load(data, "").unwrap();
    assert!(trace.requests().map(|it| it.first.0).eq(0..50_000));
}

#[test]
fn blktrace_reads_in_either_byte_order() {
    const READ: u64 = 1 << 16;
    const WRITE: u64 = 1 << 17;
    const FLUSH: u64 = 1 << 18;
    const NOTIFY: u64 = 1 << 26;
    for is_big_endian in [false, true] {
        let events: [(_, _, _, &[u8]); 6] = [
            (0, NOTIFY | 1, 0, b"a process name"),
            (1, READ | 1, 40, b""),
            (2, READ | 7, 40, b""),
            (3, READ | 8, 40, b""),
            (4, WRITE | 7, 50, b""),
            (5, WRITE | FLUSH | 7, 0, b"x"),
        ];
        let record = |(time, action, sector, payload)| {
            blktrace(is_big_endian, time, action, sector, payload)
        };
        let data = events.map(record).concat();
        assert_eq!(rows(&data, "--device 8,16"), "0,R,40,2 2,W,50,2 3,F,0,0");
        assert_refused(
            &data[..data.len() - 1],
            "",
            "record 6: the file is cut short",
        );
        assert_refused(
            [data, vec![1; 48]].concat(),
            "",
            "record 7: this is not a blktrace",
        );
    }
}
