//! What the plots need of one run, in memory that does not grow with its length.

use std::collections::BTreeSet;

use finufo_measure::{Completed, Histogram, Nanos, Observer, Second};

/// The most points in the plot of busy ratio over time.
const MOST_INTERVALS: u64 = 512;

/// The steps that a second's busy ratio is rounded to.
const BUSY_STEPS: f64 = 200.0;

/// The leading bits that are kept of a second's count of requests.
const REQUEST_BITS: u32 = 8;

/// The I/O times and the seconds of a run, swap and flushes aside.
#[derive(Default)]
pub struct Timeline {
    pub(crate) times: Histogram,
    /// The I/O time in each interval of `1 << shift` seconds.
    intervals: Vec<Nanos>,
    shift: u32,
    pub(crate) length: Nanos,
    /// The requests and the busy steps of whole seconds.
    loads: BTreeSet<(u64, u16)>,
}

impl Timeline {
    /// The seconds in each of its finest intervals.
    pub(crate) fn resolution(&self) -> u64 {
        1 << self.shift
    }

    /// The middle and the busy ratio of intervals of `seconds`, a multiple of the resolution.
    pub(crate) fn busy_ratios(&self, seconds: u64) -> impl Iterator<Item = (Nanos, f64)> + '_ {
        let groups = self.intervals.chunks((seconds >> self.shift) as usize);
        groups.zip(0..).map(move |(group, number)| {
            let start = Nanos::SECOND.times(number * seconds);
            let length = Nanos::SECOND.times(seconds).min(self.length - start);
            let busy: Nanos = group.iter().copied().sum();
            (
                start + Nanos(length.0 / 2),
                busy.seconds() / length.seconds(),
            )
        })
    }

    /// The requests and the busy ratio of each whole second, without repeats.
    pub(crate) fn loads(&self) -> impl Iterator<Item = (u64, f64)> + '_ {
        let loads = self.loads.iter();
        loads.map(|&(requests, busy)| (requests, f64::from(busy) / BUSY_STEPS))
    }
}

impl Observer for Timeline {
    #[inline]
    fn request(&mut self, completed: &Completed) {
        if completed.is_measured() {
            self.times.add(completed.request.io);
        }
    }

    fn second(&mut self, second: &Second) {
        while second.number >> self.shift >= MOST_INTERVALS {
            let pairs = self.intervals.chunks(2);
            self.intervals = pairs.map(|pair| pair.iter().copied().sum()).collect();
            self.shift += 1;
        }
        let interval = (second.number >> self.shift) as usize;
        let intervals = self.intervals.len().max(interval + 1);
        self.intervals.resize(intervals, Nanos::ZERO);
        self.intervals[interval] += second.io_time;
        let end = Nanos::SECOND.times(second.number) + second.length;
        self.length = self.length.max(end);

        if second.length == Nanos::SECOND {
            let dropped =
                (u64::BITS - second.requests.leading_zeros()).saturating_sub(REQUEST_BITS);
            let busy = (second.busy_ratio() * BUSY_STEPS).round() as u16;
            self.loads
                .insert((second.requests >> dropped << dropped, busy));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_run_is_averaged_into_few_intervals_and_its_pauses_are_idle() {
        let mut timeline = Timeline::default();
        for number in (0..1024).chain(3072..4000) {
            timeline.second(&Second {
                number,
                length: Nanos::SECOND,
                requests: 10,
                io_time: Nanos::from_millis(250.0),
            });
        }
        assert_eq!(timeline.resolution(), 8);
        let ratios = timeline.busy_ratios(1024);
        let ratios: Vec<_> = ratios.map(|(at, busy)| (at.seconds(), busy)).collect();
        let expected = [(512.0, 0.25), (1536.0, 0.0), (2560.0, 0.0), (3536.0, 0.25)];
        assert_eq!(ratios, expected);
        assert_eq!(timeline.loads().collect::<Vec<_>>(), [(10, 0.25)]);
    }
}
