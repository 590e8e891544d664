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
            if n.is_multiple_of(5) { &flush } else { "" }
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

/// Runs a command that `sweep` printed, and returns the run with the cache.
fn again(desk: &Desk, setting: &Value) -> Value {
    let command = setting["command"].as_str().unwrap();
    runs(&desk.json(command.strip_prefix("finufo ").unwrap()))[1].clone()
}

#[test]
fn sweep_recommends_the_fastest_safe_setting_for_a_card() {
    let row = |n: u64| format!("W,{},1", if n % 5 == 4 { 40 } else { 1000 + n - n / 5 });
    let desk = Desk::with_trace("", (0..900).map(row));
    let line = "sweep trace.csv --disk spi --sector-ms 0.1 --budget 16K --no-report";
    let sweep = desk.json(line);
    let (best, safe) = (&sweep["best"], &sweep["recommended"]);
    assert_eq!(best["write"], "back");
    assert_eq!(safe["write"], "ordered");
    for run in runs(&sweep).iter().filter(|run| run["write"] != "back") {
        let is_faster = figure(run, "total_ms") < figure(safe, "total_ms");
        assert!(!is_faster || run["within_budget"] == false, "{run}");
    }
    assert!(runs(&sweep).iter().any(|run| run["cache"] == "compact"));
    for setting in [best, safe] {
        assert_eq!(again(&desk, setting)["total_ms"], setting["total_ms"]);
    }
    let text = desk.run(line).out;
    assert!(text.contains("FINUFO_WRITE_ORDERED") && !text.contains("WriteMode::Back"));
}

#[test]
fn sweep_sizes_the_queue_for_a_stall_or_says_what_memory_that_takes() {
    let desk = logger();
    let flags = "--open-transfers --no-flush-wait --cache compact --no-report";
    let sweep = |budget| {
        desk.json(&format!(
            "sweep trace.csv {STALLS} {flags} --budget {budget}"
        ))
    };
    let enough = again(&desk, &sweep("9K")["recommended"]);
    assert!(figure(&enough, "longest_call_ms") < 20.0, "{enough}");
    let verdict = sweep("4K")["verdict"].to_string();
    assert!(verdict.contains("needs a queue of"), "{verdict}");
}

#[test]
fn analyze_finds_the_costs_and_stalls_of_a_card() {
    let row = |n: u64| {
        let (op, sectors) = [("R", 1), ("W", 1), ("R", 8), ("W", 4)][n as usize % 4];
        let command = if op == "R" { 300 } else { 1500 };
        let stall = if n % 80 == 79 { 120_000 } else { 0 };
        let io = command + 250 * sectors + stall;
        format!("{},{op},{},{sectors},{io}\n", 200_000 * n, 16 * n)
    };
    let (desk, rows) = (Desk::new(), String::from_iter((0..800).map(row)));
    let trace = format!("time_us,op,lba,sectors,io_us\n{rows}");
    fs::write(desk.path("trace.csv"), trace).unwrap();
    let flags = "--disk sd --command-ms 0.300 --write-command-ms 1.500 --sector-ms 0.250 \
                 --stall-ms 120.0 --stall-every 100";
    let analysis = desk.json("analyze trace.csv --no-report");
    assert_eq!(analysis["card_flags"], flags);
    let modelled = desk.json(&format!("analyze trace.csv --no-report {flags}"));
    let mean = |times: &Value| figure(times, "mean_ms");
    assert!((mean(&modelled["io_time"]) - mean(&analysis["recorded_io_time"])).abs() < 1e-6);
}
