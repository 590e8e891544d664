//! The firmware's `memcpy` and its kin, which take the C library's place in this program.
#![cfg(all(target_arch = "x86_64", target_os = "linux"))]

use std::ffi::CStr;
use std::hint::black_box;

std::arch::global_asm!(include_str!("../src/runtime.s"), options(att_syntax));

const SIZE: usize = 2400;

/// Every length up to 80, and those around each multiple of a sector.
fn lengths() -> impl Iterator<Item = usize> {
    (0..80).chain(490..540).chain(1020..1045).map(black_box)
}

/// Out of line, so that the compiler cannot turn a loop over it into the routines under test.
#[inline(never)]
fn original(index: usize) -> u8 {
    (index % 251) as u8
}

fn memory() -> Vec<u8> {
    (0..SIZE).map(original).collect()
}

#[test]
fn a_copy_moves_exactly_its_bytes_however_it_overlaps() {
    let from = 1100;
    for length in lengths() {
        for to in [0, 589, 1083, 1084, 1099, 1100, 1101, 1115, 1116, 1117, 1300] {
            let mut memory = memory();
            memory.copy_within(from..from + length, black_box(to));
            for (index, &byte) in memory.iter().enumerate() {
                let moved = (to..to + length).contains(&index);
                let source = if moved { index - to + from } else { index };
                assert_eq!(byte, original(source), "{length} bytes to {to}, at {index}");
            }
        }
    }
}

#[test]
fn a_fill_sets_exactly_its_bytes() {
    for length in lengths() {
        let mut memory = memory();
        memory[3..3 + length].fill(black_box(0xfe));
        for (index, &byte) in memory.iter().enumerate() {
            let filled = (3..3 + length).contains(&index);
            assert_eq!(byte, if filled { 0xfe } else { original(index) });
        }
    }
}

#[test]
fn a_comparison_goes_by_the_first_byte_that_differs() {
    let plain = memory();
    for length in lengths() {
        for place in 0..=length {
            let mut greater = memory();
            (greater[place], greater[place + 1]) = (0xff, 0);
            let (left, right) = (&plain[..length], &greater[..length]);
            assert_eq!(left == right, place == length);
            assert_eq!(left.cmp(right), place.cmp(&length));
            assert_eq!(right.cmp(left), length.cmp(&place));
        }
    }
}

#[test]
fn a_string_ends_at_its_first_zero() {
    for text in [c"", c"disk"] {
        // SAFETY: it points to a string that ends in a zero.
        assert_eq!(unsafe { CStr::from_ptr(black_box(text.as_ptr())) }, text);
    }
}
