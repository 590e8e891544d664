//! Holds the `office` generator to the 1987 paper's figures for a run with no cache.

use std::collections::HashSet;

use finufo::{Lba, Sectors};
use finufo_measure::{
    DiskModel, Layout, NoData, NullDisk, OFFICE_SEED, Op, Request, Rotating, SimulatedClock, Stack,
    Timed, office, replay,
};

const SEEDS: [u64; 4] = [OFFICE_SEED, 1, 2, 3];

fn layout() -> Layout {
    Layout::for_trace(Lba(0), Some(Layout::WORKSTATION_SWAP))
}

fn file_requests(seed: u64) -> Vec<Request> {
    office(seed)
        .into_iter()
        .filter(|request| !layout().is_swap(request.first))
        .collect()
}

fn is_metadata(lba: Lba) -> bool {
    [Layout::WORKSTATION_ROOT, Layout::WORKSTATION_USER]
        .iter()
        .any(|system| (system.start..system.start + Sectors(238)).contains(&lba))
}

#[track_caller]
fn assert_near(what: &str, ours: f64, paper: f64, tolerance: f64) {
    println!("{what}: {ours:.3}, and {paper} in the paper");
    assert!(
        (ours - paper).abs() <= tolerance,
        "{what} is {ours}, and {paper} in the paper"
    );
}

#[test]
fn a_seed_gives_one_session() {
    assert_eq!(office(5), office(5));
    assert_ne!(office(5), office(6));
}

#[test]
fn requests_have_the_papers_counts_and_sizes() {
    for seed in SEEDS {
        let (swap, files): (Vec<_>, Vec<_>) = office(seed)
            .into_iter()
            .partition(|request| layout().is_swap(request.first));
        assert_eq!((files.len(), swap.len()), (5290, 1291));
        assert!(files.iter().all(|request| request.sectors == Sectors(1)));
        assert!(swap.iter().all(|request| request.sectors == Sectors(32)));
        let writes = files
            .iter()
            .filter(|request| request.op == Op::Write)
            .count() as f64;
        assert_near("reads a write", (5290.0 - writes) / writes, 7.3, 0.05);
    }
}

#[test]
fn runs_have_the_papers_lengths() {
    for seed in SEEDS {
        let requests = file_requests(seed);
        let runs: Vec<_> = requests.chunk_by(|a, b| a.end() == b.first).collect();
        let mut shortest = 1;
        let counts =
            [1, 2, 3, 4, 5, 10, 17, 34, 68, 102, 169, 340, usize::MAX - 1].map(|longest| {
                let lengths = std::mem::replace(&mut shortest, longest + 1)..=longest;
                runs.iter()
                    .filter(|run| lengths.contains(&run.len()))
                    .count()
            });
        assert_eq!(counts, [1415, 335, 132, 41, 31, 45, 8, 9, 8, 2, 0, 3, 1]);
        let metadata = runs
            .iter()
            .filter(|run| run.len() == 1 && is_metadata(run[0].first));
        assert_near(
            "metadata among one-sector runs",
            metadata.count() as f64 / 1415.0,
            0.8,
            0.01,
        );
    }
}

#[test]
fn three_requests_in_ten_re_use_a_sector() {
    for seed in SEEDS {
        let distinct: HashSet<_> = file_requests(seed)
            .iter()
            .map(|request| request.first)
            .collect();
        assert_near("re-use", 1.0 - distinct.len() as f64 / 5290.0, 0.30, 0.04);
    }
}

#[test]
fn seeks_go_where_the_papers_did() {
    for seed in SEEDS {
        let requests = office(seed);
        let cylinder = |lba| Rotating::SMD.cylinder_of(lba);
        let targets: Vec<_> = requests
            .windows(2)
            .filter(|pair| cylinder(pair[0].end() - Sectors(1)) != cylinder(pair[1].first))
            .map(|pair| pair[1].first)
            .collect();
        let share = |of: &dyn Fn(Lba) -> bool| {
            targets.iter().filter(|&&lba| of(lba)).count() as f64 / targets.len() as f64
        };
        let user_data = |lba| Layout::WORKSTATION_USER.contains(&lba) && !is_metadata(lba);
        assert_near(
            "seeking",
            targets.len() as f64 / requests.len() as f64,
            0.40,
            0.04,
        );
        assert_near("to metadata", share(&is_metadata), 0.30, 0.04);
        assert_near("to swap", share(&|lba| layout().is_swap(lba)), 0.28, 0.04);
        assert_near("to user data", share(&user_data), 0.35, 0.04);
    }
}

#[test]
fn without_a_cache_it_takes_the_papers_time() {
    for seed in SEEDS {
        let clock = &SimulatedClock::default();
        let disk = Timed::new(NullDisk(layout().capacity), clock, DiskModel::SMD);
        let mut stack = Stack::new(disk, clock, (), layout());
        replay(&mut stack, office(seed), &mut NoData::default()).unwrap();
        let summary = stack.finish();
        assert_near("mean I/O time", summary.mean_io_ms(), 19.7, 0.6);
        assert_near("median I/O time", summary.median.millis(), 16.0, 1.0);
        assert_near("elapsed", summary.elapsed.seconds(), 357.0, 30.0);
    }
}
