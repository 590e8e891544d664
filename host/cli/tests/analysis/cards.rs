//! Cards that stall, and the queue that hides their stalls.

use std::fs;

use serde_json::Value;

use crate::{Desk, figure, runs};

const STALLS: &str = "--disk spi --stall-ms 250 --stall-every 64";

/// Appends a sector every 25 ms, and flushes after every fifth.
fn logger() -> Desk {
    let row = |n: u64| {
        let flush = format!("{},F,0,0\n", 25_000 * n);
        format!(
            "{},W,{},1\n{}",
            25_000 * n,
            1000 + n,
            if n % 5 == 0 { &flush } else { "" }
        )
    };
    let (desk, rows) = (Desk::new(), String::from_iter((1..=640).map(row)));
    fs::write(
        desk.path("trace.csv"),
        format!("time_us,op,lba,sectors\n{rows}"),
    )
    .unwrap();
    desk
}

fn only_run(desk: &Desk, flags: &str) -> Value {
    runs(&desk.json(&format!("sim trace.csv {flags}")))[0].clone()
}

#[test]
fn a_stall_falls_inside_a_command_or_after_it() {
    let desk = Desk::with_trace("", ["W,0,130", "W,130,62", "R,900,1"]);
    let millis = |flags: &str| {
        let run = only_run(&desk, &format!("--cache off {STALLS} {flags}"));
        ["longest_call_ms", "total_ms"].map(|name| (10.0 * figure(&run, name)).round() / 10.0)
    };
    assert_eq!(millis(""), [528.1, 793.0]);
    // The second write needs no command, and the read waits for the stall that follows it.
    assert_eq!(millis("--open-transfers"), [528.1, 790.9]);
}

#[test]
fn a_queue_hides_a_stall_only_if_it_is_long_enough_and_nothing_else_waits() {
    let desk = logger();
    let run = |flags: &str| {
        only_run(
            &desk,
            &format!("{STALLS} --cache compact --memory 16K --write ordered {flags}"),
        )
    };
    let hidden = run("--open-transfers --no-flush-wait");
    assert!(figure(&hidden, "longest_call_ms") < 3.0, "{hidden}");
    assert_eq!(hidden["disk_commands"], 639);
    assert_eq!(hidden["queue"]["most_queued_sectors"], 10);
    assert_eq!(hidden["queue"]["times_full"], 0);
    let short = run("--open-transfers --no-flush-wait --queue 2K");
    assert_ne!(short["queue"]["times_full"], 0);
    for run in [short, run("--open-transfers"), run("--no-flush-wait")] {
        assert!(figure(&run, "longest_call_ms") > 100.0, "{run}");
    }
}

#[test]
fn with_stalls_the_table_leads_with_the_longest_call() {
    let text = logger().run(&format!("sim trace.csv {STALLS}")).out;
    assert!(
        text.lines().nth(2).unwrap().contains("longest call"),
        "{text}"
    );
}

#[test]
fn flags_that_cannot_hold_are_refused() {
    let desk = logger();
    for (line, cause) in [
        ("sim trace.csv --open-transfers", "need a card"),
        ("sim trace.csv --disk spi --stall-ms 250", "--stall-every"),
        (
            "sim trace.csv --write ordered --queue 256K",
            "room for a cache and a queue",
        ),
        (
            "serve disk.img --socket s --write ordered --no-flush-wait",
            "promise",
        ),
    ] {
        desk.refuses(line, cause);
    }
}
