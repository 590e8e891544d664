//! Writes a planned disk to a file of the host.

use std::env;
use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::time::SystemTime;

use anyhow::{Context, Result};
use finufo::{BlockDevice, Lba, Sectors};
use finufo_measure::{SECTOR_BYTES, Sector, Size};
use finufo_trace::failure::bad_input;
use finufo_workstation::image::{Plan, Tree};
use finufo_workstation::share;

/// The seconds since 1970, which date the files that the workstation changes.
pub fn unix_time() -> Result<i64> {
    let Some(fixed) = env::var_os("SOURCE_DATE_EPOCH").filter(|text| !text.is_empty()) else {
        let now = SystemTime::UNIX_EPOCH.elapsed();
        return Ok(now.map_or(0, |since| since.as_secs() as i64));
    };
    let problem = format!("SOURCE_DATE_EPOCH is {fixed:?}, not a whole number of seconds");
    let seconds = fixed.to_string_lossy().parse();
    seconds.map_err(|_| bad_input(problem))
}

/// Writes `plan` to `file`, which is empty.
pub fn write(plan: &Plan, file: &File) -> Result<()> {
    let capacity = plan.capacity();
    file.set_len(Size(capacity).bytes())?;
    Ok(plan.write(share(FileDisk {
        file: file.try_clone()?,
        capacity,
    }))?)
}

/// A disk that holds `tree`, and lasts for one run. It is the same every time.
pub fn temporary(tree: Tree) -> Result<File> {
    const FAILED: &str = "cannot make a temporary disk image";
    let image = tempfile::tempfile().context(FAILED)?;
    write(&Plan::new(tree, None)?, &image).context(FAILED)?;
    Ok(image)
}

struct FileDisk {
    file: File,
    capacity: Sectors,
}

impl BlockDevice for FileDisk {
    type Sector = Sector;
    type Error = io::Error;

    fn capacity(&self) -> Sectors {
        self.capacity
    }

    fn read(&mut self, first: Lba, buffer: &mut [Sector]) -> io::Result<()> {
        self.file
            .read_exact_at(buffer.as_flattened_mut(), first.0 * SECTOR_BYTES as u64)
    }

    fn write(&mut self, first: Lba, data: &[Sector]) -> io::Result<()> {
        self.file
            .write_all_at(data.as_flattened(), first.0 * SECTOR_BYTES as u64)
    }

    /// Nobody can use the image until it is whole, so it is synced once, by whoever keeps it.
    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
