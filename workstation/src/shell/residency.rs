//! The commands of Nakano et al.'s resident files: `pin`, `unpin`, `pins` and `remote`.

use alloc::format;
use alloc::string::String;

use finufo_measure::{Clock, Nanos};

use super::{Shell, Words};
use crate::machine::{Pin, RemoteStatus, State};
use crate::{Error, Result};

impl<C: Clock + Clone + 'static> Shell<C> {
    pub(super) fn pin(&mut self, words: &mut Words) -> Result {
        let mut settings = false;
        while let Some(option) = words.option() {
            match option {
                "--cap" => self.machine.set_resident_cap(words.percent()?)?,
                "--delay" => self.machine.classes.delay = words.seconds()?,
                _ => return Err(words.unexpected(option)),
            }
            settings = true;
        }
        if settings && words.is_empty() {
            return Ok(());
        }
        for path in self.paths(words)? {
            self.machine.pin(&path)?;
            self.machine
                .classes
                .pins
                .iter()
                .filter(|pin| pin.path == path)
                .for_each(|pin| self.show_pin(pin));
        }
        Ok(())
    }

    pub(super) fn unpin(&mut self, words: &mut Words) -> Result {
        for path in self.paths(words)? {
            let classes = &mut self.machine.classes;
            let index = classes.pins.iter().position(|pin| pin.path == path);
            classes
                .pins
                .remove(index.ok_or_else(|| Error::other("not pinned").about(path))?);
            classes.reconsider();
        }
        Ok(())
    }

    pub(super) fn pins(&mut self, words: &mut Words) -> Result {
        words.end()?;
        let classes = &self.machine.classes;
        classes.pins.iter().for_each(|pin| self.show_pin(pin));
        let (count, cap, delay) = (
            classes.pins.len(),
            self.machine.settings.cache.resident_percent,
            classes.delay.seconds(),
        );
        self.say(format_args!(
            "{count} pinned; cap {cap}% of the cache; re-caching delay {delay} s"
        ));
        Ok(())
    }

    fn show_pin(&self, pin: &Pin) {
        let wait = self.machine.classes.wait(pin, self.machine.clock.now());
        let note = || match (wait.map(Nanos::seconds), &pin.obstacle, pin.state) {
            (Some(wait), ..) => format!("  (fetched again in {wait:.1} s)"),
            (_, Some(obstacle), _) => format!("  (not held: {obstacle})"),
            (.., State::NotDfs) => "  (a local file, kept resident all the same)".into(),
            _ => String::new(),
        };
        let note = self.machine.clock.stopped(note);
        self.say(format_args!("{:<14}  {}{note}", pin.state, pin.path));
    }

    pub(super) fn remote(&mut self, words: &mut Words) -> Result {
        let mut status = self.machine.remote_status()?;
        match words.optional() {
            None => {}
            Some(word @ ("online" | "offline")) => status.online = word == "online",
            Some(word @ ("allow" | "deny")) => status.readable = word == "allow",
            Some("write") => {
                let (path, text) = (self.path(words.required()?)?, self.text(words)?);
                return self.machine.as_other_writer(&path, |files, path| {
                    files.write(path, |file| file.push(text.as_bytes()))
                });
            }
            Some("rm") => {
                let path = self.path(words.required()?)?;
                words.end()?;
                return self.machine.as_other_writer(&path, |files, path| {
                    files
                        .check_unprotected(path)
                        .and_then(|()| files.remove(path))
                });
            }
            Some(word) => return Err(words.unexpected(word)),
        }
        words.end()?;
        self.machine.set_remote_status(status)?;
        let RemoteStatus { online, readable } = status;
        let online = if online { "online" } else { "offline" };
        let permission = if readable { "with" } else { "without" };
        self.say(format_args!(
            "/remote is {online}, mounted {permission} read permission"
        ));
        Ok(())
    }
}
