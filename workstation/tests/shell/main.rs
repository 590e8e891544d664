//! The shell on the host, over disks in memory. `tests/` at the top boots it in the firmware.

mod bank;
mod bench;
mod caches;
mod faults;
mod files;
mod names;
mod ordered;
mod pins;
mod power;
mod priority;
mod recovery;
mod released;
mod two_cuts;
mod volumes;
