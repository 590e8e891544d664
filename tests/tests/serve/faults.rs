//! Disk faults that QEMU's blkdebug injects under the driver, as an NBD client sees them.

use std::fs;
use std::ops::Range;

use finufo_measure::Writes;

use crate::client::{Client, EIO, ENOSPC, FUA};
use crate::server::{Bench, MIB, Server, noise};
use crate::setups;

// All of these lie in the first 256 KiB, which even `fixed-region` holds.
const UNREADABLE: u64 = 99;
const READ_FAILS_AWHILE: u64 = 162;
const WRITE_FAILS_AWHILE: u64 = 226;
const READ_FAILS_ONCE: u64 = 290;
const WRITE_FAILS_ONCE: u64 = 354;
const UNWRITABLE: u64 = 418;

/// More failures in a row than the driver's retries hide.
const AWHILE: usize = 24;

/// A rule that fails every `io` of `sector`, or only the first so many.
fn rule(io: &str, sector: Option<u64>, times: Option<usize>) -> String {
    let sector = sector.map_or(String::new(), |sector| format!("sector = \"{sector}\"\n"));
    let once = if times.is_some() { "on" } else { "off" };
    format!("[inject-error]\nevent = \"none\"\niotype = \"{io}\"\nonce = \"{once}\"\n{sector}")
        .repeat(times.unwrap_or(1))
}

fn serve_with(bench: &Bench, flags: &str, rules: &[String]) -> Server {
    fs::write(bench.path("faults.conf"), rules.concat()).unwrap();
    bench.serve(&format!("{flags} --blkdebug faults.conf"))
}

fn bytes(sectors: &Range<u64>) -> Range<usize> {
    sectors.start as usize * 512..sectors.end as usize * 512
}

fn around(sector: u64) -> Range<u64> {
    sector - 2..sector + 3
}

/// A client that knows what every read must return.
struct Probe<'a> {
    bench: &'a Bench,
    client: Client,
    expected: Vec<u8>,
}

impl Probe<'_> {
    /// Whether the read succeeded. If so, it returned the right bytes.
    fn reads(&mut self, sectors: Range<u64>) -> bool {
        let place = bytes(&sectors);
        match self.client.read(place.start as u64, place.len()) {
            Ok(data) => assert!(data == self.expected[place], "wrong bytes in {sectors:?}"),
            Err(errno) => {
                assert_eq!(errno, EIO);
                return false;
            }
        }
        true
    }

    fn writes(&mut self, flags: u16, sectors: Range<u64>) -> bool {
        let place = bytes(&sectors);
        let data = noise(sectors.start, place.len());
        let outcome = self.client.write_with(flags, place.start as u64, &data);
        assert!(matches!(outcome, Ok(()) | Err(EIO)));
        self.expected[place].copy_from_slice(&data);
        outcome.is_ok()
    }

    fn is_on_disk(&self, sectors: Range<u64>) -> bool {
        self.bench.contents()[bytes(&sectors)] == self.expected[bytes(&sectors)]
    }

    fn a_bad_sector_fails_only_the_reads_that_ask_for_it(&mut self) {
        // In order, so that a cache that reads ahead runs into it at full stride.
        for sector in UNREADABLE - 67..UNREADABLE + 12 {
            assert_eq!(self.reads(sector..sector + 1), sector != UNREADABLE);
        }
        assert!(!self.reads(around(UNREADABLE)));
        assert!(self.reads(UNREADABLE - 3..UNREADABLE));
    }

    fn a_failed_fill_leaves_nothing_cached(&mut self) {
        assert!(!self.reads(around(READ_FAILS_AWHILE)));
        assert!(!self.reads(READ_FAILS_AWHILE..READ_FAILS_AWHILE + 1));
        assert!((0..AWHILE).any(|_| self.reads(around(READ_FAILS_AWHILE))));
        assert!(self.reads(READ_FAILS_AWHILE - 8..READ_FAILS_AWHILE + 16));
    }

    fn a_passing_error_is_retried(&mut self) {
        assert!(self.reads(around(READ_FAILS_ONCE)));
        assert!(self.writes(FUA, around(WRITE_FAILS_ONCE)));
        assert!(self.is_on_disk(around(WRITE_FAILS_ONCE)));
    }

    fn after_a_failed_write_reads_return_what_the_disk_holds(&mut self) {
        assert!(self.reads(around(UNWRITABLE)));
        assert!(!self.writes(0, around(UNWRITABLE)));
        self.expected = self.bench.contents();
        assert!(self.reads(around(UNWRITABLE)));
        assert!(self.writes(0, UNWRITABLE - 2..UNWRITABLE));
        assert!(self.reads(around(UNWRITABLE)));
    }

    fn a_refused_sector_holds_back_later_ones(&mut self) {
        let sectors = around(WRITE_FAILS_AWHILE);
        assert!(self.writes(0, sectors.clone()) && self.writes(0, around(8)));
        assert_eq!(self.client.flush(), Err(EIO));
        assert!(
            !self.is_on_disk(around(8)),
            "a write overtook an earlier one"
        );
        assert!(self.reads(sectors.clone()));
        assert!((0..AWHILE).any(|_| self.client.flush().is_ok()));
        assert!(self.is_on_disk(sectors) && self.is_on_disk(around(8)));
    }

    fn a_failed_write_back_keeps_its_data_and_reports(&mut self) {
        let sectors = around(WRITE_FAILS_AWHILE);
        // `region-lfu` holds only what has been read.
        assert!(self.reads(sectors.clone()));
        assert!(self.writes(0, sectors.clone()));
        assert!(self.writes(0, around(8)));
        assert_eq!(self.client.flush(), Err(EIO));
        assert!(self.is_on_disk(around(8)), "one bad block held up another");
        assert!(!self.is_on_disk(sectors.clone()));

        // Twice the cache's size goes by, and must not push the block out.
        for first in (1024..2048).step_by(32) {
            assert!(self.reads(first..first + 32));
        }
        assert!(self.reads(sectors.clone()));
        assert!((0..AWHILE).any(|_| self.client.flush().is_ok()));
        assert!(self.is_on_disk(sectors));
    }
}

#[test]
fn no_fault_yields_a_wrong_byte_with_any_cache() {
    let rules = [
        rule("read", Some(UNREADABLE), None),
        rule("read", Some(READ_FAILS_AWHILE), Some(AWHILE)),
        rule("read", Some(READ_FAILS_ONCE), Some(1)),
        rule("write", Some(UNWRITABLE), None),
        rule("write", Some(WRITE_FAILS_AWHILE), Some(AWHILE)),
        rule("write", Some(WRITE_FAILS_ONCE), Some(1)),
    ];
    for setup in &setups::all() {
        println!("{}", setup.flags);
        let bench = &Bench::new(MIB);
        let server = serve_with(bench, &format!("{} --json", setup.flags), &rules);
        let mut probe = Probe {
            bench,
            client: bench.connect(),
            expected: bench.original.clone(),
        };
        probe.a_bad_sector_fails_only_the_reads_that_ask_for_it();
        probe.a_failed_fill_leaves_nothing_cached();
        probe.a_passing_error_is_retried();
        match setup.write {
            Writes::Through => probe.after_a_failed_write_reads_return_what_the_disk_holds(),
            Writes::Ordered => probe.a_refused_sector_holds_back_later_ones(),
            Writes::Back => probe.a_failed_write_back_keeps_its_data_and_reports(),
        }
        let ended = server.stop();
        assert!(bench.contents() == probe.expected);
        assert!(ended.stderr.contains(&format!("sector {UNREADABLE}:")));
        assert_eq!(ended.figures()["read_hits"] != 0, setup.is_on);
    }
}

#[test]
fn writes_that_the_disk_never_takes_fail_the_exit() {
    let bench = Bench::new(MIB);
    let rules = [rule("write", Some(UNWRITABLE), None)];
    let server = serve_with(&bench, "--write back --json", &rules);
    let client = &mut bench.connect();
    assert_eq!(
        client.write_with(FUA, UNWRITABLE * 512, &[1; 512]),
        Err(EIO)
    );
    client.write(0, &[2; 512]).unwrap();
    let ended = server.signal(libc::SIGINT);
    assert_eq!(ended.status, Some(1));
    assert!(
        ended
            .stderr
            .contains("up to 4.00 KiB of acknowledged writes are lost"),
        "{}",
        ended.stderr
    );
    assert_eq!(ended.figures()["dirty_blocks"], 1);
    assert_eq!(bench.contents()[..512], [2; 512]);
}

#[test]
fn a_failed_flush_of_the_drive_is_not_swallowed() {
    for cache in ["off", "classic", "adaptive --write back"] {
        let bench = Bench::new(MIB);
        let rules = [rule("flush", None, None)];
        let server = serve_with(&bench, &format!("--cache {cache}"), &rules);
        let client = &mut bench.connect();
        assert_eq!(client.write_with(FUA, 0, &[1; 512]), Err(EIO), "{cache}");
        assert_eq!(client.flush(), Err(EIO), "{cache}");
        let ended = server.signal(libc::SIGINT);
        assert_eq!(ended.status, Some(cache.ends_with("back").into()));
    }
}

#[test]
fn a_failed_read_fails_the_unaligned_write_that_needs_it() {
    let bench = Bench::new(MIB);
    let server = serve_with(&bench, "", &[rule("read", Some(UNREADABLE), None)]);
    let client = &mut bench.connect();
    for offset in [UNREADABLE * 512 + 100, UNREADABLE * 512 - 900] {
        assert_eq!(client.write(offset, &[1; 1000]), Err(EIO));
    }
    server.stop();
    assert!(bench.is_untouched());
}

#[test]
fn a_full_host_disk_is_enospc_and_any_other_fault_still_eio() {
    let lacks_room =
        |sector, errno| rule("write", Some(sector), None) + &format!("errno = \"{errno}\"\n");
    let rules = [
        lacks_room(8, libc::ENOSPC),
        lacks_room(16, libc::EDQUOT),
        rule("write", Some(UNWRITABLE), None),
    ];
    // QEMU 10 reports at most one error a second, so each has a server of its own.
    for (sector, errno) in [(8, ENOSPC), (16, ENOSPC), (UNWRITABLE, EIO)] {
        let bench = Bench::new(MIB);
        let server = serve_with(&bench, "", &rules);
        assert_eq!(bench.connect().write(sector * 512, &[1; 512]), Err(errno));
        assert_eq!(server.stop().stderr.contains("no room"), errno == ENOSPC);
    }
}

#[test]
fn faults_fire_under_a_snapshot_too() {
    let rules = [
        rule("read", Some(UNREADABLE), None),
        rule("write", Some(UNWRITABLE), None),
    ];
    for bench in [Bench::new(MIB), Bench::qcow2(MIB)] {
        let server = serve_with(&bench, "--snapshot --cache off", &rules);
        let client = &mut bench.connect();
        assert_eq!(client.write(UNWRITABLE * 512, &[1; 512]), Err(EIO));
        assert_eq!(client.read(UNREADABLE * 512, 512), Err(EIO));
        client.write_with(FUA, 0, &[1; 512]).unwrap();
        assert_eq!(client.read(0, 512).unwrap(), [1; 512]);
        server.stop();
        assert!(bench.is_untouched());
    }
}

#[test]
#[cfg(target_os = "linux")]
fn qemu_finds_its_kernel_and_rules_where_opening_a_descriptor_duplicates_it() {
    let mut bench = Bench::new(MIB);
    bench.folder.write("shim.c", include_str!("duplicating.c"));
    bench.run("cc", &["-shared", "-fPIC", "shim.c", "-o", "shim.so"]);
    bench.preload = Some("./shim.so");
    let server = serve_with(&bench, "", &[rule("read", Some(UNREADABLE), None)]);
    assert_eq!(bench.connect().read(UNREADABLE * 512, 512), Err(EIO));
    server.stop();
}
