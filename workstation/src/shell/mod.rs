//! The shell: reads lines, from the editor or a script, and runs them on a [`Machine`].

mod commands;
mod completion;
mod editor;
mod files;
mod listing;
mod loads;
mod meters;
mod patterns;
mod priority;
mod residency;
mod watch;
mod words;

use alloc::format;
use alloc::rc::Rc;
use alloc::string::ToString;
use alloc::vec::Vec;
use core::cell::Cell;
use core::fmt::Display;

use finufo_measure::{Clock, Nanos};

use self::editor::{CLEAR, Editor, Event};
use self::words::{Word, Words};
use crate::error::About;
use crate::files::Profile;
use crate::{Error, Host, Input, Machine, Path, Result};

/// The longest line, in bytes.
pub const MAX_LINE: usize = 65_536;
/// How deep `time`, `profile` and `sh` may run each other.
const MAX_NESTING: usize = 8;
/// The largest file that `sh` runs, in bytes.
const MAX_SCRIPT: u64 = 1 << 20;

/// The workstation's shell.
pub struct Shell<C: Clock> {
    machine: Machine<C>,
    host: Rc<dyn Host>,
    editor: Editor,
    directory: Path,
    last_profile: Option<Profile>,
    /// Whether the output so far stops in the middle of a line.
    mid_line: Rc<Cell<bool>>,
    nesting: usize,
    halted: bool,
}

impl<C: Clock + Clone + 'static> Shell<C> {
    /// A shell in the root directory of `machine`.
    pub fn new(machine: Machine<C>) -> Self {
        Self {
            host: machine.host.clone(),
            machine,
            editor: Editor::default(),
            directory: Path::ROOT,
            last_profile: None,
            mid_line: Rc::default(),
            nesting: 0,
            halted: false,
        }
    }

    /// Greets a user who will type, and shows the first prompt.
    pub fn greet(&mut self) {
        let cache = self.machine.describe_cache();
        self.say(format_args!(
            "finufo workstation; cache {cache}\n`help` lists the commands; `halt` or Ctrl-D ends."
        ));
        self.prompt();
    }

    /// Runs until `halt`, the end of the input or a script's failing line, and then writes
    /// everything to the disk.
    pub fn run(mut self) -> Result {
        let mut outcome = Ok(());
        while !self.halted && outcome.is_ok() {
            match self.machine.clock.stopped(|| self.host.input()) {
                Input::Keys { bytes, columns } => self.keys(&bytes, columns),
                Input::Line(line) => outcome = self.execute(&line),
                Input::Idle => self.pass(Nanos::SECOND),
                Input::End => self.end_of_keys(),
            }
        }
        let traced = if self.machine.is_tracing() {
            self.stop_trace()
        } else {
            Ok(())
        };
        let synced = self.machine.sync().about("not everything reached the disk");
        if let (Err(_), Err(error)) = (&outcome, &synced) {
            self.host.warn(&error.to_string());
        }
        outcome.and(synced).and(traced)
    }

    /// Runs one line.
    pub fn execute(&mut self, line: &str) -> Result {
        if line.len() > MAX_LINE {
            return Err(too_long());
        }
        let outcome = self.dispatch(&self.machine.clock.stopped(|| words::split(line))?);
        self.tend();
        outcome
    }

    fn dispatch(&mut self, words: &[Word]) -> Result {
        let Some((Word { text: name, .. }, rest)) = words.split_first() else {
            return Ok(());
        };
        let command = Self::command(name)?;
        if rest.first().is_some_and(|word| word.text == "--help") {
            self.describe(command);
            return Ok(());
        }
        let outcome = (command.run)(self, &mut Words::new(rest, command.usage));
        outcome.and(self.machine.settle()).about(name)
    }

    /// Runs the command that another command was given.
    fn nested(&mut self, words: &[Word]) -> Result {
        self.deeper(|shell| shell.dispatch(words))
    }

    fn deeper(&mut self, work: impl FnOnce(&mut Self) -> Result) -> Result {
        if self.nesting == MAX_NESTING {
            return Err(Error::usage(format_args!(
                "commands nest more than {MAX_NESTING} deep"
            )));
        }
        self.nesting += 1;
        let outcome = work(self);
        self.nesting -= 1;
        outcome
    }

    /// Gives the re-caching daemon a turn.
    fn tend(&mut self) {
        if let Err(error) = self.machine.tend_classes() {
            self.host.warn(&format!(
                "pins and priority directories are not all in force: {error}"
            ));
        }
    }

    /// Lets time pass, and wakes the daemon whenever a revoked file is due.
    fn pass(&mut self, time: Nanos) {
        let clock = self.machine.clock.clone();
        let end = clock.now() + time;
        while clock.now() < end {
            let (classes, now) = (&self.machine.classes, clock.now());
            let waits = classes.pins.iter().filter_map(|pin| classes.wait(pin, now));
            clock.advance(waits.fold(end - now, Nanos::min));
            self.tend();
        }
    }

    fn keys(&mut self, bytes: &[u8], columns: Option<u16>) {
        self.editor.set_columns(columns);
        let clock = self.machine.clock.clone();
        for &byte in bytes {
            let Some(event) = clock.stopped(|| self.editor.key(byte)) else {
                continue;
            };
            self.echo_keys();
            let outcome = match event {
                Event::Line(line) => self.execute(&line),
                Event::Complete => {
                    self.complete();
                    continue;
                }
                Event::TooLong => Err(too_long()),
                Event::End => return self.end_of_keys(),
            };
            self.finish_line();
            if let Err(error) = &outcome {
                self.say(error);
            }
            if self.halted {
                return;
            }
            self.prompt();
        }
        self.echo_keys();
    }

    /// Piped input may lack its last newline.
    fn end_of_keys(&mut self) {
        if !self.editor.is_empty() {
            self.keys(b"\r", None);
        }
        if self.editor.is_shown() && !self.halted {
            self.print(b"\n");
        }
        self.halted = true;
    }

    fn prompt(&mut self) {
        self.machine.clock.stopped(|| self.editor.prompt());
        self.echo_keys();
    }

    fn echo_keys(&mut self) {
        let echo = core::mem::take(&mut self.editor.echo);
        self.print(echo.as_bytes());
    }

    fn print(&self, bytes: &[u8]) {
        if let Some(&last) = bytes.last() {
            self.mid_line.set(last != b'\n');
            self.machine.clock.stopped(|| self.host.print(bytes));
        }
    }

    /// Ends a line that the output has left open.
    fn finish_line(&self) {
        if self.mid_line.get() {
            self.print(b"\n");
        }
    }

    fn say(&self, line: impl Display) {
        self.machine
            .clock
            .stopped(|| self.print(format!("{line}\n").as_bytes()));
    }

    fn sh(&mut self, words: &mut Words) -> Result {
        let path = self.path(words.required()?)?;
        words.end()?;
        if self.machine.files.size(&path)? > Some(MAX_SCRIPT) {
            return Err(Error::other("a script has at most 1 MiB").about(path));
        }
        let mut script = Vec::new();
        self.machine.files.read(&path, |bytes| {
            script.extend_from_slice(bytes);
            Ok(())
        })?;
        let script =
            str::from_utf8(&script).map_err(|_| Error::other("not UTF-8 text").about(&path))?;
        for (number, line) in (1..).zip(script.trim_start_matches('\u{feff}').lines()) {
            if !self.halted {
                self.machine.files.check_interrupt()?;
                self.deeper(|shell| shell.execute(line))
                    .about(format_args!("{path}:{number}"))?;
            }
        }
        Ok(())
    }

    fn echo(&mut self, words: &mut Words) -> Result {
        let text = self.text(words)?;
        self.say(text.strip_suffix('\n').unwrap_or_default());
        Ok(())
    }

    fn clear(&mut self, words: &mut Words) -> Result {
        words.end()?;
        self.print(CLEAR.as_bytes());
        self.mid_line.set(false);
        Ok(())
    }

    fn sleep(&mut self, words: &mut Words) -> Result {
        let time = words.seconds()?;
        words.end().map(|()| self.pass(time))
    }

    fn sync(&mut self, words: &mut Words) -> Result {
        words.end().and_then(|()| self.machine.sync())
    }

    fn history(&mut self, words: &mut Words) -> Result {
        words
            .end()
            .map(|()| self.editor.history().for_each(|line| self.say(line)))
    }

    fn halt(&mut self, words: &mut Words) -> Result {
        words.end().map(|()| self.halted = true)
    }
}

fn too_long() -> Error {
    Error::usage(format_args!("a line has at most {MAX_LINE} bytes"))
}
