//! The calls on a cache that has been made.

use core::ffi::c_void;

use finufo::{BlockDevice, Lba};

use crate::handle::{Cache, with};
use crate::open::Open;
use crate::report::{Info, Pending, Stats};
use crate::status::{FINUFO_ERROR_NULL, Status, present};

/// Fills `buffer` with `count` sectors from `first` on. After an error it may hold anything.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn finufo_read(
    cache: *mut Cache,
    first: u64,
    buffer: *mut c_void,
    count: usize,
) -> Status {
    // SAFETY: the caller vouches for both pointers.
    unsafe {
        with(cache, &mut |open| {
            open.check_readable()?;
            let buffer = open.buffer(first, buffer, count)?;
            open.cache.read(Lba(first), &mut *buffer)
        })
    }
}

/// Stores `count` sectors from `first` on. After an error, any part of them may have been stored.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn finufo_write(
    cache: *mut Cache,
    first: u64,
    data: *const c_void,
    count: usize,
) -> Status {
    // SAFETY: the caller vouches for both pointers.
    unsafe { write(cache, first, data, count, true) }
}

/// Returns once every write would survive a power cut, whatever the `sync_mode`. What cannot be
/// written is kept, for the next flush to try again.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn finufo_flush(cache: *mut Cache) -> Status {
    // SAFETY: the caller vouches for the pointer.
    unsafe { with(cache, &mut Open::flush) }
}

/// Says that `count` sectors from `first` on are no longer needed, to the cache and the device.
/// Until they are written they may read as anything.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn finufo_discard(cache: *mut Cache, first: u64, count: u64) -> Status {
    let mut discard = |open: &mut Open| {
        open.check_writable()?;
        open.cache.discard(open.range(first, count)?)
    };
    // SAFETY: the caller vouches for the pointer.
    unsafe { with(cache, &mut discard) }
}

/// Forgets `count` sectors from `first` on, because they were changed behind the cache's back or
/// cannot be written. Under write-back their unflushed writes go too. Queued writes stay.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn finufo_invalidate(cache: *mut Cache, first: u64, count: u64) -> Status {
    let mut invalidate = |open: &mut Open| {
        open.cache.invalidate(open.range(first, count)?);
        Ok(())
    };
    // SAFETY: the caller vouches for the pointer.
    unsafe { with(cache, &mut invalidate) }
}

/// Forgets everything, and sends no write that is waiting. Mount the volume again afterwards: it is
/// as after a power cut.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn finufo_drop_writes(cache: *mut Cache) -> Status {
    let mut drop_writes = |open: &mut Open| {
        open.drop_writes();
        Ok(())
    };
    // SAFETY: the caller vouches for the pointer.
    unsafe { with(cache, &mut drop_writes) }
}

/// Uses an idle moment for at most one command, and sets `more` to whether more is due. While the
/// device is busy it returns at once. After an error `more` is false.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn finufo_idle(cache: *mut Cache, more: *mut bool) -> Status {
    if more.is_null() {
        return FINUFO_ERROR_NULL;
    }
    // SAFETY: the caller vouches for both pointers.
    unsafe {
        more.write(false);
        with(cache, &mut |open| {
            open.check_readable()?;
            open.cache.idle().map(|due| more.write(due))
        })
    }
}

/// Starts the medium, which may be another than before, and forgets all that is cached. The glue
/// calls this whenever a file system mounts.
///
/// Sectors of `finufo_write_unsynced` that still wait are dropped, unless a sync has followed. If
/// any other write still waits, the result is `FINUFO_ERROR_UNWRITTEN`. A mount writes nothing.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn finufo_mount(cache: *mut Cache) -> Status {
    // SAFETY: the caller vouches for the pointer.
    unsafe { with(cache, &mut Open::mount) }
}

/// A file system's write. It is `finufo_write`, except that a mount may drop it until it is synced.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn finufo_write_unsynced(
    cache: *mut Cache,
    first: u64,
    data: *const c_void,
    count: usize,
) -> Status {
    // SAFETY: the caller vouches for both pointers.
    unsafe { write(cache, first, data, count, false) }
}

/// A file system's sync. It is `finufo_flush`, except under `FINUFO_SYNC_KEEPS_ORDER`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn finufo_sync(cache: *mut Cache) -> Status {
    // SAFETY: the caller vouches for the pointer.
    unsafe { with(cache, &mut Open::sync) }
}

/// Sets `flags` to the `FINUFO_MEDIUM_*` flags that hold.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn finufo_get_medium(cache: *mut Cache, flags: *mut u32) -> Status {
    // SAFETY: the caller vouches for both pointers.
    unsafe { fill_in(cache, flags, Open::flags) }
}

/// Fills in `info`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn finufo_get_info(cache: *mut Cache, info: *mut Info) -> Status {
    // SAFETY: the caller vouches for both pointers.
    unsafe { fill_in(cache, info, |open| Info::from(&*open)) }
}

/// Fills in `stats`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn finufo_get_stats(cache: *mut Cache, stats: *mut Stats) -> Status {
    // SAFETY: the caller vouches for both pointers.
    unsafe { fill_in(cache, stats, |open| Stats::from(&*open)) }
}

/// Fills in `pending`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn finufo_get_pending(cache: *mut Cache, pending: *mut Pending) -> Status {
    // SAFETY: the caller vouches for both pointers.
    unsafe { fill_in(cache, pending, |open| Pending::from(&*open)) }
}

unsafe fn write(
    cache: *mut Cache,
    first: u64,
    data: *const c_void,
    count: usize,
    promises: bool,
) -> Status {
    // SAFETY: the caller vouches for both pointers.
    unsafe {
        with(cache, &mut |open| {
            open.check_writable()?;
            let data = open.buffer(first, data, count)?;
            open.write(Lba(first), &*data, promises)
        })
    }
}

unsafe fn fill_in<T>(cache: *mut Cache, place: *mut T, value: impl Fn(&mut Open) -> T) -> Status {
    // SAFETY: the caller vouches for both pointers.
    unsafe {
        with(cache, &mut |open| {
            present(place).map(|place| place.write(value(open)))
        })
    }
}
