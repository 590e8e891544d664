//! Tasks that take turns in too little memory, and are swapped whole, as the paper's UNIX did.

use alloc::collections::VecDeque;
use alloc::vec;
use alloc::vec::Vec;
use core::ops::Range;

use finufo::{BlockDevice, Lba, Sectors};
use finufo_measure::{Clock, Sector};

use crate::disk::BLANK;
use crate::{Error, Result, SharedDisk};

/// The length of every swap request: 16 KiB.
pub(crate) const TRANSFER: Sectors = Sectors(32);
/// The start of the partition is left alone, as Linux keeps its signature and label there.
const HEADER: Sectors = Sectors(128);
/// Where Linux marks a swap partition that holds a hibernated system, and how.
const HIBERNATION: (Sectors, usize, &[u8]) = (Sectors(7), 502, b"S1SUSPEND");

/// How many tasks there are, and the memory that they need and get.
#[derive(Clone, Copy)]
pub(crate) struct Shape {
    pub tasks: usize,
    /// The memory of each, which is whole transfers.
    pub memory: Sectors,
    /// The memory that they share, which holds at least one.
    pub budget: Sectors,
}

/// What the tasks' memory has been through.
#[derive(Clone, Copy, Default)]
pub(crate) struct Traffic {
    pub swapped_out: u64,
    pub swapped_in: u64,
    pub checked: Sectors,
}

pub(crate) struct Tasks<C> {
    disk: SharedDisk,
    clock: C,
    /// Where the first task goes when it is swapped out. The others follow it.
    area: Lba,
    shape: Shape,
    /// The tasks in memory, the one that has waited longest first.
    loaded: VecDeque<(usize, Vec<Sector>)>,
    turns_taken: Vec<u64>,
    /// Makes this run's memory unlike what an earlier run left in the partition.
    salt: u64,
    pub traffic: Traffic,
}

impl<C: Clock> Tasks<C> {
    pub fn new(mut disk: SharedDisk, clock: C, swap: Range<Lba>, shape: Shape) -> Result<Self> {
        let area = swap.start + HEADER;
        let (needed, room) = (
            Sectors(shape.memory.0 * shape.tasks as u64),
            swap.end - area,
        );
        if needed > room {
            let (needed, room) = (needed.0 / 2, room.0 / 2);
            return Err(Error::other(format_args!(
                "the tasks need {needed} KiB of swap, and there are {room} KiB"
            )));
        }
        let (offset, byte, mark) = HIBERNATION;
        let mut header = [BLANK];
        disk.read(swap.start + offset, &mut header)?;
        if header[0][byte..].starts_with(mark) {
            return Err(Error::other("the swap partition holds a hibernated system"));
        }
        Ok(Self {
            salt: clock.now().0,
            disk,
            clock,
            area,
            shape,
            loaded: VecDeque::new(),
            turns_taken: vec![0; shape.tasks],
            traffic: Traffic::default(),
        })
    }

    /// Brings `task` into memory, checks every byte that it has, and lets it change them all.
    pub fn take_turn(&mut self, task: usize) -> Result {
        let mut memory = self.load(task)?;
        let turns = self.turns_taken[task];
        let intact = self.clock.stopped(|| {
            let mut intact = true;
            let (words, _) = memory.as_flattened_mut().as_chunks_mut();
            for (index, word) in words.iter_mut().enumerate() {
                intact &= turns == 0 || *word == self.word(task, turns, index);
                *word = self.word(task, turns + 1, index);
            }
            intact
        });
        if !intact {
            return Err(Error::other(format_args!(
                "task {task} came back from swap with wrong bytes"
            )));
        }
        if turns > 0 {
            self.traffic.checked += self.shape.memory;
        }
        self.turns_taken[task] += 1;
        self.loaded.push_back((task, memory));
        Ok(())
    }

    fn load(&mut self, task: usize) -> Result<Vec<Sector>> {
        let place = self.loaded.iter().position(|(loaded, _)| *loaded == task);
        if let Some((_, memory)) = place.and_then(|place| self.loaded.remove(place)) {
            return Ok(memory);
        }
        let full = self.loaded.len() as u64 == self.shape.budget.0 / self.shape.memory.0;
        let mut memory = match self.loaded.pop_front_if(|_| full) {
            Some((victim, memory)) => {
                for (first, piece) in self.transfers(victim).zip(memory.chunks(TRANSFER.as_len())) {
                    self.disk.write(first, piece)?;
                    self.traffic.swapped_out += 1;
                }
                memory
            }
            None => self
                .clock
                .stopped(|| vec![BLANK; self.shape.memory.as_len()]),
        };
        if self.turns_taken[task] > 0 {
            for (first, piece) in self
                .transfers(task)
                .zip(memory.chunks_mut(TRANSFER.as_len()))
            {
                self.disk.read(first, piece)?;
                self.traffic.swapped_in += 1;
            }
        }
        Ok(memory)
    }

    fn transfers(&self, task: usize) -> impl Iterator<Item = Lba> + use<C> {
        (self.area.0 + self.shape.memory.0 * task as u64..)
            .step_by(TRANSFER.as_len())
            .map(Lba)
    }

    /// The word at `index` of a task's memory after it has had `turns` turns.
    fn word(&self, task: usize, turns: u64, index: usize) -> [u8; 8] {
        (self.salt ^ (turns << 40 | (task as u64) << 32 | index as u64)).to_le_bytes()
    }
}
