//! Where a report goes. It replaces no file but an earlier report that the user has named.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{self, Path, PathBuf};

use anyhow::{Context, Result};

use super::page::{Page, SIGNATURE};
use finufo_trace::failure::{bad_input, note};

const HEADING: &str = "The report";

/// `--report` and `--no-report`.
#[derive(Clone, Debug, clap::Args)]
#[group(skip)]
pub struct Options {
    /// The file or folder for the HTML report [default: a new file in the current folder]
    #[arg(long, value_name = "PATH", help_heading = HEADING)]
    report: Option<PathBuf>,

    /// Write no report
    #[arg(long, overrides_with = "report", help_heading = HEADING)]
    no_report: bool,
}

/// A place for a report that has been checked.
pub struct Destination(Place);

enum Place {
    Nowhere,
    File(PathBuf),
    Folder(PathBuf),
    /// The current folder, or failing that the temporary one.
    Anywhere,
}

impl Options {
    /// Checks the flags, before any long work. `folder` stands in for the current one.
    pub fn destination(&self, folder: Option<&Path>) -> Result<Destination> {
        Ok(Destination(match (&self.report, folder) {
            _ if self.no_report => Place::Nowhere,
            (Some(path), _) if path.is_dir() => Place::Folder(path.clone()),
            (Some(path), _) => {
                may_write(path).map_err(|cause| {
                    bad_input(format_args!("--report {}: {cause}", path.display()))
                })?;
                Place::File(path.clone())
            }
            (None, Some(folder)) => Place::Folder(folder.to_owned()),
            (None, None) => Place::Anywhere,
        }))
    }
}

impl Destination {
    /// Makes the page if one is wanted, writes it, and prints its path.
    ///
    /// Print the figures first. The path goes to stderr if `stdout_is_data`.
    pub fn write(&self, stdout_is_data: bool, page: impl FnOnce() -> Result<Page>) -> Result<()> {
        let failed = |path: &Path| format!("cannot write the report to {}", path.display());
        let path = match &self.0 {
            Place::Nowhere => return Ok(()),
            Place::File(path) => {
                fs::write(path, page()?.to_string()).with_context(|| failed(path))?;
                path.clone()
            }
            Place::Folder(folder) => add_to(folder, &page()?).with_context(|| failed(folder))?,
            Place::Anywhere => match add_anywhere(&page()?) {
                Some(path) => path,
                None => return Ok(()),
            },
        };
        let path = path::absolute(&path).unwrap_or(path);
        if stdout_is_data {
            note(format_args!("Report: {}", path.display()));
        } else {
            writeln!(io::stdout(), "\nReport: {}", path.display())?;
        }
        Ok(())
    }
}

fn may_write(path: &Path) -> io::Result<()> {
    if !path.exists() {
        let folder = path::absolute(path)?.with_file_name("");
        return match fs::metadata(folder)?.is_dir() && !path.to_string_lossy().ends_with('/') {
            true => Ok(()),
            false => Err(io::Error::other("there is no such folder")),
        };
    }
    let mut start = Vec::new();
    if path.is_file() {
        let file = File::open(path)?;
        file.take(SIGNATURE.len() as u64).read_to_end(&mut start)?;
    }
    match start.is_empty() || start == SIGNATURE.as_bytes() {
        true => Ok(()),
        false => Err(io::Error::other(
            "that file is not a finufo report, so it will not be replaced",
        )),
    }
}

/// Nobody asked for this report by name, so having nowhere to put it is only worth a warning.
fn add_anywhere(page: &Page) -> Option<PathBuf> {
    for folder in [".".into(), std::env::temp_dir()] {
        let name = path::absolute(&folder).unwrap_or_else(|_| folder.clone());
        let name = name.display();
        match add_to(&folder, page) {
            Ok(path) => return Some(path),
            Err(cause) => note(format_args!("cannot write the report to {name}: {cause}")),
        }
    }
    None
}

/// Takes the first name that is free, or that already holds this very page.
fn add_to(folder: &Path, page: &Page) -> io::Result<PathBuf> {
    let (stem, html) = (page.file_stem(), page.to_string());
    let mut path = folder.join(format!("{stem}.html"));
    let mut copies = 1u64;
    loop {
        match File::create_new(&path) {
            Ok(mut file) => {
                let written = file.write_all(html.as_bytes());
                if written.is_err() {
                    fs::remove_file(&path)?;
                }
                return written.map(|()| path);
            }
            Err(error) if error.kind() != io::ErrorKind::AlreadyExists => return Err(error),
            Err(_) if holds(&path, &html) => return Ok(path),
            Err(_) => copies += 1,
        }
        path = folder.join(format!("{stem}-{copies}.html"));
    }
}

fn holds(path: &Path, html: &str) -> bool {
    let as_long = fs::metadata(path).is_ok_and(|file| file.len() == html.len() as u64);
    as_long && fs::read(path).is_ok_and(|bytes| bytes == html.as_bytes())
}
