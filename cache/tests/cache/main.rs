//! The cache's tests, through its public API, over a disk in memory.

mod adaptive;
mod classes;
mod classic;
mod disk;
mod faults;
mod memory;
mod model;
mod policies;
mod power;
mod regions;
mod rig;
mod write_back;
