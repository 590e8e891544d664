//! What a call returns.

/// `FINUFO_OK`, or a negative `FINUFO_ERROR_*`.
pub type Status = i32;

/// The call succeeded.
pub const FINUFO_OK: Status = 0;
/// A pointer is null, or the device's `read` or `write`, or only one of `lock` and `unlock`.
pub const FINUFO_ERROR_NULL: Status = -1;
/// A field of `finufo_config` or `finufo_options` is out of range.
pub const FINUFO_ERROR_SETTING: Status = -2;
/// The memory has no room for one sector, or overlaps the `finufo_cache`.
pub const FINUFO_ERROR_MEMORY: Status = -3;
/// `finufo_init` has not succeeded on this `finufo_cache`, at this address.
pub const FINUFO_ERROR_NOT_READY: Status = -4;
/// The cache was called from one of its own device's functions.
pub const FINUFO_ERROR_BUSY: Status = -5;
/// The request reaches past the end of the medium.
pub const FINUFO_ERROR_RANGE: Status = -6;
/// One of the device's functions returned other than 0.
pub const FINUFO_ERROR_DEVICE: Status = -7;
/// There is no medium, or `finufo_mount` has not succeeded since it was put in.
pub const FINUFO_ERROR_NO_MEDIUM: Status = -8;
/// The medium is write-protected.
pub const FINUFO_ERROR_PROTECTED: Status = -9;
/// A mount found writes that the cache has promised to store. If the medium is the same, call
/// `finufo_flush`. If it is another, call `finufo_drop_writes`. Then mount again.
pub const FINUFO_ERROR_UNWRITTEN: Status = -10;

pub(crate) fn status(call: impl FnOnce() -> Result<(), Status>) -> Status {
    call().err().unwrap_or(FINUFO_OK)
}

/// `pointer`, unless it is null.
pub(crate) fn present<T>(pointer: *const T) -> Result<*mut T, Status> {
    if pointer.is_null() {
        return Err(FINUFO_ERROR_NULL);
    }
    Ok(pointer.cast_mut())
}
