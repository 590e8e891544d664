//! The ways to make a [`Trace`].

mod members;
mod per_cpu;

use std::fs::File;
use std::io::{self, Read};
use std::ops::Range;
use std::path::Path;

use finufo::Lba;
use finufo_measure::Request;

use crate::builder::{Builder, Row};
use crate::error::{Cause, Error, malformed};
use crate::formats;
use crate::input::{Archive, Input};
use crate::options::Options;
use crate::trace::Trace;
use crate::units::bytes_in;

impl Trace {
    /// Loads a file, or standard input if the path is `-`. One of blktrace's files for each CPU,
    /// or their common stem, stands for all of them.
    pub fn load(path: impl AsRef<Path>, options: &Options) -> Result<Self, Error> {
        let path = path.as_ref();
        if path == "-" {
            return Self::from_reader("stdin", io::stdin().lock(), options);
        }
        let name = path.to_string_lossy();
        let blame = |cause| Error::new(&name, None, cause);
        if options.member.is_none()
            && let Some(files) = per_cpu::open(path).map_err(blame)?
        {
            return formats::load_cpus(&name, files, options);
        }
        let file = open(path).map_err(|error| blame(Cause::Open(error).into()))?;
        let again = path.is_file().then(|| file.try_clone().ok()).flatten();
        load(&name, Input::new(file).map_err(blame)?, again, options)
    }

    /// Loads a stream, which errors and notes will call `name`.
    pub fn from_reader(name: &str, reader: impl Read, options: &Options) -> Result<Self, Error> {
        let input = Input::new(reader).map_err(|cause| Error::new(name, None, cause))?;
        load(name, input, None, options)
    }

    /// Checks and keeps a generated workload.
    pub fn from_requests(
        name: &str,
        requests: impl IntoIterator<Item = Request>,
        swap: Option<Range<Lba>>,
    ) -> Result<Self, Error> {
        Builder::build(name, &Options::default(), |builder| {
            builder.swap = swap;
            requests.into_iter().try_for_each(|request| {
                let [offset, bytes] = [request.first.0, request.sectors.0].map(bytes_in);
                let mut row = Row::new(request.time, request.op, offset, bytes);
                row.io = request.io;
                builder.push(None, row)
            })
        })
    }
}

fn open(path: &Path) -> io::Result<File> {
    match path.is_dir() {
        true => Err(io::ErrorKind::IsADirectory.into()),
        false => File::open(path),
    }
}

/// `file` is the one that `input` reads, if it can be read again.
fn load(name: &str, input: Input, file: Option<File>, options: &Options) -> Result<Trace, Error> {
    let blame = |cause| Error::new(name, None, cause);
    let input = input.decompress().map_err(blame)?;
    match Archive::of(input.head()) {
        Some(archive) => members::load(name, archive, input, file, options).map_err(blame),
        None if options.member.is_some() => Err(blame(malformed!(
            "--member does not apply, as it is not a tar or zip archive"
        ))),
        None => formats::load(name, input, options),
    }
}
