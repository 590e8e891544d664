//! An analysis as five tables, for the terminal and for the report.

use std::cmp::Reverse;
use std::fmt::{self, Display};

use finufo::Sectors;
use finufo_measure::{DiskModel, Size};
use indicatif::BinaryBytes;

use super::{Analysis, Mix, RunClass, share};
use crate::figures::{Timing, millis};
use crate::table::{Table, count, percent, printable};

/// How many of the commonest seek targets are listed.
const TOP_TARGETS: usize = 3;

/// A table whose first column names its rows.
pub(crate) struct Section {
    pub title: &'static str,
    pub header: Vec<&'static str>,
    pub rows: Vec<Vec<String>>,
}

fn bytes(sectors: Sectors) -> String {
    BinaryBytes(Size(sectors).bytes()).to_string()
}

/// A row that gives `part` and its share of `whole`.
fn portion(name: impl Display, part: u64, whole: u64) -> Vec<String> {
    vec![name.to_string(), count(part), percent(share(part, whole))]
}

/// A row with no share.
fn figure(name: &str, value: String) -> Vec<String> {
    vec![name.to_owned(), value, String::new()]
}

impl Analysis {
    /// The five analyses, in the paper's order.
    pub(crate) fn sections(&self) -> [Section; 5] {
        [
            self.mix_section(),
            self.run_section(),
            self.seek_section(),
            self.reuse_section(),
            self.time_section(),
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
                count(seeks.cylinder_size().0),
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

    fn mix_section(&self) -> Section {
        let mut mixes = vec![("not swap", &self.mix), ("swap", &self.swap)];
        if self.swap.requests() == 0 {
            mixes = vec![("all", &self.mix)];
        }
        let row = |name: &str, cell: fn(&Mix) -> String| {
            let cells = mixes.iter().map(|(_, mix)| cell(mix));
            [name.to_owned()].into_iter().chain(cells).collect()
        };
        Section {
            title: "1. Reads and writes",
            header: [""]
                .into_iter()
                .chain(mixes.iter().map(|mix| mix.0))
                .collect(),
            rows: vec![
                row("requests", |mix| count(mix.requests())),
                row("reads", |mix| count(mix.reads)),
                row("writes", |mix| count(mix.writes)),
                row("reads : writes", |mix| match mix.ratio() {
                    None => "no writes".into(),
                    Some(ratio) if ratio < 1.0 => format!("{ratio:.2} : 1"),
                    Some(ratio) => format!("{ratio:.1} : 1"),
                }),
                row("data read", |mix| bytes(mix.read)),
                row("data written", |mix| bytes(mix.written)),
            ],
        }
    }

    fn run_section(&self) -> Section {
        let row = |class: &RunClass| {
            let shortest = count(class.shortest.0);
            let lengths = match class.longest {
                Some(longest) if longest == class.shortest => shortest,
                Some(longest) => format!("{shortest}-{}", count(longest.0)),
                None => format!("{shortest} or more"),
            };
            let requests = share(class.requests, self.mix.requests());
            vec![lengths, count(class.runs), percent(requests)]
        };
        let classes = self.runs.classes.iter().filter(|class| class.runs > 0);
        Section {
            title: "2. Sequential runs",
            header: vec!["length in sectors", "runs", "share of requests"],
            rows: classes.map(row).collect(),
        }
    }

    fn seek_section(&self) -> Section {
        let seeks = &self.seeks;
        let requests = self.mix.requests() + self.swap.requests();
        let mut rows = vec![portion("requests that seek", seeks.count(), requests)];
        if self.swap.requests() > 0 {
            rows.push(portion(
                "  to swap",
                seeks.swap_targets.total(),
                seeks.count(),
            ));
        }
        let width = seeks.targets.width;
        let mut targets: Vec<_> = seeks.targets.counts.iter().zip(0..).collect();
        targets.retain(|&(&visits, _)| visits > 0);
        targets.sort_by_key(|&(&visits, _)| Reverse(visits));
        for &(&visits, bin) in targets.iter().take(TOP_TARGETS) {
            let (first, end) = (bin * width, seeks.cylinders.min((bin + 1) * width));
            let name = format!("  to cylinders {}-{}", count(first), count(end - 1));
            rows.push(portion(name, visits, seeks.count()));
        }
        let mean = seeks.mean_distance().round() as u64;
        rows.push(figure("mean distance in cylinders", count(mean)));
        rows.push(figure("longest distance", count(seeks.longest)));
        Section {
            title: "3. Seeks",
            header: vec!["", "", "share"],
            rows,
        }
    }

    fn reuse_section(&self) -> Section {
        let (reuse, mix) = (&self.reuse, &self.mix);
        Section {
            title: "4. Re-use",
            header: vec!["", "", "share"],
            rows: vec![
                portion(
                    "requests that re-use a sector",
                    reuse.requests,
                    mix.requests(),
                ),
                portion(
                    "reads that ask for no new sector",
                    reuse.whole_reads,
                    mix.reads,
                ),
                figure("distinct sectors", count(reuse.footprint.0)),
                figure("  their size", bytes(reuse.footprint)),
            ],
        }
    }

    fn time_section(&self) -> Section {
        let (modelled, recorded) = self.times();
        let mut header = vec!["", "modelled"];
        let row = |(name, time): (&str, f64)| vec![name.to_owned(), millis(time)];
        let mut rows = Vec::from(modelled.figures().map(row));
        if let Some(recorded) = recorded {
            header.push("recorded");
            for (row, (_, time)) in rows.iter_mut().zip(recorded.figures()) {
                row.push(millis(time));
            }
        }
        Section {
            title: "5. I/O time with no cache",
            header,
            rows,
        }
    }
}

impl Display for Analysis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", printable(&self.workload))?;
        for section in self.sections() {
            let mut table = Table::new(1, section.header);
            section.rows.into_iter().for_each(|row| table.row(row));
            write!(f, "\n{}\n{table}", section.title)?;
        }
        writeln!(f)?;
        self.notes()
            .iter()
            .try_for_each(|note| writeln!(f, "  {note}"))
    }
}
