//! The commands that give the disk work: `workload` and `swap`.

use alloc::format;

use finufo::Sectors;
use finufo_measure::{Clock, SECTOR_BYTES, WORKLOADS, workload};

use super::{Shell, Words};
use crate::swap::{Shape, TRANSFER, Tasks};
use crate::{Error, Path, Result};

/// The most memory that tasks may share: 16 MiB.
const MOST_BUDGET: Sectors = Sectors(32_768);
/// What a task reads of the files in each turn.
const TURN_BYTES: u64 = 16 << 10;

impl<C: Clock + Clone + 'static> Shell<C> {
    pub(super) fn workload(&mut self, words: &mut Words) -> Result {
        let known = || {
            format!(
                "a workload is one of {}, tp1",
                WORKLOADS.map(|(name, _)| name).join(", ")
            )
        };
        let find = |name: &str| match name {
            "tp1" => Ok(None),
            _ => workload(name).map(Some).ok_or_else(known),
        };
        let requests = self.machine.clock.stopped(|| words.value(find))?;
        words.end()?;
        let Some(requests) = requests else {
            let (totals, audit) = self.machine.run_bank()?;
            self.say(format_args!("{audit}"));
            self.show_totals(&totals);
            return Ok(());
        };
        let start = self.machine.mark();
        self.machine.replay(requests)?;
        self.show_totals(&self.machine.since(&start));
        Ok(())
    }

    pub(super) fn swap(&mut self, words: &mut Words) -> Result {
        let (mut shape, mut rounds) = (
            Shape {
                tasks: 4,
                memory: Sectors(256),
                budget: Sectors(512),
            },
            3,
        );
        while let Some(option) = words.option() {
            match option {
                "--tasks" => shape.tasks = words.number(1, 1000)?,
                "--memory" => shape.memory = words.size()?,
                "--budget" => shape.budget = words.size()?,
                "--rounds" => rounds = words.number(1, 1000)?,
                _ => return Err(words.unexpected(option)),
            }
        }
        let top = words
            .optional()
            .map_or(Ok(Path::ROOT), |word| self.path(word))?;
        words.end()?;
        if shape.memory == Sectors(0) || !shape.memory.0.is_multiple_of(TRANSFER.0) {
            return Err(Error::usage("a task's memory is a multiple of 16K"));
        }
        if !(shape.memory..=MOST_BUDGET).contains(&shape.budget) {
            return Err(Error::usage(
                "the budget is at least one task's memory, and at most 16M",
            ));
        }
        let (machine, files) = (&self.machine, &self.machine.files);
        machine.check_writable()?;
        let partition = machine
            .swap()
            .ok_or_else(|| Error::other("the disk has no swap partition"))?;

        let start = machine.mark();
        let mut tasks = Tasks::new(machine.metered(), machine.clock.clone(), partition, shape)?;
        let tree = files.walk(&top)?;
        let pieces = tree.iter().flat_map(|(path, size)| {
            (0..size.unwrap_or(0))
                .step_by(TURN_BYTES as usize)
                .map(move |at| (path, at..at + TURN_BYTES))
        });
        let mut pieces = pieces.cycle();
        for task in (0..rounds).flat_map(|_| 0..shape.tasks) {
            files.check_interrupt_now()?;
            tasks.take_turn(task)?;
            if let Some((path, bytes)) = pieces.next() {
                files.read_part(path, bytes, &mut [0; SECTOR_BYTES], |_| Ok(()))?;
            }
        }
        let traffic = tasks.traffic;
        self.say(format_args!(
            "{} tasks of {} KiB in {} KiB: {} transfers of 16 KiB out, {} in; {} KiB checked and intact",
            shape.tasks,
            shape.memory.0 / 2,
            shape.budget.0 / 2,
            traffic.swapped_out,
            traffic.swapped_in,
            traffic.checked.0 / 2,
        ));
        self.show_totals(&machine.since(&start));
        Ok(())
    }
}
