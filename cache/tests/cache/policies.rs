//! Each policy hits exactly when a slow and plain version of its rule does.

use std::collections::{HashMap, VecDeque};

use finufo::{Config, Policy, Sectors};

use crate::rig::*;

/// A block, by its number.
type Block = u64;

/// Blocks with a count each, the oldest first.
type Queue = VecDeque<(Block, u32)>;

fn count_of(queue: &mut Queue, block: Block) -> Option<&mut u32> {
    let found = queue.iter_mut().find(|(held, _)| *held == block);
    found.map(|(_, count)| count)
}

fn take(queue: &mut Queue, block: Block) -> Option<u32> {
    let place = queue.iter().position(|&(held, _)| held == block)?;
    queue.remove(place).map(|(_, count)| count)
}

/// Reads a block, and says whether it was held.
type Rule = Box<dyn FnMut(Block) -> bool>;

fn plain_rule(policy: Policy, slots: usize) -> Rule {
    match policy {
        Policy::Sieve => sieve(slots),
        Policy::S3Fifo => s3fifo(slots),
        Policy::Arc => arc(slots),
        _ => one_queue(policy, slots),
    }
}

fn one_queue(policy: Policy, slots: usize) -> Rule {
    let mut queue = Queue::new();
    Box::new(move |block| {
        if let Some(uses) = count_of(&mut queue, block) {
            *uses += 1;
            if matches!(policy, Policy::Lru | Policy::Lfu) {
                let uses = take(&mut queue, block).unwrap();
                queue.push_back((block, uses));
            }
            return true;
        }
        if queue.len() == slots {
            while policy == Policy::Finufo && queue[0].1 > 0 {
                queue[0].1 = 0;
                queue.rotate_left(1);
            }
            let least_used = (0..slots).min_by_key(|&place| queue[place].1);
            queue.remove(least_used.filter(|_| policy == Policy::Lfu).unwrap_or(0));
        }
        queue.push_back((block, 0));
        false
    })
}

fn sieve(slots: usize) -> Rule {
    let (mut queue, mut hand) = (Queue::new(), 0);
    Box::new(move |block| {
        if let Some(used) = count_of(&mut queue, block) {
            *used = 1;
            return true;
        }
        if queue.len() == slots {
            while std::mem::take(&mut queue[hand].1) == 1 {
                hand = (hand + 1) % slots;
            }
            queue.remove(hand);
            hand %= queue.len();
        }
        queue.push_back((block, 0));
        false
    })
}

fn s3fifo(slots: usize) -> Rule {
    let [mut small, mut main, mut ghosts] = <[Queue; 3]>::default();
    let (small_share, mut has_evicted) = (slots / 10, false);
    Box::new(move |block| {
        if let Some(uses) = count_of(&mut small, block).or(count_of(&mut main, block)) {
            *uses = 3.min(*uses + 1);
            return true;
        }
        let has_returned = take(&mut ghosts, block).is_some();
        let mut from_main = main.len() > slots - small_share;
        while small.len() + main.len() == slots {
            has_evicted = true;
            from_main |= small.is_empty();
            let queue = if from_main { &mut main } else { &mut small };
            match (queue.pop_front().unwrap(), from_main) {
                ((_, 0), true) => {}
                ((oldest, uses), true) => main.push_back((oldest, uses - 1)),
                ((oldest, 2..), false) => main.push_back((oldest, 0)),
                (oldest, false) => ghosts.push_back(oldest),
            }
        }
        ghosts.drain(..ghosts.len().saturating_sub(slots * 9 / 10));
        if has_returned || !has_evicted && small.len() >= small_share {
            main.push_back((block, 0));
        } else {
            small.push_back((block, 0));
        }
        false
    })
}

/// With the names that Megiddo and Modha use.
fn arc(c: usize) -> Rule {
    let [mut t1, mut t2, mut b1, mut b2] = <[Queue; 4]>::default();
    let mut p = 0f64;
    Box::new(move |block| {
        if take(&mut t1, block).or(take(&mut t2, block)).is_some() {
            t2.push_back((block, 0));
            return true;
        }
        let (len1, len2) = (b1.len() as f64, b2.len() as f64);
        let [in_b1, in_b2] = [&mut b1, &mut b2].map(|ghosts| take(ghosts, block).is_some());
        if in_b1 {
            p = (p + (len2 / len1).max(1.0)).min(c as f64);
        } else if in_b2 {
            p = (p - (len1 / len2).max(1.0)).max(0.0);
        } else if t1.len() + b1.len() == c {
            b1.pop_front().or_else(|| t1.pop_front());
        } else if t1.len() + b1.len() + t2.len() + b2.len() == 2 * c {
            b2.pop_front();
        }
        if t1.len() + t2.len() == c {
            let is_long = t1.len() as f64 > p || in_b2 && t1.len() as f64 == p;
            if !t1.is_empty() && is_long || t2.is_empty() {
                b1.extend(t1.pop_front());
            } else {
                b2.extend(t2.pop_front());
            }
        }
        let list = if in_b1 || in_b2 { &mut t2 } else { &mut t1 };
        list.push_back((block, 0));
        false
    })
}

/// Scans, loops and skewed draws in turn, so that an adaptive policy must move both ways.
fn references(slots: u64) -> Vec<Block> {
    let mut rng = fastrand::Rng::with_seed(slots);
    let mut blocks = Vec::from_iter(0..2 * slots);
    for _ in 0..60 {
        let (first, span) = (rng.u64(..2 * slots), rng.u64(1..3 * slots));
        let is_loop = rng.u8(..3) == 0;
        for turn in 0..3 * slots {
            let skewed = rng.u64(..span).min(rng.u64(..span));
            blocks.push(first + if is_loop { turn % span } else { skewed });
        }
    }
    blocks
}

#[test]
fn every_policy_follows_its_rule_with_one_sector_a_block_or_several() {
    for policy in POLICIES {
        for (slots, length) in [(2, 1), (5, 3), (10, 1), (32, 8)] {
            let config = Config::classic().policy(policy).block(Sectors(length));
            let cache = &mut rig(config.size(Sectors(slots * length)));
            let mut rule = plain_rule(policy, slots as usize);
            for (turn, block) in references(slots).into_iter().enumerate() {
                // One sector stages the block, and the whole block takes a shorter path.
                let wanted = if turn % 2 == 0 { 1 } else { length };
                let is_hit = read(cache, block * length..block * length + wanted).is_empty();
                assert_eq!(is_hit, rule(block), "{policy:?} of {slots}, turn {turn}");
            }
        }
    }
}

#[test]
fn no_two_policies_agree_on_these_references() {
    let mut seen = HashMap::new();
    for policy in POLICIES {
        let hits = references(32).into_iter().map(plain_rule(policy, 32));
        assert_eq!(seen.insert(hits.collect::<Vec<_>>(), policy), None);
    }
}

#[cfg(feature = "unstable-replacement")]
#[test]
fn a_policy_from_outside_hears_of_every_block_and_cannot_evict_one_twice() {
    /// Evicts the block that was used last. Once it has none, it names slot 0 regardless.
    #[derive(Default)]
    struct MostRecent(Vec<usize>);

    impl finufo::Replacement for MostRecent {
        fn admit(&mut self, slot: usize, _: std::ops::Range<finufo::Lba>) {
            self.0.push(slot);
        }

        fn touch(&mut self, slot: usize) {
            self.remove(slot);
            self.0.push(slot);
        }

        fn remove(&mut self, slot: usize) {
            self.0.retain(|&held| held != slot);
        }

        fn evict(&mut self) -> Option<usize> {
            self.0.pop().or(Some(0))
        }
    }

    let cache = &mut rig(CLASSIC.block(Sectors(1)).size(Sectors(3)));
    let held = |cache: &Rig| Vec::from_iter((0..9).filter(|&at| cache.contains(lbas(at..at + 1))));
    cache.replace_by(Box::leak(Box::<MostRecent>::default()));
    for at in [0, 1, 2, 1, 3] {
        read(cache, at..at + 1);
    }
    assert_eq!(held(cache), [0, 2, 3]);
    cache.invalidate(lbas(3..4)).unwrap();
    for at in [4, 5, 6] {
        read(cache, at..at + 1);
    }
    assert_eq!(held(cache), [0, 2, 6]);
    cache.set_resident_percent(100);
    cache
        .set_class(lbas(0..3), finufo::Class::Resident)
        .unwrap();
    read(cache, 8..9);
    assert_eq!(held(cache), [0, 1, 2]);
}
