//! What the values of a trace say about their units.
//!
//! Counts of bytes are nearly always multiples of 512. Counts of sectors seldom are, but most are
//! multiples of 8, which is a page. And where a request begins at the end of the one before, the two
//! show how addresses and lengths compare.

use std::cmp::Ordering;

use itertools::Itertools;

use crate::error::{Parsed, malformed};
use crate::units::{SECTOR, SizeUnit};

/// Few requests have this many sectors (2 MiB), and most have at least this many bytes.
const LONG: u64 = 4096;

/// Whether nine in ten of the values that are not zero pass `test`. So they do if there are none.
pub(super) fn nearly_all(values: &[u64], test: impl Fn(u64) -> bool) -> bool {
    9 * count(values, |it| !test(it)) <= count(values, test)
}

/// Whether over half of the values that are not zero pass `test`.
pub(super) fn most(values: &[u64], test: impl Fn(u64) -> bool) -> bool {
    count(values, |it| !test(it)) < count(values, test)
}

fn count(values: &[u64], test: impl Fn(u64) -> bool) -> usize {
    values.iter().filter(|it| **it > 0 && test(**it)).count()
}

/// Each value once and in order, without zero.
pub(super) fn distinct(values: &[u64]) -> Vec<u64> {
    let values = values.iter().copied().filter(|it| *it > 0);
    values.sorted_unstable().dedup().collect()
}

pub(super) fn is_aligned(value: u64) -> bool {
    value.is_multiple_of(SECTOR)
}

/// Whether a length is usual in sectors and unheard of in bytes.
pub(super) fn is_sector_count(length: u64) -> bool {
    matches!(length, 1..8) || (matches!(length, 8..SECTOR) && length.is_multiple_of(8))
}

/// Whether lengths that should be bytes look like sectors.
pub(super) fn are_sector_counts(lengths: &[u64]) -> bool {
    lengths.iter().any(|it| is_sector_count(*it) && *it >= 8)
        && nearly_all(lengths, |it| it.is_multiple_of(8))
        && !most(lengths, |it| it >= LONG)
}

/// Whether lengths that should be sectors look like bytes, or like addresses.
pub(super) fn are_too_long(lengths: &[u64]) -> bool {
    most(lengths, |it| it >= LONG)
        || (nearly_all(lengths, is_aligned) && distinct(lengths).len() > 1)
}

/// Whether addresses that should be sectors look like bytes. One or two could be chance.
pub(super) fn are_byte_offsets(addresses: &[u64]) -> bool {
    let addresses = distinct(addresses);
    addresses.len() >= 3 && nearly_all(&addresses, is_aligned)
}

/// How many requests begin where the one before ends, if an address counts `ratio` of a length's units.
pub(super) fn sequential(requests: &[(u64, u64)], ratio: u64) -> usize {
    let follows = |pair: &&[(u64, u64)]| {
        let step = pair[1].0.saturating_sub(pair[0].0);
        step > 0 && step.checked_mul(ratio) == Some(pair[0].1)
    };
    requests.windows(2).filter(follows).count()
}

/// The unit of addresses that are usually sectors, from each with its length in bytes.
pub(super) fn unit_of_ids(requests: &[(u64, u64)]) -> Parsed<SizeUnit> {
    let (ids, lengths): (Vec<_>, Vec<_>) = requests.iter().copied().unzip();
    if are_byte_offsets(&ids) {
        return match sequential(requests, 1).cmp(&sequential(requests, SECTOR)) {
            Ordering::Greater => Ok(SizeUnit::BYTES),
            Ordering::Less => Ok(SizeUnit::SECTORS),
            Ordering::Equal => Err(malformed!(
                "its addresses are multiples of 512, so their unit is ambiguous: they look like \
                 byte offsets, but are usually sectors; give --address-unit bytes or \
                 --address-unit sectors"
            )),
        };
    }
    // libCacheSim's converters cut each request into numbered blocks of one size.
    if let [block] = distinct(&lengths)[..]
        && block > SECTOR
        && sequential(requests, block) >= (requests.len() / 4).max(8)
        && let Ok(block) = block.try_into()
    {
        return Ok(SizeUnit(block));
    }
    Ok(SizeUnit::SECTORS)
}

/// The unit of lengths, from each with its address in sectors; `None` if they are ambiguous.
pub(super) fn unit_of_lengths(requests: &[(u64, u64)]) -> Option<SizeUnit> {
    let lengths: Vec<_> = requests.iter().map(|it| it.1).collect();
    if !most(&lengths, is_aligned) || sequential(requests, 1) > sequential(requests, SECTOR) + 1 {
        Some(SizeUnit::SECTORS)
    } else if lengths.iter().copied().any(is_sector_count) {
        (!most(&lengths, |it| it >= LONG)).then_some(SizeUnit::SECTORS)
    } else {
        Some(SizeUnit::BYTES)
    }
}
