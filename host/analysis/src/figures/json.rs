//! Comparisons as JSON. Programs depend on these fields: add to them, and never change one.

use std::io::{self, Write};

use finufo::{QueueStats, Stats};
use finufo_measure::{CacheKind, CacheSpec, Size, policy_name};
use serde::Serialize;
use serde_json::{Value, json};

use super::{Comparison, Run, Timing};

/// `{"runs": [...]}`, with the runs of every comparison in order.
pub(super) fn document(comparisons: &[&Comparison]) -> Value {
    let runs = comparisons.iter().flat_map(|all| {
        let json = |run: &Run| run.json(&all.workload, all.timing, all.off());
        all.runs.iter().map(json)
    });
    json!({ "runs": runs.collect::<Vec<_>>() })
}

/// Prints one JSON document on stdout.
pub fn print_json(document: &impl Serialize) -> io::Result<()> {
    let text = serde_json::to_string_pretty(document)?;
    writeln!(io::stdout(), "{text}")
}

impl Run {
    /// `off` is the run of the same workload with no cache, if there was one.
    pub(crate) fn json(&self, workload: &str, timing: Timing, off: Option<&Self>) -> Value {
        let (summary, cpu_mips) = (self.summary(), timing.cpu_mips());
        let mut levels: Vec<_> = self
            .setup
            .caches()
            .zip(&self.outcome.levels)
            .map(level)
            .collect();
        if let Some(upper) = levels.first_mut() {
            upper["policy"] = self.setup.policy().into();
        }
        json!({
            "workload": workload,
            "cache": self.kind().name(),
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
            "io_share_of_off": off.and_then(|off| summary.io_share_of(off.summary())),
            "total_ms": self.outcome.total_time().millis(),
            "total_share_of_off": off.and_then(|off| self.share_of(off)),
            "cpu_share": cpu_mips.map(|_| self.cpu_share()),
            "busy_ratio": summary.busy_ratio(),
            "elapsed_s": summary.elapsed.seconds(),
            "swap_requests": summary.swap_requests,
            "swap_commands": summary.swap_commands,
            "flushes": summary.flushes,
            "flush_ms": summary.flush_time.millis(),
            "last_flush_ms": self.outcome.last_flush.time.millis(),
            "last_flush_commands": self.outcome.last_flush.disk.commands,
            "failures": summary.failures,
            "dirty_blocks": self.outcome.dirty_blocks,
            "memory_bytes": self.setup.memory().0,
            "bookkeeping_bytes": self.bookkeeping().0,
            "levels": levels,
            "queue": self.outcome.queue.map(|stats| queue(self.setup.upper(), stats)),
            "disk": timing.disk().map_or("raw", |disk| disk.name),
            "cpu_mips": cpu_mips,
            "timing": timing.to_string(),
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
