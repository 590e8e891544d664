//! The plots of whole runs: I/O times, load, and busy ratio over time.

use anyhow::Result;
use finufo_measure::{Histogram, Nanos};

use super::axis::{number, round_step};
use super::{Axis, Page, Plot};
use crate::sim::Timeline;
use crate::table::percent;

const BUSY: &str = "Busy ratio (%)";

/// Beyond this many bins, a histogram's bars grow too thin.
const MOST_BINS: f64 = 100.0;

/// Beyond this many points, the lines of several runs hide one another.
const MOST_POINTS: u64 = 100;

/// Adds histograms of I/O time on one pair of axes. The `sentence` gains one on the bins.
pub(super) fn io_times(
    page: &mut Page,
    title: &str,
    sentence: &str,
    runs: &[(&str, &Histogram)],
) -> Result<()> {
    let slowest = runs.iter().map(|(_, times)| times.percentile(99)).max();
    let reach = 1.1 * slowest.unwrap_or_default().max(Nanos(1_000)).millis();
    let width = round_step(reach / MOST_BINS);
    let bins = (reach / width).ceil() as usize;
    let x = Axis::linear("I/O time (ms)").up_to(bins as f64 * width);
    let mut plot = Plot::new(title, x, Axis::linear("Share of requests (%)"));
    let mut cut = 0f64;
    for (name, times) in runs {
        let total: u64 = times.bins().map(|(_, count)| count).sum();
        let mut shares = vec![0.0; bins + 1];
        for (time, count) in times.bins() {
            shares[bins.min((time.millis() / width) as usize)] += count as f64 / total as f64;
        }
        cut = cut.max(shares[bins]);
        plot = plot.histogram(
            name,
            width,
            shares[..bins].iter().map(|share| 100.0 * share),
        );
    }
    let mut sentence = format!("{sentence} A bar is {} ms wide", number(width, width));
    if cut > 0.0 {
        let cut = percent(cut.max(0.001));
        sentence += &format!("; at most {cut} of requests lie past the right edge");
    }
    page.plot(&plot, sentence + ".")
}

/// Adds the I/O times, and the busy ratio against load and over time, for runs of one trace.
pub(super) fn add(page: &mut Page, runs: &[(&str, &Timeline)], has_times: bool) -> Result<()> {
    let times: Vec<_> = runs.iter().map(|&(name, run)| (name, &run.times)).collect();
    io_times(
        page,
        "I/O time by cache",
        "A hit moves a request from the disk's times into the bars at the far left.",
        &times,
    )?;
    let caveat = if has_times {
        ""
    } else {
        " This trace has no times, so nothing pauses between its requests."
    };
    load(page, runs, caveat)?;
    over_time(page, runs, caveat)
}

fn load(page: &mut Page, runs: &[(&str, &Timeline)], caveat: &str) -> Result<()> {
    let mut plot = Plot::new(
        "Busy ratio against requests a second",
        Axis::linear("Requests a second"),
        Axis::linear(BUSY).up_to(100.0),
    );
    for (name, run) in runs {
        let loads = run.loads();
        plot = plot.dots(
            name,
            loads.map(|(requests, busy)| (requests as f64, 100.0 * busy)),
        );
    }
    let sentence = if runs.iter().any(|(_, run)| run.loads().next().is_some()) {
        "Each dot is a second of a run. The lower and the further right it lies, the more work \
         was done for the disk's time."
    } else {
        "Each dot would be a second of a run, but no run lasted a whole one."
    };
    page.plot(&plot, format_args!("{sentence}{caveat}"))
}

fn over_time(page: &mut Page, runs: &[(&str, &Timeline)], caveat: &str) -> Result<()> {
    let longest = runs.iter().map(|(_, run)| run.length).max();
    let longest = longest.unwrap_or_default().seconds();
    let least = (longest as u64).div_ceil(MOST_POINTS).next_power_of_two();
    let seconds = runs
        .iter()
        .map(|(_, run)| run.resolution())
        .fold(least, u64::max);
    let (unit, unit_seconds) = [("days", 86_400.0), ("h", 3_600.0), ("min", 60.0)]
        .into_iter()
        .find(|&(_, unit_seconds)| longest > 10.0 * unit_seconds)
        .unwrap_or(("s", 1.0));
    let mut plot = Plot::new(
        "Busy ratio over time",
        Axis::linear(format!("Time since the run began ({unit})")),
        Axis::linear(BUSY).up_to(100.0),
    );
    for (name, run) in runs {
        let ratios = run.busy_ratios(seconds);
        let point = |(at, busy): (Nanos, f64)| (at.seconds() / unit_seconds, 100.0 * busy);
        plot = plot.line(name, ratios.map(point));
    }
    page.plot(
        &plot,
        format_args!(
            "The share of each {seconds} s that went on I/O, not counting swap and flushes. Every run \
             makes the same requests, so a line that ends sooner is a faster run.{caveat}"
        ),
    )
}
