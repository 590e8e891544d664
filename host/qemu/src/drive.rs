//! A disk image, and how QEMU is to treat it.

use std::fs::File;
use std::path::PathBuf;
use std::sync::Arc;

use anyhow::Result;

use crate::arguments::{Arguments, Options};

/// How an image holds its sectors.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum, strum::Display)]
#[strum(serialize_all = "lowercase")]
pub enum Format {
    /// One after another.
    Raw,
    /// In QEMU's own format.
    Qcow2,
}

#[derive(Clone, Debug)]
enum Image {
    Named(PathBuf),
    Nameless(Arc<File>),
}

/// An IDE disk of a [`Machine`](super::Machine).
#[derive(Clone, Debug)]
pub struct Drive {
    image: Image,
    format: Format,
    snapshot: bool,
    faults: Option<String>,
}

impl Drive {
    /// The image at `path`.
    pub fn named(path: PathBuf, format: Format) -> Self {
        Self::new(Image::Named(path), format)
    }

    /// A raw image that nobody keeps, such as a `tempfile()`. The host never syncs it to its own
    /// disk, though what is written survives QEMU's being killed.
    pub fn temporary(file: impl Into<Arc<File>>) -> Self {
        Self::new(Image::Nameless(file.into()), Format::Raw)
    }

    fn new(image: Image, format: Format) -> Self {
        Self {
            image,
            format,
            snapshot: false,
            faults: None,
        }
    }

    /// Whether the image is only read, and writes go to an overlay that is thrown away.
    ///
    /// QEMU has no read-only IDE disk, so for one of those set this and have the job refuse writes.
    pub fn snapshot(self, snapshot: bool) -> Self {
        Self { snapshot, ..self }
    }

    /// Injects faults by `rules`, the text of a blkdebug configuration.
    pub fn faults(self, rules: impl Into<String>) -> Self {
        Self {
            faults: Some(rules.into()),
            ..self
        }
    }

    /// Why QEMU would not open a drive, if its `complaints` say so.
    pub(crate) fn refusal(complaints: &[String]) -> Option<String> {
        let locked = |line: &String| line.contains("Is another process using the image");
        if complaints.iter().any(locked) {
            return Some("the image is in use by another program".into());
        }
        // QEMU quotes the whole option, and then gives the cause.
        let (_, quoted) = complaints
            .iter()
            .find_map(|line| line.split_once(": -drive "))?;
        let (_, cause) = quoted.split_once(": ")?;
        Some(format!("QEMU cannot open the image: {cause}"))
    }

    /// Attaches the drive at `place`: 0 is the primary master, and 3 the secondary slave.
    pub(crate) fn attach(
        &self,
        place: usize,
        iops: Option<u32>,
        arguments: &mut Arguments,
    ) -> Result<()> {
        let mut disk = Options::default();
        disk.set("if", "ide");
        disk.set("index", place.to_string());
        // By default QEMU pauses the guest when the host's disk is full.
        disk.set("rerror", "report");
        disk.set("werror", "report");
        if let Some(iops) = iops {
            disk.set("throttling.iops-total", iops.to_string());
        }
        if let Some(rules) = &self.faults {
            disk.set("file.driver", "blkdebug");
            disk.set("file.config", arguments.file_of(rules.as_bytes())?);
        }
        match (&self.faults, self.snapshot) {
            (None, _) => self.describe_image(&mut disk, "file", arguments)?,
            (Some(_), false) => self.describe_image(&mut disk, "file.image", arguments)?,
            // Writes end in the overlay, so the faults must lie above it, in a drive of their own.
            (Some(_), true) => {
                let (mut below, name) = (Options::default(), format!("image{place}"));
                below.set("if", "none");
                below.set("id", &name);
                self.describe_image(&mut below, "file", arguments)?;
                arguments.add("-drive", below.0);
                disk.set("format", "raw");
                disk.set("file.image", name);
            }
        }
        arguments.add("-drive", disk.0);
        Ok(())
    }

    /// Adds the image to a drive's `options`, with its file as the child called `node`.
    fn describe_image(
        &self,
        options: &mut Options,
        node: &str,
        arguments: &mut Arguments,
    ) -> Result<()> {
        options.set("format", self.format.to_string());
        let path = match &self.image {
            Image::Named(path) => path.clone(),
            Image::Nameless(file) => {
                options.set("cache.no-flush", "on");
                arguments.path(file.try_clone()?)
            }
        };
        options.set(&format!("{node}.driver"), "file");
        options.set(&format!("{node}.filename"), path);
        if self.snapshot {
            options.set("snapshot", "on");
        }
        Ok(())
    }
}
