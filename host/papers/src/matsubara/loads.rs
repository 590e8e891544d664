//! The paper's two loads, generated as real trees of files.
//!
//! Every size, and the disk's transfer rate, is a quarter of the paper's, so that blocks and disk
//! commands are as many and as long.

use fastrand::Rng;
use finufo::{Policy, Sectors};
use finufo_measure::{CacheKind, CacheSpec, DiskModel, Nanos, Rotating};
use finufo_workstation::Settings;
use finufo_workstation::image::Tree;
use finufo_workstation::trial::{Step, Trial};

const KIB: usize = 1 << 10;
const BLOCK: Sectors = Sectors(4);

/// A 7,200 rpm desktop drive of the paper's day.
const DISK: DiskModel = DiskModel::Rotating(Rotating {
    rpm: 7_200,
    track: 200,
    heads: 4,
    cylinders: 170,
    overhead: Nanos::from_millis(0.1),
    settle: Nanos::from_millis(1.0),
    seek: Nanos::from_millis(1.0),
});

pub(super) const COMPILES: usize = 36;
pub(super) const COMPILE_TIME: Nanos = Nanos::from_millis(400.0);
pub(super) const REQUESTS: usize = 2_000;
pub(super) const REQUEST_TIME: Nanos = Nanos::from_millis(20.0);
/// FreeBSD 4 keeps a vnode, with its name, for every four pages of memory. This is a tenth of those
/// in the paper's 256 MB, and like theirs it has room for every name in the tree.
pub(super) const NAME_CACHE: u32 = (256 << 20) / (4 * 4_096) / 10;

pub(super) struct Load {
    pub tree: Tree,
    pub settings: Settings,
    pub trial: Trial,
    /// The directories that an expert would choose.
    pub manual: Vec<String>,
}

impl Load {
    fn new(cache_blocks: u64) -> Self {
        let size = Sectors(cache_blocks * BLOCK.0);
        let cache = CacheSpec {
            size,
            block: BLOCK,
            policy: Policy::Lru,
            ..CacheSpec::new(CacheKind::Classic)
        };
        Self {
            tree: Tree::default(),
            manual: Vec::new(),
            settings: Settings {
                cache,
                model: DISK,
                ..Settings::default()
            },
            trial: Trial {
                request_bytes: 16 * KIB,
                ..Trial::default()
            },
        }
    }

    fn name(&mut self, path: String) -> usize {
        self.trial.files.push(path);
        self.trial.files.len() - 1
    }

    /// Makes `count` files of about `mean` bytes in `directory`.
    fn files(
        &mut self,
        random: &mut Rng,
        directory: &str,
        count: usize,
        mean: usize,
    ) -> Vec<usize> {
        let mut file = |number| {
            let path = format!("{directory}/f{number}");
            let size = -(1.0 - random.f64()).ln() * mean as f64;
            self.tree.add(&path, vec![b'x'; 1 + size as usize]);
            self.name(path)
        };
        (0..count).map(&mut file).collect()
    }
}

/// A place from 0 to `count`, the n-th with a chance of about 1/n.
fn zipf(random: &mut Rng, count: usize) -> usize {
    ((count as f64 + 1.0).powf(random.f64()) as usize - 1).min(count - 1)
}

/// A kernel build, beside a process that reads eight large files in a loop.
pub(super) fn build() -> Load {
    /// Directories of headers: how many each has, how many are used, and how often the first is.
    const HEADERS: [(&str, usize, usize, f64); 8] = [
        ("/sys/sys", 150, 112, 1.0),
        ("/sys/include", 70, 52, 1.0),
        ("/sys/vm", 40, 20, 0.5),
        ("/sys/net", 90, 30, 0.4),
        ("/sys/netinet", 120, 30, 0.3),
        ("/sys/pci", 150, 8, 0.2),
        ("/sys/isa", 30, 6, 0.2),
        ("/sys/cam", 60, 16, 0.1),
    ];
    const SOURCE_DIRECTORIES: usize = 6;
    let (mut load, random) = (Load::new(730), &mut Rng::with_seed(2011));
    let mut headers = Vec::new();
    for (directory, count, used, first) in HEADERS {
        let files = load.files(random, directory, count, 2 * KIB);
        // The first eight are needed alike, and then ever less often.
        headers.extend(
            (0..used).map(|rank| (files[rank], first * (8.0 / (rank + 1) as f64).min(1.0))),
        );
    }
    load.tree.add("/obj/Makefile", "all:\n");
    for group in 0..SOURCE_DIRECTORIES {
        for source in load.files(
            random,
            &format!("/sys/src{group}"),
            COMPILES / SOURCE_DIRECTORIES,
            7 * KIB,
        ) {
            let included = headers.iter().filter(|(_, chance)| random.f64() < *chance);
            let object = load.name(format!("/obj/f{source}.o"));
            let steps = &mut load.trial.steps;
            steps.push(Step::Read(source));
            steps.extend(included.map(|(file, _)| Step::Read(*file)));
            steps.extend([Step::Compute(COMPILE_TIME), Step::Write(object, 3 * KIB)]);
        }
    }
    for number in 0..8 {
        let path = format!("/user/loop{number}");
        load.tree.add(&path, vec![b'x'; 256 * KIB]);
        load.trial.looped.push(path);
    }
    let chosen = HEADERS[..2].iter().map(|(name, ..)| name.to_string());
    load.manual = chosen.collect();
    load
}

/// A web server with nothing beside it. It has a tenth of the paper's files, and of its cache.
pub(super) fn web() -> Load {
    /// The six front pages' directories: their files, the mean size, and the share of requests.
    const FRONT_PAGES: [(usize, usize, f64); 6] = [
        (28, 1_280, 0.535),
        (10, 3_120, 0.005),
        (1, 6_570, 0.002),
        (9, 510, 0.019),
        (36, 5_890, 0.025),
        (4, 720, 0.011),
    ];
    const OTHER_DIRECTORIES: usize = 130;
    let (mut load, random) = (Load::new(397), &mut Rng::with_seed(2006));
    let mut directories = Vec::new();
    for (number, (count, mean, _)) in FRONT_PAGES.into_iter().enumerate() {
        let directory = format!("/www/front{number}");
        directories.push(load.files(random, &directory, count, mean));
        load.manual.push(directory);
    }
    for number in 0..OTHER_DIRECTORIES {
        let (directory, count) = (
            format!("/www/s{}/d{number}", number % 10),
            random.usize(1..=11),
        );
        directories.push(load.files(random, &directory, count, 18 * KIB));
    }
    let mut request = |_| {
        let mut draw = random.f64();
        let front = FRONT_PAGES.iter().position(|(.., share)| {
            draw -= share;
            draw < 0.0
        });
        let files = &directories
            [front.unwrap_or_else(|| FRONT_PAGES.len() + zipf(random, OTHER_DIRECTORIES))];
        [
            Step::Read(files[zipf(random, files.len())]),
            Step::Compute(REQUEST_TIME),
        ]
    };
    load.trial.warm_up = (0..REQUESTS).flat_map(&mut request).collect();
    load.trial.steps = (0..REQUESTS).flat_map(&mut request).collect();
    load
}

/// The same where a path that was opened lately needs no directory, as on the paper's FreeBSD.
pub(super) fn web_with_name_cache() -> Load {
    let mut load = web();
    load.settings.name_cache = NAME_CACHE;
    load
}
