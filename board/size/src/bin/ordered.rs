//! The compact cache over a write queue.

#![no_std]
#![no_main]

use finufo::{CompactConfig, OrderedCache};

#[unsafe(no_mangle)]
extern "C" fn main() -> ! {
    finufo_size::run(|card, memory| {
        OrderedCache::ordered(card, memory, CompactConfig::new().ordered())
    })
}
