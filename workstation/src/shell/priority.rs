//! The commands of Matsubara et al.'s priority directories: `priority` and `profile`.

use alloc::format;
use alloc::vec::Vec;

use finufo_measure::Clock;

use super::{Shell, Words};
use crate::files::Profile;
use crate::ranking::{Formula, Rule};
use crate::{Error, Result};

impl<C: Clock + Clone + 'static> Shell<C> {
    pub(super) fn priority(&mut self, words: &mut Words) -> Result {
        let mut directories = self.machine.classes.directories.clone();
        match words.optional().unwrap_or("list") {
            "add" => {
                for path in self.paths(words)? {
                    self.machine.files.check_directory(&path)?;
                    if !directories.contains(&path) {
                        directories.push(path);
                    }
                }
            }
            "remove" => {
                for path in self.paths(words)? {
                    let index = directories.iter().position(|directory| *directory == path);
                    directories.remove(
                        index
                            .ok_or_else(|| Error::other("not a priority directory").about(path))?,
                    );
                }
            }
            "list" => return self.list_priority(words),
            word => return Err(words.unexpected(word)),
        }
        self.machine.set_priority(directories)?;
        self.warn_if_unprotected();
        Ok(())
    }

    pub(super) fn warn_if_unprotected(&self) {
        if let Err(cause @ Error::CacheIsCompact) = self.machine.check_has_classes()
            && !self.machine.classes.directories.is_empty()
        {
            self.host
                .warn(&format!("priority directories wait: {cause}"));
        }
    }

    fn list_priority(&self, words: &mut Words) -> Result {
        let top = self.path(words.optional().unwrap_or("/"))?;
        words.end()?;
        let directories = &self.machine.classes.directories;
        for directory in directories
            .iter()
            .filter(|directory| directory.below(&top).is_some())
        {
            match self.machine.files.list(directory) {
                Ok(entries) => {
                    let sizes: Vec<u64> = entries.iter().filter_map(|entry| entry.size).collect();
                    let (count, kib) = (sizes.len(), sizes.iter().sum::<u64>().div_ceil(1024));
                    self.say(format_args!("{directory}  (files: {count}, {kib} KiB)"));
                }
                Err(error) => self.say(format_args!("{directory}  ({})", error.cause())),
            }
        }
        if directories.is_empty() {
            self.say("no priority directories");
        }
        Ok(())
    }

    pub(super) fn profile(&mut self, words: &mut Words) -> Result {
        let (mut rule, mut apply, mut by_file) = (Rule::new(Formula::FileAll), false, false);
        while let Some(option) = words.option() {
            match option {
                "--formula" | "-f" => rule.formula = words.value(formula)?,
                "-t" => rule.threshold = words.number(0.0, 1e9)?,
                "-n" | "-N" => rule.percent = words.percent()?.into(),
                "--apply" => apply = true,
                "--files" => by_file = true,
                _ => return Err(words.unexpected(option)),
            }
        }
        let (block, size) = self.machine.cache_shape();
        if !words.is_empty() {
            if self.machine.files.profile.borrow().is_some() {
                return Err(Error::usage("another profile is running"));
            }
            self.machine
                .files
                .profile
                .replace(Some(Profile::new(block)));
            let outcome = self.nested(words.rest());
            self.last_profile = self.machine.files.profile.take();
            outcome?;
            self.finish_line();
        }
        let profile: &Profile = self.last_profile.as_ref().ok_or_else(|| words.misuse())?;
        let ranking = profile.rank(&self.machine.files, rule, size)?;

        if by_file {
            self.say("accesses  file");
            for (path, accesses) in &profile.accesses {
                self.say(format_args!("{accesses:>8}  {path}"));
            }
        }
        self.say(format_args!(
            "formula {}, t = {}, N = {}% of {} KiB, blocks of {} bytes",
            rule.formula as u8,
            rule.threshold,
            rule.percent,
            size.0 / 2,
            profile.block_bytes
        ));
        self.say("rank  importance  accesses  size KiB  verdict    directory");
        for (rank, ranked) in (1..).zip(&ranking) {
            self.say(format_args!("{rank:>4}  {ranked}"));
        }
        if apply {
            self.machine.set_priority(crate::ranking::chosen(ranking))?;
            self.say("the chosen are now the priority directories");
            self.warn_if_unprotected();
        }
        Ok(())
    }
}

fn formula(word: &str) -> Result<Formula, &'static str> {
    let named = word.parse().ok().and_then(Formula::from_repr);
    named.ok_or("a formula is known by its equation in the paper: 1, 2, 5 or 7")
}
