//! Claims the blocks for a miss: those of the missing sectors, and those staged around them.

use core::ops::Range;

use super::Cache;
use crate::slot::List;
use crate::staging::Stager;
use crate::{BlockDevice, Class, Lba, Sectors};

/// One read command.
pub(super) struct Fetch {
    /// All that it reads.
    pub span: Range<Lba>,
    /// The part that goes straight to the caller's buffer.
    pub direct: Range<Lba>,
    /// The blocks of the rest, in order on each side. The device fills them, so they stay loose,
    /// safe from eviction, until it has.
    pub slots: List,
    /// Whether any block waits for a copy of part of `direct`.
    pub copies: bool,
}

impl<D: BlockDevice> Cache<'_, D> {
    /// Decides what to read for the `missing` part of `request`, and finds room for it.
    #[inline]
    pub(super) fn prepare(&mut self, request: &Range<Lba>, missing: &Range<Lba>) -> Fetch {
        let (wanted, limit) = self.reach(request, missing);
        let mut fetch = Fetch {
            span: missing.clone(),
            direct: missing.clone(),
            slots: List::default(),
            copies: false,
        };
        if wanted.start < missing.start {
            self.claim_behind(wanted.start, &mut fetch);
        }
        if !self.store.declines(|| self.zones.at(missing.start).class) {
            self.claim_missing(limit, &mut fetch);
        }
        if fetch.span.end < wanted.end {
            fetch.span.end = self.claim_staged(fetch.span.end..wanted.end, limit, &mut fetch.slots);
        }
        fetch
    }

    /// The sectors worth reading, and where their last block must stop short.
    #[inline]
    fn reach(&mut self, request: &Range<Lba>, missing: &Range<Lba>) -> (Range<Lba>, Lba) {
        let is_last = missing.end == request.end;
        // Without scatter, the caller's buffer and a block would take a command each.
        let rounds_up =
            is_last && (self.scatters || missing.end - missing.start <= self.store.block);
        let limit = if rounds_up {
            Lba(u64::MAX)
        } else {
            missing.end
        };
        match &mut self.stager {
            Stager::Pairs(pairs) if rounds_up => {
                let end = self.zones.at(missing.end - Sectors(1)).end;
                (missing.start..end.min(missing.end + pairs.ahead()), limit)
            }
            Stager::Adaptive(adaptive) => {
                let (start, zone) = self.zones.around(request.start);
                if zone.class == Class::Bypass {
                    return (missing.clone(), missing.end);
                }
                let room = start..zone.end.min(Lba(self.capacity.0));
                self.store.age();
                let longest = if self.scatters {
                    self.capacity
                } else {
                    Sectors::of(self.bounce)
                };
                let is_held = |lba| self.store.index.find(lba).is_some();
                let span = adaptive.plan(request, missing, room, longest, is_held);
                (span.clone(), span.end)
            }
            _ => (missing.clone(), limit),
        }
    }

    /// Claims empty blocks for the gaps in `fetch.direct`. The last may run on up to `limit`.
    #[inline]
    fn claim_missing(&mut self, limit: Lba, fetch: &mut Fetch) {
        let Range { start: mut at, end } = fetch.direct;
        let mut zone = self.zone(at);
        while at < end {
            if let Some(slot) = self.store.index.find(at) {
                at = self.store.index.extent(slot).end;
                continue;
            }
            if at >= zone.end {
                zone = self.zone(at);
            }
            if zone.class == Class::Bypass {
                at = zone.end;
                continue;
            }
            let extent = self.block_at(at, zone.end.min(limit));
            let Some(slot) = self.claim(extent.clone(), zone.class, true) else {
                return;
            };
            at = extent.end;
            if at <= end {
                self.store.admit(slot);
                fetch.copies = true;
                if at < end && self.store.declines(|| zone.class) {
                    return;
                }
            } else {
                fetch.slots.push(&mut self.store.nodes.links, slot);
                (fetch.direct.end, fetch.span.end) = (extent.start, extent.end);
            }
        }
    }

    /// Claims the sectors from `start` up to the fetch, or none of them.
    fn claim_behind(&mut self, start: Lba, fetch: &mut Fetch) {
        let held = self.store.index.find(start);
        let start = held.map_or(start, |slot| self.store.index.extent(slot).end);
        let end = fetch.span.start;
        if self.claim_staged(start..end, end, &mut fetch.slots) == end {
            fetch.span.start = start;
            return;
        }
        while let Some(slot) = fetch.slots.pop(&mut self.store.nodes.links) {
            if self.store.nodes.tags[slot].empty != 0 {
                self.store.index.remove(slot);
            } else {
                self.store.admit(slot);
            }
        }
    }

    /// Adds to `slots` the blocks of as much of `wanted`, which lies in one zone, as it can, and
    /// returns where they end.
    #[inline]
    fn claim_staged(&mut self, wanted: Range<Lba>, limit: Lba, slots: &mut List) -> Lba {
        let zone = self.zone(wanted.start);
        let mut at = wanted.start;
        while at < wanted.end.min(zone.end) && zone.class != Class::Bypass {
            let slot = match self.store.index.find(at) {
                None => self.claim(self.block_at(at, zone.end.min(limit)), zone.class, false),
                // To reach past a block that is held, the command reads it again, in place.
                Some(slot) => {
                    let extent = self.store.index.extent(slot);
                    let is_passed = extent.start == at && extent.end <= wanted.end;
                    (is_passed && self.store.loosen(slot)).then_some(slot)
                }
            };
            let Some(slot) = slot else { break };
            slots.push(&mut self.store.nodes.links, slot);
            at = self.store.index.extent(slot).end;
        }
        at
    }
}
