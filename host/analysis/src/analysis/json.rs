//! An analysis as JSON. Programs depend on these fields: add to them, and never change one.

use serde_json::{Value, json};

use super::{Analysis, Mix, RunClass, Times, share};
use crate::figures::Timing;

fn mix(mix: &Mix) -> Value {
    json!({
        "requests": mix.requests(),
        "reads": mix.reads,
        "writes": mix.writes,
        "read_write_ratio": mix.ratio(),
        "sectors_read": mix.read.0,
        "sectors_written": mix.written.0,
    })
}

fn times(times: Times) -> Value {
    Value::from_iter(times.map(|(name, millis)| (format!("{name}_ms"), millis)))
}

impl Analysis {
    /// The document that `analyze --json` prints.
    pub fn json(&self) -> Value {
        let (requests, seeks) = (self.mix.requests(), &self.seeks);
        let class = |class: &RunClass| {
            json!({
                "min_sectors": class.shortest.0,
                "max_sectors": class.longest.map(|longest| longest.0),
                "runs": class.runs,
                "requests": class.requests,
                "share_of_requests": share(class.requests, requests),
            })
        };
        let (modelled, recorded) = self.times();
        let mut document = mix(&self.mix);
        document["workload"] = self.workload.as_str().into();
        document["flushes"] = self.summary.flushes.into();
        document["swap"] = mix(&self.swap);
        document["run_lengths"] = self.runs.classes.iter().map(class).collect();
        document["seeks"] = json!({
            "count": seeks.count(),
            "share_of_requests": seeks.share_of_requests(),
            "to_swap": seeks.swap_targets.total(),
            "mean_distance": seeks.mean_distance(),
            "max_distance": seeks.longest,
            "cylinders": seeks.cylinders,
            "cylinder_sectors": seeks.geometry.cylinder_size().0,
            "bin_cylinders": seeks.distances.width,
            "targets": seeks.targets.counts,
            "swap_targets": seeks.swap_targets.counts,
            "distances": seeks.distances.counts,
        });
        document["reuse"] = json!({
            "requests": self.reuse.requests,
            "share_of_requests": share(self.reuse.requests, requests),
            "whole_reads": self.reuse.whole_reads,
            "distinct_sectors": self.reuse.footprint.0,
        });
        document["io_time"] = times(modelled);
        document["recorded_io_time"] = recorded.map(times).into();
        document["card_flags"] = self.fit.map(|fit| fit.to_string()).into();
        document["disk"] = self.disk.name.into();
        document["timing"] = Timing::Simulated(self.disk).to_string().into();
        document
    }
}
