//! Matsubara et al.: can a formula choose priority directories as well as an expert?

mod loads;

use anyhow::Result;
use finufo_link::{Cpu, Job};
use finufo_workstation::messages::Task;
use finufo_workstation::trial::{Choice, Outcome};
use finufo_workstation::{Formula, Rule};
use rayon::prelude::*;

use self::loads::{COMPILE_TIME, COMPILES, Load, NAME_CACHE, REQUEST_TIME, REQUESTS};
use super::{Findings, Unit};
use finufo_analysis::report::{Axis, Plot};
use finufo_analysis::table::{Table, count};
use finufo_qemu::new_disk::temporary;
use finufo_qemu::{Drive, Machine};

/// The class of the paper's 2.8 GHz Celeron.
const CPU: Cpu = Cpu::Mips(2_000.0);

/// Formula 7 with a smaller N than the paper's, which leaves the normal pool room.
const HALF: Rule = Rule {
    percent: 50,
    ..Rule::new(Formula::FileAll)
};
const NAMES: [&str; 7] = [
    "LRU",
    "manual",
    "formula 1",
    "formula 2",
    "formula 5",
    "formula 7",
    "7, N = 50%",
];

/// The runs of one load, as in [`NAMES`].
struct Runs(Vec<Outcome>);

impl Runs {
    fn of(load: Load) -> Result<Self> {
        let mut trial = load.trial;
        let rules = Formula::ALL.map(Rule::new).into_iter().chain([HALF]);
        trial
            .choices
            .extend([Vec::new(), load.manual].map(Choice::Given));
        trial.choices.extend(rules.map(Choice::Ranked));
        let machine = Machine::default()
            .cpu(CPU)
            .drive(Drive::temporary(temporary(load.tree)?));
        let mut guest = machine.boot(&Job::Workstation)?;
        guest.send(&Task::Trial(load.settings, trial))?;
        let outcomes = guest.receive()?;
        guest.finish().map(|()| Self(outcomes))
    }

    fn lru(&self) -> &Outcome {
        &self.0[0]
    }

    fn expert(&self) -> &Outcome {
        &self.0[1]
    }

    /// The formulas' fastest run and their slowest, at the paper's N.
    fn extremes(&self) -> [&Outcome; 2] {
        let mut formulas: Vec<_> = self.0[2..][..Formula::ALL.len()].iter().collect();
        formulas.sort_by_key(|run| run.totals.elapsed);
        [formulas[0], formulas[formulas.len() - 1]]
    }

    fn savings(&self) -> impl Iterator<Item = f64> {
        self.0[1..].iter().map(|run| saved(run, self.lru()))
    }

    fn table(&self, title: &str, time: impl Fn(&Outcome) -> String) -> Table {
        let mut table = Table::titled(
            title,
            ["choice", "directories", "disk commands", "time", "saved"],
        );
        for (name, run) in NAMES.iter().zip(&self.0) {
            let directories = count(run.directories.len() as u64);
            let commands = count(run.totals.disk_commands);
            let saved = Unit::Percent.show(saved(run, self.lru()));
            table.named_row(name, [directories, commands, time(run), saved]);
        }
        table
    }
}

/// How much less time `run` took than `other`, in percent.
fn saved(run: &Outcome, other: &Outcome) -> f64 {
    100.0 * (1.0 - run.totals.elapsed.seconds() / other.totals.elapsed.seconds())
}

pub(super) fn run() -> Result<Findings> {
    let loads = [loads::build, loads::web, loads::web_with_name_cache];
    let runs = loads.par_iter().map(|load| Runs::of(load()));
    let runs = runs.collect::<Result<Vec<_>>>()?;
    let (build, servers) = (
        &runs[0],
        [("web", &runs[1]), ("web with a name cache", &runs[2])],
    );

    let mut findings = Findings::default();
    let mut claim = |load, claim: &str, paper, ours| {
        findings.claim(format!("{load}: time {claim}"), Unit::Percent, paper, ours);
    };
    let ([best, worst], lru, expert) = (build.extremes(), build.lru(), build.expert());
    let [by_best, by_worst, by_expert] = ["best formula", "worst formula", "manual choice"]
        .map(|choice| format!("saved over LRU by the {choice}"));
    claim("build", &by_best, 22.0, saved(best, lru));
    claim("build", &by_expert, 19.6, saved(expert, lru));
    let lost = "lost to the manual choice by the worst formula";
    claim("build", lost, 3.3, -saved(worst, expert));
    for (name, web) in servers {
        let [best, worst] = web.extremes();
        claim(name, &by_best, 2.1, saved(best, web.lru()));
        claim(name, &by_worst, 1.0, saved(worst, web.lru()));
        claim(name, &by_expert, 2.3, saved(web.expert(), web.lru()));
    }

    let response =
        |run: &Outcome| format!("{:.2} ms", run.totals.elapsed.millis() / REQUESTS as f64);
    findings.tables.extend([
        build.table(
            "A build beside a looping reader, whose disk commands count too",
            |run| format!("{:.1} s", run.totals.elapsed.seconds()),
        ),
        runs[1].table("A web server: mean response time", response),
        runs[2].table("The same with a name cache", response),
    ]);
    let choices = Axis::names("Choice of priority directories", &NAMES[1..]);
    let plot = Plot::new("Time saved over LRU", choices, Axis::linear("Percent"));
    findings.plot(
        plot.bars("build", build.savings())
            .bars("web server", runs[1].savings())
            .bars("with a name cache", runs[2].savings()),
        "Protection pays most where another process keeps sweeping the cache.",
    );
    findings.note("Both loads are generated, and run on real FAT trees in the firmware. Disk time is modelled.");
    findings.note(format_args!(
        "Assumed: each of {COMPILES} compiles computes for {} ms, and a web request takes {} ms besides its I/O.",
        COMPILE_TIME.millis(),
        REQUEST_TIME.millis()
    ));
    findings.note(format_args!(
        "The name cache holds {NAME_CACHE} names: FreeBSD's rule for the paper's memory, at our scale."
    ));
    Ok(findings)
}
