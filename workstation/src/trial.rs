//! Times a job on real files under each way of choosing priority directories.

use alloc::string::{String, ToString};
use alloc::vec;
use alloc::vec::Vec;
use core::ops::Range;

use finufo_measure::{Clock, Nanos, Summary};
use serde::{Deserialize, Serialize};

use crate::files::Profile;
use crate::ranking::chosen;
use crate::{Machine, Path, Result, Rule};

/// One thing that the job does. Files are known by their place in [`Trial::files`].
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub enum Step {
    /// Reads a whole file.
    Read(usize),
    /// Makes or replaces a file, with this many bytes.
    Write(usize, usize),
    /// Leaves the disk alone.
    Compute(Nanos),
}

/// A job, and what runs beside it.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Trial {
    /// The paths that the steps use.
    pub files: Vec<String>,
    /// What the job does before it is timed. If there is any, it is what gets profiled.
    pub warm_up: Vec<Step>,
    /// What is timed.
    pub steps: Vec<Step>,
    /// The files that another process reads in a loop meanwhile.
    pub looped: Vec<String>,
    /// The longest read that either process makes.
    pub request_bytes: usize,
    /// The job is run once for each.
    pub choices: Vec<Choice>,
}

/// A way of choosing priority directories.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Choice {
    /// These, which may be none.
    Given(Vec<String>),
    /// By this rule, from a profile of the job alone.
    Ranked(Rule),
}

/// How one run of a job went.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Outcome {
    /// The priority directories.
    pub directories: Vec<String>,
    /// The timed steps, with the other process's requests among them.
    pub totals: Summary,
}

impl Trial {
    /// Runs the job under each of the choices.
    pub fn run<C: Clock + Clone + 'static>(
        &self,
        machine: &mut Machine<C>,
    ) -> Result<Vec<Outcome>> {
        let path = |text: &String| Path::ROOT.join(text);
        let (block, size) = machine.cache_shape();
        let mut run = Run {
            files: self.files.iter().map(path).collect(),
            buffer: vec![0; self.request_bytes],
            looped: Vec::new(),
            made: 0,
            machine,
        };
        run.machine.files.profile.replace(Some(Profile::new(block)));
        run.all(if self.warm_up.is_empty() {
            &self.steps
        } else {
            &self.warm_up
        })?;
        let files = &run.machine.files;
        let profile = files.profile.take().expect("it was started above");

        let choose = |choice: &Choice| match choice {
            Choice::Given(directories) => Ok(directories.iter().map(path).collect()),
            Choice::Ranked(rule) => profile.rank(files, *rule, size).map(chosen),
        };
        let choices = self
            .choices
            .iter()
            .map(choose)
            .collect::<Result<Vec<_>>>()?;
        for file in self.looped.iter().map(path) {
            let starts = (0..files.size(&file)?.unwrap_or(0)).step_by(self.request_bytes);
            run.looped
                .extend(starts.map(|at| (file.clone(), at..at + self.request_bytes as u64)));
        }
        choices
            .into_iter()
            .map(|directories| run.timed(self, directories))
            .collect()
    }
}

struct Run<'a, C: Clock> {
    machine: &'a mut Machine<C>,
    files: Vec<Path>,
    buffer: Vec<u8>,
    /// The requests of the other process, the looper. It has the disk while the job computes, and
    /// otherwise they take turns.
    looped: Vec<(Path, Range<u64>)>,
    made: usize,
}

impl<C: Clock + Clone + 'static> Run<'_, C> {
    fn timed(&mut self, trial: &Trial, directories: Vec<Path>) -> Result<Outcome> {
        let names = directories.iter().map(Path::to_string).collect();
        self.machine.set_cache(self.machine.settings.cache)?;
        self.machine.set_priority(directories)?;
        self.made = 0;
        self.all(&trial.warm_up)?;
        let start = self.machine.mark();
        self.all(&trial.steps)?;
        Ok(Outcome {
            directories: names,
            totals: self.machine.since(&start),
        })
    }

    fn all(&mut self, steps: &[Step]) -> Result {
        for &step in steps {
            let before = self.machine.disk_commands();
            let files = &self.machine.files;
            match step {
                Step::Read(file) => {
                    files.read_part(&self.files[file], 0..u64::MAX, &mut self.buffer, |_| Ok(()))?
                }
                Step::Write(file, bytes) => {
                    files.write(&self.files[file], |file| file.push(&vec![b'o'; bytes]))?
                }
                Step::Compute(time) => {
                    self.compute(time)?;
                    continue;
                }
            }
            for _ in before..self.machine.disk_commands() {
                self.let_looper_read()?;
            }
        }
        Ok(())
    }

    fn compute(&mut self, time: Nanos) -> Result {
        let clock = self.machine.clock.clone();
        let end = clock.now() + time;
        // A looper whose files all fit in the cache leaves the disk idle.
        while clock.now() < end && self.let_looper_read()? {}
        clock.advance(end - clock.now());
        Ok(())
    }

    /// Runs the looper until it has used the disk once. Returns whether it did.
    fn let_looper_read(&mut self) -> Result<bool> {
        let (files, before) = (&self.machine.files, self.machine.disk_commands());
        for _ in 0..self.looped.len() {
            let (file, bytes) = &self.looped[self.made % self.looped.len()];
            self.made += 1;
            files.read_part(file, bytes.clone(), &mut self.buffer, |_| Ok(()))?;
            if self.machine.disk_commands() > before {
                return Ok(true);
            }
        }
        Ok(false)
    }
}
