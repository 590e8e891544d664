//! What a drive says of itself in answer to IDENTIFY DEVICE.

use alloc::string::String;

use derive_more::Display;
use finufo::Sectors;

use super::Fault;
use crate::{SECTOR_BYTES, Sector};

const MULTIWORD_DMA: u8 = 0x20;
const ULTRA_DMA: u8 = 0x40;

/// A drive's name, size and abilities.
#[derive(Clone, Debug, PartialEq, Eq, Display)]
#[display("{model}, {capacity} sectors")]
pub struct Identity {
    /// The model's name.
    pub model: String,
    /// The size.
    pub capacity: Sectors,
    pub(super) lba48: bool,
    /// The DMA mode that the BIOS chose, and timed the controller for.
    pub(super) dma_mode: Option<u8>,
    /// Whether it has a write cache. An old drive does not say.
    pub(super) write_cache: Option<bool>,
    pub(super) flush: bool,
    pub(super) flush_ext: bool,
}

impl Identity {
    pub(super) fn parse(data: &Sector) -> Result<Self, Fault> {
        let words = data.as_chunks().0;
        let word = |index: usize| u16::from_le_bytes(words[index]);
        let bit = |index, bit: u32| word(index) >> bit & 1 != 0;
        let number = |first: usize, count: usize| {
            (0..count).fold(0, |sum, i| sum | u64::from(word(first + i)) << (16 * i))
        };
        // Words that later standards added are valid only if their top bits are 01.
        let valid = |index| word(index) >> 14 == 1;
        let supports = |index, number| valid(83) && bit(index, number);

        if !bit(49, 9) {
            return Err(Fault::Lacks("LBA addressing"));
        }
        if valid(106) && bit(106, 12) && 2 * number(117, 2) != SECTOR_BYTES as u64 {
            return Err(Fault::Lacks("512-byte sectors"));
        }
        // Some drives set the bit and give no size to go with it.
        let lba48 = supports(83, 10) && number(100, 4) > 0;
        let selected = |index, kind: u8| Some(kind | (word(index) >> 8).checked_ilog2()? as u8);
        let ultra = selected(88, ULTRA_DMA).filter(|_| bit(53, 2));
        let name = (27..47).flat_map(|index| word(index).to_be_bytes());
        let name: String = name.filter(|&b| b >= b' ').map(char::from).collect();
        Ok(Self {
            model: name.trim().into(),
            capacity: Sectors(match lba48 {
                true => number(100, 4).min(1 << 48),
                false => number(60, 2).min(super::command::LBA28_END.0),
            }),
            lba48,
            dma_mode: ultra.or(selected(63, MULTIWORD_DMA)).filter(|_| bit(49, 8)),
            write_cache: valid(83).then(|| bit(82, 5)),
            flush: supports(83, 12),
            flush_ext: lba48 && supports(83, 13),
        })
    }
}
