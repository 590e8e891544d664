//! The first rows of a table, seen a column at a time.

use finufo_measure::Nanos;
use itertools::Itertools;

use crate::formats::fields::Separator;
use crate::input::Line;
use crate::number::{Flaw, Times, whole};
use crate::units::TimeUnit;

pub(super) struct Sample<'a>(pub Vec<Vec<&'a [u8]>>);

impl<'a> Sample<'a> {
    /// The lines whose fields pass `test`.
    pub fn of(
        lines: &[Line<'a>],
        separator: Separator,
        test: impl Fn(&Vec<&[u8]>) -> bool,
    ) -> Self {
        let rows = lines.iter().map(|line| separator.fields(line.text));
        Self(rows.filter(test).collect())
    }

    pub fn fields(&self, column: usize) -> Vec<&'a [u8]> {
        let fields = self.0.iter().filter_map(|row| row.get(column));
        fields.copied().collect()
    }

    /// Those that are whole numbers.
    pub fn numbers(&self, column: usize) -> Vec<u64> {
        self.fields(column).into_iter().flat_map(whole).collect()
    }

    /// From the rows in which both are whole numbers.
    pub fn pairs(&self, one: usize, other: usize) -> Vec<(u64, u64)> {
        let number = |row: &[&[u8]], column: usize| whole(row.get(column)?).ok();
        let pair = |row: &Vec<_>| number(row, one).zip(number(row, other));
        self.0.iter().filter_map(pair).collect()
    }

    /// Whether a column numbers the rows, in nine steps of ten.
    pub fn counts_up(&self, column: usize) -> bool {
        let numbers = self.numbers(column);
        let steps = numbers
            .windows(2)
            .filter(|it| it[1].checked_sub(it[0]) == Some(1));
        10 * steps.count() >= 9 * (self.0.len() - 1)
    }

    pub fn times(&self, column: usize) -> TimeColumn {
        /// Enough for a mean, and few enough to lie before any long pause.
        const ROWS: usize = 1000;

        let mut fields = self.fields(column);
        fields.truncate(ROWS);
        let read = |unit| -> Vec<Nanos> {
            let mut reader = Times::default();
            fields.iter().flat_map(|it| reader.read(it, unit)).collect()
        };
        let has_fraction = |it: &&[u8]| matches!(whole(it), Err(Flaw::Fraction | Flaw::Grouped));
        let has_fractions = fields.iter().any(has_fraction);
        let counts = read(TimeUnit::NANOS);
        let fine = has_fractions.then(|| read(TimeUnit::MILLIS));
        let steps = fine.as_ref().unwrap_or(&counts).windows(2);
        let (first, last) = counts
            .iter()
            .map(|it| it.0)
            .minmax()
            .into_option()
            .unwrap_or_default();
        TimeColumn {
            rows: counts.len(),
            first,
            mean_gap: (last - first) / (counts.len().max(2) as u64 - 1),
            has_fractions,
            steps_forward: steps.clone().filter(|it| it[1] > it[0]).count(),
            steps_back: steps.filter(|it| it[1] < it[0]).count(),
        }
    }
}

/// A column taken for times, in its own unit.
pub(super) struct TimeColumn {
    pub rows: usize,
    pub first: u64,
    pub mean_gap: u64,
    pub has_fractions: bool,
    pub steps_forward: usize,
    pub steps_back: usize,
}

impl TimeColumn {
    /// Tracers put some requests out of order, but not nearly every other one.
    pub fn is_disordered(&self) -> bool {
        self.steps_back > 1 + self.rows / 3
    }

    /// The unit that makes the times dates of this century.
    pub fn unit_of_dates(&self) -> Option<TimeUnit> {
        TimeUnit::ALL.into_iter().map(|it| it.0).find(|unit| {
            is_date_in(*unit, self.first) && unit.times(self.mean_gap) < Nanos::SECOND.times(60)
        })
    }

    /// That unit, or else the one that puts the requests at a rate that a disk might see.
    pub fn likely_unit(&self) -> TimeUnit {
        self.unit_of_dates().unwrap_or(match self.mean_gap {
            0..2 => TimeUnit::SECONDS,
            2..50 if self.has_fractions => TimeUnit::SECONDS,
            2..50 => TimeUnit::MILLIS,
            50..100_000 => TimeUnit::MICROS,
            _ => TimeUnit::NANOS,
        })
    }

    /// DiskSim counts milliseconds, but MQSim and its kin write nanoseconds in the same layout.
    pub fn disksim_unit(&self) -> TimeUnit {
        match !self.has_fractions && (self.mean_gap >= 1_000 || self.first >= 100_000_000) {
            true => TimeUnit::NANOS,
            false => TimeUnit::MILLIS,
        }
    }
}

/// Whether so many of `unit` are a date of this century.
pub(super) fn is_date_in(unit: TimeUnit, count: u64) -> bool {
    let seconds = unit.times(count).0 / Nanos::SECOND.0;
    match unit {
        // Windows counts from 1601.
        TimeUnit::TICKS => (12_591_158_400..15_746_918_400).contains(&seconds),
        _ => (946_684_800..4_102_444_800).contains(&seconds),
    }
}
