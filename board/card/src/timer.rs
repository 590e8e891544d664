//! SysTick, at 100 Hz.

use core::sync::atomic::{AtomicU32, Ordering::Relaxed};

use cortex_m::peripheral::syst::SystClkSource;

/// The ticks in a second.
pub const HZ: u32 = 100;
/// The clock of QEMU's board after a reset.
const CORE_HZ: u32 = 12_500_000;

static TICKS: AtomicU32 = AtomicU32::new(0);

#[cortex_m_rt::exception]
fn SysTick() {
    TICKS.fetch_add(1, Relaxed);
}

/// Starts the timer.
pub fn start() {
    let mut systick = cortex_m::Peripherals::take().unwrap().SYST;
    systick.set_clock_source(SystClkSource::Core);
    systick.set_reload(CORE_HZ / HZ - 1);
    systick.enable_interrupt();
    systick.enable_counter();
}

/// The ticks since the start.
pub fn now() -> u32 {
    TICKS.load(Relaxed)
}
