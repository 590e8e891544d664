//! What the adaptive cache must reach on real traces. The times are modelled, so they never vary.

use std::ffi::OsStr;
use std::path::PathBuf;

use finufo_tests::{Expect, RECORDINGS, Sandbox, TRACES_OF_1987, public_traces, recording};

/// The I/O time with `cache` over that with none.
fn share(verb: &str, trace: impl AsRef<OsStr>, cache: &str, disk: &str) -> f64 {
    let caches = format!("off,{cache}");
    let sandbox = Sandbox::default();
    let mut command = sandbox.finufo([verb, "--json", "--cache", &caches, "--disk", disk]);
    let runs = &command.arg(trace).succeeds().json()["runs"];
    runs[1]["mean_io_ms"].as_f64().unwrap() / runs[0]["mean_io_ms"].as_f64().unwrap()
}

/// The geometric mean over archive, compile and shell.
fn mean_share(verb: &str) -> f64 {
    let shares = RECORDINGS[..3]
        .iter()
        .map(|name| share(verb, recording(name), "adaptive", "smd"));
    shares.product::<f64>().cbrt()
}

#[test]
fn it_saves_45_percent_on_the_linux_recordings() {
    let mean = mean_share("sim");
    assert!(mean <= 0.55, "{mean}");
}

#[test]
fn it_saves_a_third_in_the_firmware_with_its_cpu_time_counted() {
    let mean = mean_share("compare");
    assert!(mean <= 0.64, "{mean}");
}

#[test]
fn it_beats_classic_on_1987_work_even_with_its_cpu_time_counted() {
    let traces = TRACES_OF_1987.into_iter().map(recording);
    for path in traces.chain(["office".into(), "short".into()]) {
        for verb in ["sim", "compare"] {
            let [classic, adaptive] =
                ["classic", "adaptive"].map(|cache| share(verb, &path, cache, "smd"));
            assert!(
                adaptive < classic,
                "{verb} {}: {adaptive} against {classic}",
                path.display()
            );
        }
    }
}

#[test]
fn it_never_costs_more_than_two_percent() {
    let recordings = RECORDINGS.into_iter().map(recording);
    assert_costs_two_percent_at_most(recordings.chain(["office".into()]));
}

#[test]
#[ignore = "needs ../shared/traces/public"]
fn it_never_costs_more_than_two_percent_on_public_traces() {
    let paths = public_traces();
    assert!(!paths.is_empty());
    assert_costs_two_percent_at_most(paths);
}

fn assert_costs_two_percent_at_most(paths: impl IntoIterator<Item = PathBuf>) {
    for path in paths {
        for disk in ["smd", "hdd", "sd"] {
            let share = share("sim", &path, "adaptive", disk);
            assert!(share <= 1.02, "{} on {disk}: {share}", path.display());
        }
    }
}
