//! Yoshida et al.: an LRU cache starves the cache below it, and one that holds regions does not.

mod readings;
mod rig;

use anyhow::Result;
use fastrand::Rng;
use finufo_measure::DiskModel;
use finufo_trace::Trace;
use itertools::{Itertools, chain};
use rayon::prelude::*;

use super::{Findings, Unit};
use finufo_analysis::report::{Axis, Plot};
use finufo_analysis::table::{Table, count};
use finufo_qemu::{Machine, replay};
use readings::{Below, Reading};
use rig::{COPY, FILE_MB, HOT_PERCENT, Scale, Score, Upper, reads, simulate};

/// The paper does not give it. This holds all that the upper cache cannot, and little more.
const LOWER_MB: u64 = 1_536;
/// The most that it can have been: the host's memory less the guest's.
const MOST_LOWER_MB: u64 = 3_072;
const LOWER_SIZES_MB: [u64; 7] = [512, 1_024, 1_280, 1_536, 2_048, 2_560, 3_072];

const HYSTERESES: [u32; 7] = [0, 4, 8, 10, 12, 16, 32];
/// Chosen from [`HYSTERESES`] with the results in view.
const STEADY: Upper = Upper::Lfu(12);
const UPPERS: [Upper; 4] = [Upper::Lru, Upper::Fixed, Upper::Lfu(0), STEADY];

const SEED: u64 = 1;
const WARM_UP: usize = 20_000;
const MEASURED: usize = 100_000;
/// Fewer for the readings, some of which fetch a whole region on nearly every miss.
const MEASURED_IN_READINGS: usize = 20_000;

const SPOT_MB: u64 = 512;
/// The reads for which the hot spot stays in one place, and the windows that they are scored in.
const STAY: usize = 8_000;
const WINDOW: usize = 250;

pub(super) fn run() -> Result<Findings> {
    let (load, mut findings) = (Load::new(), Findings::default());
    for (upper, paper, whose) in [
        (Upper::Lru, 0.0, "as in the paper"),
        (Upper::Lfu(0), 92.0, "as in the paper"),
        (STEADY, 92.0, "our addition"),
    ] {
        let ours = load.uniform(upper, LOWER_MB)?.lower_percent();
        let claim = format!("lower cache's hit ratio under {} ({whose})", upper.name());
        findings.claim(claim, Unit::Percent, paper, ours);
    }
    readings(&load, &mut findings)?;
    lower_sizes(&load, &mut findings)?;
    hot_spot(&load, &mut findings)?;
    findings.tables.push(in_firmware(&load.warm_up)?);
    findings.note(format_args!(
        "The paper does not give the lower cache's size. Ours is {LOWER_MB} MB unless a table says otherwise."
    ));
    findings.note("At the paper's settings, chance alone makes LFU exchange regions before they have filled. The hysteresis was chosen with these results in view.");
    findings.note(format_args!(
        "Simulated at full scale, after {WARM_UP} reads to warm up. Throughput is modelled: the hdd disk, and {} ms a megabyte in each cache that a read reaches.",
        COPY.millis()
    ));
    Ok(findings)
}

/// The reads, which every setting is given alike.
struct Load {
    warm_up: Vec<u64>,
    uniform: Vec<u64>,
    /// The hot spot visits every part of the file, so no cache can hold all its places.
    moving: Vec<u64>,
}

impl Load {
    fn new() -> Self {
        let rng = &mut Rng::with_seed(SEED);
        let places = (0..FILE_MB).step_by(SPOT_MB as usize);
        Self {
            warm_up: reads(rng, WARM_UP, None),
            uniform: reads(rng, MEASURED, None),
            moving: places
                .flat_map(|first| reads(rng, STAY, Some(first..first + SPOT_MB)))
                .collect(),
        }
    }

    fn uniform(&self, upper: Upper, lower_mb: u64) -> Result<Score> {
        Ok(simulate(upper, lower_mb, [&self.warm_up[..], &self.uniform])?[1])
    }

    /// A score for each window.
    fn moving(&self, upper: Upper) -> Result<Vec<Score>> {
        let phases = chain([&self.warm_up[..]], self.moving.chunks(WINDOW));
        Ok(simulate(upper, LOWER_MB, phases)?.split_off(1))
    }
}

/// The upper cache's hit ratio in the second half of the hot spot's worst stay.
fn settled_percent(windows: &[Score]) -> f64 {
    let stays = windows.chunks(STAY / WINDOW);
    let settled = stays.map(|stay| Score::sum(&stay[stay.len() / 2..]).upper_percent());
    settled.fold(f64::INFINITY, f64::min)
}

fn percent_axis() -> Axis {
    Axis::linear("Hit ratio (%)").up_to(100.0)
}

fn readings(load: &Load, findings: &mut Findings) -> Result<()> {
    const SIZES_MB: [u64; 2] = [LOWER_MB, MOST_LOWER_MB];
    let header = SIZES_MB.map(|size| [format!("hits, {size} MB"), "disk".into()]);
    let mut table = Table::titled(
        "LFU in each reading of the paper: the lower cache's hit ratio by its size, and MB from the disk for each MB read",
        chain([Reading::COLUMNS.into()], header.concat()),
    );
    let cells = |below: &Below| {
        let hits = Unit::Percent.show(below.hit_percent);
        [hits, format!("{:.2}", below.disk_reads)]
    };
    let lru = |lower_mb| {
        load.uniform(Upper::Lru, lower_mb).map(|score| Below {
            hit_percent: score.lower_percent(),
            disk_reads: score.disk_reads(),
        })
    };
    let lru = [lru(LOWER_MB)?, lru(MOST_LOWER_MB)?];
    table.named_row("LRU, to compare", lru.iter().flat_map(cells));

    let (all, measured) = (Reading::all(), &load.uniform[..MEASURED_IN_READINGS]);
    let results = all.par_iter().map(|reading| {
        let [small, large] = SIZES_MB.map(|size| reading.run(size, &load.warm_up, measured));
        Ok([small?, large?])
    });
    for (reading, results) in all.iter().zip(results.collect::<Result<Vec<_>>>()?) {
        table.named_row(reading.name(), results.iter().flat_map(cells));
        if *reading == Reading::LITERAL {
            let claim = "lower cache's hit ratio in the most literal reading of LFU";
            findings.claim(claim, Unit::Percent, 92.0, results[0].hit_percent);
        }
    }
    findings.tables.push(table);
    findings.note("A reading must give both of the paper's figures with one size of lower cache: 0% under LRU, and 92% under LFU.");
    findings.note(format_args!(
        "The most literal reading is: {}. The library's LFU counts 1 MB, exchanges one pair and fills as read.",
        Reading::LITERAL.name()
    ));
    Ok(())
}

fn lower_sizes(load: &Load, findings: &mut Findings) -> Result<()> {
    let header = chain(["lower cache".into()], UPPERS.map(Upper::name));
    let title = "Uniform reads: the lower cache's hit ratio and the throughput, by upper policy";
    let mut table = Table::titled(title, header);
    let mut grid = Vec::new();
    for lower_mb in LOWER_SIZES_MB {
        let scores = UPPERS.iter().map(|&upper| load.uniform(upper, lower_mb));
        let scores: Vec<_> = scores.try_collect()?;
        let cell = |score: &Score| {
            let hits = Unit::Percent.show(score.lower_percent());
            format!("{hits} at {:3.0} MB/s", score.megabytes_a_second())
        };
        table.named_row(format!("{lower_mb} MB"), scores.iter().map(cell));
        grid.push((lower_mb as f64, scores));
    }
    findings.tables.push(table);

    let mut plot = |title, y, measure: fn(&Score) -> f64, sentence| {
        let mut plot = Plot::new(title, Axis::linear("Size of the lower cache (MB)"), y);
        for (column, upper) in UPPERS.iter().enumerate() {
            let point = |(size, scores): &(f64, Vec<Score>)| (*size, measure(&scores[column]));
            plot = plot.line(upper.name(), grid.iter().map(point));
        }
        findings.plot(plot, sentence);
    };
    plot(
        "The lower cache's hit ratio, by upper policy",
        percent_axis(),
        Score::lower_percent,
        "Uniform reads. The lower cache can only help if what the upper one misses stays the same. \
         The fixed region's line lies under that of LFU with hysteresis.",
    );
    plot(
        "Throughput, by upper policy",
        Axis::linear("Throughput (MB/s)"),
        Score::megabytes_a_second,
        "The same runs. A line levels off where the two caches hold the whole file between them.",
    );
    Ok(())
}

fn hot_spot(load: &Load, findings: &mut Findings) -> Result<()> {
    let mut table = Table::titled(
        format!(
            "Hit ratios with no hot spot, and with {SPOT_MB} MB that take {HOT_PERCENT}% of the reads and move"
        ),
        [
            "upper policy",
            "none: upper",
            "none: lower",
            "moving: upper",
            "once settled, at worst",
            "throughput",
        ],
    );
    let mut plot = Plot::new(
        "The upper cache's hit ratio as a hot spot moves",
        Axis::linear("Reads (thousands)"),
        percent_axis(),
    );
    for upper in chain([Upper::Lru, Upper::Fixed], HYSTERESES.map(Upper::Lfu)) {
        let (uniform, windows) = (load.uniform(upper, LOWER_MB)?, load.moving(upper)?);
        let moving = Score::sum(&windows);
        let hits = [
            uniform.upper_percent(),
            uniform.lower_percent(),
            moving.upper_percent(),
            settled_percent(&windows),
        ];
        let throughput = format!("{:.0} MB/s", moving.megabytes_a_second());
        let hits = hits.map(|hits| Unit::Percent.show(hits));
        table.named_row(upper.name(), chain(hits, [throughput]));
        if UPPERS.contains(&upper) {
            let thousands = (1..).map(|window| (window * WINDOW) as f64 / 1e3);
            plot = plot.line(
                upper.name(),
                thousands.zip(windows.iter().map(Score::upper_percent)),
            );
        }
    }
    findings.tables.push(table);
    findings.plot(plot, format_args!("The hot spot moves every {STAY} reads. A policy that follows it recovers from each move."));
    Ok(())
}

/// The same two caches in the booted firmware, where every byte is checked.
fn in_firmware(reads: &[u64]) -> Result<Table> {
    let mut table = Table::titled(
        format!(
            "Hits in the first {} reads: the firmware at 1/1,024 scale, and the simulator",
            count(reads.len() as u64)
        ),
        [
            "upper policy",
            "upper: firmware",
            "simulator",
            "lower: firmware",
            "simulator",
        ],
    );
    let trace = Trace::from_requests("uniform", Scale::SMALL.requests(reads), None)?;
    for upper in UPPERS {
        let setup = Scale::SMALL.setup(upper, LOWER_MB);
        let outcome = replay::run(
            Machine::default(),
            &trace,
            &setup.levels,
            DiskModel::HDD,
            (),
        )?;
        let (booted, simulated) = (Score::of(&outcome), simulate(upper, LOWER_MB, [reads])?[0]);
        let hits = [
            booted.upper_hits,
            simulated.upper_hits,
            booted.lower_hits,
            simulated.lower_hits,
        ];
        table.named_row(upper.name(), hits.map(count));
    }
    Ok(table)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn hysteresis_reaches_the_papers_ratio_where_lru_starves_the_lower_cache() {
        let load = Load::new();
        let [lru, steady] =
            [Upper::Lru, STEADY].map(|upper| load.uniform(upper, LOWER_MB).unwrap());
        assert!(lru.lower_percent() < 2.0, "{lru:?}");
        assert!(steady.lower_percent() >= 92.0, "{steady:?}");
        assert!(steady.megabytes_a_second() > lru.megabytes_a_second());
    }

    #[test]
    fn with_hysteresis_it_follows_a_hot_spot_as_lru_does_and_a_fixed_region_cannot() {
        let load = Load::new();
        let settled = |upper| settled_percent(&load.moving(upper).unwrap());
        assert!(settled(STEADY) > settled(Upper::Lru) - 1.0);
        assert!(settled(Upper::Fixed) < f64::from(100 - HOT_PERCENT));
    }
}
