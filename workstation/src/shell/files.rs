//! The commands that work on files.

use alloc::format;
use alloc::string::ToString;
use alloc::vec::Vec;

use crc::{CRC_32_CKSUM, Crc};
use finufo_measure::{Clock, SECTOR_BYTES};

use super::{Shell, Words};
use crate::error::About;
use crate::path::matches;
use crate::{Error, Path, Result};

static CKSUM: Crc<u32> = Crc::<u32>::new(&CRC_32_CKSUM);

impl<C: Clock + Clone + 'static> Shell<C> {
    /// Where `word` leads. A name that ends in `/` has to be a directory if it is anything.
    pub(super) fn path(&self, word: &str) -> Result<Path> {
        let path = self.directory.join(word);
        if word.is_empty() {
            return Err(Error::usage("a name cannot be empty"));
        }
        let files = &self.machine.files;
        if word.ends_with('/') && files.find(&path)?.is_some() && !files.is_directory(&path)? {
            return Err(Error::NotADirectory.about(path));
        }
        Ok(path)
    }

    /// The paths that `words` name. `*` and `?` in a last name are wildcards: FAT names have none.
    fn expand(&self, words: &[impl AsRef<str>]) -> Result<Vec<Path>> {
        let mut paths = Vec::new();
        for word in words {
            let path = self.path(word.as_ref())?;
            if !path.name().contains(['*', '?']) {
                paths.push(path);
                continue;
            }
            let (directory, before) = (path.parent(), paths.len());
            let entries = self.machine.files.list(&directory)?;
            let found = entries
                .iter()
                .filter(|entry| matches(path.name(), &entry.name));
            paths.extend(found.map(|entry| directory.child(&entry.name)));
            if paths.len() == before {
                return Err(Error::NotFound.about(path));
            }
        }
        Ok(paths)
    }

    /// The rest of the words, at least one, as paths.
    pub(super) fn paths(&self, words: &mut Words) -> Result<Vec<Path>> {
        words.flag(&[])?;
        if words.is_empty() {
            Err(words.misuse())
        } else {
            self.expand(words.rest())
        }
    }

    pub(super) fn ls(&mut self, words: &mut Words) -> Result {
        words.flag(&["-l", "-a", "-la", "-al"])?;
        let paths = if words.is_empty() {
            alloc::vec![self.directory.clone()]
        } else {
            self.paths(words)?
        };
        let files = &self.machine.files;
        for path in &paths {
            if let Some(size) = files.size(path)? {
                self.say(format_args!("{size:>10}  {path}"));
                continue;
            }
            if paths.len() > 1 {
                self.say(format_args!("{path}:"));
            }
            for entry in files.list(path)? {
                match entry.size {
                    Some(size) => self.say(format_args!("{size:>10}  {}", entry.name)),
                    None => self.say(format_args!("{:>10}  {}/", "-", entry.name)),
                }
            }
        }
        Ok(())
    }

    pub(super) fn cd(&mut self, words: &mut Words) -> Result {
        let path = self.path(words.optional().unwrap_or("/"))?;
        words.end()?;
        if self.machine.files.size(&path)?.is_some() {
            return Err(Error::NotADirectory.about(path));
        }
        self.directory = path;
        Ok(())
    }

    pub(super) fn pwd(&mut self, words: &mut Words) -> Result {
        words.end().map(|()| self.say(&self.directory))
    }

    pub(super) fn cat(&mut self, words: &mut Words) -> Result {
        for path in self.paths(words)? {
            self.machine.files.read(&path, |bytes| {
                self.print(bytes);
                Ok(())
            })?;
        }
        Ok(())
    }

    /// Pairs each source with its target: the last word, or its own name in that directory.
    fn sources_and_targets(&self, words: &mut Words) -> Result<Vec<(Path, Path)>> {
        let (last, sources) = words
            .rest()
            .split_last()
            .filter(|(_, rest)| !rest.is_empty())
            .ok_or_else(|| words.misuse())?;
        let (sources, target) = (self.expand(sources)?, self.path(last)?);
        let files = &self.machine.files;
        let into = files.is_directory(&target)?;
        if let [source] = &sources[..] {
            let file_as_directory = last.ends_with('/') && !files.is_directory(source)?;
            if *source == target || !(into || file_as_directory) {
                return Ok(alloc::vec![(source.clone(), target)]);
            }
        }
        if !into {
            files.open(&target)?;
            return Err(Error::NotADirectory.about(target));
        }
        let mut pairs: Vec<(Path, Path)> = Vec::new();
        for source in sources {
            let to = target.child(source.name());
            if pairs.iter().any(|(_, taken)| *taken == to) {
                return Err(Error::other(format_args!(
                    "two files would both become {to}"
                )));
            }
            pairs.push((source, to));
        }
        Ok(pairs)
    }

    pub(super) fn cp(&mut self, words: &mut Words) -> Result {
        let recursive = words.flag(&["-r", "-R"])?;
        let files = &self.machine.files;
        for (from, to) in self.sources_and_targets(words)? {
            if !recursive && files.is_directory(&from)? {
                return Err(Error::other("is a directory; `cp -r` copies it").about(from));
            }
            files.copy(&from, &to)?;
        }
        Ok(())
    }

    pub(super) fn mv(&mut self, words: &mut Words) -> Result {
        words.flag(&[])?;
        for (from, to) in self.sources_and_targets(words)? {
            self.machine.rename(&from, &to)?;
            self.directory = self.directory.moved(&from, &to);
        }
        Ok(())
    }

    pub(super) fn rm(&mut self, words: &mut Words) -> Result {
        let (mut recursive, mut force) = (false, false);
        while let Some(option) = words.option() {
            if !matches!(option, "-r" | "-R" | "-f" | "-rf" | "-fr") {
                return Err(words.unexpected(option));
            }
            recursive |= option != "-f";
            force |= option.contains('f');
        }
        let files = &self.machine.files;
        let remove = |path: &Path| {
            if recursive {
                files.remove_tree(path)
            } else {
                files.remove(path)
            }
        };
        if !force {
            return self.paths(words)?.iter().try_for_each(remove);
        }
        for word in words.rest() {
            match self
                .expand(&[word])
                .and_then(|paths| paths.iter().try_for_each(remove))
            {
                Err(error) if *error.cause() == Error::NotFound => {}
                outcome => outcome?,
            }
        }
        Ok(())
    }

    pub(super) fn mkdir(&mut self, words: &mut Words) -> Result {
        let parents = words.flag(&["-p"])?;
        let files = &self.machine.files;
        loop {
            let path = self.path(words.required()?)?;
            if parents {
                files.make_directories(&path)
            } else {
                files.make_directory(&path)
            }?;
            if words.is_empty() {
                return Ok(());
            }
        }
    }

    pub(super) fn write(&mut self, words: &mut Words) -> Result {
        let append = words.flag(&["-a"])?;
        let path = self.path(words.required()?)?;
        let text = words.text();
        let files = &self.machine.files;
        if append {
            files.append(&path, text.as_bytes())
        } else {
            files.write(&path, |file| file.push(text.as_bytes()))
        }
    }

    pub(super) fn fill(&mut self, words: &mut Words) -> Result {
        let path = self.path(words.required()?)?;
        let size = words.size()?;
        let mark = words
            .optional()
            .map_or_else(|| path.to_string(), Into::into);
        words.end()?;
        let files = &self.machine.files;
        files.write(&path, |file| {
            (0..size.0).try_for_each(|number| {
                files.check_interrupt()?;
                let mut sector = [b'.'; SECTOR_BYTES];
                let label = format!("{number} {mark}");
                sector
                    .iter_mut()
                    .zip(label.bytes())
                    .for_each(|(place, byte)| *place = byte);
                sector[SECTOR_BYTES - 1] = b'\n';
                file.push(&sector)
            })
        })
    }

    pub(super) fn sum(&mut self, words: &mut Words) -> Result {
        let files = &self.machine.files;
        for top in self.paths(words)? {
            for (path, size) in files.walk(&top)? {
                let Some(size) = size else { continue };
                let mut digest = CKSUM.digest();
                files.read(&path, |bytes| {
                    self.machine.clock.stopped(|| digest.update(bytes));
                    Ok(())
                })?;
                // POSIX appends the length, in as few bytes as hold it.
                digest.update(&size.to_le_bytes()[..8 - size.leading_zeros() as usize / 8]);
                self.say(format_args!("{} {size} {path}", digest.finalize()));
            }
        }
        Ok(())
    }

    pub(super) fn find(&mut self, words: &mut Words) -> Result {
        let (top, pattern) = match words
            .rest()
            .iter()
            .map(AsRef::as_ref)
            .collect::<Vec<&str>>()[..]
        {
            [] => (".", "*"),
            ["-name", pattern] => (".", pattern),
            [top] => (top, "*"),
            [top, "-name", pattern] => (top, pattern),
            _ => return Err(words.misuse()),
        };
        let found = self.machine.files.walk(&self.path(top)?)?;
        found
            .iter()
            .filter(|(path, _)| matches(pattern, path.name()))
            .for_each(|(path, _)| self.say(path));
        Ok(())
    }

    pub(super) fn df(&mut self, words: &mut Words) -> Result {
        words.end()?;
        self.say("mount    type    size KiB   used KiB   free KiB  sectors");
        for mount in self.machine.files.mounts() {
            let (at, kind, sectors) = (&mount.at, mount.volume.kind(), mount.volume.sectors());
            let space = match mount.volume.space() {
                Err(Error::Offline) => {
                    self.say(format_args!("{at:<8} {kind}  offline"));
                    continue;
                }
                space => space.about(at)?,
            };
            let [size, used, free] = [
                space.total,
                space.total.saturating_sub(space.free),
                space.free,
            ]
            .map(|bytes| bytes / 1024);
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
