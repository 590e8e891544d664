//! The layer that charges each command its modelled time, and counts it.

use core::ops::Range;

use derive_more::{Add, Sub};
use finufo::{BlockDevice, Gather, Lba, Scatter, Sectors};
use serde::{Deserialize, Serialize};

use crate::model::Mechanism;
use crate::overlap::Overlap;
use crate::{Card, Clock, DiskModel, Nanos, Op};

/// The reads and writes that have reached a disk.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Add, Sub, Serialize, Deserialize)]
pub struct Tally {
    /// How many.
    pub commands: u64,
    /// The time that the disk spent on them.
    pub time: Nanos,
}

/// A layer that knows what has reached the disk under it.
pub trait Tallied: BlockDevice {
    /// The totals so far.
    fn tally(&self) -> Tally;

    /// The disk, if it is a card.
    fn card(&self) -> Option<&Card> {
        None
    }

    /// Where the disk's arm is, if it has one. Only the disk itself answers.
    fn cylinder(&self) -> Option<u64> {
        None
    }
}

enum Timing {
    Rotating(Mechanism),
    Flash(Card),
    Raw,
}

/// A device that takes the time of a [`DiskModel`] in place of its own. A flush or a discard
/// only waits for a busy card. A command that the CPU works through takes the longer of
/// their times.
pub struct Timed<D, C> {
    device: D,
    clock: C,
    timing: Timing,
    /// When the platter was at its starting angle.
    origin: Nanos,
    tally: Tally,
}

impl<D: BlockDevice, C: Clock> Timed<D, C> {
    /// Puts `model` over `device`.
    pub fn new(device: D, clock: C, model: DiskModel) -> Self {
        let timing = match model {
            DiskModel::Rotating(disk) => Timing::Rotating(Mechanism::new(disk, device.capacity())),
            DiskModel::Flash(disk) => Timing::Flash(Card::new(disk)),
            DiskModel::Raw => Timing::Raw,
        };
        Self {
            origin: clock.now(),
            device,
            clock,
            timing,
            tally: Tally::default(),
        }
    }

    /// The device under the model.
    pub fn device(&self) -> &D {
        &self.device
    }

    /// `run` returns its outcome, and the CPU time that was spent beside the disk's.
    #[inline]
    fn command<T>(
        &mut self,
        op: Op,
        first: Lba,
        count: Sectors,
        run: impl FnOnce(&mut D, &C) -> (T, Nanos),
    ) -> T {
        if count == Sectors(0) {
            return run(&mut self.device, &self.clock).0;
        }
        self.tally.commands += 1;
        let start = self.clock.now();
        if let Timing::Raw = self.timing {
            let (outcome, _) = run(&mut self.device, &self.clock);
            self.tally.time += self.clock.now() - start;
            return outcome;
        }
        self.clock.stopped(|| {
            let now = start - self.origin;
            let time = match &mut self.timing {
                Timing::Rotating(disk) => disk.run(now, first, count) - now,
                Timing::Flash(card) => card.run(start, op, first, count) - start,
                Timing::Raw => Nanos::ZERO,
            };
            self.tally.time += time;
            let (outcome, work) = run(&mut self.device, &self.clock);
            self.clock.advance(time.max(work));
            outcome
        })
    }

    /// Runs what moves no data.
    fn without_data<T>(&mut self, run: impl FnOnce(&mut D) -> T) -> T {
        if let Timing::Raw = self.timing {
            return run(&mut self.device);
        }
        self.clock.stopped(|| {
            if let Timing::Flash(card) = &mut self.timing {
                let wait = card.close(self.clock.now());
                self.tally.time += wait;
                self.clock.advance(wait);
            }
            run(&mut self.device)
        })
    }
}

impl<D: BlockDevice, C: Clock> Tallied for Timed<D, C> {
    #[inline]
    fn tally(&self) -> Tally {
        self.tally
    }

    fn cylinder(&self) -> Option<u64> {
        match &self.timing {
            Timing::Rotating(mechanism) => Some(mechanism.cylinder),
            _ => None,
        }
    }

    fn card(&self) -> Option<&Card> {
        match &self.timing {
            Timing::Flash(card) => Some(card),
            _ => None,
        }
    }
}

impl<D: BlockDevice, C: Clock> BlockDevice for Timed<D, C> {
    type Sector = D::Sector;
    type Error = D::Error;

    fn capacity(&self) -> Sectors {
        self.device.capacity()
    }

    #[inline]
    fn read(&mut self, first: Lba, buffer: &mut [D::Sector]) -> Result<(), D::Error> {
        self.command(Op::Read, first, Sectors::of(buffer), |device, _| {
            (device.read(first, buffer), Nanos::ZERO)
        })
    }

    /// The model charges a scattered read as one command.
    fn can_scatter(&self) -> bool {
        true
    }

    #[inline]
    fn read_scattered(
        &mut self,
        first: Lba,
        into: &mut dyn Scatter<D::Sector>,
    ) -> Result<(), D::Error> {
        self.command(Op::Read, first, into.sectors(), |device, clock| {
            let into = &mut Overlap::new(into, clock);
            (device.read_scattered(first, into), into.work)
        })
    }

    #[inline]
    fn write(&mut self, first: Lba, data: &[D::Sector]) -> Result<(), D::Error> {
        self.command(Op::Write, first, Sectors::of(data), |device, _| {
            (device.write(first, data), Nanos::ZERO)
        })
    }

    /// The model charges a gathered write as one command.
    fn can_gather(&self) -> bool {
        true
    }

    #[inline]
    fn write_gathered(
        &mut self,
        first: Lba,
        from: &mut dyn Gather<D::Sector>,
    ) -> Result<(), D::Error> {
        self.command(Op::Write, first, from.sectors(), |device, clock| {
            let from = &mut Overlap::new(from, clock);
            (device.write_gathered(first, from), from.work)
        })
    }

    fn discard(&mut self, range: Range<Lba>) -> Result<(), D::Error> {
        self.without_data(|device| device.discard(range))
    }

    fn flush(&mut self) -> Result<(), D::Error> {
        self.without_data(D::flush)
    }

    fn would_block(&mut self) -> bool {
        (self.card()).is_some_and(|card| card.ready_at > self.clock.now())
    }
}
