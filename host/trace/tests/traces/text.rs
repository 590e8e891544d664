//! The logs of blkparse, fio and QEMU.

use crate::{assert_noted, assert_refused, load, rows};

#[test]
fn blkparse_counts_each_io_once() {
    let text = "\
Input file sda.blktrace.0 added
  8,0 0 1 0.000001000 9 Q   W 100 + 8 [a b]
  8,0 0 2 0.000002000 9 Q   W 108 + 8 [a b]
  8,0 0 3 0.000003000 9 M   W 108 + 8 [a b]
  8,0 0 0 0.000003500 0 m   N cfq9 insert_request
  8,0 0 4 0.000004000 9 D   W 100 + 16 [a b]
  8,0 0 5 0.000005000 9 R   W 100 + 16 [0]
  8,0 0 6 0.000006000 9 D   W 100 + 16 [a b]
  8,0 0 7 0.000007000 0 C   W 100 + 16 [0]
  8,0 0 8 0.000008000 9 D  FN [kworker]
  8,0 0 9 0.000009000 9 D  DS 500 + 8 [fstrim]
  8,0 0 10 0.00001000 9 D   R 36 (12 00 00 00 24 00 ..) [udev]
  8,0 0 11 0.00001100 9 D FWFS 7 + 1 [jbd2]
  8,0 0 12 0.00001200 9 D  RA 100 + 8 [cat]
CPU0 (8,0):
 Reads Queued:  0, 0KiB\t Writes Queued:  2, 8KiB
";
    assert_eq!(
        rows(text, ""),
        "0,W,100,16 4,F,0,0 7,F,0,0 7,W,7,1 8,R,100,8"
    );
    assert_noted(text, "", "requeued requests, left out: 1 (first at line 8)");
    assert_noted(text, "", "discards (trims), left out: 1 (first at line 11)");
    assert_noted(text, "", "commands that move no sectors, left out: 1");
}

#[test]
fn blkparse_may_sum_up_each_program() {
    let text = "\
8,0 1 6 0.000001676 21279  D  RA 2348060440 + 8 (    1492) [Web Content]
Web Content (21279)
 Reads Queued:           0,        0KiB\t Writes Queued:           0,        0KiB
 Allocation wait:        0        \t Allocation wait:         0
 Dispatch wait:          0        \t Dispatch wait:           0
 Completion wait:        0        \t Completion wait:         0
7z (21269, ...)
 IO unplugs:           765        \t Timer unplugs:           0
";
    assert_eq!(rows(text, ""), "0,R,2348060440,8");
    assert_noted(text, "", "lines of blkparse's summary: 7");
}

#[test]
fn blkparse_picks_a_stage_for_each_device() {
    let text = "\
253,0 0 1 0.000001 9 Q R 5 + 1 [a]
  8,0 0 1 0.000002 9 Q R 7 + 1 [a]
  8,0 0 2 0.000003 9 D R 7 + 1 [a]
253,0 0 2 0.000004 9 C R 5 + 1 [0]
";
    assert_eq!(rows(text, "--device 253,0"), "0,R,5,1");
    assert_eq!(rows(text, "--device 8:0"), "0,R,7,1");
    assert_eq!(load(text, "").unwrap().counts().reads, 2);
}

#[test]
fn blkparse_times_before_its_origin_are_unwrapped() {
    let text = "1,0 1 1 1266874889.709550616 9 C W 1 + 1 [0]\n1,0 0 1 0.000002000 9 C W 2 + 1 [0]";
    assert_eq!(rows(text, ""), "0,W,1,1 3,W,2,1");
}

#[test]
fn a_broken_blkparse_line_is_refused() {
    let first = "8,0 0 1 0.1 9 D R 7 + 1 [a]\n";
    for (line, cause) in [
        ("8,0 0 2 0.2 9 D R 7", "line 2: the event lacks its"),
        (
            "8,0 0 2 0.2 9 D R 7 +",
            "line 2: the line ends before its length",
        ),
        ("8,0 0 2 x 9 D R 7 + 1", "line 2: the time \"x\""),
        ("8,0 0 2 0.2 9 D X 7 + 1", "line 2: the flags \"X\""),
        ("oops", "line 2: \"oops\" is not an event"),
    ] {
        assert_refused(format!("{first}{line}"), "", cause);
    }
}

#[test]
fn iolog_2_waits_until_a_millisecond_since_the_start() {
    let text = "fio version 2 iolog\n/d add\n/d open\n/d read 512 1024\n/d wait 250 0\n\
                /d write 0 512\n/d trim 0 512\n/d wait 100 0\n/d datasync 0 0\n/d wait 300 0\n\
                /d read 0 512\n/d close\n";
    assert_eq!(
        rows(text, ""),
        "0,R,1,2 250000,W,0,1 250000,F,0,0 300000,R,0,1"
    );
}

/// fio once crashed on this.
#[test]
fn an_iolog_needs_no_add_or_open() {
    let text = "fio version 3 iolog\n10 my read me read 512 512\n25 my read me sync\n";
    assert_eq!(rows(text, ""), "0,R,1,1 15,F,0,0");
}

#[test]
fn a_broken_iolog_is_refused() {
    assert_refused("fio version 4 iolog\n", "", "line 1: iolog version 4");
    assert_refused("f read 0 512\n", "--format fio", "t: it has no line like");
    for (line, cause) in [
        ("1 f peek 0 512", "line 2: \"peek\" is not an action"),
        ("1 f read 0", "line 2: the line ends before its length"),
        ("f read 0 512", "line 2: the time \"f\""),
    ] {
        assert_refused(format!("fio version 3 iolog\n{line}"), "", cause);
    }
}

#[test]
fn a_qemu_command_is_one_request() {
    let text = "\
ide_exec_cmd IDE exec cmd: bus 0x1; state 0xa; cmd 0x30
ide_sector_write sector=4 nsectors=1
ide_sector_write sector=5 nsectors=1
ide_exec_cmd IDE exec cmd: bus 0x1; state 0xa; cmd 0xc8
ide_dma_cb IDEState 0xa; sector_num=6 n=16 cmd=DMA READ
bmdma_read bmdma: readb 0x2 : 0x04
ide_dma_cb IDEState 0xa; sector_num=14 n=8 cmd=DMA READ
ide_bus_exec_cmd IDE exec cmd: bus 0x1; state 0xa; cmd 0xc8
ide_dma_cb IDEState 0xa; sector_num=22 n=1 cmd=DMA READ
ide_exec_cmd IDE exec cmd: bus 0x1; state 0xa; cmd 0xea
";
    assert_eq!(rows(text, ""), "0,W,4,2 0,R,6,16 0,R,22,1 0,F,0,0");
    assert!(!load(text, "").unwrap().notes.concat().contains("warning"));
    assert_noted(text, "", "other events and messages of QEMU, left out: 1");
    assert_refused(
        format!("{text}oops"),
        "",
        "line 11: \"oops\" is not a trace event",
    );
    assert_refused(
        text.replace("n=1 ", "n=9999999 "),
        "",
        "line 9: the request is longer",
    );
}

#[test]
fn a_qemu_log_that_lacks_queued_commands_says_so() {
    let log = include_str!("../layouts/qemu-q35-ncq.log");
    assert_noted(log, "", "use `finufo record`");
    // With `-kernel`, not even the BIOS reads.
    assert_refused(log.lines().nth(2).unwrap(), "", "use `finufo record`");
    let queued = "ide_dma_cb IDEState 0xa; sector_num=6 n=2 cmd=DMA READ\n\
                  process_ncq_command ahci(0x1)[0][tag:0]: NCQ op 0x60 on sectors [0,7]\n";
    assert_noted(queued, "", "which only `finufo record` reads: 1");
}

#[test]
fn a_qemu_log_of_transfers_alone_joins_none() {
    let text = "\
2025-01-01T00:00:00.000001Z ide_dma_cb IDEState 0xa; sector_num=6 n=2 cmd=DMA READ
2025-01-01T00:00:00.000005Z ide_dma_cb IDEState 0xa; sector_num=8 n=2 cmd=DMA READ
2025-01-01T00:00:00.000009Z ide_dma_cb IDEState 0xb; sector_num=8 n=2 cmd=DMA WRITE
";
    assert_eq!(rows(text, "--device 0xa"), "0,R,6,2 4,R,8,2");
    assert_noted(text, "", "transfers but no commands");
    assert_noted(text, "", "-trace 'ide_*exec_cmd'");
}
