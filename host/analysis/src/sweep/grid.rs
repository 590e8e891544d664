//! The flags that span a grid, and the settings in it.

use anyhow::Result;
use clap::ArgAction::Set;
use finufo::Sectors;
use finufo_measure::{CacheKind, CacheSpec, SECTOR_BYTES, Size, Writes};
use itertools::iproduct;

use crate::options::{Bytes, CommandOptions, Disk, PolicyChoice, RegionOptions, Setup};
use crate::report::{Cuts, paper_blocks, paper_sizes};
use crate::table::count;
use finufo_trace::failure::{bad_input, note};

const HEADING: &str = "The grid";

/// The most settings in one sweep.
const MAX_SETTINGS: u64 = 10_000;

/// How many powers of two are tried below a budget.
const SIZES_BELOW_BUDGET: u32 = 5;

/// Each flag but the budget takes a list with commas.
#[derive(Clone, Debug, clap::Args)]
#[group(skip)]
pub struct GridOptions {
    /// The most memory that the cache may take, data and bookkeeping together. The driver is then
    /// one that cannot scatter, unless --scatter is given
    #[arg(long, visible_alias = "memory", value_name = "SIZE", help_heading = HEADING)]
    pub(super) budget: Option<Bytes>,

    /// The sizes [default: 32K to 1M; or five below the budget, and the most that fits it]
    #[arg(long, alias = "sizes", value_name = "LIST", value_delimiter = ',', action = Set, help_heading = HEADING)]
    pub(super) size: Vec<Size>,

    /// classic: the blocks [default: 512 to 16K]
    #[arg(long, alias = "blocks", value_name = "LIST", value_delimiter = ',', action = Set, help_heading = HEADING)]
    block: Vec<Size>,

    /// classic: the policies; belady may be among them, but is never named the best
    #[arg(long, alias = "policies", value_name = "LIST", value_delimiter = ',', action = Set, default_value = "finufo,lru,fifo,lfu,sieve,s3fifo,arc", help_heading = HEADING)]
    policy: Vec<PolicyChoice>,

    /// The write modes [default: through,back, and for a card also ordered]
    #[arg(long, value_name = "LIST", value_delimiter = ',', action = Set, help_heading = HEADING)]
    write: Vec<Writes>,

    /// The kinds of cache; off is always run [default: classic,adaptive, and for a card also compact]
    #[arg(long, value_name = "LIST", value_delimiter = ',', action = Set, help_heading = HEADING)]
    cache: Vec<CacheKind>,

    #[command(flatten)]
    commands: CommandOptions,

    #[command(flatten)]
    regions: RegionOptions,
}

/// The valid settings of a sweep.
pub struct Grid {
    /// No cache first, and then each kind by size, block, policy and write mode.
    pub setups: Vec<Setup>,
    /// With the defaults filled in. A size that they lack is the most that fits the budget.
    pub(super) options: GridOptions,
}

fn distinct<T: PartialEq>(list: &mut Vec<T>) {
    for item in std::mem::take(list) {
        if !list.contains(&item) {
            list.push(item);
        }
    }
}

fn ascending(sizes: &mut Vec<Size>, default: impl IntoIterator<Item = Size>) {
    if sizes.is_empty() {
        sizes.extend(default);
    }
    sizes.sort();
    sizes.dedup();
}

impl GridOptions {
    /// Checks the flags. It needs no trace, so a refusal comes at once.
    pub fn grid(mut self, disk: Disk) -> Result<Grid> {
        let is_card = disk.model.card().is_some();
        if self.write.is_empty() {
            self.write = vec![Writes::Through, Writes::Back];
            self.write.extend(is_card.then_some(Writes::Ordered));
        }
        if self.cache.is_empty() {
            self.cache = vec![CacheKind::Classic, CacheKind::Adaptive];
            self.cache.extend(is_card.then_some(CacheKind::Compact));
        }
        let was_listed = !self.size.is_empty() && !self.block.is_empty();
        let to_fill = self.budget.filter(|_| self.size.is_empty());
        match to_fill {
            Some(budget) => ascending(&mut self.size, sizes_below(budget)),
            None => ascending(&mut self.size, paper_sizes()),
        }
        ascending(&mut self.block, paper_blocks());
        distinct(&mut self.policy);
        distinct(&mut self.write);
        distinct(&mut self.cache);

        let designs = self.designs();
        let sizes = self.size.len() + usize::from(to_fill.is_some());
        let settings = designs.len() as u64 * sizes as u64;
        if settings > MAX_SETTINGS {
            return Err(bad_input(format_args!(
                "this grid has {} settings, and the limit is {}",
                count(settings),
                count(MAX_SETTINGS)
            )));
        }

        // A default that is impossible is nobody's mistake: a size below the budget with no room
        // for a queue, or a block that is too long for its cache.
        let is_unasked = |cache: &CacheSpec| {
            let is_too_long = cache.kind == CacheKind::Classic && cache.block > cache.cache_size();
            (to_fill.is_some() && cache.is_ordered()) || (!was_listed && is_too_long)
        };
        let (mut setups, mut faults) = (Vec::new(), Vec::new());
        for (size, design) in iproduct!(&self.size, &designs) {
            let setup = self.sized(design, size.0);
            match setup.validate() {
                Ok(()) => setups.push(setup),
                Err(_) if is_unasked(setup.upper()) => {}
                Err(fault) => faults.push(fault),
            }
        }
        if let Some(budget) = to_fill {
            let fullest = designs
                .iter()
                .filter_map(|design| self.fullest(design, budget));
            setups.extend(fullest.filter(|setup| !self.size.contains(&Size(setup.upper().size))));
        }
        self.check(&setups, faults)?;
        setups.insert(0, Setup::of(CacheKind::Off));
        Ok(Grid {
            setups,
            options: self,
        })
    }

    fn check(&self, setups: &[Setup], mut faults: Vec<anyhow::Error>) -> Result<()> {
        let Some(least) = setups.iter().map(Setup::memory).min() else {
            return Err(match self.budget {
                _ if !faults.is_empty() => faults.swap_remove(0),
                Some(budget) if self.size.is_empty() => {
                    bad_input(format_args!("no cache fits a budget of {budget}"))
                }
                _ => bad_input("--cache names no cache to sweep"),
            });
        };
        if let Some(budget) = self.budget.filter(|&budget| least > budget) {
            return Err(bad_input(format_args!(
                "no setting fits a budget of {budget}: with its bookkeeping, the smallest takes \
                 {} bytes",
                count(least.0)
            )));
        }
        if let Some(first) = faults.first() {
            let faults = count(faults.len() as u64);
            note(format_args!(
                "impossible settings, left out: {faults} (the first is {first})"
            ));
        }
        Ok(())
    }

    fn plain(&self, kind: CacheKind) -> CacheSpec {
        self.commands.cache(kind, self.budget.is_none())
    }

    /// Every setting but for its size.
    fn designs(&self) -> Vec<(CacheSpec, PolicyChoice)> {
        let mut designs = Vec::new();
        for &kind in &self.cache {
            let plain = self.plain(kind);
            let (blocks, policies): (&[_], &[_]) = match kind {
                CacheKind::Off => continue,
                CacheKind::Classic => (&self.block, &self.policy),
                CacheKind::Adaptive | CacheKind::Compact => {
                    (&[Size(plain.block)], &[PolicyChoice::Plain(plain.policy)])
                }
            };
            for (&Size(block), &policy, &write) in iproduct!(blocks, policies, &self.write) {
                let cache = CacheSpec {
                    block,
                    write,
                    ..plain
                };
                designs.push((cache, policy));
            }
        }
        designs
    }

    fn sized(&self, &(cache, policy): &(CacheSpec, PolicyChoice), size: Sectors) -> Setup {
        self.regions.apply(policy, CacheSpec { size, ..cache })
    }

    /// `design` with as many blocks as the budget has room for.
    fn fullest(&self, design: &(CacheSpec, PolicyChoice), budget: Bytes) -> Option<Setup> {
        if design.0.kind != CacheKind::Classic {
            return filling(design.0, budget);
        }
        // A region's default size follows the cache's, so the library cannot do this search.
        let block = design.0.block.0;
        let with = |blocks| self.sized(design, Sectors(blocks * block));
        let (mut most, mut too_many) = (0, budget.0 / Size(Sectors(block)).bytes() + 1);
        while too_many - most > 1 {
            let middle = most.midpoint(too_many);
            let setup = with(middle);
            if setup.validate().is_err() || setup.memory() <= budget {
                most = middle;
            } else {
                too_many = middle;
            }
        }
        Some(with(most)).filter(|setup| setup.validate().is_ok())
    }
}

/// `cache` at the size that the library gives it in what `budget` leaves for its buffer.
fn filling(cache: CacheSpec, budget: Bytes) -> Option<Setup> {
    let buffer = budget.as_len().checked_sub(cache.value_bytes())?;
    let setup = Setup::from(cache.fitted(buffer, None));
    (setup.validate().is_ok() && setup.memory() <= budget).then_some(setup)
}

/// The powers of two that are just below `budget`.
fn sizes_below(budget: Bytes) -> impl Iterator<Item = Size> {
    let sectors = budget.0.saturating_sub(1) / SECTOR_BYTES as u64;
    let bits = u64::BITS - sectors.leading_zeros();
    (bits.saturating_sub(SIZES_BELOW_BUDGET)..bits).map(|bit| Size(Sectors(1 << bit)))
}

impl Grid {
    /// C can call only the compact cache. These are the ones to try for it, if the grid has none.
    pub fn extra_for_c(&self) -> Vec<Setup> {
        let options = &self.options;
        if options.cache.contains(&CacheKind::Compact) {
            return Vec::new();
        }
        let plain = options.plain(CacheKind::Compact);
        let filled = |&write| filling(CacheSpec { write, ..plain }, options.budget?);
        options.write.iter().filter_map(filled).collect()
    }

    /// The cuts through this grid that take in `best`, and pass through the classic cache `centre`.
    pub(super) fn cuts(&self, centre: Option<&Setup>, best: &CacheSpec) -> Cuts {
        let options = &self.options;
        let centre = centre
            .cloned()
            .unwrap_or_else(|| options.plain(CacheKind::Classic).into());
        let mut sizes = options.size.clone();
        sizes.extend((best.kind != CacheKind::Off).then_some(Size(best.size)));
        ascending(&mut sizes, []);
        let others = [CacheKind::Adaptive, CacheKind::Compact].into_iter();
        let others = others.filter(|kind| options.cache.contains(kind));
        let policies = options.policy.iter();
        let policies = policies.map(|&policy| options.regions.apply(policy, *centre.upper()));
        Cuts {
            write: best.write,
            sizes,
            blocks: options.block.clone(),
            policies: policies.collect(),
            others: others.map(|kind| options.plain(kind).into()).collect(),
            centre,
        }
    }
}
