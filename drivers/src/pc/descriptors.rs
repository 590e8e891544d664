//! The GDT and the IDT. A CPU exception is a panic that names it.
//!
//! Every handler runs on a stack of its own: the prebuilt `core` uses the red zone, and a stack
//! overflow must still be reported.

use core::arch::naked_asm;

use spin::Once;
use x86_64::VirtAddr;
use x86_64::instructions::segmentation::{CS, Segment};
use x86_64::instructions::tables::{lidt, load_tss};
use x86_64::registers::control::Cr2;
use x86_64::structures::DescriptorTablePointer;
use x86_64::structures::gdt::{Descriptor, GlobalDescriptorTable};
use x86_64::structures::idt::{Entry, ExceptionVector, HandlerFunc};
use x86_64::structures::tss::TaskStateSegment;

use super::interrupts;

const HANDLER_STACK_BYTES: usize = 32 << 10;

/// The exceptions for which the CPU pushes an error code, a bit for each vector.
const WITH_ERROR_CODE: u32 = 0x6022_7d00;

/// The exceptions, then the interrupt controllers' lines.
const VECTORS: usize = 48;

pub(super) fn load() {
    static mut STACK: [u8; HANDLER_STACK_BYTES] = [0; HANDLER_STACK_BYTES];
    static TSS: Once<TaskStateSegment> = Once::new();
    static GDT: Once<GlobalDescriptorTable> = Once::new();
    static IDT: Once<[Entry<HandlerFunc>; VECTORS]> = Once::new();

    let mut tss = TaskStateSegment::new();
    tss.interrupt_stack_table[0] = VirtAddr::from_ptr(&raw mut STACK) + HANDLER_STACK_BYTES as u64;
    let mut gdt = GlobalDescriptorTable::new();
    let code = gdt.append(Descriptor::kernel_code_segment());
    let task = gdt.append(Descriptor::tss_segment(TSS.call_once(|| tss)));
    GDT.call_once(|| gdt).load();
    // SAFETY: both selectors come from the table that has just been loaded.
    unsafe {
        CS::set_reg(code);
        load_tss(task);
    }

    macro_rules! handlers {
        ($($exception:literal)*; $($line:literal)*) => {
            [$(exception::<$exception> as *const (),)* $(interrupts::handler::<$line> as _,)*]
        };
    }
    let handlers = handlers!(
        0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23 24 25 26 27 28 29 30 31;
        0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15
    );
    let idt = IDT.call_once(|| {
        handlers.map(|handler| {
            let mut entry = Entry::missing();
            // SAFETY: each handler is written for its vector. They can share a stack, because they
            // run with interrupts off and no exception returns.
            unsafe {
                let options = entry.set_handler_addr(VirtAddr::from_ptr(handler));
                options.set_stack_index(0);
            }
            entry
        })
    });
    // SAFETY: the table is complete and static.
    unsafe {
        lidt(&DescriptorTablePointer {
            base: VirtAddr::from_ptr(idt),
            limit: size_of_val(idt) as u16 - 1,
        });
    }
}

#[unsafe(naked)]
extern "C" fn exception<const VECTOR: u8>() {
    naked_asm!(
        ".if {has_code} == 0",
        "push 0",
        ".endif",
        "mov edi, {vector}",
        "pop rsi",
        "pop rdx",
        "and rsp, -16",
        "call {report}",
        has_code = const WITH_ERROR_CODE >> VECTOR & 1,
        vector = const VECTOR,
        report = sym report,
    );
}

extern "C" fn report(vector: u8, code: u64, instruction: u64) -> ! {
    match ExceptionVector::try_from(vector) {
        Ok(ExceptionVector::Page) => panic!(
            "page fault on address {:#x}, at {instruction:#x} (error code {code:#x})",
            Cr2::read_raw()
        ),
        Ok(name) => panic!("CPU exception {name:?} at {instruction:#x} (error code {code:#x})"),
        Err(_) => panic!("CPU exception {vector} at {instruction:#x}"),
    }
}
