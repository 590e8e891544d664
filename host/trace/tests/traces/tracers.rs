//! What Linux's tracers, nbdkit, fio and xperf print.

use std::fs;

use crate::{assert_noted, assert_refused, load, rows, run};

#[test]
fn ftrace_trace_cmd_and_perf_give_the_same_requests() {
    let events = [
        "1.000010: @block_bio_queue: 8,0 WS 40 + 8 [a + b]",
        "1.000020: @block_rq_issue: 8,0 WS 4096 () 40 + 8 be,0,4 [a + b]",
        "1.000025: sched_wakeup: comm=a pid=7",
        "1.000030: @block_rq_requeue: 8,0 WS () 40 + 8 [0]",
        "1.000040: @block_rq_issue: 8,0 WS 4096 () 40 + 8 [a + b]",
        "1.000050: @block_rq_complete: 8,0 WS () 40 + 8 [0]",
        "1.000060: @block_rq_issue: 8,0 FF 0 () 0 + 0 [kworker/0:1H]",
        "1.000070: @block_rq_complete: 8,0 FF () 18446744073709551615 + 0 [0]",
        "1.000080: @block_rq_issue: 8,0 N 36 (12 00 00 00 24 00) 0 + 0 [udev]",
        "1.000090: @block_rq_issue: 8,0 DS 4096 () 80 + 8 [fstrim]",
        "1.000100: @block_rq_issue: 8,0 RA 0 () 7 + 1 [cat]",
    ];
    for (title, task, subsystem, stack) in [
        (
            "# tracer: nop",
            "Web Content-81 [001] d..1.",
            "",
            " => submit_bio\n",
        ),
        ("", "<...>-81 (   80) [001] ....", "", ""),
        ("cpus=2\nCPU 0 is empty", "kworker/1:1H-81 [001]", "", ""),
        (
            "",
            "disk 2.0: x 81 [001]",
            "block:",
            "\tffffffff8123 submit_bio ([kernel])\n\n",
        ),
        ("", "7z 81", "       1 block:", ""),
    ] {
        let lines =
            events.map(|event| format!("{task} {}\n{stack}", event.replace('@', subsystem)));
        let text = format!("{title}\n{}", lines.concat());
        assert_eq!(
            rows(&text, "--device 8,0"),
            "0,W,40,8 40,F,0,0 80,R,7,1",
            "{text}"
        );
    }
}

#[test]
fn ftrace_counts_the_best_stage_that_it_has() {
    let text = "\
a-1 [000] 1.5: block_rq_insert: [FAILED TO PARSE] dev=8388624 sector=40 nr_sector=8 bytes=4096 rwbs=R comm=a
CPU:0 [LOST 12 EVENTS]
a-1 [000] 1.6: block_bio_queue: 253,0 W 9 + 1 [a]
";
    assert_eq!(rows(text, "--device 8,16"), "0,R,40,8");
    assert_eq!(rows(text, "--device 253,0"), "0,W,9,1");
    assert_noted(text, "", "the tracer lost events: 1 (first at line 2)");
}

#[test]
fn ftrace_has_other_prefixes() {
    for (title, prefix) in [
        ("", "dd-28  0d..2 1@00000us!:"),
        (
            "",
            "dd 28 0 1 00000000 00000001 [0001e240] 1@00.000ms (+0.003ms):",
        ),
        (
            "[ 9.1] Dumping ftrace buffer:\n",
            "[ 9.2] dd-28 0d..2 1@00000us :",
        ),
        ("", "May  4 10:00:00 pc kernel: dd-28 [000] d..2 1.@00000:"),
    ] {
        for event in ["block_rq_issue: 8,0 R 0 ()", "  8,0  D  R"] {
            let line = |at: &str| format!("{} {event} {at} + 2 [dd]\n", prefix.replace('@', at));
            let text = format!("{title}{}[ 9.3] eth0: up\n{}", line("1"), line("4"));
            assert_eq!(rows(&text, ""), "0,R,1,2 300000,R,4,2", "{text}");
        }
    }
    let both = "a-1 [000] 1.5: 8,0 D R 7 + 1 [a]\na-1 [000] 1.5: block_rq_issue: 8,0 R 0 () 7 + 1";
    assert_refused(both, "", "line 2: both the blk tracer and");
}

#[test]
fn a_systrace_page_may_have_lines_of_any_length() {
    let program = "var a = 1;".repeat(100_000);
    let page = format!(
        "<!DOCTYPE html>\n<title>Android System Trace</title>\n{program}\n# tracer: nop\n\
         a-1 (1) [000] d..2 1.5: block_rq_issue: 179,0 R 0 () 7 + 1 [a]\n</script>\n"
    );
    assert_eq!(rows(page, ""), "0,R,7,1");
}

#[test]
fn a_disk_that_appears_late_counts_its_best_stage_too() {
    let early = "a-1 [000] 1.5: block_rq_issue: 8,0 R 512 () 7 + 1 [a]\n".repeat(6_000);
    let late = "\
a-1 [000] 1.6: block_rq_insert: 8,16 R 512 () 1 + 1 [a]
a-1 [000] 1.7: block_rq_issue: 8,16 R 512 () 1 + 1 [a]
a-1 [000] 1.8: block_rq_issue: 8,16 W 512 () 2 + 1 [a]
";
    assert_eq!(rows(early + late, "--device 8,16"), "0,R,1,1 100000,W,2,1");
}

#[test]
fn a_mapped_device_counts_only_if_its_disk_is_not_traced() {
    let upper = "\
253,0 0 1 0.1 9 Q W 5 + 1 [a]
  8,2 0 1 0.1 9 A W 15 + 1 <- (253,0) 5
  8,0 0 2 0.1 9 A W 115 + 1 <- (8,2) 15
";
    let both = format!("{upper}8,0 0 3 0.2 9 D W 115 + 1 [a]\n");
    assert_eq!(rows(upper, ""), "0,W,5,1");
    assert_eq!(rows(&both, ""), "0,W,115,1");
    assert_eq!(rows(&both, "--device 253,0"), "0,W,5,1");
    assert_noted(both.replace(" A ", " X "), "", "that I/O counts twice");
}

#[test]
fn a_tracers_binary_file_is_refused_with_the_command_that_prints_it() {
    assert_refused(b"\x17\x08Dtracing6\0", "", "`trace-cmd report -i FILE`");
    assert_refused(b"PERFILE2h\0\0\0", "", "`perf script -i FILE`");
}

#[test]
fn a_broken_ftrace_line_is_refused() {
    for (line, cause) in [
        (
            "a-1 [000] 1.6: block_rq_issue: 8,0 R 512 () 7",
            "the event lacks",
        ),
        (
            "a-1 [000] 1.6: block_rq_issue: 8,0 R 512 () x + 1 [a]",
            "the sector \"x\"",
        ),
        (
            "a-1 [000] 16: block_rq_issue: 8,0 R 512 () 7 + 1 [a]",
            "the trace's clock",
        ),
        ("a-1 [000] 1.", "\"a-1 [000] 1.\" is not a trace event"),
    ] {
        let text = format!("a-1 [000] 1.5: block_rq_issue: 8,0 R 512 () 7 + 1 [a]\n{line}");
        assert_refused(text, "", &format!("line 2: {cause}"));
    }
}

#[test]
fn biosnoop_with_its_options() {
    let text = "\
TIME(s)     COMM           PID     DISK      T SECTOR     BYTES  P QUE(ms) LAT(ms)
0.000000    Web Content 2  81      sda       R 40         4096   R    0.00    0.11
-0.000004   ?              0       sda       W 80         512    S    0.00    0.11
Possibly lost 3 samples
0.000010    udev           81      sda       R -1         8      ?    0.00    0.11
0.000020    dd             81      sda       W 2048       1048576S    0.00 1200.11
^C0.000030                 81      sda       FF 0         0      ?    0.00    0.11
";
    assert_eq!(rows(text, ""), "0,R,40,8 0,W,80,1 20,W,2048,2048 30,F,0,0");
    assert_noted(text, "", "the tracer lost events: 1");
    assert_refused(format!("{text}0.1 dd 81 sda W 20"), "", "line 8: ");
}

#[test]
fn biosnoop_with_times_of_day_and_blank_disks() {
    let text = "\
TIMESTAMP    COMM PID DISK T SECTOR BYTES LAT(ms)
23:59:59.900 cat  81  sdb  R 40     4096  0.110
23:59:59.950 ?    0        R 8      512   0.100
00:00:00.150 cat  81  sdb  W 80     512   2.500
";
    assert_eq!(rows(text, ""), "0,R,40,8 250000,W,80,1");
    assert_noted(text, "", "requests that name no disk, left out: 1");
    assert_noted(text, "", "--io-times keeps them");
    assert_eq!(rows(text, "--io-times"), "0,R,40,8,110 250000,W,80,1,2500");
    let unnamed = text.replace("sdb", "");
    assert_eq!(rows(unnamed, ""), "0,R,40,8 50000,R,8,1 250000,W,80,1");
}

#[test]
fn iosnoop_with_and_without_times() {
    let body = [
        "Web Content  81 WS 8,0 40 4096 0.11",
        "cat 82 RM 8,0 7 512 9.00",
        "cat 82 R 8,0 9 512 0.2",
    ];
    for (names, times, expected) in [
        ("", [""; 3], "0,W,40,8 0,R,7,1 0,R,9,1"),
        (
            "ENDs",
            ["5.1", "5.2", "5.3"],
            "0,W,40,8 100000,R,7,1 200000,R,9,1",
        ),
        (
            "STARTs ENDs",
            ["5.1 5.2", "5.0 5.3", "5.4 5.5"],
            "0,W,40,8 0,R,7,1 300000,R,9,1",
        ),
    ] {
        let body = [0, 1, 2]
            .map(|at| format!("{} {}\n", times[at], body[at]))
            .concat();
        let text = format!(
            "Tracing block I/O. Ctrl-C to end.\n{names} COMM PID TYPE DEV BLOCK BYTES LATms\n{body}^C\nEnding tracing...\n"
        );
        assert_eq!(rows(text, "--device 8:0"), expected);
    }
}

/// From nbdkit 1.32 under qemu-io.
const NBDKIT: &str = "\
2026-12-23 18:02:54.969177 Ready thread_model=3
2026-12-23 18:02:54.984095 Preconnect id=1 readonly=0 ...
2026-12-23 18:02:54.984256 connection=1 Connect export=\"\" tls=0 size=0x4000000 minsize=0x0
2026-12-23 18:02:54.988735 connection=1 Read id=1 offset=0x1000 count=0x400 ...
2026-12-23 18:02:54.988788 connection=1 ...Read id=1 return=0
2026-12-23 18:02:54.988889 connection=1 Write id=2 offset=0x100000 count=0x1000 fua=0 ...
2026-12-23 18:02:54.992219 connection=1 Flush id=4 ...
2026-12-23 18:02:54.992466 connection=1 Zero id=5 offset=0x300000 count=0x10000 trim=0 fua=0 fast=0 ...
2026-12-23 18:02:54.992625 connection=1 Trim id=6 offset=0x400000 count=0x10000 fua=0 ...
2026-12-23 18:02:54.992723 connection=1 Extents id=7 offset=0x0 count=0x4000000 req_one=1 ...
2026-12-23 18:02:54.996573 connection=1 Disconnect transactions=12
";

#[test]
fn nbdkit_keeps_its_exports_apart() {
    let expected = "0,R,8,2 154,W,2048,8 3484,F,0,0";
    assert_eq!(rows(NBDKIT, ""), expected);
    let two = NBDKIT.to_owned() + &NBDKIT.replace("export=\"\"", "export=other");
    assert_noted(&two, "", "2 volumes are kept apart");
    assert_eq!(rows(&two, "--device other"), expected);
    let cut = &NBDKIT[..NBDKIT.find("00 fua=0").unwrap()];
    assert_refused(cut, "", "line 6: the line ends before");
}

#[test]
fn fio_logs_hold_the_requests_of_its_iolog() {
    let folder = tempfile::tempdir().unwrap();
    let fio = |job: &str, flags: &str| {
        let common = "fio --filename=disk --size=1M --rw=randrw --bsrange=512-16k --number_ios=40";
        run(
            folder.path(),
            &format!("{common} --name={job} --write_lat_log={job} {flags}"),
        );
        fs::read(folder.path().join(format!("{job}_lat.1.log"))).unwrap()
    };
    let extents = |log: &[u8]| -> Vec<_> {
        load(log, "")
            .unwrap()
            .requests()
            .map(|it| (it.op, it.first, it.sectors))
            .collect()
    };
    let log = fio("a", "--log_offset=1 --write_iolog=iolog");
    let expected = extents(&fs::read(folder.path().join("iolog")).unwrap());
    assert_eq!((extents(&log), expected.len()), (expected, 40));
    assert_refused(fio("b", "--log_offset=0"), "", "run fio with log_offset=1");
}

#[test]
fn fio_logs_of_other_versions() {
    for more in ["", ", 1", ", 0x4004", ", 0, 1798048975796000000"] {
        let text = format!(
            "5, 900, 0, 4096, 8192{more}\n6, 900, 2, 512, 0{more}\n7, 900, 1, 512, 1024{more}\n"
        );
        assert_eq!(rows(text, ""), "0,R,16,8 2000,W,2,1");
    }
    assert_refused(
        "500, 900, 0, 0, 0, 0\n1000, 950, 0, 0, 0, 0\n",
        "",
        "averages",
    );
}

#[test]
fn xperf_counts_completions() {
    let text = "\
BeginHeader
  P-Start, TimeStamp, Process Name ( PID), ParentPID
  DiskRead, TimeStamp, Process Name ( PID), ThreadID, IrpPtr, ByteOffset, IOSize, ElapsedTime, DiskNum, FileName
  DiskWrite, TimeStamp, Process Name ( PID), ThreadID, IrpPtr, ByteOffset, IOSize, ElapsedTime, DiskNum, FileName
  DiskReadInit, TimeStamp, Process Name ( PID), ThreadID, IrpPtr
  DiskFlush, TimeStamp, Process Name ( PID), ThreadID, IrpPtr, ElapsedTime, DiskNum
EndHeader
  DiskReadInit, 900, System (   4), 36, 0x8a10
  DiskRead, 1200, System (   4), 36, 0x8a10, 0x00100000, 0x00001000, 300, 2, \"a, b\"
  DiskWrite, 1300, System (   4), 36, 0x8a10, 0x00000200, 0x00000200, 50, 1, \"c\"
  DiskFlush, 1400, System (   4), 36, 0x8a10, 50, 2
";
    assert_eq!(rows(text, "--device 2"), "0,R,2048,8 200,F,0,0");
    assert_eq!(rows(text, "--device 1"), "0,W,1,1");
    assert_eq!(rows(text, "--device 1 --io-times"), "0,W,1,1,50");
    assert_refused(
        format!("{text}DiskRead, 1500, System"),
        "",
        "line 12: the line ends before",
    );
}
