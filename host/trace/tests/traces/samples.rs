//! Whole files: our own, and other people's, which the repository does not ship.

use std::fs;

use finufo_measure::Op;
use finufo_trace::{Options, Trace};

/// A file of the repository.
fn ours(name: &str) -> Trace {
    let path = format!("{}/../../{name}", env!("CARGO_MANIFEST_DIR"));
    Trace::load(path, &Options::default()).unwrap()
}

fn public(name: &str) -> Trace {
    ours(&format!("../shared/traces/public/{name}"))
}

fn without_times(trace: &Trace) -> Vec<(Op, u64, u64)> {
    let requests = trace.requests();
    requests
        .map(|it| (it.op, it.first.0, it.sectors.0))
        .collect()
}

#[test]
#[ignore = "needs ../shared/traces/public"]
fn the_counts_are_right_on_public_traces() {
    for (name, format, reads, writes) in [
        ("lirs/cpp.trace", "LIRS", 9_047, 0),
        ("lirs/cs.trace", "LIRS", 6_781, 0),
        ("lirs/gli.trace", "LIRS", 6_015, 0),
        ("lirs/multi1.trace", "LIRS", 15_858, 0),
        ("lirs/ps.trace", "LIRS", 10_448, 0),
        ("arc/OLTP.lis", "ARC", 200_000, 0),
        ("arc/P3.lis", "ARC", 40_000, 0),
        ("cloudphysics/cloudPhysicsIO.csv", "CSV", 46_974, 66_898),
        ("cloudphysics/cloudPhysicsIO.vscsi", "vscsi", 46_974, 66_898),
        (
            "cloudphysics/cloudPhysicsIO.oracleGeneral.bin",
            "oracle",
            113_872,
            0,
        ),
        ("msr/hm_0.csv", "MSR", 5_820, 1_196),
        ("spc/Financial_mini.spc", "SPC", 183, 766),
        ("disksim/tpcc-small.trace", "DiskSim", 4_381, 2_618),
        ("blktrace/sample.blktrace.0", "blktrace", 963, 0),
        ("blktrace/sample.blkparse.txt", "blkparse", 963, 0),
        ("blktrace/leveldb_blkparse.txt", "blkparse", 0, 840),
        ("fio/zipf.iolog", "fio", 3_596, 1_524),
        (
            "measured/st41601n.trace",
            "DiskSim validation",
            2_670,
            1_330,
        ),
    ] {
        let trace = public(name);
        let counts = trace.counts();
        assert_eq!(
            (counts.reads, counts.writes, counts.flushes),
            (reads, writes, 0),
            "{name}"
        );
        assert!(
            trace.notes[0].contains(&format!("read as {format}")),
            "{name}"
        );
    }
}

/// Each file of made-up requests lies beside the same requests in the native format.
#[test]
fn every_layout_gives_its_requests_or_names_its_doubt() {
    let mut count = 0;
    for entry in fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/layouts")).unwrap() {
        let expected = entry.unwrap().path();
        let Some(path) = expected.to_str().unwrap().strip_suffix(".expected.csv") else {
            continue;
        };
        let flags = match path.rsplit('/').next().unwrap() {
            "byte-ids.oracleGeneral.bin" => "--address-unit bytes",
            "disksim-in-bytes.trace" => "--address-unit bytes --length-unit bytes",
            "five-fields.csv" => "--columns device,offset,bytes,op,time_us",
            "four-numbers.txt" => "--columns time_us,lba,sectors,is_write",
            _ => "",
        };
        if !flags.is_empty() {
            crate::assert_refused(fs::read(path).unwrap(), "", "ambiguous");
        }
        let trace = Trace::load(path, &crate::options(flags).unwrap()).unwrap();
        let expected = Trace::load(&expected, &Options::default()).unwrap();
        assert_eq!(crate::native(&trace), crate::native(&expected), "{path}");
        count += 1;
    }
    assert!(count >= 29);
}

#[test]
fn every_linux_recording_has_its_count_and_converts_to_itself() {
    for (name, expected) in [
        ("archive", 15_277),
        ("compile", 21_365),
        ("shell", 16_658),
        ("oltp", 24_737),
        ("short-readahead", 5_648),
    ] {
        let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/traces");
        let packed = fs::read(format!("{folder}/{name}.csv.zst")).unwrap();
        let trace = crate::load(&packed, "").unwrap();
        let layout = trace.layout();
        let requests = trace.requests();
        let metered = requests.filter(|it| it.op != Op::Flush && !layout.is_swap(it.first));
        assert_eq!(metered.count(), expected, "{name}");
        let text = zstd::decode_all(&packed[..]).unwrap();
        assert!(crate::native(&trace).as_bytes() == text, "{name}");
    }
}

#[test]
fn the_qemu_log_holds_the_csv_that_was_cut_from_it() {
    let log = ours("host/trace/tests/layouts/short.qemu.log.zst");
    assert!(!log.notes.concat().contains("warning"));
    let log = without_times(&log);
    let marker = |sector| log.iter().position(|it| (it.0, it.1) == (Op::Read, sector));
    let between = &log[marker(96).unwrap() + 1..marker(160).unwrap()];
    assert!(between == without_times(&ours("measure/workloads/short.csv")));
}

#[test]
#[ignore = "needs ../shared/traces/public"]
fn two_formats_agree_on_public_traces() {
    let binary = public("blktrace/sample.blktrace.0");
    let text = public("blktrace/sample.blkparse.txt");
    assert!(binary.requests().eq(text.requests()));

    let [csv, vscsi, oracle] = ["csv", "vscsi", "oracleGeneral.bin"]
        .map(|kind| public(&format!("cloudphysics/cloudPhysicsIO.{kind}")));
    assert!(without_times(&csv) == without_times(&vscsi));
    // The oracleGeneral file gives each address one size throughout, so its sizes differ.
    let starts = csv.requests().map(|it| (it.time, it.first));
    assert!(starts.eq(oracle.requests().map(|it| (it.time, it.first))));
}

#[test]
#[ignore = "needs ../shared/traces/public"]
fn the_units_of_time_are_found_on_public_traces() {
    for (name, seconds) in [
        ("cloudphysics/cloudPhysicsIO.csv", 7_200.0),
        ("msr/hm_0.csv", 148.4),
        ("spc/Financial_mini.spc", 28.44),
        ("disksim/tpcc-small.trace", 0.1365),
        ("blktrace/leveldb_blkparse.txt", 30.77),
        ("fio/zipf.iolog", 0.3119),
    ] {
        let found = public(name).duration.seconds();
        assert!((found / seconds - 1.0).abs() < 0.001, "{name}: {found} s");
    }
}
