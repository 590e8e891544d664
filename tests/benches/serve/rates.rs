//! How fast `serve` moves data for fio, in real time, beside `qemu-nbd` on the same image.

use std::fs;
use std::process::Command;

use finufo_analysis::table::Table;
use finufo_tests::{Expect, Sandbox};

use crate::{Server, URI};

/// Sequential reads of 64 KiB, through the default cache.
const TARGET_MB_S: f64 = 10.0;
const IMAGE_BYTES: usize = 64 << 20;
const LOADS: [(&str, &str); 4] = [
    ("read", "4k"),
    ("read", "64k"),
    ("read", "1m"),
    ("write", "64k"),
];

/// The rate of each of [`LOADS`] in MB/s. Every server has an image of its own.
fn rates(server: impl Fn(&Sandbox) -> Command) -> [f64; LOADS.len()] {
    let sandbox = Sandbox::default();
    let image = sandbox.write("disk.img", vec![0x5a; IMAGE_BYTES]);
    fs::File::open(image).unwrap().sync_all().unwrap();
    let _server = Server::start(&sandbox, server(&sandbox));
    LOADS.map(|(op, size)| {
        let job = format!(
            "--name=load --ioengine=nbd --uri={URI} --rw={op} --bs={size} \
             --time_based --runtime=2 --output-format=json --output=report.json"
        );
        sandbox.tool("fio", job.split(' ')).succeeds();
        let report = sandbox.read("report.json");
        // fio prints its notices ahead of the JSON.
        let json = &report[report.find('{').expect(&report)..];
        let report: serde_json::Value = serde_json::from_str(json).unwrap();
        report["jobs"][0][op]["bw_bytes"].as_f64().unwrap() / 1e6
    })
}

pub fn print() {
    let header = LOADS.map(|(op, size)| format!("{op} {size}"));
    let mut table = Table::new(1, ["MB/s".to_owned()].into_iter().chain(header));
    let mut row = |name: &str, rates: [f64; LOADS.len()]| {
        let cells = rates.map(|rate| format!("{rate:.1}"));
        table.row([name.to_owned()].into_iter().chain(cells));
        rates[1]
    };
    let [_, classic, _] = ["off", "classic", "adaptive"].map(|cache| {
        let words = ["serve", "disk.img", "--socket=nbd.sock", "--cache", cache];
        row(cache, rates(|sandbox| sandbox.finufo(words)))
    });
    let qemu_nbd = |sandbox: &Sandbox| {
        let words = ["-t", "-fraw", "--cache=writethrough", "disk.img", "-k"];
        let mut command = sandbox.tool("qemu-nbd", words);
        command.arg(sandbox.path("nbd.sock"));
        command
    };
    let direct = row("qemu-nbd", rates(qemu_nbd));
    let verdict = if classic >= TARGET_MB_S {
        "met"
    } else {
        "MISSED"
    };
    println!("serve: sequential I/O by fio, one request at a time, in real time\n\n{table}");
    println!(
        "  Reads of 64 KiB through classic: {classic:.1} MB/s, {:.1}% of qemu-nbd's. \
         The target of {TARGET_MB_S} MB/s is {verdict}.",
        100.0 * classic / direct
    );
}
