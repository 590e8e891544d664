//! Every kind of cache, with every policy and in each write mode.

use clap::Parser;
use finufo_cli::options::CacheList;
use finufo_measure::{NAMED_POLICIES, Writes};

#[derive(Clone, Debug)]
pub struct Setup {
    /// The flags that choose it.
    pub flags: String,
    pub is_on: bool,
    pub write: Writes,
}

impl Setup {
    /// What the flags mean to the program.
    pub fn parsed(&self) -> finufo_analysis::options::Setup {
        #[derive(Parser)]
        #[command(no_binary_name = true)]
        struct Flags {
            #[command(flatten)]
            caches: CacheList,
        }
        let flags = Flags::parse_from(self.flags.split(' '));
        flags.caches.setups().unwrap().remove(0)
    }
}

pub fn all() -> Vec<Setup> {
    let policies = NAMED_POLICIES.map(|(name, _)| name).into_iter();
    let classic = policies.chain(["fixed-region", "region-lfu"]);
    let others = [
        "adaptive",
        "compact --size 32K",
        "classic --merge-writes",
        "classic --pairs",
        "classic --lower-size 512K",
    ];
    let caches = classic
        .map(|policy| format!("classic --policy {policy}"))
        .chain(others.map(String::from));
    let on = caches.flat_map(|cache| {
        Writes::ALL.map(|write| Setup {
            flags: format!("--cache {cache} --write {write}"),
            is_on: true,
            write,
        })
    });
    let off = Setup {
        flags: "--cache off".into(),
        is_on: false,
        write: Writes::Through,
    };
    // A queue knows nothing of the policy above it.
    let is_distinct = |it: &Setup| it.write != Writes::Ordered || !it.flags.contains("--policy");
    on.filter(is_distinct).chain([off]).collect()
}
