//! How sectors are copied and exchanged, which is most of a compact cache's CPU time.

use core::sync::atomic::{Ordering, compiler_fence};

/// The most that the compiler copies without a call, with a few instructions on a Cortex-M.
type Words = [u32; 16];

pub struct Mover<S: ?Sized> {
    pub copy: fn(&mut S, &S),
    pub swap: fn(&mut S, &mut S),
}

impl<S: Clone> Mover<S> {
    pub const ANY: Self = Self {
        copy: S::clone_from,
        swap: core::mem::swap,
    };
}

impl<const N: usize> Mover<[u8; N]> {
    /// For sectors that are aligned, this takes a fifth of the instructions of `core`'s `memcpy`.
    pub const BYTES: Self = Self {
        copy: |to, from| match (words(to), bytemuck::try_cast_slice(from)) {
            (Some(to), Ok(from)) => {
                for (to, from) in to.iter_mut().zip(from) {
                    *to = *from;
                    // Or the compiler makes this loop a call of `memcpy`.
                    compiler_fence(Ordering::Release);
                }
            }
            _ => *to = *from,
        },
        swap: |one, other| match (words(one), words(other)) {
            (Some(one), Some(other)) => {
                for (one, other) in one.iter_mut().zip(other) {
                    (*one, *other) = (*other, *one);
                }
            }
            _ => core::mem::swap(one, other),
        },
    };
}

fn words(bytes: &mut [u8]) -> Option<&mut [Words]> {
    bytemuck::try_cast_slice_mut(bytes).ok()
}
