//! The commands that list files and volumes.

use alloc::string::{String, ToString};
use alloc::vec::Vec;
use alloc::{format, vec};

use finufo_measure::Clock;

use super::{Shell, Words};
use crate::error::About;
use crate::fat::Entry;
use crate::path::matches;
use crate::{Error, Result};

/// A line of `ls`, or if `long` of `ls -l`.
fn line(entry: &Entry, long: bool) -> String {
    let (size, slash) = entry
        .size
        .map_or(("-".into(), "/"), |size| (size.to_string(), ""));
    let details = long.then(|| {
        let date = entry.date().unwrap_or("-".into());
        format!(
            "{date:<16}  {}  ",
            if entry.read_only { "r-" } else { "rw" }
        )
    });
    format!(
        "{size:>10}  {}{}{slash}",
        details.unwrap_or_default(),
        entry.name
    )
}

impl<C: Clock + Clone + 'static> Shell<C> {
    pub(super) fn ls(&mut self, words: &mut Words) -> Result {
        let mut long = false;
        while let Some(option) = words.option() {
            if !matches!(option, "-l" | "-a" | "-la" | "-al") {
                return Err(words.unexpected(option));
            }
            long |= option.contains('l');
        }
        let paths = if words.is_empty() {
            vec![self.directory.clone()]
        } else {
            self.paths(words)?
        };
        let files = &self.machine.files;
        for path in &paths {
            let entry = files.entry(path)?;
            if entry.size.is_some() {
                let name = path.to_string();
                self.say(line(&Entry { name, ..entry }, long));
                continue;
            }
            if paths.len() > 1 {
                self.say(format_args!("{path}:"));
            }
            for entry in files.list(path)? {
                self.say(line(&entry, long));
            }
        }
        Ok(())
    }

    pub(super) fn find(&mut self, words: &mut Words) -> Result {
        let given: Vec<_> = words.rest().iter().map(|word| &word.text[..]).collect();
        let (top, pattern) = match given[..] {
            [] => (".", "*"),
            ["-name", pattern] => (".", pattern),
            [top] => (top, "*"),
            [top, "-name", pattern] => (top, pattern),
            _ => return Err(words.misuse()),
        };
        for top in self.expand(top)? {
            let found = self.machine.files.walk(&top)?;
            found
                .iter()
                .filter(|(path, _)| matches(pattern, path.name()))
                .for_each(|(path, _)| self.say(path));
        }
        Ok(())
    }

    pub(super) fn df(&mut self, words: &mut Words) -> Result {
        words.end()?;
        self.say("mount    type    size KiB   used KiB   free KiB  sectors");
        for mount in &self.machine.files.mounts {
            let (at, kind, sectors) = (&mount.at, mount.volume.kind(), mount.volume.sectors());
            let (total, free) = match mount.volume.space() {
                Err(Error::Offline) => {
                    self.say(format_args!("{at:<8} {kind}  offline"));
                    continue;
                }
                space => space.about(at)?,
            };
            let [size, used, free] =
                [total, total.saturating_sub(free), free].map(|bytes| bytes / 1024);
            let (first, last) = (sectors.start, sectors.end.0 - 1);
            let access = if mount.volume.writable().is_ok() {
                ""
            } else {
                ", read-only"
            };
            self.say(format_args!(
                "{at:<8} {kind} {size:>10} {used:>10} {free:>10}  {first}-{last}{access}"
            ));
        }
        Ok(())
    }
}
