//! A firmware that reads, writes and flushes a device, and measures each call.
//!
//! The programs in `bin/` differ only in the cache that they put over [`Card`]. This code must use
//! no formatting and no 64-bit division, or a cache could have them for nothing.

#![no_std]

mod card;
#[cfg_attr(target_os = "none", path = "cortex.rs")]
#[cfg_attr(not(target_os = "none"), path = "linux.rs")]
mod platform;
mod workload;

use core::hint::black_box;

use finufo::BlockDevice;

pub use card::Card;
use platform::{Stack, Timer, exit, report};
pub use workload::Call;

/// A cache or the bare card.
pub trait Disk: BlockDevice<Sector = [u8; 512]> {}

impl<D: BlockDevice<Sector = [u8; 512]>> Disk for D {}

#[repr(align(4))]
struct Aligned<T>(T);

/// The most sectors in a call.
const LONGEST: usize = 32;

/// As [`run_calls`], with the built-in workload.
pub fn run<D: Disk, E>(open: impl FnOnce(Card, &'static mut [u8]) -> Result<D, E>) -> ! {
    run_calls(workload::calls(), open)
}

/// Lends 16 KiB to `open`, makes the calls on what it returns, and prints the figures.
pub fn run_calls<D: Disk, E>(
    calls: impl Iterator<Item = Call>,
    open: impl FnOnce(Card, &'static mut [u8]) -> Result<D, E>,
) -> ! {
    static mut MEMORY: Aligned<[u8; 16 * 1024]> = Aligned([0; _]);
    // SAFETY: this function is entered once, and nothing else can name the memory.
    let memory = unsafe { (&raw mut MEMORY).as_mut_unchecked() };
    // Any firmware with a file system has `memset` and `memcpy` already.
    let (front, back) = memory.0.split_at_mut(black_box(8 * 1024));
    front.fill(black_box(0));
    front.copy_from_slice(back);

    let Ok(mut disk) = open(Card, &mut black_box(memory).0) else {
        exit(false)
    };
    exercise(&mut disk, calls);
    report("struct", size_of::<D>() as u32);
    exit(true)
}

#[inline(never)]
fn exercise(disk: &mut impl Disk, calls: impl Iterator<Item = Call>) {
    static mut SECTORS: Aligned<[[u8; 512]; LONGEST]> = Aligned([[0; _]; _]);
    // SAFETY: this function is entered once, and nothing else can name the memory.
    let sectors = unsafe { (&raw mut SECTORS).as_mut_unchecked() };
    let (mut hits, mut in_hits, mut dearest, mut total) = (0, 0, 0, 0);
    let timer = Timer::start();
    let stack = Stack::paint();
    for call in calls {
        let (commands, start) = (Card::commands(), timer.now());
        if !make(disk, black_box(call), black_box(&mut sectors.0)) {
            exit(false);
        }
        let instructions = timer.instructions_since(start);
        total += instructions;
        dearest = instructions.max(dearest);
        if matches!(call, Call::Read(..)) && Card::commands() == commands {
            hits += 1;
            in_hits += instructions;
        }
    }
    report("stack", stack.deepest());
    report("hit", in_hits.checked_div(hits).unwrap_or(0));
    report("dearest", dearest);
    report("total", total);
}

/// The length of `sectors` is hidden from the compiler, as a file system's would be.
#[inline(never)]
fn make(disk: &mut impl Disk, call: Call, sectors: &mut [[u8; 512]]) -> bool {
    let outcome = match call {
        Call::Read(first, len) => disk.read(first, black_box(&mut sectors[..len])),
        Call::Write(first, len) => disk.write(first, black_box(&sectors[..len])),
        Call::Flush => disk.flush(),
    };
    black_box(outcome).is_ok()
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    exit(false)
}
