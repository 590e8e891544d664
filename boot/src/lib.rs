//! Takes the firmware from a Multiboot 1 loader, QEMU's or GRUB, to the kernel's entry point.
//!
//! The kernel is entered through `bootloader_api::entry_point!`, in long mode with interrupts off.
//! Addresses from 2 MiB to 4 GiB map to themselves. The loader's first module is the ramdisk.
//!
//! The crate is empty unless it is built for the firmware, with `--cfg firmware`.
#![no_std]

#[cfg(firmware)]
mod multiboot;

#[cfg(firmware)]
core::arch::global_asm!(
    include_str!("entry.s"),
    include_str!("runtime.s"),
    enter = sym multiboot::enter,
    options(att_syntax),
);
