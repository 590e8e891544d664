//! Tells `src/runtime.rs` which CPUs the library is for. Stable Rust has no `cfg` for that.

use std::env;

/// Each runs the code of those before it.
const CORTEX_M: [&str; 4] = ["thumbv6m", "thumbv7m", "thumbv7em", "thumbv8m"];

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-check-cfg=cfg(cpu, values(any()))");
    // A Cortex-M23 runs little more than a Cortex-M0's code.
    let target = env::var("TARGET").unwrap().replace("v8m.base", "v6m");
    let most = env::var("CARGO_FEATURE_ONE_CPU").map_or(CORTEX_M.len(), |_| 1);
    let cpus = CORTEX_M.iter().skip_while(|&cpu| !target.starts_with(cpu));
    for cpu in cpus.take(most) {
        println!("cargo::rustc-cfg=cpu=\"{cpu}\"");
    }
}
