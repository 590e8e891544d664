//! An analysis as five tables, for the terminal and for the report.

use std::cmp::Reverse;
use std::fmt::{self, Display};

use finufo::Sectors;
use finufo_measure::{DiskModel, Size};
use indicatif::BinaryBytes;

use super::{Analysis, Mix, Times, share};
use crate::figures::{Timing, millis};
use crate::table::{Table, count, footnotes, percent, printable};

/// How many of the commonest seek targets are listed.
const TOP_TARGETS: usize = 3;

fn bytes(sectors: Sectors) -> String {
    BinaryBytes(Size(sectors).bytes()).to_string()
}

/// A row that gives `part` and its share of `whole`.
fn portion(name: &str, part: u64, whole: u64) -> [String; 3] {
    [name.into(), count(part), percent(share(part, whole))]
}

impl Mix {
    fn cells(&self) -> [(&str, String); 6] {
        let ratio = match self.ratio() {
            None => "no writes".into(),
            Some(ratio) if ratio < 1.0 => format!("{ratio:.2} : 1"),
            Some(ratio) => format!("{ratio:.1} : 1"),
        };
        [
            ("requests", count(self.requests())),
            ("reads", count(self.reads)),
            ("writes", count(self.writes)),
            ("reads : writes", ratio),
            ("data read", bytes(self.read)),
            ("data written", bytes(self.written)),
        ]
    }
}

impl Analysis {
    /// The five analyses, in the paper's order.
    pub(crate) fn tables(&self) -> [Table; 5] {
        [
            self.mix_table(),
            self.run_table(),
            self.seek_table(),
            self.reuse_table(),
            self.time_table(),
        ]
    }

    /// The sentences that say what the figures rest on.
    pub(crate) fn notes(&self) -> Vec<String> {
        let seeks = &self.seeks;
        let mut notes = vec![
            Timing::Simulated(self.disk).to_string(),
            format!(
                "Seeks are over {} cylinders of {} sectors{}.",
                count(seeks.cylinders),
                count(seeks.geometry.cylinder_size().0),
                match self.disk.model {
                    DiskModel::Rotating(_) => "",
                    _ => ", as on smd: this disk has no arm",
                }
            ),
        ];
        if self.swap.requests() > 0 {
            notes.push("Swap moves the arm, so it counts among the seeks. Runs, re-use and I/O time leave it out.".into());
        }
        if self.summary.flushes > 0 {
            notes.push(format!(
                "Flushes are left out of these figures; the trace has {}.",
                count(self.summary.flushes)
            ));
        }
        notes.extend(self.fit.map(|fit| {
            let error = percent(fit.error);
            format!("These flags fit the recorded times, with a median error of {error}: {fit}")
        }));
        notes
    }

    fn mix_table(&self) -> Table {
        let mut table = Table::titled("1. Reads and writes", [""]);
        if self.swap.requests() == 0 {
            table.column("all", self.mix.cells());
        } else {
            table.column("not swap", self.mix.cells());
            table.column("swap", self.swap.cells());
        }
        table
    }

    fn run_table(&self) -> Table {
        let header = ["length in sectors", "runs", "share of requests"];
        let mut table = Table::titled("2. Sequential runs", header);
        for class in self.runs.classes.iter().filter(|class| class.runs > 0) {
            let shortest = count(class.shortest.0);
            let lengths = match class.longest {
                Some(longest) if longest == class.shortest => shortest,
                Some(longest) => format!("{shortest}-{}", count(longest.0)),
                None => format!("{shortest} or more"),
            };
            let requests = share(class.requests, self.mix.requests());
            table.row([lengths, count(class.runs), percent(requests)]);
        }
        table
    }

    fn seek_table(&self) -> Table {
        let mut table = Table::titled("3. Seeks", ["", "", "share"]);
        let (seeks, all) = (&self.seeks, self.seeks.count());
        let requests = self.mix.requests() + self.swap.requests();
        table.row(portion("requests that seek", all, requests));
        if self.swap.requests() > 0 {
            table.row(portion("  to swap", seeks.swap_targets.total(), all));
        }
        let width = seeks.targets.width;
        let mut targets: Vec<_> = seeks.targets.counts.iter().zip(0..).collect();
        targets.retain(|&(&visits, _)| visits > 0);
        targets.sort_by_key(|&(&visits, _)| Reverse(visits));
        for &(&visits, bin) in targets.iter().take(TOP_TARGETS) {
            let (first, end) = (bin * width, seeks.cylinders.min((bin + 1) * width));
            let name = format!("  to cylinders {}-{}", count(first), count(end - 1));
            table.row(portion(&name, visits, all));
        }
        let mean = seeks.mean_distance().round() as u64;
        table.row(["mean distance in cylinders", &count(mean), ""]);
        table.row(["longest distance", &count(seeks.longest), ""]);
        table
    }

    fn reuse_table(&self) -> Table {
        let mut table = Table::titled("4. Re-use", ["", "", "share"]);
        let (reuse, mix) = (&self.reuse, &self.mix);
        let (partly, wholly, requests) = (reuse.requests, reuse.whole_reads, mix.requests());
        table.row(portion("requests that re-use a sector", partly, requests));
        table.row(portion(
            "reads that ask for no new sector",
            wholly,
            mix.reads,
        ));
        table.row(["distinct sectors", &count(reuse.footprint.0), ""]);
        table.row(["  their size", &bytes(reuse.footprint), ""]);
        table
    }

    fn time_table(&self) -> Table {
        let mut table = Table::titled("5. I/O time with no cache", [""]);
        let cells = |times: Times| times.map(|(name, time)| (name, millis(time)));
        let (modelled, recorded) = self.times();
        table.column("modelled", cells(modelled));
        if let Some(recorded) = recorded {
            table.column("recorded", cells(recorded));
        }
        table
    }
}

impl Display for Analysis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", printable(&self.workload))?;
        for table in self.tables() {
            write!(f, "\n{table}")?;
        }
        write!(f, "\n{}", footnotes(&self.notes()))
    }
}
