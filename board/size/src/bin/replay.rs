//! Replays a trace, which QEMU has loaded into the flash, and counts instructions.
//!
//! The trace is of 32-bit words: the cache, the number of calls, and then for each call its kind,
//! first sector and length.

#![no_std]
#![no_main]

use finufo::{CompactCache, CompactConfig, Lba, OrderedCache, WriteMode};
use finufo_size::{Call, run_calls};

const TRACE: usize = 0x1_0000;

#[unsafe(no_mangle)]
extern "C" fn main() -> ! {
    // SAFETY: this is flash, which nothing writes.
    let [cache, count] = unsafe { *(TRACE as *const [u32; 2]) };
    // SAFETY: as above.
    let calls: &[[u32; 3]] = unsafe { core::slice::from_raw_parts((TRACE + 8) as _, count as _) };
    let calls = calls.iter().map(|&[kind, first, len]| match kind as u8 {
        b'R' => Call::Read(Lba(first.into()), len as usize),
        b'W' => Call::Write(Lba(first.into()), len as usize),
        _ => Call::Flush,
    });
    let config = CompactConfig::new();
    let config = match cache as u8 {
        b'T' => config,
        b'B' => config.write_mode(WriteMode::Back),
        b'O' => run_calls(calls, |card, memory| {
            OrderedCache::ordered(card, memory, config.ordered())
        }),
        _ => run_calls(calls, |card, _| Ok::<_, ()>(card)),
    };
    run_calls(calls, |card, memory| {
        CompactCache::new(card, memory, config)
    })
}
