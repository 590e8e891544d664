//! The adaptive cache: it learns how far a miss should read on each side, and when each block is
//! due again.
//!
//! It thinks while the device works. A read is only logged, and a miss plans from what is known
//! already. Once its command has started, `catch_up` learns from the log.

mod benefit;
mod budget;
mod history;
mod log;
mod period;
mod reuse;
mod ring;
mod scale;
mod short;
mod window;

use core::ops::Range;

use self::benefit::{Benefits, Gain, transfer};
use self::budget::Budget;
use self::history::History;
use self::log::{Log, Use};
use self::reuse::{Reuse, ReusePolicy};
use self::scale::Scale;
use self::short::ShortReads;
use self::window::{Site, Window};
use super::rules::{GhostHit, Miss, Plan, Replace, Rules};
use crate::config::Staging;
use crate::layout::Layout;
use crate::store::Directory;
use crate::store::arena::Arena;
use crate::store::index::overlap;
use crate::store::slot::Slot;
use crate::{Class, Config, Lba, Sectors};

/// A command's cost is kept in this many parts of a sector's, as it may be less than one.
const PARTS: u64 = 16;
/// However cheap a command is, staging may displace this many pages that are due soon.
const FEWEST_DISPLACED: u32 = 3;

/// Beyond this many sectors a command, the limit on staging is room in the cache and not time.
const DEAREST_COMMAND: u64 = 128;
/// After this many cachefuls in which nothing came back, new sectors are no longer copied in.
const PATIENCE: u32 = 2;

/// The cache of [`Config::adaptive`].
pub struct Adaptive<'m> {
    scale: Scale,
    log: Log<'m>,
    history: History<'m>,
    benefits: Benefits<'m>,
    short_reads: ShortReads,
    budget: Budget,
    policy: ReusePolicy<'m>,
    /// The miss in hand, until its neighbours have been sampled.
    site: Option<Site>,
    /// What a command costs, in pages.
    command_pages: u32,
    /// The reads of new pages since a page came back.
    new_in_a_row: u32,
}

impl<'m> Adaptive<'m> {
    pub(crate) const fn bytes(layout: Layout) -> u64 {
        let scale = &Scale::of(layout.size());
        Log::bytes(scale)
            + History::bytes(layout.size())
            + Benefits::bytes(scale)
            + ReusePolicy::bytes(layout.slots)
    }

    /// When the sectors of `used` will be used again, by what was known before it.
    fn predict(&self, used: &Use) -> Reuse {
        let visit = self.history.visit_at(used.sectors.start);
        let period = visit.period_if_used(self.scale.ticks(used.clock), &self.scale);
        // The pages of a long request share one command, so each saves less.
        let sharers = self
            .scale
            .pages_in(&used.sectors)
            .min(self.command_pages + 2);
        Reuse::of_read(used.sectors.clone(), period, sharers, &self.scale)
    }

    /// Learns from a request that the cache can spare the device: a read, or a write held back.
    fn learn(&mut self, blocks: &mut Directory, used: &Use, is_read: bool) -> Reuse {
        self.benefits.resolve(&self.history, used.clock);
        self.short_reads.learn(used.sectors.start);
        let reuse = self.predict(used);
        self.new_in_a_row = if reuse.is_guess {
            self.new_in_a_row.saturating_add(1)
        } else {
            0
        };
        self.history
            .record(&used.sectors, self.scale.ticks(used.clock), is_read);
        let mut held = blocks.index.overlapping(&used.sectors);
        while let Some((slot, _)) = held.next(&blocks.index) {
            self.policy.requeue(blocks, slot, &reuse);
        }
        reuse
    }

    /// The most that may be staged for `miss`.
    fn affordable(&self, blocks: &Directory, miss: &Miss, site: &Site) -> Sectors {
        let mut most = self
            .budget
            .affords()
            .min(miss.longest - (miss.missing.end - miss.missing.start));
        if blocks.index.is_full() {
            // Blocks that are due soon give way a few at a time, so a lone run leaves most of them.
            let displaced =
                (self.command_pages * 3 / 4).max(FEWEST_DISPLACED) + (1 << site.run) / 4;
            let spare = miss.block.0 * u64::from(self.policy.spare_blocks);
            most = most.min(Sectors(spare) + self.scale.sectors(displaced));
        }
        most
    }
}

impl<'m> Rules<'m> for Adaptive<'m> {
    fn suits(config: &Config) -> bool {
        config.is_adaptive()
    }

    fn table_bytes(_: &Config, layout: Layout) -> u64 {
        Self::bytes(layout)
    }

    fn new(arena: &mut Arena<'m>, config: &Config, layout: Layout) -> Option<Self> {
        let Staging::Adaptive(costs) = config.staging else {
            return None;
        };
        let scale = Scale::of(layout.size());
        let parts = (PARTS * u64::from(costs.command)).checked_div(costs.sector.into());
        let parts = parts.unwrap_or(u64::MAX).min(PARTS * DEAREST_COMMAND);
        let command = transfer(Sectors(parts)) / PARTS as Gain;
        Some(Self {
            log: Log::new(arena, scale)?,
            history: History::new(arena, layout.size())?,
            benefits: Benefits::new(arena, &scale, command)?,
            short_reads: ShortReads::new(command, layout.block, &scale),
            budget: Budget::new(command, scale.sectors(scale.ahead + scale.behind)),
            policy: ReusePolicy::new(arena, layout.slots, &scale)?,
            site: None,
            command_pages: (parts / PARTS) as u32 >> scale.page_shift,
            new_in_a_row: 0,
            scale,
        })
    }

    fn note_read(&mut self, request: &Range<Lba>, missing: Sectors) -> Option<Range<Lba>> {
        self.budget.earn(request.end - request.start, missing);
        self.log.push(request, missing == Sectors(0));
        None
    }

    fn note_write(
        &mut self,
        blocks: &mut Directory,
        request: &Range<Lba>,
        is_held_back: bool,
    ) -> bool {
        self.catch_up(blocks);
        if is_held_back {
            self.log.push(request, false);
            if let Some(used) = self.log.pop() {
                self.policy.incoming = self.learn(blocks, &used, false);
            }
            return false;
        }
        let is_worth_a_copy = request.end - request.start <= self.scale.page();
        let period = self.history.visit_at(request.start).period();
        self.policy.incoming = Reuse::of_write(request.clone(), period);
        is_worth_a_copy
    }

    fn plan(&mut self, blocks: &mut Directory, miss: &Miss) -> Plan {
        let Miss {
            request,
            missing,
            range,
            ..
        } = miss;
        if range.class == Class::Bypass {
            return Plan::exactly(missing.clone());
        }
        let used = Use {
            sectors: request.clone(),
            clock: self.log.clock(),
        };
        self.policy.now = self.scale.ticks(used.clock);
        self.policy.incoming = self.predict(&used);

        let room = range.sectors.start..range.sectors.end.min(miss.end);
        let site = Site::of(miss, room, self.policy.now, &self.history, blocks);
        let affordable = self.affordable(blocks, miss, &site);
        let window = Window {
            site: &site,
            history: &self.history,
            index: &blocks.index,
        };
        let mut plan = Plan::exactly(window.choose(&self.benefits, affordable));
        plan.block = missing.start..missing.start;
        if request.end - request.start < self.scale.page() {
            let block = self
                .short_reads
                .block_for(&site, self.log.is_sequential(), &self.scale);
            let block = overlap(&block, &site.room);
            let wanted = plan.wanted.start.min(block.start)..plan.wanted.end.max(block.end);
            if (wanted.end - wanted.start) - (missing.end - missing.start) <= affordable {
                plan = Plan::exactly(wanted);
                plan.block = block.start..plan.limit.min(block.start + miss.block);
            }
        }
        self.budget
            .spend((missing.start - plan.wanted.start) + (plan.wanted.end - missing.end));
        self.site = Some(site);
        Plan {
            passes_blocks: true,
            ..plan
        }
    }

    fn admits(&self) -> bool {
        let is_hopeless =
            self.policy.incoming.is_guess && self.new_in_a_row > PATIENCE * self.scale.pages;
        !is_hopeless && !self.policy.declines()
    }

    fn catch_up(&mut self, blocks: &mut Directory) {
        self.policy.now = self.scale.ticks(self.log.clock());
        while let Some(used) = self.log.pop() {
            self.learn(blocks, &used, true);
        }
        if let Some(site) = self.site.take() {
            self.short_reads
                .watch(&site, self.log.is_sequential(), &self.scale);
            let window = Window {
                site: &site,
                history: &self.history,
                index: &blocks.index,
            };
            window.sample(&mut self.benefits, self.log.clock());
            self.policy.age(blocks);
        }
    }
}

impl Replace for Adaptive<'_> {
    fn evict(&mut self, blocks: &mut Directory, incoming: GhostHit) -> Option<Slot> {
        self.policy.evict(blocks, incoming)
    }

    fn admit(&mut self, blocks: &mut Directory, slot: Slot) {
        self.policy.admit(blocks, slot);
    }

    #[inline]
    fn touch(&mut self, blocks: &mut Directory, slot: Slot) {
        self.policy.touch(blocks, slot);
    }

    fn remove(&mut self, blocks: &mut Directory, slot: Slot) {
        self.policy.remove(blocks, slot);
    }
}
