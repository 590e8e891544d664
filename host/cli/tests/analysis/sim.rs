use std::fs;

use crate::{Desk, figure, misses, runs};

/// The page references that textbooks compare policies on. With three frames, the optimum has
/// 9 faults, LRU 12 and FIFO 15.
const TEXTBOOK: [u64; 20] = [7, 0, 1, 2, 0, 3, 0, 4, 2, 3, 0, 3, 2, 1, 2, 0, 1, 7, 0, 1];

fn missed(desk: &Desk, settings: &str) -> u64 {
    misses(&runs(&desk.json(&format!("sim --cache classic {settings}")))[0])
}

#[test]
fn policies_have_the_textbooks_faults_at_any_block_size() {
    for block in [1, 3, 8, 100] {
        let rows = TEXTBOOK.map(|page| format!("R,{},{block}", 5 + page * block));
        let desk = Desk::with_trace("", rows);
        let sizes = format!(
            "trace.csv --block {} --size {}",
            512 * block,
            3 * 512 * block
        );
        let faults = ["belady", "lru", "fifo"]
            .map(|name| missed(&desk, &format!("{sizes} --policy {name}")));
        assert_eq!(faults, [9, 12, 15], "blocks of {block}");
    }
}

#[test]
fn belady_ignores_the_next_use_that_a_trace_claims() {
    let record = |page: u64| {
        let never = -1i64;
        [
            &0u32.to_le_bytes()[..],
            &page.to_le_bytes(),
            &512u32.to_le_bytes(),
            &never.to_le_bytes(),
        ]
        .concat()
    };
    let desk = Desk::new();
    fs::write(desk.path("oracle"), TEXTBOOK.map(record).concat()).unwrap();
    assert_eq!(
        missed(&desk, "oracle --block 512 --size 1536 --policy belady"),
        9
    );
}

#[test]
fn belady_sees_a_use_in_the_middle_of_a_block_or_of_a_long_request() {
    let settings = "trace.csv --block 4K --size 8K --policy belady";
    // Each time the block at 100 must outlive the one at 200, though no request begins there.
    let desk = Desk::with_trace("", ["R,200,1", "R,100,1", "R,300,1", "R,105,1", "R,300,1"]);
    assert_eq!(missed(&desk, settings), 3);
    let desk = Desk::with_trace("", ["R,200,1", "R,100,1", "R,92,1", "R,92,16", "R,200,1"]);
    assert_eq!(missed(&desk, settings), 4);
}

#[test]
fn belady_keeps_a_block_for_a_write_only_under_write_back() {
    let desk = Desk::with_trace("", ["R,1,1", "R,2,1", "R,3,1", "W,1,1", "R,2,1"]);
    let write_hits = |mode| {
        let settings = "--cache classic --block 512 --size 1K --policy belady";
        let document = desk.json(&format!("sim trace.csv {settings} --write {mode}"));
        figure(&runs(&document)[0]["levels"][0], "write_hits")
    };
    assert_eq!(["through", "back"].map(write_hits), [0.0, 1.0]);
}

#[test]
fn no_policy_beats_belady_on_the_built_in_workloads() {
    let desk = Desk::new();
    for workload in ["office", "short"] {
        let grid = "--cache classic --size 256K --block 4K --write through --no-report";
        let policies = "belady,finufo,lru,fifo,lfu,sieve,s3fifo,arc";
        let document = desk.json(&format!("sweep {workload} {grid} --policy {policies}"));
        let [_off, belady, others @ ..] = runs(&document) else {
            panic!("{document}");
        };
        assert_eq!(others.len(), 7);
        assert!(others.iter().all(|run| misses(run) > misses(belady)));
    }
}

#[test]
fn sim_runs_the_caches_in_the_order_asked_and_writes_no_file() {
    let desk = Desk::new();
    let printed = desk.run("sim office --cache adaptive,off,classic --json");
    let document = printed.json();
    let caches: Vec<_> = runs(&document).iter().map(|run| &run["cache"]).collect();
    assert_eq!(caches, ["adaptive", "off", "classic"]);
    assert_eq!(runs(&document)[1]["disk_commands"], 5290);
    assert_eq!((printed.err, desk.files()), (String::new(), vec![]));
}

#[test]
fn the_table_leads_with_the_share_that_counts_flushes() {
    let desk = Desk::with_trace("", ["W,8,1", "W,8,1", "F,0,0", "W,8,1", "W,8,1"]);
    let line = "sim trace.csv --cache off,classic --block 512 --write back --disk sd";
    let document = desk.json(line);
    let shares = ["io_share_of_off", "total_share_of_off"];
    assert_eq!(
        shares.map(|name| figure(&runs(&document)[1], name)),
        [0.0, 0.5]
    );
    let text = desk.run(line).out;
    assert!(text.lines().nth(2).unwrap().ends_with(" 50.0%"), "{text}");
    assert!(text.contains("--no-scatter"), "{text}");
}

#[test]
fn a_cards_write_commands_can_cost_more_than_its_reads() {
    let desk = Desk::with_trace("", ["R,0,1", "W,8,2", "W,16,2"]);
    let total = |flags| {
        let document = desk.json(&format!("sim trace.csv --cache off --disk sd {flags}"));
        (1e3 * figure(&runs(&document)[0], "total_ms")).round() as u64
    };
    assert_eq!(total(""), 3 * 500 + 5 * 40);
    assert_eq!(total("--command-ms 1"), 3 * 1000 + 5 * 40);
    assert_eq!(total("--write-command-ms 2"), 500 + 2 * 2000 + 5 * 40);
    desk.refuses("sim trace.csv --write-command-ms 2", "no parameter");
}

#[test]
fn writes_merge_within_the_longest_command_and_the_erase_page() {
    let desk = Desk::with_trace("", (4..20).map(|lba| format!("W,{lba},1")));
    for kind in ["classic --block 512 --merge-writes", "adaptive", "compact"] {
        let commands = ["", "--longest-command 2K", "--erase-page 4K"].map(|limit| {
            let line = format!("sim trace.csv --size 32K --write back --cache {kind} {limit}");
            let document = desk.json(&line);
            let run = &runs(&document)[0];
            figure(run, "disk_commands") + figure(run, "last_flush_commands")
        });
        assert_eq!(commands, [1.0, 4.0, 3.0], "{kind}");
    }
    desk.refuses("sim trace.csv --longest-command 1K", "must hold a block");
}

#[test]
fn a_flag_that_no_chosen_cache_uses_is_named() {
    let desk = Desk::with_trace("", ["R,0,1"]);
    let stderr = |flags: &str| desk.run(&format!("sim trace.csv {flags}")).err;
    for (flag, user) in [
        ("--policy lru", "--cache classic"),
        ("--block 1K", "--cache classic"),
        ("--block 1K", "--lower-size 64K"),
        ("--pairs", "--cache classic"),
        ("--hysteresis 2", "--cache classic --policy region-lfu"),
        ("--region-start 8", "--cache classic --policy fixed-region"),
        ("--queue 4K", "--write ordered"),
        ("--no-flush-wait", "--write ordered"),
        ("--merge-writes", "--cache classic --write back"),
    ] {
        let warning = format!("{} is ignored", flag.split(' ').next().unwrap());
        assert!(stderr(&format!("--cache adaptive {flag}")).contains(&warning));
        assert!(!stderr(&format!("--cache adaptive {flag} {user}")).contains("ignored"));
    }
    assert!(stderr("--cache off --size 32K").contains("--size is ignored"));
    assert!(stderr("--cache compact").contains("give --memory"));
    assert!(!stderr("--cache compact --memory 16K").contains("give --memory"));
}
