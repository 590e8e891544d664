//! Finds the files that blktrace writes, one for each CPU.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::fs::{self, File};
use std::path::{Path, PathBuf};

use itertools::Itertools;

use crate::error::{Cause, Error, Parsed};
use crate::formats::blktrace;
use crate::input::Input;
use crate::text::printable_path;

/// A name of the form `STEM.blktrace.CPU`, perhaps with a compressor's suffix.
pub(super) struct CpuName<'a> {
    pub stem: &'a str,
    pub cpu: u16,
}

impl<'a> CpuName<'a> {
    pub fn parse(name: &'a str) -> Option<Self> {
        /// Linux's own limit.
        const CPUS: u16 = 8192;

        let (stem, rest) = name.rsplit_once(".blktrace.")?;
        let (cpu, suffix) = rest.split_once('.').unwrap_or((rest, ""));
        let cpu = cpu.parse().ok().filter(|cpu| *cpu < CPUS)?;
        matches!(suffix, "" | "gz" | "zst" | "bz2" | "xz").then_some(Self { stem, cpu })
    }
}

/// The names and bytes of the files that `path` stands for, unless it is just a file.
pub(super) fn open(path: &Path) -> Parsed<Option<Vec<(String, Input<'static>)>>> {
    let paths = paths(path).unwrap_or_default();
    if paths.len() <= usize::from(path.is_file()) {
        return Ok(None);
    }
    let mut files = Vec::new();
    for path in paths.into_values() {
        let name = printable_path(path.as_os_str().as_encoded_bytes());
        let open = || Input::new(File::open(&path).map_err(Cause::Open)?)?.decompress();
        let input = open().map_err(|cause| Cause::InFile(Error::new(&name, None, cause)))?;
        files.push((name, input));
    }
    let is_binary = files.iter().any(|(_, it)| blktrace::detect(it.head()));
    Ok((is_binary || !path.is_file()).then_some(files))
}

/// Each CPU's file. Where one has a compressed copy, `path` itself is taken, or else the plain one.
fn paths(path: &Path) -> Option<BTreeMap<u16, PathBuf>> {
    let given = path.file_name()?.to_string_lossy();
    let stem = match CpuName::parse(&given) {
        Some(name) if path.is_file() => name.stem,
        _ if path.exists() && !path.is_dir() => return None,
        _ => given.trim_end_matches('.').trim_end_matches(".blktrace"),
    };
    let folder = fs::read_dir(path.with_file_name(".")).ok()?;
    let names = folder.filter_map(|entry| Some(entry.ok()?.file_name()));
    let found = names.filter_map(|name| {
        let text = name.to_string_lossy();
        let cpu = CpuName::parse(&text).filter(|it| it.stem == stem)?.cpu;
        let preference = (text == given, Reverse(text.len()));
        Some((preference, (cpu, path.with_file_name(&name))))
    });
    Some(found.sorted().map(|(_, file)| file).collect())
}
