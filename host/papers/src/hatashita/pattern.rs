//! The paper's section 3: what its trace looked like with no cache, beside both of ours.

use anyhow::Result;
use finufo::{Lba, Sectors};
use finufo_measure::{Layout, OFFICE_SEED, Request, Rotating, unix};
use finufo_trace::Trace;

use crate::Unit;
use finufo_analysis::analysis::Analysis;
use finufo_analysis::options::Disk;
use finufo_analysis::table::{Table, count, percent};

/// The paper's table 2: the longest run in each class, its runs, and their share of the requests.
const RUNS: [(u64, u64, f64); 12] = [
    (1, 1415, 26.7),
    (2, 335, 12.7),
    (3, 132, 7.5),
    (4, 41, 3.1),
    (5, 31, 2.9),
    (10, 45, 6.6),
    (17, 8, 2.0),
    (34, 9, 4.1),
    (68, 8, 7.8),
    (102, 2, 3.5),
    (340, 3, 15.5),
    (u64::MAX, 1, 7.6),
];

/// The paper's figures, in the order of [`figures`].
const FIGURES: [(&str, &str); 9] = [
    ("file-system requests", "5,290"),
    ("swap requests", "1,291"),
    ("reads for each write", "7.3"),
    ("requests that re-use a sector", "30%"),
    ("one-sector runs that are i-nodes or directories", "80%"),
    ("requests that seek", "40%"),
    ("  to i-nodes and directories", "30%"),
    ("  to swap", "28%"),
    ("  to user data", "35%"),
];

pub fn tables(office: &Trace, unix: &Trace) -> Result<[Table; 2]> {
    let analyses = [
        Analysis::of(office, Disk::SMD)?,
        Analysis::of(unix, Disk::SMD)?,
    ];
    let metadata = unix::session(OFFICE_SEED).metadata;
    let office = figures(office, &analyses[0], in_first_cylinder);
    let unix = figures(unix, &analyses[1], |lba| metadata.contains(&lba));

    let mut table = Table::titled(
        "The workload with no cache, which ours are fitted to",
        ["", "paper", "office", "unix"],
    );
    for (((name, paper), office), unix) in FIGURES.into_iter().zip(office).zip(unix) {
        table.named_row(name, [paper.into(), office, unix]);
    }
    Ok([table, run_lengths(&analyses)])
}

/// `office` keeps i-nodes and directories in the first cylinder of each file system.
fn in_first_cylinder(lba: Lba) -> bool {
    [Layout::WORKSTATION_ROOT, Layout::WORKSTATION_USER]
        .map(|system| Rotating::SMD.cylinder_of(system.start))
        .contains(&Rotating::SMD.cylinder_of(lba))
}

fn figures(trace: &Trace, analysis: &Analysis, is_metadata: impl Fn(Lba) -> bool) -> [String; 9] {
    let (mix, seeks) = (&analysis.mix, &analysis.seeks);
    let (layout, mut requests): (_, Vec<Request>) = (trace.layout(), trace.requests().collect());
    let cylinder = |lba| Rotating::SMD.cylinder_of(lba);
    let seeks_to = |wanted: &dyn Fn(Lba) -> bool| {
        let moves = requests.array_windows().filter(|[from, to]| {
            cylinder(from.end() - Sectors(1)) != cylinder(to.first) && wanted(to.first)
        });
        percent(seeks.share(moves.count() as u64))
    };
    let to_metadata = seeks_to(&is_metadata);
    let to_data = seeks_to(&|lba| Layout::WORKSTATION_USER.contains(&lba) && !is_metadata(lba));

    requests.retain(|request| !layout.is_swap(request.first));
    let runs = requests.chunk_by(|from, to| from.end() == to.first);
    let singles: Vec<_> = runs.filter(|run| run.len() == 1).collect();
    let metadata = singles.iter().filter(|run| is_metadata(run[0].first));
    [
        count(mix.requests()),
        count(analysis.swap.requests()),
        Unit::Ratio.show(mix.reads as f64 / mix.writes as f64),
        percent(analysis.reuse.requests as f64 / mix.requests() as f64),
        percent(metadata.count() as f64 / singles.len() as f64),
        percent(seeks.share_of_requests()),
        to_metadata,
        percent(seeks.share(seeks.swap_targets.total())),
        to_data,
    ]
}

fn run_lengths(analyses: &[Analysis; 2]) -> Table {
    let header = [
        "sectors",
        "runs: paper",
        "office",
        "unix",
        "requests: paper",
        "office",
        "unix",
    ];
    let (mut table, mut next) = (Table::titled("Its sequential runs", header), 1);
    for (longest, paper_runs, paper_share) in RUNS {
        let shortest = std::mem::replace(&mut next, longest.saturating_add(1));
        let (mut runs, mut shares) = (
            vec![count(paper_runs)],
            vec![Unit::Percent.show(paper_share)],
        );
        for analysis in analyses {
            let classes = analysis.runs.classes.iter();
            let classes = classes.filter(|class| (shortest..=longest).contains(&class.shortest.0));
            let requests: u64 = classes.clone().map(|class| class.requests).sum();
            runs.push(count(classes.map(|class| class.runs).sum()));
            shares.push(percent(requests as f64 / analysis.mix.requests() as f64));
        }
        let lengths = match longest {
            u64::MAX => format!("{shortest} or more"),
            _ if shortest == longest => shortest.to_string(),
            _ => format!("{shortest}-{longest}"),
        };
        table.named_row(lengths, [runs, shares].concat());
    }
    table
}
