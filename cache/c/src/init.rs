//! Making a cache.

use core::ffi::c_void;
use core::mem::{MaybeUninit, offset_of};
use core::slice;

use finufo::{CompactCache, ConfigError};

use crate::config::{Config, FINUFO_WRITE_ORDERED};
use crate::device::{Device, Driver, FINUFO_SECTOR_BYTES, Options, Sector};
use crate::handle::{self, Cache};
use crate::open::{Medium, Open};
use crate::status::{
    FINUFO_ERROR_MEMORY, FINUFO_ERROR_NULL, FINUFO_ERROR_SETTING, Status, present, status,
};

/// Makes a cache over `device` in the `bytes` of `memory`, whose contents and alignment do not
/// matter. `device` and `config` are copied. After an error nothing has changed.
///
/// The memory is the cache's for as long as that is used; there is nothing to free. To call this
/// again forgets everything, unflushed writes too.
///
/// Here and in every other call, a pointer must be null or valid for its whole length. Calls on one
/// cache must not overlap in time, unless it has a lock.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn finufo_init(
    cache: *mut Cache,
    device: *const Device,
    memory: *mut c_void,
    bytes: usize,
    config: *const Config,
) -> Status {
    if device.is_null() || config.is_null() {
        return FINUFO_ERROR_NULL;
    }
    // SAFETY: the caller vouches for every pointer, and zeros are valid in both structures.
    unsafe {
        // A program that knows nothing of ordered writes may have left their fields unset.
        let is_whole = (*config).write_mode == FINUFO_WRITE_ORDERED;
        let device = copy(device, is_whole, offset_of!(Device, is_busy));
        let config = copy(config, is_whole, offset_of!(Config, queue_sectors));
        finufo_init_with(cache, &device, memory, bytes, &config, &Options::default())
    }
}

/// As `finufo_init`, with `options`, which are copied too.
#[unsafe(no_mangle)]
#[inline(never)]
pub unsafe extern "C" fn finufo_init_with(
    cache: *mut Cache,
    device: *const Device,
    memory: *mut c_void,
    bytes: usize,
    config: *const Config,
    options: *const Options,
) -> Status {
    // SAFETY: the caller vouches for every pointer and function, and has given the memory up.
    status(|| unsafe {
        let (cache, memory) = (present(cache)?, present(memory)?);
        let (device, config, options) =
            (&*present(device)?, &*present(config)?, &*present(options)?);
        let is_half_a_mutex = options.lock.is_some() != options.unlock.is_some();
        if device.read.is_none() || device.write.is_none() || is_half_a_mutex {
            return Err(FINUFO_ERROR_NULL);
        }
        let settings = config.settings()?;
        let overlaps = cache.addr().wrapping_sub(memory.addr()) < bytes
            || memory.addr().wrapping_sub(cache.addr()) < size_of::<Cache>();
        if overlaps || bytes > isize::MAX as usize {
            return Err(FINUFO_ERROR_MEMORY);
        }
        let memory = slice::from_raw_parts_mut(memory.cast(), bytes);
        let (bounce, memory) = set_aside(memory, options.alignment as usize)?;
        let driver = Driver::new(*device, *options, bounce);
        let made =
            CompactCache::ordered(driver, memory, settings).map_err(|error| match error {
                ConfigError::Memory { .. } => FINUFO_ERROR_MEMORY,
                _ => FINUFO_ERROR_SETTING,
            })?;
        let medium = options.start.map_or(Medium::Known, |_| Medium::Unknown);
        let open = Open::new(made, config, medium);
        handle::store(cache, open, device.context, options);
        Ok(())
    })
}

/// A whole structure, or else its first `bytes` and zeros for the rest.
unsafe fn copy<T>(given: *const T, is_whole: bool, bytes: usize) -> T {
    let bytes = if is_whole { size_of::<T>() } else { bytes };
    let mut copy = MaybeUninit::<T>::zeroed();
    // SAFETY: the caller vouches for those bytes, and that zeros are valid in the others.
    unsafe {
        given.cast::<u8>().copy_to(copy.as_mut_ptr().cast(), bytes);
        copy.assume_init()
    }
}

/// Sectors to copy misaligned buffers through, and the rest of `memory`. Both are aligned.
fn set_aside(memory: &mut [u8], alignment: usize) -> Result<(&mut [Sector], &mut [u8]), Status> {
    if alignment <= 1 {
        return Ok((&mut [], memory));
    }
    if !alignment.is_power_of_two() || alignment > FINUFO_SECTOR_BYTES {
        return Err(FINUFO_ERROR_SETTING);
    }
    let skip = memory.as_ptr().addr().wrapping_neg() & (alignment - 1);
    let sectors = (memory.len() / FINUFO_SECTOR_BYTES / 8).max(1);
    let parts = memory.split_at_mut_checked(skip + sectors * FINUFO_SECTOR_BYTES);
    let (bounce, rest) = parts.ok_or(FINUFO_ERROR_MEMORY)?;
    // SAFETY: that many sectors follow `skip`, and a sector is only bytes.
    let bounce =
        unsafe { slice::from_raw_parts_mut(bounce.as_mut_ptr().add(skip).cast(), sectors) };
    Ok((bounce, rest))
}
