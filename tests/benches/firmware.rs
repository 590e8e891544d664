//! What the firmware costs: instructions a read, DMA against PIO, size, and the default `compare`.

use std::time::Instant;

use finufo::{Lba, Sectors};
use finufo_analysis::table::Table;
use finufo_link::Cpu;
use finufo_measure::{CacheKind, CacheSpec, DiskModel, Nanos, Op, Request, Size};
use finufo_qemu::{FIRMWARE, Machine, replay};
use finufo_tests::{Expect, Sandbox, instructions};
use finufo_trace::Trace;

const CACHES: [CacheKind; 2] = [CacheKind::Classic, CacheKind::Adaptive];

fn main() {
    // `cargo test --all-targets` runs this too, unoptimised.
    if std::env::args().any(|argument| argument == "--bench") {
        instructions_a_read();
        dma_against_pio();
        sizes();
        default_compare();
    }
}

fn instructions_a_read() {
    let mut table = Table::new(
        1,
        [
            "cache",
            "sectors",
            "hit",
            "worst hit",
            "miss",
            "worst miss",
            "miss by PIO",
        ],
    );
    for kind in [CacheKind::Off].into_iter().chain(CACHES) {
        for length in [1, 8] {
            let cost = instructions(kind, Sectors(length), false);
            let counts = [
                cost.hit.median,
                cost.hit.most,
                cost.miss.median,
                cost.miss.most,
                instructions(kind, Sectors(length), true).miss.median,
            ];
            let cells = counts.map(|count| {
                if count == 0 {
                    "-".into()
                } else {
                    count.to_string()
                }
            });
            table.row(
                [kind.to_string(), length.to_string()]
                    .into_iter()
                    .chain(cells),
            );
        }
    }
    println!(
        "Instructions a read, with the copy. The driver is left out, and so is what is done while it waits for DMA.\n{table}"
    );
}

fn dma_against_pio() {
    let mut table = Table::new(0, ["sectors", "DMA, ms", "PIO, ms", "PIO / DMA"]);
    for length in [1, 8, 64] {
        let reads = (0..500).map(|number| Request {
            time: Nanos::ZERO,
            op: Op::Read,
            first: Lba(number * length),
            sectors: Sectors(length),
            io: Nanos::ZERO,
        });
        let trace = Trace::from_requests("reads", reads, None).unwrap();
        let [dma, pio] = [false, true].map(|pio| {
            let machine = Machine::default().cpu(Cpu::WallClock).pio(pio);
            let run = replay::run(machine, &trace, &[], DiskModel::Raw, ());
            run.unwrap().summary.median.millis()
        });
        table.row([
            length.to_string(),
            format!("{dma:.3}"),
            format!("{pio:.3}"),
            format!("{:.1}", pio / dma),
        ]);
    }
    println!("The median read from QEMU's disk, on the wall clock\n{table}");
}

/// The bytes of code and constants in an ELF file, and of variables.
fn sections(sandbox: &Sandbox, file: &str) -> (u64, u64) {
    let listing = sandbox.tool("size", ["-A", file]).succeeds().stdout;
    let sum = |names: [&str; 2]| {
        let rows = listing
            .lines()
            .map(|line| line.split_whitespace().collect::<Vec<_>>());
        let rows = rows.filter(|row| row.first().is_some_and(|name| names.contains(name)));
        rows.map(|row| row[1].parse::<u64>().unwrap()).sum()
    };
    (sum([".text", ".rodata"]), sum([".data", ".bss"]))
}

fn sizes() {
    let sandbox = Sandbox::default();
    let kib = |bytes: u64| format!("{:.1}", bytes as f64 / 1024.0);
    let mut table = Table::new(1, ["", "code", "RAM", "cached data"]);
    for kind in CACHES {
        let spec = CacheSpec::new(kind);
        let sizes = [spec.bookkeeping_bytes() as u64, Size(spec.size).bytes()];
        table.row(
            [format!("the {kind} cache"), "-".into()]
                .into_iter()
                .chain(sizes.map(kib)),
        );
    }
    sandbox.write("firmware", FIRMWARE);
    let (code, variables) = sections(&sandbox, "firmware");
    table.row([
        "the whole firmware, without stack and heap".into(),
        kib(code),
        kib(variables),
        "-".into(),
    ]);
    println!("Sizes on x86-64, in KiB\n{table}");
}

fn default_compare() {
    let start = Instant::now();
    Sandbox::default().finufo(["compare"]).succeeds();
    println!(
        "The default `compare` takes {:.1} s (target: under 20 s)",
        start.elapsed().as_secs_f64()
    );
}
