//! Files as editors, spreadsheets and compressors save them give the same trace as a clean one.

use proptest::prelude::*;

use crate::{assert_noted, assert_refused, gzip, load, native, zstd};

const CLEAN: &str = "\
# swap: 100-199
time_us,op,lba,sectors
0,R,240,1
1500,W,120,8
2750,F,0,0
";

const MSR: &str = "\
128166386783630075,hm,0,Write,3164164096,40960,2896
128166386783630309,hm,0,Read,3164147712,16384,2663
";

const SPC: &str = "0,303567,3584,w,0.000000\n1,55590,3072,r,0.026214\n";

const SPACED: [&str; 11] = [
    "0.5 0 100 8 1\n1.75 1 200 8 0\n",
    "230027 8 0 0\n1842745 64 0 1\n",
    "1\n2\n*\n1\n",
    "fio version 3 iolog\n5 f read 4096 512\n9 f write 0 512\n",
    "8,0 1 6 0.000001 21 D R 40 + 8 [a]\n8,0 1 7 0.000009 21 D WS 80 + 8 [a]\n",
    "1@1.000001:ide_dma_cb IDEState 0x1; sector_num=4 n=2 cmd=DMA READ\n",
    "a b-7 [001] ..... 1.000001: block_rq_issue: 8,0 WS 4096 () 40 + 8 [a b]\n",
    "TIME(s) COMM PID DISK T SECTOR BYTES LAT(ms)\n0.5 a b 7 sda W 40 4096 0.11\n",
    "2026-01-05 18:02:54.988735 connection=1 Read id=1 offset=0x1a00 count=0x400 ...\n",
    "89968195792462 7 a b 40 8 R 6 0 56f11b711d91a065a2b6458eca924523\n",
    "DiskRead, TimeStamp, ByteOffset, IOSize, DiskNum\nDiskRead, 12, 0x1a00, 0x400, 0\n",
];

fn each_line(text: &str, change: impl Fn(&str) -> String) -> String {
    text.lines().map(|line| change(line) + "\n").collect()
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

#[track_caller]
fn assert_same(clean: &str, variant: impl AsRef<[u8]>) {
    let shown = String::from_utf8_lossy(variant.as_ref());
    let trace = load(&variant, "").unwrap_or_else(|error| panic!("{error}\n{shown}"));
    assert_eq!(native(&trace), native(&load(clean, "").unwrap()), "{shown}");
}

#[test]
fn the_clean_file_converts_to_itself() {
    assert_eq!(native(&load(CLEAN, "").unwrap()), CLEAN);
}

#[test]
fn every_text_format_survives_every_editor() {
    for clean in [CLEAN, MSR, SPC].into_iter().chain(SPACED) {
        let marked = format!("\u{feff}{clean}");
        for text in [
            marked.clone(),
            clean.replace('\n', "\r\n"),
            clean.replace('\n', "\r"),
            clean.replace('\n', "\n\n \t\n"),
            clean.replace(' ', "\t").replace(":\t", ": "),
            clean.replace(' ', "   "),
            clean.trim_end().to_owned(),
            clean.to_uppercase(),
            clean.to_lowercase(),
            format!("{clean}\x1a"),
            format!("Disk trace of the lab server\n\n{clean}"),
            format!("# recorded on Monday\n{clean}# the end\n"),
            each_line(clean, |line| format!("  {line} ")),
        ] {
            assert_same(clean, text);
        }
        for text in [clean, &marked] {
            assert_same(clean, utf16(text, u16::to_le_bytes));
            assert_same(clean, utf16(text, u16::to_be_bytes));
        }
        assert_same(clean, [b"# caf\xe9\n", clean.as_bytes()].concat());
    }
}

#[test]
fn a_log_may_be_copied_from_a_terminal_or_a_web_page() {
    for clean in &SPACED[3..] {
        for text in [
            each_line(clean, |line| format!("\x1b[1;32m{line}\x1b[0m")),
            clean.replace(' ', "\u{a0}"),
            format!("```text\n{clean}```\n"),
        ] {
            assert_same(clean, text);
        }
    }
    assert_same(SPACED[6], SPACED[6].replace(',', ";"));
}

#[test]
fn every_csv_survives_every_spreadsheet() {
    for clean in [CLEAN, MSR, SPC] {
        for text in [
            clean.replace(',', ";"),
            clean.replace(',', ";").replace('.', ","),
            clean.replace(',', "\t"),
            clean.replace(',', "|"),
            clean.replace(',', " , "),
            clean.replace(',', ",\u{a0}"),
            clean.replace('\n', ",,\n,,,,,\n"),
            format!("sep=;\n{}", clean.replace(',', ";")),
            format!("\"Block trace, time in us\",,,\n{clean}"),
            each_line(clean, |line| format!("\"{}\"", line.replace(',', "\",\""))),
            each_line(clean, |line| format!("\"{}\"", line.replace(',', "\", \""))),
        ] {
            assert_same(clean, text);
        }
    }
}

#[test]
fn columns_may_be_reordered_renamed_and_added() {
    for text in [
        "sectors,lba,op,time_us\n1,240,read,0\n8,120,Write,1500\n,,FLUSH,2750\n",
        "Time (µs),Op,LBA,Sectors\n0,R,240,1\n1500,W,120,8\n2750,F\n",
        "time_us op lba sectors\n0 R 240 1\n1500.0 W 0x78 8.0\n2750 F 0 0\n",
        "# time_us,op,lba,sectors\n0,R,240,1\n1500,W,120,8\n2750,F,0,0\n",
        ",type,time_us,op,lba,sectors,size\n0,a,0,R,240,1,x\n1,b,1500,W,120,8,\n2,c,2750,F,0,0,\n",
        "time_us,note,op,lba,sectors\n0,\"a, \"\"b\"\"\",R,240,1\n1500,\"c\n\n# d\",W,120,8\n2750,5\" disk,F,0,0",
    ] {
        assert_same(CLEAN, format!("#SWAP : 100 - 199;;\n{text}"));
    }
}

#[test]
fn what_is_not_a_request_is_counted() {
    let joined = format!("Monday\n{CLEAN}\u{feff}{CLEAN}3000,trim,8,8\n");
    assert_eq!(load(&joined, "").unwrap().counts().total(), 6);
    assert_noted(&joined, "", "taken for a title: 1 (first at line 1)");
    assert_noted(&joined, "", "repeats of the header: 1 (first at line 8)");
    assert_noted(
        &joined,
        "",
        "run backwards, kept in file order with no think time: 1",
    );
    assert_noted(
        &joined,
        "",
        "discards (trims), left out: 1 (first at line 12)",
    );
    assert_noted(
        format!("{SPC}0,1,0,r,1"),
        "",
        "no length, left out: 1 (first at line 3)",
    );
}

#[test]
fn gzip_and_zstd_are_undone_even_in_several_members() {
    let (start, end) = CLEAN.as_bytes().split_at(45);
    for pack in [gzip, zstd] {
        assert_same(CLEAN, pack(CLEAN.as_bytes()));
        assert_same(CLEAN, [pack(start), pack(end)].concat());
        assert_same(CLEAN, pack(&utf16(CLEAN, u16::to_le_bytes)));
    }
}

#[test]
fn lines_are_counted_right_across_refills_of_the_buffer() {
    // Each padding puts the buffer's edge at another byte of the row, one between CR and LF.
    for padding in 0..4 {
        let text = format!(
            "#{}\r\n{}x\r\n",
            " ".repeat(padding),
            "12\r\n".repeat(140_000)
        );
        assert_refused(text, "", "line 140002: the address \"x\"");
    }
    let preamble = "# a remark\n".repeat(100_000);
    assert_same(CLEAN, format!("{preamble}{CLEAN}"));
    assert_refused(format!("{preamble}{CLEAN}x"), "", "line 100006: ");
}

proptest! {
    /// Only a row with much text after it takes the fast path.
    #[test]
    fn the_fast_path_agrees_with_the_careful_one(
        columns in Just(vec![0_usize, 1, 2, 3, 4, 5, 6]).prop_shuffle(),
        rows in prop::collection::vec(
            "[0-9]{1,9}(\\.[0-9]{0,11})?,(R|W|F|w|2a|Read|trim),[0-9]{1,14},[0-9]{1,4},[0-9]{0,9},[ab],[#a\"]?[a-c]{0,2}(\n|\r\n|\r)",
            1..6,
        ),
    ) {
        let mut text = String::new();
        for row in ["time_ms,op,lba,sectors,io_us,dev,note\n".to_owned()].into_iter().chain(rows) {
            let (row, ending) = row.split_at(row.trim_end().len());
            let fields: Vec<_> = row.split(',').collect();
            text += &columns.iter().map(|at| fields[*at]).collect::<Vec<_>>().join(",");
            text += ending;
        }
        let outcome = |text: &str| match load(text, "") {
            Ok(trace) => Ok((native(&trace), trace.notes.to_vec())),
            Err(error) => Err(error.to_string()),
        };
        let fast = outcome(&format!("{text}{}", " ".repeat(600)));
        prop_assert_eq!(fast, outcome(&text));
    }
}
