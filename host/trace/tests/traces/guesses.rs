//! A format or a unit is chosen only where the values bear it out.

use crate::{assert_noted, assert_refused, load, rows};

/// Twenty requests, with `{name}` in `layout` standing for each field.
fn table(layout: &str) -> String {
    let row = |at: u64| {
        let (micros, sector) = (at * 4_000 + at % 3 * 700, (at * 7_919 % 101 + 1) * 8_008);
        let (sectors, is_write) = ([8, 16, 8, 256][at as usize % 4], at % 3 == 1);
        let fields = [
            ("{us}", micros.to_string()),
            ("{s}", format!("0.{micros:06}")),
            ("{sector}", sector.to_string()),
            ("{offset}", (sector * 512).to_string()),
            ("{sectors}", sectors.to_string()),
            ("{bytes}", (sectors * 512).to_string()),
            ("{op}", if is_write { "W" } else { "R" }.to_owned()),
            ("{is_write}", u8::from(is_write).to_string()),
        ];
        fields
            .iter()
            .fold(format!("{layout}\n"), |row, (name, value)| {
                row.replace(name, value)
            })
    };
    (0..20).map(row).collect()
}

fn expected() -> String {
    rows(table("{us},{op},{sector},{sectors}"), "--format native")
}

#[test]
fn a_look_alike_is_refused_with_the_columns_that_read_it() {
    for (layout, doubt) in [
        ("{us} {sector} {sectors} {is_write}", "could be ARC"),
        ("{sector} {sectors} {is_write} {us}", "could be ARC"),
        ("0,{offset},{bytes},{op},{us}", "could be SPC"),
        ("0,{offset},{bytes},{op},{s}", "could be SPC"),
        ("0,{sector},{bytes},{op},{us}", "could be SPC"),
        ("0,{sector},{sectors},{op},{s}", "could be SPC"),
        ("{us},{sector},{bytes},{op},0", "could be SPC"),
        ("0,{op},{sector},{sectors},{us}", "could be Alibaba"),
        ("{us} {sector} {sectors} {is_write} 0", "could be DiskSim"),
        ("{us} 0 {offset} {bytes} {is_write}", "could be DiskSim"),
        ("{us} 0 {is_write} {sector} {sectors}", "could be DiskSim"),
        ("{s},pc,0,{op},{offset},{bytes},0", "could be MSR"),
        ("{op};{s};{offset};{bytes}", "neither a known header"),
    ] {
        let message = load(table(layout), "").err().expect(layout).to_string();
        assert!(message.contains(doubt), "{layout}: {message}");
        // No values could tell these two.
        let unit = if layout.contains("{s}") { "s" } else { "us" };
        let columns = &message[message.rfind("--columns").unwrap()..];
        assert!(columns.contains("time_UNIT"), "{layout}: {columns}");
        let columns = columns.replace("UNIT", unit).replace("FLAG", "is_write");
        assert_eq!(rows(table(layout), &columns), expected(), "{columns}");
    }
}

#[test]
fn only_what_the_values_bear_out_is_suggested() {
    let with = |row: fn(u64) -> String| (1..40).map(row).collect::<String>();
    // A process id varies more than the address does.
    let ids = with(|at| {
        format!(
            "{};{};R;{};4096\n",
            at * 31,
            70_001 + at * 977 % 499,
            at % 30 * 8
        )
    });
    assert_refused(ids, "", "--columns time_UNIT,-,op,lba,bytes");
    let dates = with(|at| format!("W;{};{};8\n", 1_700_000_000_001 + at * 30, at * 8));
    assert_refused(dates, "", "--columns op,time_ms,lba,sectors");
    let noise = with(|at| format!("R;{};{};{}\n", at * 31, at * 977 % 499, at % 7 + 1));
    assert_refused(noise, "", "Their values do not tell");
}

#[test]
fn totals_that_no_disk_has_are_doubted() {
    let vast = "time_us,op,lba,sectors\n0,R,400000000000,8\n";
    assert_noted(vast, "", "warning: its addresses reach 186.3 TiB");
    let fast = "time_ns,op,lba,sectors\n0,R,0,500000\n9000,R,0,500000\n";
    assert_noted(fast, "", "warning: no disk is that fast");
    let small = "0.0 0 1024 512 1\n0.5 0 4096 512 0\n0.7 0 512 512 0\n";
    assert_noted(small, "", "warning: its addresses are multiples of 512");
}

#[test]
fn the_real_thing_is_not_doubted() {
    assert_eq!(rows(table("0,{sector},{bytes},{op},{s}"), ""), expected());
    let commented = "# time_us dev lba sectors is_write\n".to_owned()
        + &table("{us} 0 {sector} {sectors} {is_write}");
    assert_eq!(rows(commented, ""), expected());
}

#[test]
fn a_few_short_lengths_show_that_all_are_sectors() {
    let with = |lengths: &[u32]| -> String {
        "sector,size\n".to_owned()
            + &lengths
                .iter()
                .map(|it| format!("1,{it}\n"))
                .collect::<String>()
    };
    assert_eq!(
        rows(with(&[512, 1_024, 8]), ""),
        "0,R,1,512 0,R,1,1024 0,R,1,8"
    );
    assert_eq!(
        rows(with(&[512, 1_024, 100]), ""),
        "0,R,1,1 0,R,1,2 0,R,1,1"
    );
    assert_refused(with(&[4_096, 65_536, 8]), "", "give --length-unit");

    let late = with(&[vec![512; 60_000], vec![8]].concat());
    assert_refused(
        &late,
        "",
        "line 60002: some lengths look like bytes and some like sectors",
    );
    assert!(load(&late, "--length-unit sectors").is_ok());

    let sequential = "sector,size\n8,512\n520,1024\n1544,512\n";
    assert_eq!(rows(sequential, ""), "0,R,8,512 0,R,520,1024 0,R,1544,512");
    assert_refused(
        "offset,size\n8,512\n40,1024\n80,8\n",
        "",
        "the units are ambiguous",
    );
}

#[test]
fn what_follows_from_a_guess_is_said() {
    let text = "time,sector,size\n0.5,0,1048576\n90.5,4192256,1048576\n";
    assert_noted(
        text,
        "--time-unit s",
        "it lasts 1.5 minutes and moves 2.0 MiB on a disk of 2.0 GiB",
    );
    assert_noted(
        "5\n".repeat(1_000),
        "",
        "it moves 500.0 KiB on a disk of 3.0 KiB",
    );
    let certain = load(text, "--time-unit s --length-unit bytes").unwrap();
    assert!(!certain.notes.concat().contains("assumed"));
}
