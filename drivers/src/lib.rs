//! The firmware's drivers. This crate is internal to finufo.
#![no_std]

extern crate alloc;

pub mod partitions;
