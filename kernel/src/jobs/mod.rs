//! The jobs, one module each.

mod crash;
mod replay;
mod serve;
mod tp1;
mod workstation;

use finufo_link::{Failure, Job};

pub use self::workstation::shell_without_host;
use crate::link::Link;
use crate::platform::Platform;

pub fn run(job: Job, platform: Platform, link: &Link) -> Result<(), Failure> {
    match job {
        Job::Replay(job) => replay::run(job, platform, link),
        Job::Serve(job) => serve::run(job, platform, link),
        Job::Tp1(job) => tp1::run(job, platform, link),
        Job::Workstation => workstation::run(platform, link),
        Job::Crash(how) => crash::run(how),
    }
}
