//! The flags that the user typed, as opposed to their defaults.

use clap::parser::ValueSource;
use clap::{ArgMatches, Args, Command};
use finufo_analysis::options::Setup;
use finufo_measure::{CacheKind, CacheSpec, policy_name};
use finufo_trace::failure::note;

fn is_classic(cache: &CacheSpec) -> bool {
    cache.kind == CacheKind::Classic
}

fn has_policy(cache: &CacheSpec, name: &str) -> bool {
    is_classic(cache) && policy_name(cache.policy) == name
}

/// Flags that only some caches use.
struct Use {
    flags: &'static str,
    needs: &'static str,
    is_met: fn(&Setup) -> bool,
}

const USES: [Use; 7] = [
    Use {
        flags: "size memory write lower-size lower-block lower-policy longest-command erase-page \
                scatter no-scatter",
        needs: "a cache",
        is_met: |setup| setup.upper().kind != CacheKind::Off,
    },
    Use {
        flags: "block",
        needs: "--cache classic",
        is_met: |setup| setup.levels.iter().any(is_classic),
    },
    Use {
        flags: "policy pairs",
        needs: "--cache classic",
        is_met: |setup| is_classic(setup.upper()),
    },
    Use {
        flags: "merge-writes",
        needs: "--cache classic and --write back",
        is_met: |setup| is_classic(setup.upper()) && setup.writes_back(),
    },
    Use {
        flags: "queue no-flush-wait",
        needs: "a cache with --write ordered",
        is_met: |setup| setup.upper().is_ordered(),
    },
    Use {
        flags: "region-start",
        needs: "--cache classic and --policy fixed-region",
        is_met: |setup| setup.levels.iter().any(|it| has_policy(it, "fixed-region")),
    },
    Use {
        flags: "region history interval hysteresis",
        needs: "--cache classic and --policy region-lfu",
        is_met: |setup| setup.levels.iter().any(|it| has_policy(it, "region-lfu")),
    },
];

/// What was typed after the verb.
#[derive(Clone, Copy)]
pub(crate) struct Given<'a>(pub &'a ArgMatches);

impl Given<'_> {
    fn has(self, flag: &str) -> bool {
        let id = flag.replace('-', "_");
        self.0.ids().any(|it| *it == *id)
            && self.0.value_source(&id) == Some(ValueSource::CommandLine)
    }

    /// Warns of each flag that none of `setups` uses.
    pub fn warn(self, setups: &[Setup]) {
        for unmet in USES.iter().filter(|it| !setups.iter().any(it.is_met)) {
            for flag in unmet.flags.split(' ').filter(|flag| self.has(flag)) {
                let needs = unmet.needs;
                note(format_args!("--{flag} is ignored: it needs {needs}"));
            }
        }
    }

    /// As [`Self::warn`], for a verb whose caches have one size.
    pub fn warn_of_size_too(self, setups: &[Setup]) {
        self.warn(setups);
        let is_compact = |setup: &Setup| setup.upper().kind == CacheKind::Compact;
        if setups.iter().any(is_compact) && !self.has("size") && !self.has("memory") {
            note(
                "compact is made for a few KiB, and searches all of its sectors. At the default \
                 size of 256K it can be slower than no cache: give --memory, such as 16K",
            );
        }
    }

    /// The flags of `A` that were typed, as words for another command line.
    pub fn words<A: Args>(self) -> Vec<String> {
        let (flags, mut words) = (A::augment_args(Command::new("")), Vec::new());
        for flag in flags.get_arguments() {
            let id = flag.get_id().as_str();
            let Some(long) = flag.get_long().filter(|_| self.has(id)) else {
                continue;
            };
            if !flag.get_action().takes_values() {
                words.push(format!("--{long}"));
                continue;
            }
            for value in self.0.get_raw(id).into_iter().flatten() {
                match value.to_string_lossy() {
                    dashed if dashed.starts_with('-') => words.push(format!("--{long}={dashed}")),
                    value => words.extend([format!("--{long}"), value.into()]),
                }
            }
        }
        words
    }
}
