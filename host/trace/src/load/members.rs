//! Finds the trace among the files of an archive.
//!
//! A tar archive may come down a pipe, so there is one pass: the first trace is loaded as it goes
//! by, and the rest of the archive shows whether it was the only one.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::mem;

use super::per_cpu::CpuName;
use crate::error::{Cause, Error, Parsed, malformed};
use crate::formats;
use crate::input::{Archive, Input, Member};
use crate::limits::MAX_MEMBERS;
use crate::options::Options;
use crate::text::{list, starts_with_any_case};
use crate::trace::Trace;

pub(super) fn load(
    name: &str,
    archive: Archive,
    mut input: Input,
    file: Option<File>,
    options: &Options,
) -> Parsed<Trace> {
    let mut notes = mem::take(&mut input.notes);
    let mut search = Search {
        archive: name,
        options,
        files: 0,
        fit: Fit::FileName,
        traces: Vec::new(),
        others: Vec::new(),
        first: None,
        cpus: BTreeMap::new(),
    };
    archive.for_each_member(input, file, |member| search.visit(member))?;
    if options.member.is_none() && !search.others.is_empty() {
        let others = list(5, search.others.iter().cloned());
        notes.push(format!("files that are no traces, left out: {others}"));
    }
    let mut trace = search.finish()?;
    name.clone_into(&mut trace.name);
    trace
        .notes
        .splice(..0, notes.iter().map(|note| format!("{name}: {note}")));
    Ok(trace)
}

/// How well a file answers to `--member`, worst first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Fit {
    Not,
    FileName,
    Path,
}

struct Search<'a> {
    archive: &'a str,
    options: &'a Options,
    files: usize,
    /// That of `traces`.
    fit: Fit,
    /// The files that could be meant. blktrace's files for each CPU go by their stem.
    traces: Vec<String>,
    others: Vec<String>,
    /// What came of the first trace, or until then of the latest file that was none.
    first: Option<Result<Trace, Error>>,
    /// Copies of the first trace's files, if it has one for each CPU.
    cpus: BTreeMap<u16, (String, File)>,
}

impl Search<'_> {
    fn visit(&mut self, member: Member) -> Parsed<()> {
        self.files += 1;
        if self.files > MAX_MEMBERS {
            return Err(malformed!(
                "it holds more than the limit of {MAX_MEMBERS} files"
            ));
        }
        let path = member.name.clone();
        let fit = self.fit_of(&path);
        if fit < self.fit {
            self.others.push(path);
            return Ok(());
        } else if fit > mem::replace(&mut self.fit, fit) {
            self.traces.clear();
            self.cpus.clear();
        }

        let name = format!("{}: {path}", self.archive);
        let blame = |cause| Cause::InFile(Error::new(&name, None, cause));
        if let Some(CpuName { stem, cpu }) = CpuName::parse(&path) {
            if self.traces.first().is_none_or(|first| first != stem) {
                self.traces.push(stem.to_owned());
            }
            if self.traces.len() == 1 {
                let copy = member
                    .open()
                    .and_then(Input::into_temp_file)
                    .map_err(blame)?;
                self.cpus.insert(cpu, (name, copy));
            }
        } else if self.traces.len() > 1 || self.is_trace(&name, member)? {
            self.traces.push(path);
        } else {
            self.others.push(path);
        }
        Ok(())
    }

    fn fit_of(&self, path: &str) -> Fit {
        let Some(wanted) = &self.options.member else {
            return if is_documentation(path) {
                Fit::Not
            } else {
                Fit::FileName
            };
        };
        let wanted = wanted.strip_prefix("./").unwrap_or(wanted);
        let [path, wanted] = [path, wanted].map(|it| CpuName::parse(it).map_or(it, |it| it.stem));
        match path.strip_suffix(wanted) {
            Some("") => Fit::Path,
            Some(folder) if folder.ends_with('/') => Fit::FileName,
            _ => Fit::Not,
        }
    }

    /// Loads the first trace, and only the beginning of a second.
    fn is_trace(&mut self, name: &str, member: Member) -> Parsed<bool> {
        let is_first = self.traces.is_empty();
        let outcome = match member.open() {
            Ok(input) if is_first => formats::load(name, input, self.options),
            Ok(input) => formats::load(name, input.only_head(), self.options),
            Err(cause) => Err(Error::new(name, None, cause)),
        };
        let is_trace = match outcome.as_ref().map_err(|error| &*error.cause) {
            Err(Cause::UnknownFormat(_) | Cause::LineTooLong) => false,
            Err(Cause::Empty(instead)) => !instead.is_empty(),
            // These may be the whole archive's, which then cannot be read further.
            Err(Cause::Read(_) | Cause::Damaged(_) | Cause::ExpandsTooFar) => {
                return outcome.map(|_| true).map_err(|it| Cause::InFile(it).into());
            }
            _ => true,
        };
        if is_first {
            self.first = Some(outcome);
        }
        Ok(is_trace || self.options.member.is_some())
    }

    fn finish(self) -> Parsed<Trace> {
        let all = |names| list(200, BTreeSet::<String>::from_iter(names).into_iter());
        let outcome = match (&self.traces[..], self.first) {
            ([stem], _) if !self.cpus.is_empty() => {
                let open = |(name, copy)| Ok((name, Input::new(copy)?));
                let files = self.cpus.into_values().map(open).collect::<Parsed<_>>()?;
                let name = format!("{}: {stem}", self.archive);
                formats::load_cpus(&name, files, self.options)
            }
            ([_], Some(outcome)) => outcome,
            ([], Some(refusal)) if self.files == 1 => refusal,
            ([], _) if self.files == 0 => return Err(Cause::Empty(String::new()).into()),
            ([], _) => {
                let files = all(self.others);
                return Err(match &self.options.member {
                    Some(wanted) => malformed!("it has no file {wanted}; its files are {files}"),
                    None => malformed!(
                        "none of its files is in a known format; name one with --member to see \
                         why: {files}"
                    ),
                });
            }
            _ => {
                let traces = all(self.traces);
                return Err(malformed!(
                    "it holds several traces; choose one with --member: {traces}"
                ));
            }
        };
        outcome.map_err(|error| Cause::InFile(error).into())
    }
}

/// What data sets and archivers put beside a trace. `--columns` would take any text for one.
fn is_documentation(path: &str) -> bool {
    let name = path.rsplit('/').next().unwrap_or(path).as_bytes();
    let starts = [".", "readme", "license", "licence", "disclaimer", "md5"];
    starts.iter().any(|start| starts_with_any_case(name, start))
}
