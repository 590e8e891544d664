//! The real-time clock's periodic interrupt, which bounds every wait.
//!
//! It is the one timer that QEMU runs on the host's time even while it counts instructions. Ticks
//! that a starved or suspended guest misses are lost, so a time-out is never early.

use core::time::Duration;

use x86_64::instructions::port::Port;

const TICKS_A_SECOND: u64 = 64;

const RATE: u8 = 0x0a;
const CONTROL: u8 = 0x0b;
const FLAGS: u8 = 0x0c;

fn register(index: u8) -> Port<u8> {
    // SAFETY: this is the CMOS's index port, which only chooses what the next port shows.
    unsafe { Port::new(0x70).write(index) };
    Port::new(0x71)
}

pub(super) fn start() {
    const CRYSTAL_32_KHZ: u8 = 0x20;
    const PERIODIC_INTERRUPT: u8 = 1 << 6;
    let divider = 16 - TICKS_A_SECOND.ilog2() as u8;
    // SAFETY: this starts the interrupt, which has a handler, and leaves the date alone.
    unsafe {
        register(RATE).write(CRYSTAL_32_KHZ | divider);
        let control = register(CONTROL).read();
        register(CONTROL).write(control | PERIODIC_INTERRUPT);
    }
    take_tick();
}

/// Lets the next tick come, and returns the time between two.
pub(super) fn take_tick() -> Duration {
    // SAFETY: reading the flags only clears them.
    unsafe { register(FLAGS).read() };
    Duration::from_nanos(1_000_000_000 / TICKS_A_SECOND)
}
