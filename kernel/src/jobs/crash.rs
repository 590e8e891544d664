//! Goes wrong on purpose, so that tests can see the cause reach the user.

use core::arch::asm;
use core::hint::black_box;

use finufo_drivers::pc::console::Console;
use finufo_drivers::pc::interrupts;
use finufo_link::{Crash, Failure};

pub fn run(how: Crash) -> Result<(), Failure> {
    Console.line(format_args!("crashing: {how:?}"));
    match how {
        Crash::Panic => panic!("the host asked for a panic"),
        // SAFETY: nothing is mapped there, and the fault does not return.
        Crash::NullPointer => unsafe { asm!("mov al, [0]", out("al") _) },
        Crash::StackOverflow => descend(&[0; 1024]),
        Crash::Hang => loop {
            interrupts::sleep(&[]);
        },
    }
    Err(Failure::new("the firmware did not crash"))
}

fn descend(above: &[u8; 1024]) {
    let frame = *above;
    if black_box(true) {
        descend(black_box(&frame));
    }
}
