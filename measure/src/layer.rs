//! What the layers of a stack have in common: memory from the heap, and calls that they pass on.
//!
//! The library only borrows memory. This is the one place that lends it some from the heap.

use alloc::boxed::Box;
use core::ptr::NonNull;

use bytemuck::Zeroable;
use bytemuck::allocation::try_zeroed_slice_box;
use finufo::Sectors;

/// A heap allocation that is lent to a cache, and freed on drop.
pub(crate) struct Loan<T: ?Sized>(NonNull<T>);

impl<T: ?Sized> Loan<T> {
    /// # Safety
    ///
    /// The reference must not be used once the loan has been dropped.
    pub unsafe fn new<'a>(value: Box<T>) -> (Self, &'a mut T) {
        let mut pointer = NonNull::from(Box::leak(value));
        // SAFETY: it comes from a box that nothing else refers to, and the caller bounds its life.
        (Self(pointer), unsafe { pointer.as_mut() })
    }
}

impl<T: ?Sized> Drop for Loan<T> {
    fn drop(&mut self) {
        // SAFETY: `new` leaked this box, and its caller has finished with the only reference.
        drop(unsafe { Box::from_raw(self.0.as_ptr()) });
    }
}

// SAFETY: a loan owns its value, as the box did.
unsafe impl<T: ?Sized + Send> Send for Loan<T> {}

/// The data and the tables of a cache or a queue.
pub(crate) struct Memory<S>(Box<[S]>, Box<[u8]>);

pub(crate) type Loans<S> = (Loan<[S]>, Loan<[u8]>);

impl<S: Zeroable> Memory<S> {
    /// `None` if the heap is too small.
    pub fn new(data: Sectors, table_bytes: usize) -> Option<Self> {
        let data = try_zeroed_slice_box(data.as_len()).ok()?;
        Some(Self(data, try_zeroed_slice_box(table_bytes).ok()?))
    }
}

impl<S> Memory<S> {
    /// # Safety
    ///
    /// The references must not be used once the loans have been dropped.
    pub unsafe fn lend<'a>(self) -> (Loans<S>, &'a mut [S], &'a mut [u8]) {
        // SAFETY: the caller's promise is the one that `Loan::new` asks for.
        let (data, tables) = unsafe { (Loan::new(self.0), Loan::new(self.1)) };
        ((data.0, tables.0), data.1, tables.1)
    }
}

/// Implements the calls that move no data, but for `flush`, by passing them on to a field. If the
/// field is an enum, `$inner` is a macro that makes a call on whatever it holds.
macro_rules! pass_on {
    (@field $field:expr, $layer:ident => $call:expr) => {{
        let $layer = $field;
        $call
    }};
    ($field:tt) => {
        pass_on!($field, pass_on, @field);
    };
    ($field:tt, $inner:ident $(, @$tag:ident)?) => {
        fn capacity(&self) -> finufo::Sectors {
            $inner!($(@$tag)? &self.$field, layer => layer.capacity())
        }

        fn discard(&mut self, range: core::ops::Range<Lba>) -> Result<(), Self::Error> {
            $inner!($(@$tag)? &mut self.$field, layer => layer.discard(range))
        }

        fn would_block(&mut self) -> bool {
            $inner!($(@$tag)? &mut self.$field, layer => layer.would_block())
        }

        fn idle(&mut self) -> Result<bool, Self::Error> {
            $inner!($(@$tag)? &mut self.$field, layer => layer.idle())
        }

        fn queued_sectors(&self) -> finufo::Sectors {
            $inner!($(@$tag)? &self.$field, layer => layer.queued_sectors())
        }

        fn refused_sector(&self) -> Option<Lba> {
            $inner!($(@$tag)? &self.$field, layer => layer.refused_sector())
        }

        fn drop_queue(&mut self) {
            $inner!($(@$tag)? &mut self.$field, layer => layer.drop_queue())
        }

        fn revalidate(&mut self) {
            $inner!($(@$tag)? &mut self.$field, layer => layer.revalidate())
        }
    };
}

pub(crate) use pass_on;
