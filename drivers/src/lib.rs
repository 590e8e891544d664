//! The firmware's drivers. This crate is internal to finufo.
#![no_std]

extern crate alloc;

pub mod ata;
pub mod partitions;
#[cfg(target_arch = "x86_64")]
pub mod pc;
