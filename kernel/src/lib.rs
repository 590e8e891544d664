//! The kernel: it sets up the hardware, does the one job that it is given, and switches off.
#![no_std]
#![cfg(target_arch = "x86_64")]

extern crate alloc;

mod clock;
mod jobs;
mod link;
mod platform;

use core::panic::PanicInfo;

use bootloader_api::BootInfo;
use bootloader_api::info::MemoryRegionKind;
use finufo_drivers::pc::console::Console;
use finufo_drivers::pc::{self, power, virtio};
use finufo_link::{Cpu, Failure, Setup};

use crate::link::Link;
use crate::platform::Platform;

/// The allocator.
pub type Heap = talc::TalcLock<spin::Mutex<()>, talc::source::Manual>;

/// Runs the firmware, with `heap` as the global allocator.
///
/// # Safety
///
/// Call it once, on a PC as `finufo_boot` leaves it.
pub unsafe fn main(info: &'static BootInfo, heap: &Heap) -> ! {
    // SAFETY: this is the first thing done, on such a machine.
    unsafe { pc::init() };
    let regions = info.memory_regions.iter();
    for region in regions.filter(|region| region.kind == MemoryRegionKind::Usable) {
        let bytes = region.end.saturating_sub(region.start) as usize;
        // SAFETY: usable memory is mapped, and nothing else has it.
        unsafe { heap.lock().claim(region.start as *mut u8, bytes) };
    }
    Console.line(concat!("finufo ", env!("CARGO_PKG_VERSION")));

    // A host announces itself with a boot module, which is empty.
    let has_host = info.ramdisk_addr.as_ref().is_some();
    // SAFETY: this function runs once.
    match unsafe { run(has_host) } {
        Ok(()) => power::off(),
        Err(failure) => {
            Console.line(format_args!("error: {}", failure.message));
            power::fail()
        }
    }
}

/// # Safety
///
/// Call it once: it takes the devices.
unsafe fn run(has_host: bool) -> Result<(), Failure> {
    if !has_host {
        let setup = Setup {
            cpu: Cpu::WallClock,
            pio: false,
        };
        // SAFETY: nothing has taken the disks.
        return jobs::shell_without_host(unsafe { Platform::new(setup) }?);
    }
    // SAFETY: nothing has taken the port.
    let link = Link::new(unsafe { virtio::Port::open() }?);
    let outcome = link.receive().and_then(|setup| {
        let job = link.receive()?;
        // SAFETY: nothing has taken the disks.
        let platform = unsafe { Platform::new(setup) }?;
        jobs::run(job, platform, &link)
    });
    link.send_result(&outcome);
    outcome
}

/// Prints the cause of a panic and ends QEMU with failure.
pub fn panic(info: &PanicInfo) -> ! {
    Console.line(format_args!("\nthe firmware {info}"));
    power::fail()
}
