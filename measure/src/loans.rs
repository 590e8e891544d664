//! The library only borrows memory. This is the one place that lends it some from the heap.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::any::Any;

/// The data and the tables of a cache or a queue.
pub(crate) type Memory<S> = (&'static mut [S], &'static mut [u8]);

/// Heap allocations that are lent to the layers of a stack, and freed on drop.
#[derive(Default)]
pub(crate) struct Loans(Vec<Box<dyn Any>>);

impl Loans {
    /// # Safety
    ///
    /// The reference must not be used once the loans have been dropped.
    pub unsafe fn lend<T>(&mut self, mut values: Vec<T>) -> &'static mut [T] {
        let lent = core::ptr::slice_from_raw_parts_mut(values.as_mut_ptr(), values.len());
        self.0.push(Box::new(values));
        // SAFETY: the elements stay put, and nothing else touches them until they are dropped.
        unsafe { &mut *lent }
    }
}
