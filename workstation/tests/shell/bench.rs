//! A workstation to type at.

use std::cell::RefCell;
use std::ops::Range;
use std::rc::Rc;

use finufo::Lba;
use finufo_measure::{Request, SimulatedClock};
use finufo_workstation::image::{Plan, Tree, samples};
use finufo_workstation::{Host, Input, Machine, Result, Settings, SharedDisk, Shell};

/// A host that keeps all that it is sent.
#[derive(Default)]
pub struct Transcript {
    output: RefCell<Vec<u8>>,
    pub warnings: RefCell<String>,
    pub trace: RefCell<Vec<Request>>,
}

impl Host for Transcript {
    fn input(&self) -> Input {
        Input::End
    }

    fn print(&self, bytes: &[u8]) {
        self.output.borrow_mut().extend(bytes);
    }

    fn warn(&self, line: &str) {
        self.warnings.borrow_mut().push_str(line);
    }

    fn interrupted(&self) -> bool {
        false
    }

    fn start_trace(&self, _: Option<&str>, _: Option<Range<Lba>>) -> Result<String, String> {
        self.trace.take();
        Ok("memory".into())
    }

    fn record(&self, requests: &[Request]) {
        self.trace.borrow_mut().extend(requests);
    }

    fn stop_trace(&self) -> Result<(), String> {
        Ok(())
    }
}

pub fn disk(tree: Tree) -> SharedDisk {
    Plan::new(tree, None).unwrap().in_memory().unwrap()
}

/// A machine on `local` and the sample remote disk.
pub fn boot(
    local: SharedDisk,
    settings: Settings,
) -> Result<(Machine<&'static SimulatedClock>, Rc<Transcript>)> {
    boot_with(local, Some(disk(samples::remote())), settings)
}

fn boot_with(
    local: SharedDisk,
    remote: Option<SharedDisk>,
    settings: Settings,
) -> Result<(Machine<&'static SimulatedClock>, Rc<Transcript>)> {
    let (host, clock) = (Rc::new(Transcript::default()), &*Box::leak(Box::default()));
    Ok((
        Machine::boot(local, remote, clock, host.clone(), settings)?,
        host,
    ))
}

pub struct Bench {
    shell: Shell<&'static SimulatedClock>,
    pub host: Rc<Transcript>,
}

impl Bench {
    /// The sample disks, and the classic cache.
    pub fn new() -> Self {
        Self::on(disk(samples::workstation())).unwrap()
    }

    pub fn on(local: SharedDisk) -> Result<Self> {
        Self::with(local, Settings::default())
    }

    pub fn with(local: SharedDisk, settings: Settings) -> Result<Self> {
        boot(local, settings).map(Self::at)
    }

    pub fn with_remote(remote: SharedDisk) -> Self {
        Self::at(boot_with(disk(Tree::default()), Some(remote), Settings::default()).unwrap())
    }

    /// With no remote disk, which takes long to make.
    pub fn alone(local: SharedDisk, settings: Settings) -> Self {
        Self::at(boot_with(local, None, settings).unwrap())
    }

    fn at((machine, host): (Machine<&'static SimulatedClock>, Rc<Transcript>)) -> Self {
        Self {
            shell: Shell::new(machine),
            host,
        }
    }

    /// The output of a line, or its error.
    pub fn attempt(&mut self, line: &str) -> Result<String, String> {
        let outcome = self.shell.execute(line);
        let output = String::from_utf8_lossy(&self.host.output.take()).into_owned();
        outcome.map(|()| output).map_err(|error| error.to_string())
    }

    /// The output of lines that must all succeed.
    #[track_caller]
    pub fn run(&mut self, lines: &str) -> String {
        let mut output = String::new();
        for line in lines.lines() {
            output += &self.attempt(line).expect(line);
        }
        output
    }

    #[track_caller]
    pub fn refuses(&mut self, line: &str, cause: &str) {
        let error = self.attempt(line).expect_err(line);
        assert!(
            error.contains(cause) && !error.contains('\n'),
            "{line}: {error}"
        );
    }

    /// How many disk commands a line takes.
    #[track_caller]
    pub fn disk_commands(&mut self, line: &str) -> u64 {
        let output = self.run(&format!("time {line}"));
        let (before, _) = output.split_once(" disk commands").unwrap();
        before.rsplit(' ').next().unwrap().parse().unwrap()
    }

    pub fn halt(self) {
        self.shell.run().unwrap();
    }
}
