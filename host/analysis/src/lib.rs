//! The simulator, and what is made of its runs: analyses, sweeps, tables and reports.

pub mod analysis;
pub mod figures;
pub mod options;
pub mod report;
pub mod sim;
pub mod sweep;
pub mod table;
pub mod workload;
