//! Joins a cache to the block devices and file systems of other crates, each behind a feature.
//!
//! | feature | a driver under the cache | a file system on top |
//! |---|---|---|
//! | `embedded-sdmmc` | `FromSdCard`, `OpenSdCard`, `FromSdmmc` | `ToSdmmc` |
//! | `block-device-driver` | `FromBlockDriver` | `ToBlockDriver` |
//! | `hadris-storage` | `FromHadris` | the cache itself |
//! | `embedded-io` | `FromIo` | `ToIo` |

#[cfg(feature = "block-device-driver")]
mod block_driver;
#[cfg(feature = "hadris-storage")]
mod hadris;
#[cfg(feature = "embedded-io")]
mod io;
mod request;
#[cfg(feature = "embedded-sdmmc")]
mod sdmmc;

use core::fmt;

#[cfg(feature = "block-device-driver")]
pub use block_driver::{FromBlockDriver, ToBlockDriver};
#[cfg(feature = "hadris-storage")]
pub use hadris::FromHadris;
#[cfg(feature = "embedded-io")]
pub use io::{FromIo, JoinedWrites, ToIo};
#[cfg(feature = "embedded-sdmmc")]
pub use sdmmc::{FromSdCard, FromSdmmc, OpenSdCard, ToSdmmc};

/// Why a request through an adapter failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Error<E> {
    /// The device failed, in these words.
    Device(E),
    /// The request lies outside the medium.
    OutOfRange,
    /// A write to a stream begins at or past the end of the medium.
    Full,
    /// After a failure, the medium is not the size that it was.
    Resized,
}

impl<E: fmt::Display> fmt::Display for Error<E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Device(error) => error.fmt(f),
            Self::OutOfRange | Self::Full => f.write_str("the request lies outside the medium"),
            Self::Resized => f.write_str("the medium has changed its size"),
        }
    }
}

impl<E: core::error::Error> core::error::Error for Error<E> {}
