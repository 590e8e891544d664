//! The names of the formats.

use std::fmt;

use clap::ValueEnum;

/// A format of trace. Messages call each by the words before the colon of its description.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum)]
#[non_exhaustive]
pub enum Format {
    /// native CSV: time_us,op,lba,sectors
    #[default]
    Native,
    /// CSV: any table with a header, or with --columns
    Csv,
    /// MSR: the traces of Microsoft Research Cambridge
    Msr,
    /// SPC: the Storage Performance Council's format, as in the UMass repository
    Spc,
    /// DiskSim: its ASCII format
    Disksim,
    /// DiskSim validation: its measurements of real drives
    DisksimValidate,
    /// blkparse text: what blkparse prints by default
    Blkparse,
    /// blktrace binary: the file that blktrace writes
    Blktrace,
    /// blkreplay: its .load files
    Blkreplay,
    /// fio iolog: version 2 or 3
    #[value(alias = "iolog")]
    Fio,
    /// QEMU IDE trace log: its log of trace events
    Qemu,
    /// ARC: the traces of the ARC paper
    Arc,
    /// LIRS: the traces of the LIRS paper, with a block number a line
    Lirs,
    /// vscsi: VMware's binary vscsiStats trace, version 1 or 2
    Vscsi,
    /// oracleGeneral: libCacheSim's binary format
    #[value(name = "oracleGeneral", alias = "oracle-general", alias = "oracle")]
    OracleGeneral,
    /// lcs: libCacheSim's binary format with a header
    Lcs,
    /// ftrace or perf script text: Linux's block tracepoints, also from trace-cmd or systrace
    #[value(alias = "trace-cmd", alias = "perf")]
    Ftrace,
    /// biosnoop or iosnoop text: the tables that they print
    #[value(alias = "iosnoop")]
    Biosnoop,
    /// fio log: its latency, bandwidth or IOPS log, with offsets
    FioLog,
    /// nbdkit log: what its log filter writes
    Nbdkit,
    /// xperf dump: a Windows trace as text
    Xperf,
    /// Alibaba: its block traces
    Alibaba,
    /// Tencent CBS: its cloud block storage traces
    Tencent,
    /// FIU: Florida International University's traces
    Fiu,
    /// SYSTOR '17: its virtual desktop traces
    Systor,
    /// Thesios: Google's traces
    Thesios,
}

impl Format {
    /// The flag that chooses it.
    pub(crate) fn flag(self) -> String {
        let value = self.to_possible_value().expect("no format is hidden");
        format!("--format {}", value.get_name())
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let value = self.to_possible_value().expect("no format is hidden");
        let description = value.get_help().expect("each has one").to_string();
        f.write_str(description.split(':').next().unwrap_or_default())
    }
}
