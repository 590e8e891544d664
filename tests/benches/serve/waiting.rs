//! What a stopwatch shows under `serve --wait`, beside the modelled time of the same run.

use std::time::Instant;

use finufo_analysis::table::Table;
use finufo_qemu::FIRMWARE;
use finufo_tests::{Expect, Sandbox, repository};

use crate::{Server, URI};

/// About as much as a distribution's Linux kernel.
const MODULE_BYTES: usize = 8 << 20;

/// The seconds that the command `client` takes, and the seconds of modelled I/O in them.
fn time(sandbox: &Sandbox, options: &str, client: &str) -> (f64, f64) {
    let serve = format!("serve disk.img --socket nbd.sock --json {options}");
    let server = Server::start(sandbox, sandbox.finufo(serve.split(' ')));
    let (program, words) = client.split_once(' ').unwrap();
    let start = Instant::now();
    let printed = sandbox.tool(program, words.split(' ')).succeeds();
    let wall = start.elapsed().as_secs_f64();
    drop(server);
    // GRUB prints a plus sign once it has loaded everything.
    let is_done = printed.stdout == "+" || printed.stdout.contains("Run completed");
    assert!(is_done, "{printed:?}");
    let figures: serde_json::Value = serde_json::from_str(&sandbox.read("stdout")).unwrap();
    let modelled_ms = figures["runs"][0]["total_io_ms"].as_f64().unwrap();
    (wall, modelled_ms / 1e3)
}

pub fn print() {
    let sandbox = Sandbox::default();
    sandbox.write("kernel", FIRMWARE);
    sandbox.write("module", vec![0x5a; MODULE_BYTES]);
    let script = repository().join("tests/grub-disk.sh");
    (sandbox.tool(script, ["disk.img", "kernel", "module"])).succeeds();

    let reads = format!("qemu-img bench -f raw -c 400 -d 1 -s 512 {URI}");
    let grub = format!(
        "qemu-system-x86_64 -nodefaults -display none -no-reboot -debugcon stdio \
         -drive format=raw,if=virtio,file={URI}"
    );
    let header = "client,MIPS,cache,wall s,of off,modelled s,of off";
    let mut table = Table::new(3, header.split(',').map(String::from));
    // At the default of 1 MIPS, copying a kernel out of the cache takes seconds.
    let runs = [
        ("400 sectors in a row", &reads, "1"),
        ("GRUB", &grub, "1"),
        ("GRUB", &grub, "100"),
    ];
    for (name, client, mips) in runs {
        let mut off = None;
        for cache in ["off", "classic", "adaptive"] {
            let options = format!("--wait --cpu-mips {mips} --cache {cache}");
            let (wall, modelled) = time(&sandbox, &options, client);
            let off = *off.get_or_insert((wall, modelled));
            let figures = [wall, wall / off.0, modelled, modelled / off.1];
            let cells = figures.map(|figure| format!("{figure:.2}"));
            table.row(
                [name, mips, cache]
                    .map(String::from)
                    .into_iter()
                    .chain(cells),
            );
        }
    }
    println!("\nserve --wait: a client's whole run, and the modelled I/O time in it\n\n{table}");
}
