//! Ends the virtual machine. Where QEMU's ports are missing, the CPU just halts.

use x86_64::instructions::hlt;
use x86_64::instructions::port::Port;

/// Switches the machine off, so that QEMU exits with status 0.
pub fn off() -> ! {
    const ACPI_CONTROL: u16 = 0x604;
    const SOFT_OFF: u16 = 1 << 13;
    // SAFETY: this is where QEMU's BIOS puts the ACPI control register.
    unsafe { Port::new(ACPI_CONTROL).write(SOFT_OFF) };
    loop {
        hlt();
    }
}

/// Makes QEMU exit with status 3, if it has an `isa-debug-exit` device.
pub fn fail() -> ! {
    const DEBUG_EXIT: u16 = 0x501;
    // SAFETY: the port is that device's, or nothing's.
    unsafe { Port::new(DEBUG_EXIT).write(1_u8) };
    off()
}
