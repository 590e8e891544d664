//! The formats that are rows of fields, their units and their volumes.

use finufo::Lba;

use crate::{assert_noted, assert_refused, load, options, rows};

#[test]
fn native_keeps_its_origin_its_io_times_and_its_swap_range() {
    let text = "# swap: 5-9\ntime_us,op,lba,sectors,io_us\n70,R,1,2,30\n200,W,3,4,\n";
    assert_eq!(rows(text, ""), "70,R,1,2,30 200,W,3,4,0");
    assert_eq!(load(text, "").unwrap().swap(), Some(Lba(5)..Lba(10)));
    assert_eq!(
        load(text, "--swap 0-3").unwrap().swap(),
        Some(Lba(0)..Lba(4))
    );
    assert_eq!(load(&text[12..], "").unwrap().swap(), None);
}

#[test]
fn msr_ticks_keep_their_last_digit() {
    // A double would round both times to a multiple of 16 ticks.
    let text = "128166386783630071,hm,0,Read,1024,4096,2890\n\
                128166386783630091,hm,0,Write,0,512,10\n";
    assert_eq!(rows(text, ""), "0,R,2,8,289 2,W,0,1,1");
    let headed = format!("Timestamp,Hostname,DiskNumber,Type,Offset,Size,ResponseTime\n{text}");
    assert_eq!(rows(headed, ""), rows(text, ""));
}

#[test]
fn spc_may_have_further_fields() {
    assert_eq!(
        rows("0,7,1024,R,0.5,x\n0,9,512,w,0.75,y,z", ""),
        "0,R,7,2 250000,W,9,1"
    );
}

#[test]
fn disksim_bit_0_is_a_read_and_its_unit_is_guessed() {
    assert_eq!(
        rows("0.5 0 7 2 1\n2.0 0 9 1 0\n3 0 9 1 b", ""),
        "0,R,7,2 1500,W,9,1 2500,R,9,1"
    );
    let nanos = "938513000 0 7 2 0\n938828000 0 9 1 1";
    assert_eq!(rows(nanos, ""), "0,W,7,2 315,R,9,1");
    assert_noted(nanos, "", "times in nanoseconds (assumed; see --time-unit)");
    assert_eq!(rows(nanos, "--time-unit us"), "0,W,7,2 315000,R,9,1");
}

#[test]
fn arc_and_lirs_are_reads_and_say_what_they_lack() {
    assert_eq!(rows("10 64 0 0\n3 1 0 1\n", ""), "0,R,10,64 0,R,3,1");
    assert_eq!(rows("*\n5\n\n6\n", ""), "0,R,5,1 0,R,6,1");
    assert_eq!(rows("5\n6\n", "--address-unit 4K"), "0,R,40,8 0,R,48,8");
    assert_noted(
        "5\n6\n",
        "",
        "no times, so requests follow each other at once: busy ratio",
    );
    assert_noted("5\n6\n", "", "no writes, so the hit ratio");
}

#[test]
fn a_header_gives_columns_and_units() {
    for text in [
        "version,time,op,size,lbn\n1,50,28,1024,8\n1,51,2a,512,9",
        "timestampMs,rw,offset,length\n0,r,4096,1024\n1000,w,4608,512",
        "Time [s],Type,Sector,Size (bytes)\n0.25,Read,8,1024\n1.25,Write,9,512",
        "ts,is_write,address,count\n1700000000000,0,8,2\n1700000001000,1,9,1",
        "ts,isRead,address,size\n1700000000000000,true,4096,1024\n1700000001000000,false,4608,512",
        "time,op,lba,len\n2024-02-29T23:59:59.5Z,R,8,2\n2024-03-01 00:00:00.5,W,9,1",
    ] {
        assert_eq!(rows(text, ""), "0,R,8,2 1000000,W,9,1", "{text}");
    }
}

#[test]
fn guesses_are_noted_and_flags_overrule_them() {
    let text = "time,op,block,size,pid\n0,R,1,512,7\n1,W,2,1024,7";
    assert_noted(text, "", "lengths in bytes (assumed; see --length-unit)");
    assert_noted(text, "", "columns ignored: \"pid\"");
    let flags = "--time-unit ms --address-unit 4096 --length-unit sectors";
    assert_eq!(rows(text, flags), "0,R,8,512 1000,W,16,1024");
}

#[test]
fn columns_are_named_in_order_by_header_or_by_number() {
    let body = "0,x,R,4096,1024\n3,y,W,0,512\n";
    let headed = format!("when,who,what,where,bytes\n{body}");
    for (text, columns) in [
        (body, "time_ms,-,op,offset,bytes"),
        (&headed, "time_ms,,op,offset,bytes"),
        (&headed, "time_ms=1,op=3,offset=4,bytes=5"),
        (&headed, "time_ms=When,op=what,offset=where"),
    ] {
        assert_eq!(
            rows(text, &format!("--columns {columns}")),
            "0,R,8,2 3000,W,0,1",
            "{columns}"
        );
    }
    assert_refused(
        &headed,
        "--columns lba=there",
        "no header has all the names",
    );
    assert_refused(body, "--columns time,-,op", "--columns names no address");
    for columns in ["lba,colour", "lba,offset", "lba=0"] {
        assert!(
            options(&format!("--columns {columns}")).is_err(),
            "{columns}"
        );
    }
}

#[test]
fn format_overrules_detection() {
    assert_eq!(rows("5,R,7,2\n", "--format native"), "5,R,7,2");
    assert_eq!(rows("7,2,0,0\n", "--format ARC"), "0,R,7,2");
    assert_refused("7 2 0 0\n", "--format lirs", "line 1: ");
    assert_refused(
        "lba,op\n7,R\n",
        "--format native",
        "line 1: the header lacks",
    );
    assert_refused("7\n", "--format vscsi", "record 1: the file is cut short");
}

/// caffeine once counted equal sectors of different volumes as one.
#[test]
fn volumes_never_share_a_sector() {
    let spc = "0,7,512,r,0\n1,7,512,r,0\n0,7,512,r,0\n";
    let msr = "1,a,0,Read,3584,512,0\n1,b,0,Read,3584,512,0\n1,a,0,Read,3584,512,0\n";
    let fio = "fio version 2 iolog\na read 3584 512\nb read 3584 512\na read 3584 512\n";
    let csv = "dev,lba\nsda,7\nsdb,7\nSDA,7\n";
    for (text, second) in [(spc, "1"), (msr, "b_0"), (fio, "b"), (csv, "Sdb")] {
        assert_eq!(rows(text, ""), "0,R,7,1 0,R,2097159,1 0,R,7,1");
        assert_noted(text, "", "2 volumes are kept apart");
        let device = format!("--device {second}");
        assert_eq!(rows(text, &device), "0,R,7,1");
        assert_noted(text, &device, "rows of other devices, left out: 2");
    }
    assert_refused(spc, "--device 2", "no device 2; its devices are 0, 1");
    assert_refused(msr, "--device 0", "its devices are a_0, b_0");
    assert_refused("7\n", "--device 0", "it names no devices");
}

/// libCacheSim once took a long request for one object.
#[test]
fn a_request_keeps_every_sector_that_it_touches() {
    assert_eq!(rows("0,7,1048576,r,0\n", ""), "0,R,7,2048");
    let unaligned = "offset_bytes,bytes\n511,2\n512,1\n";
    assert_eq!(rows(unaligned, ""), "0,R,0,2 0,R,1,1");
    assert_noted(
        unaligned,
        "",
        "widened to the whole sectors that they touch: 2",
    );
}

#[test]
fn a_point_that_may_separate_thousands_gets_a_warning() {
    let table = |last| format!("time_us;op;lba;sectors\n0;R;10;1\n1.000;W;20;8\n{last};R;11;2\n");
    assert_noted(table("2.500"), "", "if it separates thousands");
    let notes = load(table("2.5"), "").unwrap().notes;
    assert!(!notes.concat().contains("thousands"), "{notes:?}");
}
