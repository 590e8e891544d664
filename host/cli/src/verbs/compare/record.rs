//! What is kept of a run as it goes: its progress, its timeline, and the files of `--out`.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use finufo_measure::{Completed, Observer, Second};
use finufo_trace::{NativeWriter, Trace};
use indicatif::ProgressBar;

use finufo_analysis::options::Setup;
use finufo_analysis::sim::Timeline;
use finufo_trace::failure::bad_input;

/// What a run's files are named after: `office-classic`, with a number if a cache is run twice.
pub fn run_name(trace: &Trace, setups: &[Setup], index: usize) -> String {
    let workload = Path::new(&trace.name).file_stem().unwrap_or_default();
    let kind = setups[index].upper().kind;
    let name = format!("{}-{kind}", workload.display());
    let earlier = setups[..index].iter().filter(|s| s.upper().kind == kind);
    match earlier.count() {
        0 => name,
        count => format!("{name}-{}", count + 1),
    }
}

/// The folder of `--out`.
pub struct Folder(PathBuf);

impl Folder {
    pub fn create(path: &Path) -> Result<Self> {
        fs::create_dir_all(path).map_err(|cause| cannot_create(path, &cause))?;
        Ok(Self(path.into()))
    }

    pub fn file(&self, run: &str, kind: &str) -> Result<File> {
        let path = self.0.join(format!("{run}.{kind}"));
        File::create(&path).map_err(|cause| cannot_create(&path, &cause))
    }
}

fn cannot_create(path: &Path, cause: &io::Error) -> anyhow::Error {
    bad_input(format_args!("cannot create {}: {cause}", path.display()))
}

struct Files {
    trace: NativeWriter<File>,
    seconds: BufWriter<File>,
}

/// Hears one run.
pub struct Recorder<'a> {
    progress: &'a ProgressBar,
    timeline: Timeline,
    /// After an error nothing more is written, and `finish` reports it.
    files: io::Result<Option<Files>>,
}

impl<'a> Recorder<'a> {
    pub fn new(progress: &'a ProgressBar) -> Self {
        Self {
            progress,
            timeline: Timeline::default(),
            files: Ok(None),
        }
    }

    pub fn keep_in(&mut self, folder: &Folder, run: &str, trace: &Trace) -> Result<()> {
        let mut seconds = BufWriter::new(folder.file(run, "seconds.csv")?);
        writeln!(seconds, "second,requests,io_ms,busy_ratio")?;
        let trace = NativeWriter::new(folder.file(run, "trace.csv")?, trace.swap(), true)?;
        self.files = Ok(Some(Files { trace, seconds }));
        Ok(())
    }

    pub fn finish(self) -> Result<Timeline> {
        let flush = |mut files: Files| files.trace.finish().and(files.seconds.flush());
        self.files
            .and_then(|files| files.map_or(Ok(()), flush))
            .context("cannot write to the folder of --out")?;
        Ok(self.timeline)
    }

    fn write(&mut self, row: impl FnOnce(&mut Files) -> io::Result<()>) {
        if let Ok(Some(files)) = &mut self.files
            && let Err(error) = row(files)
        {
            self.files = Err(error);
        }
    }
}

impl Observer for Recorder<'_> {
    fn request(&mut self, completed: &Completed) {
        self.progress.inc(1);
        self.timeline.request(completed);
        self.write(|files| files.trace.write(&completed.request));
    }

    fn second(&mut self, second: &Second) {
        self.timeline.second(second);
        self.write(|files| {
            writeln!(
                files.seconds,
                "{},{},{:.3},{:.4}",
                second.number,
                second.requests,
                second.io_time.millis(),
                second.busy_ratio()
            )
        });
    }
}
