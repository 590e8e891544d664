//! An axis: what it is called, how far it reaches, and where its ticks go.

use std::ops::Range;

use finufo::Sectors;
use finufo_measure::{SECTOR_BYTES, Size};
use itertools::Itertools;
use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};

use crate::table::count;

#[derive(Clone)]
enum Scale {
    Linear,
    Log,
    Bytes,
    Names(Vec<String>),
}

/// One side of a [`Plot`](super::Plot). Its label names the unit: `I/O time (ms)`.
#[derive(Clone)]
pub struct Axis {
    pub(super) label: String,
    scale: Scale,
    end: Option<f64>,
}

impl Axis {
    fn new(label: impl Into<String>, scale: Scale) -> Self {
        Self {
            label: label.into(),
            scale,
            end: None,
        }
    }

    /// Even steps, with zero in view.
    pub fn linear(label: impl Into<String>) -> Self {
        Self::new(label, Scale::Linear)
    }

    /// Powers of ten.
    pub fn log(label: impl Into<String>) -> Self {
        Self::new(label, Scale::Log)
    }

    /// Sizes in bytes, at powers of two.
    pub fn bytes(label: impl Into<String>) -> Self {
        Self::new(label, Scale::Bytes)
    }

    /// The places 0, 1, 2 and so on, each with a name.
    pub fn names(label: impl Into<String>, names: impl IntoIterator<Item: ToString>) -> Self {
        let names = names.into_iter().map(|name| name.to_string());
        Self::new(label, Scale::Names(names.collect()))
    }

    /// Ends a linear axis here, unless a value lies further out.
    pub fn up_to(self, end: f64) -> Self {
        Self {
            end: Some(end),
            ..self
        }
    }

    /// The names of its places, if they have any.
    pub(super) fn place_names(&self) -> &[String] {
        match &self.scale {
            Scale::Names(names) => names,
            _ => &[],
        }
    }

    /// Whether `value` has a place on it.
    pub(super) fn holds(&self, value: f64) -> bool {
        self.scale.place(value).is_finite()
    }

    /// Stretches it over `values`, in about so many `steps` from tick to tick.
    pub(super) fn fit(&self, values: impl Iterator<Item = f64>, steps: u32) -> Ruler {
        let places = values.map(|value| self.scale.place(value));
        let (low, high) = places.minmax().into_option().unwrap_or_default();
        let (span, step) = match &self.scale {
            Scale::Linear => {
                let (low, end) = (low.min(0.0), self.end.filter(|&end| end >= high));
                let high = Some(end.unwrap_or(high).max(0.0)).filter(|&high| high > low);
                let high = high.unwrap_or(1.0);
                let step = round_step((high - low) / f64::from(steps));
                let rounded = (high / step).ceil() * step;
                let high = if end.is_some() { high } else { rounded };
                ((low / step).floor() * step..high, step)
            }
            Scale::Log | Scale::Bytes => {
                let (low, high) = (low.floor(), high.ceil());
                let step = ((high - low + 1.0) / (1.5 * f64::from(steps))).ceil();
                (low - 0.2..high + 0.2, step)
            }
            Scale::Names(names) => (-0.5..names.len().max(1) as f64 - 0.5, 1.0),
        };
        Ruler {
            scale: self.scale.clone(),
            span,
            step,
        }
    }
}

/// The first of 1, 2 or 5 times a power of ten that is not below `least`.
pub(super) fn round_step(least: f64) -> f64 {
    let power = 10f64.powf(least.log10().floor());
    let mut steps = [1.0, 2.0, 5.0].into_iter().map(|times| times * power);
    steps.find(|&step| step >= least).unwrap_or(10.0 * power)
}

impl Scale {
    fn place(&self, value: f64) -> f64 {
        match self {
            Self::Linear | Self::Names(_) => value,
            Self::Log => value.log10(),
            Self::Bytes => value.log2(),
        }
    }

    fn value(&self, place: f64) -> f64 {
        match self {
            Self::Linear | Self::Names(_) => place,
            Self::Log => 10f64.powf(place),
            Self::Bytes => place.exp2(),
        }
    }
}

/// An axis that has been fitted to its values, as plotters wants it.
pub(super) struct Ruler {
    scale: Scale,
    span: Range<f64>,
    step: f64,
}

impl Ranged for Ruler {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (from, to): (i32, i32)) -> i32 {
        let share =
            (self.scale.place(*value) - self.span.start) / (self.span.end - self.span.start);
        from + (share.clamp(0.0, 1.0) * f64::from(to - from)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        if hint.weight().allow_light_points() {
            return Vec::new();
        }
        let first = (self.span.start / self.step - 1e-9).ceil() as i64;
        let last = (self.span.end / self.step + 1e-9).floor() as i64;
        let places = (first..=last).map(|tick| tick as f64 * self.step);
        places.map(|place| self.scale.value(place)).collect()
    }

    fn range(&self) -> Range<f64> {
        self.scale.value(self.span.start)..self.scale.value(self.span.end)
    }
}

impl ValueFormatter<f64> for Ruler {
    fn format_ext(&self, &value: &f64) -> String {
        match &self.scale {
            Scale::Linear => number(value, self.step),
            Scale::Log => number(value, value),
            Scale::Bytes => Size(Sectors(value as u64 / SECTOR_BYTES as u64)).to_string(),
            Scale::Names(names) => names.get(value as usize).cloned().unwrap_or_default(),
        }
    }
}

/// `value` with the decimals that a multiple of `step` needs.
pub(super) fn number(value: f64, step: f64) -> String {
    match (-step.log10() - 1e-9).ceil() as usize {
        0 if value.abs() >= 1e7 => format!("{value:e}"),
        0 if value >= 0.0 => count(value.round() as u64),
        decimals => format!("{value:.decimals$}"),
    }
}

#[cfg(test)]
mod tests {
    use plotters::coord::ranged1d::BoldPoints;

    use super::*;

    fn ticks(axis: Axis, values: &[f64]) -> String {
        let ruler = axis.fit(values.iter().copied(), 8);
        let ticks = ruler.key_points(BoldPoints(12));
        let labels: Vec<_> = ticks.iter().map(|tick| ruler.format_ext(tick)).collect();
        labels.join(" ")
    }

    #[test]
    fn ticks_are_round_and_take_in_every_value() {
        let linear = || Axis::linear("");
        assert_eq!(
            ticks(linear(), &[0.27]),
            "0.00 0.05 0.10 0.15 0.20 0.25 0.30"
        );
        assert_eq!(ticks(linear(), &[-3.0, 9.0]), "-4 -2 0 2 4 6 8 10");
        assert_eq!(ticks(linear().up_to(100.0), &[7.0]), "0 20 40 60 80 100");
        assert_eq!(ticks(linear().up_to(1.0), &[5.5]), "0 1 2 3 4 5 6");
        assert_eq!(ticks(linear(), &[]), "0.0 0.2 0.4 0.6 0.8 1.0");
        assert_eq!(ticks(Axis::log(""), &[0.2, 300.0]), "0.1 1 10 100 1,000");
        assert_eq!(ticks(Axis::bytes(""), &[512.0, 3072.0]), "512 1K 2K 4K");
        assert_eq!(ticks(Axis::names("", ["a", "b"]), &[]), "a b");
    }
}
