//! The commands that read, write, move and remove files.

use alloc::format;
use alloc::string::ToString;
use alloc::vec::Vec;

use crc::{CRC_32_CKSUM, Crc};
use finufo_measure::{Clock, SECTOR_BYTES};

use super::{Shell, Words};
use crate::error::if_found;
use crate::{Error, Path, Result};

static CKSUM: Crc<u32> = Crc::<u32>::new(&CRC_32_CKSUM);

impl<C: Clock + Clone + 'static> Shell<C> {
    pub(super) fn cd(&mut self, words: &mut Words) -> Result {
        let path = self.path(words.optional().unwrap_or("/"))?;
        words.end()?;
        self.machine.files.check_directory(&path)?;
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
        let Some((last, sources @ [_, ..])) = words.rest().split_last() else {
            return Err(words.misuse());
        };
        let (sources, target) = (self.expand_all(sources)?, self.path(&last.text)?);
        let files = &self.machine.files;
        let into = files.is_directory(&target)?;
        if let [source] = &sources[..] {
            let file_as_directory = last.text.ends_with('/') && !files.is_directory(source)?;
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
        let check = |path: &Path| {
            if force {
                Ok(())
            } else {
                files.check_unprotected(path)
            }
        };
        let remove = |path: &Path| {
            if recursive {
                files.remove_tree(path, check)
            } else {
                check(path).and_then(|()| files.remove(path))
            }
        };
        if !force {
            return self.paths(words)?.iter().try_for_each(remove);
        }
        for word in words.rest() {
            let paths = self.expand(&word.text);
            if_found(paths.and_then(|paths| paths.iter().try_for_each(remove)))?;
        }
        Ok(())
    }

    pub(super) fn rmdir(&mut self, words: &mut Words) -> Result {
        for path in self.paths(words)? {
            self.machine.files.check_directory(&path)?;
            self.machine.files.remove(&path)?;
        }
        Ok(())
    }

    pub(super) fn touch(&mut self, words: &mut Words) -> Result {
        words.flag(&[])?;
        for word in words.required_rest()? {
            for path in self.expand_or_name(&word.text)? {
                self.machine.files.touch(&path)?;
            }
        }
        Ok(())
    }

    pub(super) fn chmod(&mut self, words: &mut Words) -> Result {
        let read_only = match words.required()? {
            "-w" | "a-w" | "u-w" => true,
            "+w" | "a+w" | "u+w" => false,
            word => return Err(words.unexpected(word)),
        };
        let (files, paths) = (&self.machine.files, self.paths(words)?);
        paths
            .iter()
            .try_for_each(|path| files.set_read_only(path, read_only))
    }

    pub(super) fn mkdir(&mut self, words: &mut Words) -> Result {
        let parents = words.flag(&["-p"])?;
        let files = &self.machine.files;
        for word in words.required_rest()? {
            match self.path(&word.text)? {
                path if parents => files.make_directories(&path)?,
                path => files.make_directory(&path)?,
            }
        }
        Ok(())
    }

    pub(super) fn write(&mut self, words: &mut Words) -> Result {
        let append = words.flag(&["-a"])?;
        let path = self.path(words.required()?)?;
        let text = self.text(words)?;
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
}
