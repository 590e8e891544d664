//! What lets the library stand alone in a firmware that has its own runtime.

/// Only a fault in the cache, or damage to its memory, leads here. There is no `abort` to call, so
/// this traps, and the firmware's handler of faults takes over.
#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    #[cfg(any(target_arch = "arm", target_arch = "aarch64"))]
    // SAFETY: an undefined instruction touches nothing.
    unsafe {
        core::arch::asm!("udf #0")
    };
    #[cfg(any(target_arch = "riscv32", target_arch = "riscv64"))]
    // SAFETY: as above.
    unsafe {
        core::arch::asm!("unimp")
    };
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    // SAFETY: as above.
    unsafe {
        core::arch::asm!("ud2")
    };
    loop {
        core::hint::spin_loop();
    }
}

// LLVM calls Arm's own names for these functions, which not every firmware has. The labels are
// local, so they take the place of nothing.
#[cfg(all(target_arch = "arm", target_os = "none"))]
core::arch::global_asm!(
    ".macro forward name, to",
    "  .section .text.finufo_\\name, \"ax\"",
    "  .irp suffix, , 4, 8",
    "    .thumb_func",
    "    __aeabi_\\name\\suffix:",
    "  .endr",
    // `memclr` takes a length, and `memset` a length before its value.
    "  .ifc \\name, memclr",
    "    movs r2, #0",
    "  .endif",
    "  .ifc \\to, memset",
    "    movs r3, r1",
    "    movs r1, r2",
    "    movs r2, r3",
    "  .endif",
    "  ldr r3, =\\to",
    "  bx r3",
    "  .ltorg",
    ".endm",
    "forward memcpy, memcpy",
    "forward memmove, memmove",
    "forward memset, memset",
    "forward memclr, memset",
);

/// Defines the function that the header calls on that CPU, if the library is for it.
macro_rules! library_for {
    ($cpu:literal if $condition:meta) => {
        #[cfg($condition)]
        const _: () = {
            #[unsafe(export_name = concat!("finufo_library_for_", $cpu))]
            extern "C" fn pass(cache: *mut crate::Cache) -> *mut crate::Cache {
                cache
            }
        };
    };
}

library_for!("thumbv6m" if cpu = "thumbv6m");
library_for!("thumbv7m" if cpu = "thumbv7m");
library_for!("thumbv7em" if cpu = "thumbv7em");
library_for!("thumbv8m" if cpu = "thumbv8m");
library_for!("riscv32i" if all(
    any(target_arch = "riscv32", target_arch = "riscv64"),
    not(all(target_feature = "m", target_feature = "c"))
));
