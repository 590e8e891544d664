//! The plots of a trace with no cache: where the arm goes, and I/O time.

use anyhow::Result;

use super::{Axis, Page, Plot, runs};
use crate::analysis::{Analysis, Bins};
use crate::table::percent;

/// Adds the five analyses, each with its plots.
pub(super) fn add(page: &mut Page, analysis: &Analysis) -> Result<()> {
    let [mix, lengths, seeks, reuse, times] = analysis.tables();
    page.table(&mix);
    page.table(&lengths);
    page.table(&seeks);
    seek_plots(page, analysis)?;
    page.table(&reuse);
    page.table(&times);
    time_plots(page, analysis)
}

fn seek_plots(page: &mut Page, Analysis { seeks, .. }: &Analysis) -> Result<()> {
    let with = |plot: Plot, name, bins: &Bins| {
        let shares = bins.counts.iter().map(|&count| 100.0 * seeks.share(count));
        plot.histogram(name, bins.width as f64, shares)
    };
    let empty = |title, label| {
        let bins = &seeks.distances;
        let reach = (bins.width * bins.counts.len() as u64) as f64;
        let x = Axis::linear(label).up_to(reach);
        Plot::new(title, x, Axis::linear("Share of seeks (%)"))
    };
    let width = format!("A bar is {} cylinders wide.", seeks.distances.width);

    let mut targets = empty("Where seeks go", "Cylinder");
    if seeks.swap_targets.total() > 0 {
        targets = with(targets, "not swap", &seeks.targets);
        targets = with(targets, "swap", &seeks.swap_targets);
    } else {
        targets = with(targets, "", &seeks.targets);
    }
    page.plot(
        &targets,
        format_args!(
            "{} of requests move the arm, and the peaks are the places that it keeps coming back \
             to. {width}",
            percent(seeks.share_of_requests())
        ),
    )?;

    let distances = empty("How far seeks go", "Distance (cylinders)");
    page.plot(
        &with(distances, "", &seeks.distances),
        format_args!(
            "The mean is {:.0} cylinders. A peak away from zero is the arm going to and fro \
             between two places. {width}",
            seeks.mean_distance()
        ),
    )
}

fn time_plots(page: &mut Page, analysis: &Analysis) -> Result<()> {
    let sentence = format!(
        "Modelled ({}), with a mean of {:.2} ms. On a turning disk, a peak at one revolution is \
         requests that carry on from the last and just miss their sector.",
        analysis.disk,
        analysis.summary.mean_io_ms()
    );
    let modelled = [("", &analysis.timeline.times)];
    runs::io_times(page, "I/O time with no cache", &sentence, &modelled)?;
    analysis.recorded.as_ref().map_or(Ok(()), |recorded| {
        runs::io_times(
            page,
            "I/O time as recorded",
            "The times that the trace itself gives, from the disk that it was recorded on.",
            &[("", &recorded.histogram)],
        )
    })
}
