//! Sleeping until a device interrupts. A handler only notes its line and ends the sleep.

use core::arch::{asm, naked_asm};
use core::sync::atomic::{AtomicU8, Ordering};
use core::time::Duration;

use pic8259::ChainedPics;
use spin::Mutex;
use x86_64::instructions::port::Port;
use x86_64::registers::rflags::RFlags;

use super::rtc;

/// An input of the interrupt controllers, from 0 to 15.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Line(pub(super) u8);

const FIRST_VECTOR: u8 = 32;
const CASCADE: Line = Line(2);
const RTC: Line = Line(8);

struct Controllers {
    pics: ChainedPics,
    unmasked: u16,
}

static CONTROLLERS: Mutex<Controllers> = Mutex::new(Controllers {
    // SAFETY: these vectors follow the exceptions', and the IDT has a handler for each.
    pics: unsafe { ChainedPics::new_contiguous(FIRST_VECTOR) },
    unmasked: 0,
});

static LATEST: AtomicU8 = AtomicU8::new(0);

pub(super) fn init() {
    const PIT_CHANNEL_0: u16 = 0x40;
    const PIT_MODE: u16 = 0x43;
    const ONE_SHOT_LOW_BYTE: u8 = 0x10;
    // SAFETY: these are the PC's interrupt controllers and timer, which nothing else uses.
    unsafe {
        CONTROLLERS.lock().pics.initialize();
        // Let the BIOS's timer run out. While one is pending, a QEMU that counts instructions
        // leaps to it instead of sleeping, and so keeps a host core busy.
        Port::new(PIT_MODE).write(ONE_SHOT_LOW_BYTE);
        Port::new(PIT_CHANNEL_0).write(1_u8);
    }
    rtc::start();
}

/// Halts until one of `lines` interrupts or the real-time clock ticks, and says how much real
/// time to count for that. An interrupt that came since the last sleep on its line ends it at once.
pub fn sleep(lines: &[Line]) -> Duration {
    let wanted = lines.iter().chain(&[CASCADE, RTC]);
    let wanted = wanted.fold(0_u16, |set, line| set | 1 << line.0);
    let mut controllers = CONTROLLERS.lock();
    if controllers.unmasked != wanted {
        controllers.unmasked = wanted;
        let [primary, secondary] = (!wanted).to_le_bytes();
        // SAFETY: every line has a handler.
        unsafe { controllers.pics.write_masks(primary, secondary) };
    }
    // SAFETY: the handlers change no register. No interrupt comes between `sti` and `hlt`.
    unsafe { asm!("sti", "hlt", "cli") };
    let line = LATEST.load(Ordering::Relaxed);
    // SAFETY: only this interrupt is in service, so even if it was spurious no other is ended.
    unsafe {
        let vector = FIRST_VECTOR + line;
        controllers.pics.notify_end_of_interrupt(vector);
    }
    if Line(line) == RTC {
        rtc::take_tick()
    } else {
        Duration::ZERO
    }
}

/// Returns with interrupts off, so that each sleep takes exactly one.
#[unsafe(naked)]
pub(super) extern "C" fn handler<const LINE: u8>() {
    naked_asm!(
        "mov byte ptr [rip + {latest}], {line}",
        "and qword ptr [rsp + 16], ~{interrupt_flag}",
        "iretq",
        latest = sym LATEST,
        line = const LINE,
        interrupt_flag = const RFlags::INTERRUPT_FLAG.bits(),
    );
}
