//! The data sets that papers use, with made-up requests.

use crate::{assert_noted, assert_refused, rows};

#[test]
fn alibaba() {
    let text = "3,R,126703644672,4096,1577808000000626\n3,W,1024,512,1577808000000700\n";
    assert_eq!(rows(text, ""), "0,R,247468056,8 74,W,2,1");
    assert_noted(text, "", "read as Alibaba");
    let broken = format!("{text}n/a,R,0,512,1577808000000800");
    assert_refused(broken, "", "line 3: the volume \"n/a\" is not a number");
}

#[test]
fn tencent_has_more_volumes_than_any_other() {
    let text = "1538323200,40,8,1,1283\n1538323201,7,1,0,1283\n";
    assert_eq!(rows(text, ""), "0,W,40,8 1000000,R,7,1");
    let all: String = (0..5_584)
        .map(|it| format!("1538323200,40,8,1,{}\n", 5 * it))
        .collect();
    assert_noted(all, "", "5584 volumes are kept apart");
}

#[test]
fn fiu_with_one_digest_or_several() {
    let md5 = "56f11b711d91a065a2b6458eca924523";
    let text = format!(
        "89968195792462 7 Web Content 2 40 8 R 6 0 {md5}\n89968195802462 7 gzip 7 2 W 6 0 {md5} {md5}\n\
         89968195812462 7 gzip 9 2 W 6 1 {md5}{md5}\n"
    );
    assert_eq!(rows(&text, "--device 6,0"), "0,R,40,8 10,W,7,2");
    assert_refused(
        format!("{text}89968195812462 7 gzip 9 2 W"),
        "",
        "line 4: the line does not end with",
    );
}

#[test]
fn systor_leaves_out_rows_with_no_operation() {
    let body = "1456135200.013118000,0.000806000,R,4,8192,4096\n1456135200.013200000,,,4,0,512\n\
                1456135200.013218000,0.000100000,W,4,512,512\n";
    for text in [
        body,
        &format!("Timestamp,Response,IOType,LUN,Offset,Size\n{body}"),
    ] {
        for flags in ["", "--format systor"] {
            assert_eq!(rows(text, flags), "0,R,16,8 100,W,1,1");
        }
        assert_eq!(rows(text, "--io-times"), "0,R,16,8,806 100,W,1,1,100");
        assert_noted(text, "", "which had no response, left out: 1");
    }
    assert_refused("time,op,lba,sectors\n0,,1,1\n", "", "the operation \"\"");
}

#[test]
fn blkreplay_may_repeat_its_preamble() {
    let part = |name: &str, row: &str| {
        format!(
            "Copyright 2010\n\nThis file was generated from '{name}'\n\
             start ; sector; length ; op ;  replay_delay=0 ; replay_duration (guessed)\n{row}\n"
        )
    };
    let text =
        part("a", " 0.5 ; 40 ; 8 ;RA ; 0.0 ; 0.002") + &part("b", " 0.75 ; 7 ; 1 ; W ; 0.0 ; 0.0");
    assert_eq!(rows(&text, ""), "0,R,40,8,2000 250000,W,7,1,0");
    assert_refused(text + "1.0 ; x ; 1 ; W ; 0 ; 0", "", "line 11: the address");
}

#[test]
fn thesios_keeps_its_files_apart() {
    let header = "filename,file_offset,application,c_time,io_zone,redundancy_type,op_type,service_class,\
        from_flash_cache,cache_hit,request_io_size_bytes,disk_io_size_bytes,response_io_size_bytes,\
        start_time,disk_time,simulated_disk_start_time,simulated_latency\n";
    let row = |(file, offset, op, bytes): (u32, u64, &str, u32)| {
        format!(
            "f{file},{offset},spanner,1,WARM,REPLICATED,{op},OTHER,0,0,{bytes},0,0,1705276800.5,0,0,0\n"
        )
    };
    let requests = [
        (1, 512, "READ", 1_024),
        (2, 512, "WRITE", 100),
        (1, 1_024, "READ", 512),
        (2, (128 << 20) - 512, "READ", 1_024),
    ];
    let text = header.to_owned() + &requests.map(row).concat();
    assert_eq!(
        rows(&text, ""),
        "0,R,1,2 0,W,262145,1 0,R,2,1 0,R,524287,1 0,R,524288,1"
    );

    let many: String = (0..10_000)
        .map(|file| row((file, 0, "READ", 512)))
        .collect();
    assert!(rows(header.to_owned() + &many, "").ends_with(&format!("0,R,{},1", 9_999_u64 << 18)));
}

#[test]
fn opcodes_are_decimal_or_hexadecimal_throughout() {
    let table = |codes: &[&str]| -> String {
        "rw_flag,lba\n".to_owned()
            + &codes
                .iter()
                .map(|it| format!("{it},1\n"))
                .collect::<String>()
    };
    assert_eq!(
        rows(table(&["42", "8", "136", "53"]), ""),
        "0,W,1,1 0,R,1,1 0,R,1,1 0,F,0,0"
    );
    assert_refused(table(&["28", "42"]), "", "line 3: the operation \"42\"");
}
