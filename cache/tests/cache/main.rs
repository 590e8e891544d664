//! The cache's tests, through its public API, over a disk in memory.

mod adaptive;
mod awaiting;
mod classes;
mod classic;
mod compact;
mod designs;
mod disk;
mod memory;
mod merging;
mod model;
mod plain;
mod plain_agrees;
mod policies;
mod power;
mod promises;
mod queue;
mod regions;
mod rig;
mod strategies;
mod trial;
mod write_back;
