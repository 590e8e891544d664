//! The commands that set the cache and show what it saves.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use finufo::Sectors;
use finufo_measure::{CacheKind, Clock, Nanos, Summary, parse_policy};

use super::{Shell, Word, Words};
use crate::machine::SECONDS_KEPT;
use crate::{Error, Result};

impl<C: Clock + Clone + 'static> Shell<C> {
    pub(super) fn cache(&mut self, words: &mut Words) -> Result {
        match words.rest() {
            [] => {}
            [only] if only.text == "map" => return self.cache_map(),
            settings => self.switch_cache(&mut words.with(settings))?,
        }
        self.say(format_args!("cache {}", self.machine.describe_cache()));
        if let Some(usage) = self.machine.cache_usage() {
            let free = usage.blocks - usage.normal - usage.protected - usage.resident;
            self.say(format_args!(
                "{} blocks: {} normal, {} protected, {} resident, {free} free; {} dirty",
                usage.blocks, usage.normal, usage.protected, usage.resident, usage.dirty
            ));
        }
        Ok(())
    }

    fn switch_cache(&mut self, words: &mut Words) -> Result {
        // `size 1M`, `size=1M` and the command line's `--size 1M` are all taken.
        let pieces = words
            .rest()
            .iter()
            .flat_map(|word| word.text.trim_start_matches("--").splitn(2, '='));
        let pieces: Vec<Word> = pieces.map(Into::into).collect();
        let words = &mut words.with(&pieces);
        let (mut cache, mut tuned) = (self.machine.settings.cache, false);
        let mut sized = false;
        while let Some(word) = words.optional() {
            match word {
                "kind" => cache.kind = words.value(str::parse)?,
                "size" => cache.size = words.size()?,
                "block" => cache.block = words.size()?,
                "policy" => cache.policy = words.value(parse_policy)?,
                "write" => cache.write = words.value(str::parse)?,
                kind => cache.kind = kind.parse().map_err(|_| words.unexpected(kind))?,
            }
            tuned |= matches!(word, "block" | "policy");
            sized |= matches!(word, "block" | "size");
        }
        if cache.kind == CacheKind::Classic && !cache.is_ordered() && !sized {
            // Another kind of cache may have left a size that is not whole blocks.
            cache.size = Sectors((cache.size.0 / cache.block.0).max(1) * cache.block.0);
        }
        if tuned && matches!(cache.kind, CacheKind::Adaptive | CacheKind::Compact) {
            return Err(Error::usage(format_args!(
                "the {} cache chooses its own block and policy",
                cache.kind
            )));
        }
        self.machine.set_cache(cache)?;
        self.tend();
        self.warn_if_unprotected();
        Ok(())
    }

    pub(super) fn stats(&mut self, words: &mut Words) -> Result {
        match words.optional() {
            None => {}
            Some("reset") => return words.end().map(|()| self.machine.reset_stats()),
            Some(word) => return Err(words.unexpected(word)),
        }
        self.say(format_args!("cache {}", self.machine.describe_cache()));
        self.show_totals(&self.machine.since(&self.machine.stats_mark));
        let stack = self.machine.stack.borrow();
        for (level, stats) in (1..).zip(stack.cache_stats()) {
            self.say(format_args!(
                "cache level {level}  {} read hits, {} read misses, {} sectors staged, {} evictions",
                stats.read_hits, stats.read_misses, stats.staged, stats.evictions
            ));
        }
        if let Some(queue) = stack.queue_stats() {
            self.say(format_args!(
                "write queue    at most {} sectors, {} times full",
                queue.most_queued, queue.times_full
            ));
        }
        Ok(())
    }

    pub(super) fn show_totals(&self, totals: &Summary) {
        let Summary {
            reads,
            writes,
            read_hits,
            disk_commands,
            swap_requests,
            flushes,
            ..
        } = totals;
        self.say(format_args!(
            "requests       {} ({reads} reads, {writes} writes)\n\
             read hits      {read_hits}\n\
             hit ratio      {:.1}% ({:.1}% of reads)\n\
             disk commands  {disk_commands}\n\
             I/O time       {}\n\
             mean I/O time  {:.2} ms\n\
             busy ratio     {:.1}% of {:.3} s\n\
             not counted    {swap_requests} swap requests in {:.1} ms, {flushes} flushes in {:.1} ms",
            totals.requests(),
            100.0 * totals.hit_ratio(),
            100.0 * totals.read_hit_ratio(),
            self.io_time(totals),
            totals.mean_io_ms(),
            100.0 * totals.busy_ratio(),
            totals.elapsed.seconds(),
            totals.swap_time.millis(),
            totals.flush_time.millis(),
        ));
        if totals.failures > 0 {
            self.say(format_args!("failures       {}", totals.failures));
        }
    }

    fn io_time(&self, totals: &Summary) -> String {
        let modelled = self.machine.settings.model != finufo_measure::DiskModel::Raw;
        let [all, disk, cpu] = [
            totals.io_time,
            totals.disk_time,
            totals.io_time - totals.disk_time,
        ]
        .map(Nanos::millis);
        let how = if modelled { "modelled" } else { "measured" };
        self.machine
            .clock
            .stopped(|| format!("{all:.1} ms (disk {disk:.1}, {how}; CPU {cpu:.1}, measured)"))
    }

    pub(super) fn iostat(&mut self, words: &mut Words) -> Result {
        let count = if words.is_empty() {
            20
        } else {
            words.number(1, SECONDS_KEPT)?
        };
        words.end()?;
        let seconds = self.machine.busy_seconds(count);
        if seconds.is_empty() {
            self.say("no I/O yet: busy ratio 0.0%, I/O time 0.0 ms");
        }
        seconds.iter().for_each(|second| self.say(second));
        Ok(())
    }

    pub(super) fn time(&mut self, words: &mut Words) -> Result {
        let start = self.machine.mark();
        self.nested(words.required_rest()?)?;
        let totals = self.machine.since(&start);
        self.finish_line();
        self.say(format_args!(
            "elapsed {:.3} s: {} requests, {} read hits, {} disk commands\nI/O time {}",
            totals.elapsed.seconds(),
            totals.requests(),
            totals.read_hits,
            totals.disk_commands,
            self.io_time(&totals),
        ));
        Ok(())
    }

    pub(super) fn trace(&mut self, words: &mut Words) -> Result {
        match words.required()? {
            "start" => {
                let name = words.optional();
                words.end()?;
                let name = self.machine.start_trace(name)?;
                self.say(format_args!("recording in {name} on the host"));
                Ok(())
            }
            "stop" => words.end().and_then(|()| self.stop_trace()),
            word => Err(words.unexpected(word)),
        }
    }

    pub(super) fn stop_trace(&self) -> Result {
        let (name, requests) = self.machine.stop_trace()?;
        self.say(format_args!(
            "recorded {requests} requests in {name} on the host"
        ));
        Ok(())
    }
}
