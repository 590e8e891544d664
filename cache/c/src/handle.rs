//! A cache in storage that C owns, and the checks and the lock on the way in to it.

use core::ffi::c_void;

use crate::device::Options;
use crate::open::Open;
use crate::status::{FINUFO_ERROR_BUSY, FINUFO_ERROR_NOT_READY, Status, present, status};

/// Room for a cache's state. Its fields are private, and it cannot be copied or moved once in use.
#[repr(C)]
pub struct Cache {
    private_numbers: [u64; 66],
    private_words: [usize; 32],
}

/// What a [`Cache`] really holds.
#[repr(C)]
struct Handle {
    /// This and `mutex` never change, so a thread may read them before it has the lock.
    seal: usize,
    mutex: Mutex,
    is_in_call: bool,
    open: Open,
}

const _: () = assert!(
    size_of::<Handle>() <= size_of::<Cache>(),
    "`Cache` must grow"
);
const _: () = assert!(align_of::<Handle>() <= align_of::<Cache>());

#[derive(Clone, Copy)]
struct Mutex {
    context: *mut c_void,
    lock: unsafe extern "C" fn(*mut c_void),
    unlock: unsafe extern "C" fn(*mut c_void),
}

extern "C" fn no_lock(_: *mut c_void) {}

/// A value that zeros, rubbish and a copy from another address are most unlikely to have.
fn seal(handle: *mut Handle) -> usize {
    handle.addr() ^ 0x6669_6e75
}

/// # Safety
///
/// `cache` must be valid for writes, and the functions of `options` must take `context`.
pub(crate) unsafe fn store(cache: *mut Cache, open: Open, context: *mut c_void, options: &Options) {
    let handle = cache.cast();
    let contents = Handle {
        seal: seal(handle),
        mutex: Mutex {
            context,
            lock: options.lock.unwrap_or(no_lock),
            unlock: options.unlock.unwrap_or(no_lock),
        },
        is_in_call: false,
        open,
    };
    // SAFETY: a `Handle` fits in a `Cache`.
    unsafe { handle.write(contents) };
}

/// Runs `call` on what was stored in `cache`. It is `dyn`, so that flash has one copy of this.
///
/// # Safety
///
/// `cache` must be null or valid. If it has no lock, no other thread may be using it.
pub(crate) unsafe fn with(
    cache: *mut Cache,
    call: &mut dyn FnMut(&mut Open) -> Result<(), Status>,
) -> Status {
    // SAFETY: only `store` sets the seal, so the rest is valid. The lock keeps other threads out,
    // and `is_in_call` a call from within `call`, so the reference is the only one.
    status(|| unsafe {
        let handle = present(cache)?.cast::<Handle>();
        if (*handle).seal != seal(handle) {
            return Err(FINUFO_ERROR_NOT_READY);
        }
        let mutex = (*handle).mutex;
        (mutex.lock)(mutex.context);
        let mut outcome = Err(FINUFO_ERROR_BUSY);
        if !(*handle).is_in_call {
            (*handle).is_in_call = true;
            outcome = call(&mut (*handle).open);
            (*handle).is_in_call = false;
        }
        (mutex.unlock)(mutex.context);
        outcome
    })
}
