//! The queued commands and flushes that no BIOS sends, from QEMU 7.2's log of a Linux 6.1 guest.
//!
//! The guest ran the same reads, writes and syncs on eight disks at once, and printed its own counts.

use finufo_tests::{Expect, Sandbox};

use crate::rows;

/// Each image with the writes that Linux counted, and the reads of its first block by the BIOS.
const DISKS: [(&str, usize, &[u64]); 8] = [
    ("ide", 5, &[1]),
    ("ahci0", 17, &[1]),
    ("ahci1", 17, &[1]),
    ("scsi", 4, &[1]),
    ("v0", 4, &[1]),
    // These two have 4 KiB blocks, and virtio's has a thread of its own.
    ("v1", 4, &[]),
    ("n1", 6, &[8]),
    ("n0", 6, &[1]),
];

/// Records a program that only copies `log` to the file that QEMU would log to.
fn replay(log: &str) -> (Sandbox, String) {
    let sandbox = Sandbox::default();
    sandbox.write("log", log);
    let copy = r#"for last; do :; done; cat log >"$last""#;
    let words = ["record", "--out", "trace.csv", "--", "sh", "-c", copy];
    let printed = sandbox.finufo(words).succeeds();
    (sandbox, printed.stderr)
}

fn log() -> String {
    String::from_utf8(zstd::decode_all(&include_bytes!("linux.log.zst")[..]).unwrap()).unwrap()
}

#[test]
fn every_disk_has_the_requests_that_linux_counted() {
    let (sandbox, stderr) = replay(&log());
    for (image, writes, by_bios) in DISKS {
        let named = stderr.split_once(&format!("\"{image}.img\" in \""));
        let rows = rows(&sandbox, named.expect(&stderr).1.split('"').next().unwrap());
        let lengths = |op| -> Vec<u64> {
            let rows = rows.iter().filter(|row| row.starts_with(op));
            let length = |row: &String| row.rsplit(',').next().unwrap().parse().unwrap();
            rows.map(length).collect()
        };
        let (read, written) = (lengths('R'), lengths('W'));
        let read = read.strip_prefix(by_bios).expect(image);
        assert_eq!((read.len(), read.iter().sum()), (12, 1456), "{image}");
        assert_eq!((written.len(), written.iter().sum()), (writes, 4112));
        // The last write is of 8 KiB at 24 KiB, between two syncs.
        let synced = ["F,0,0", "W,48,16", "F,0,0"];
        assert!(rows.windows(3).any(|it| it == synced), "{image}: {rows:?}");
        // Linux's SCSI layer flushes once more as it shuts down, after it printed its counts.
        let flushes = if image.starts_with(['v', 'n']) { 2 } else { 3 };
        assert_eq!(lengths('F').len(), flushes, "{image}");
    }
    assert!(stderr.contains("controllers took 4 flushes"), "{stderr}");
}

#[test]
fn times_may_be_dates_and_a_request_over_32_mib_is_split() {
    let (sandbox, _) = replay(
        "2026-01-01T23:59:59.999000Z sdcard_read_block addr 0x200 size 0x200\n\
         2026-01-01T23:59:59.999100Z blk_co_preadv blk 0x1 bs 0x2 offset 512 bytes 512 flags 0x0\n\
         2026-01-02T00:00:00.000500Z pci_nvme_read cid 1 nsid 1 nlb 8193 count 33558528 lba 0x1\n\
         2026-01-02T00:00:00.000600Z blk_co_preadv blk 0x1 bs 0x2 offset 4096 bytes 33558528 flags 0x0\n",
    );
    let expected = "time_us,op,lba,sectors\n0,R,1,1\n1500,R,8,65536\n1500,R,65544,8\n";
    assert_eq!(sandbox.read("trace.csv"), expected);
}
