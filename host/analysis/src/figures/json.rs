//! Comparisons as JSON. Programs depend on these fields: add to them, and never change one.

use std::io::{self, Write};

use finufo::{QueueStats, Stats};
use finufo_measure::{CacheKind, CacheSpec, Size, policy_name};
use serde::Serialize;
use serde_json::{Value, json};

use super::{Comparison, Run};

/// `{"runs": [...]}`, with the runs of every comparison in order.
pub fn document(comparisons: &[Comparison]) -> Value {
    let runs = comparisons
        .iter()
        .flat_map(|all| all.runs.iter().map(|run| all.json(run)));
    json!({ "runs": runs.collect::<Vec<_>>() })
}

/// Prints one JSON document on stdout.
pub fn print_json(document: &impl Serialize) -> io::Result<()> {
    let text = serde_json::to_string_pretty(document)?;
    writeln!(io::stdout(), "{text}")
}

impl Comparison {
    fn json(&self, run: &Run) -> Value {
        let summary = run.summary();
        let cpu_mips = self.timing.cpu_mips();
        let specs = run
            .setup
            .levels
            .iter()
            .filter(|spec| spec.kind != CacheKind::Off);
        let mut levels: Vec<_> = specs.zip(&run.outcome.levels).map(level).collect();
        if let Some(upper) = levels.first_mut() {
            upper["policy"] = run.setup.policy().into();
        }
        json!({
            "workload": self.workload,
            "cache": run.kind().name(),
            "requests": summary.requests(),
            "reads": summary.reads,
            "writes": summary.writes,
            "read_hits": summary.read_hits,
            "hit_ratio": summary.hit_ratio(),
            "read_hit_ratio": summary.read_hit_ratio(),
            "disk_commands": summary.disk_commands,
            "mean_io_ms": summary.mean_io_ms(),
            "median_io_ms": summary.median.millis(),
            "p99_io_ms": summary.p99.millis(),
            "longest_call_ms": summary.longest_call.millis(),
            "total_io_ms": summary.io_time.millis(),
            "disk_ms": summary.disk_time.millis(),
            "io_share_of_off": self.io_share_of_off(run),
            "total_ms": run.outcome.total_time().millis(),
            "total_share_of_off": self.total_share_of_off(run),
            "cpu_share": cpu_mips.map(|_| run.cpu_share()),
            "busy_ratio": summary.busy_ratio(),
            "elapsed_s": summary.elapsed.seconds(),
            "swap_requests": summary.swap_requests,
            "swap_commands": summary.swap_commands,
            "flushes": summary.flushes,
            "flush_ms": summary.flush_time.millis(),
            "last_flush_ms": run.outcome.last_flush.time.millis(),
            "last_flush_commands": run.outcome.last_flush.disk.commands,
            "failures": summary.failures,
            "dirty_blocks": run.outcome.dirty_blocks,
            "memory_bytes": run.setup.memory().0,
            "bookkeeping_bytes": run.bookkeeping_bytes(),
            "levels": levels,
            "queue": run.outcome.queue.map(|stats| queue(run.setup.upper(), stats)),
            "disk": self.timing.disk().map_or("raw", |disk| disk.name),
            "cpu_mips": cpu_mips,
            "timing": self.timing.to_string(),
        })
    }
}

fn level((spec, stats): (&CacheSpec, &Stats)) -> Value {
    let classic = spec.kind == CacheKind::Classic;
    json!({
        "cache": spec.kind.name(),
        "size_bytes": Size(spec.size).bytes(),
        "block_bytes": classic.then(|| Size(spec.block).bytes()),
        "policy": classic.then(|| policy_name(spec.policy)),
        "write": spec.write.name(),
        "scatter": spec.scatter,
        "read_hits": stats.read_hits,
        "read_misses": stats.read_misses,
        "write_hits": stats.write_hits,
        "write_misses": stats.write_misses,
        "staged_sectors": stats.staged.0,
        "evictions": stats.evictions,
    })
}

fn queue(spec: &CacheSpec, stats: QueueStats) -> Value {
    json!({
        "size_bytes": Size(spec.queue_size()).bytes(),
        "flush_waits": spec.flush_waits,
        "most_queued_sectors": stats.most_queued.0,
        "times_full": stats.times_full,
    })
}
