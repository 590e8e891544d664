//! A plot of lines, dots, bars or a histogram, drawn as SVG.

use std::collections::HashSet;

use anyhow::Result;
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::axis::{Axis, Ruler};

const LEGEND_ROW: i32 = 20;

/// The proportions of a drawing, in pixels. Its text is as large in each, so none is a scaled copy.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    width: i32,
    /// Without the legend.
    height: i32,
    /// Where the frame begins, after the labels of the vertical axis.
    left: i32,
    /// Where each row of the legend begins.
    legend_left: i32,
    /// About how many steps the horizontal axis has room to label.
    x_steps: u32,
}

impl Shape {
    pub const WIDE: Self = Self {
        width: 760,
        height: 320,
        left: 64,
        legend_left: 64,
        x_steps: 8,
    };
    /// For a screen of 375, less the page's margins.
    pub const NARROW: Self = Self {
        width: 343,
        height: 270,
        left: 52,
        legend_left: 2,
        x_steps: 4,
    };
}

/// The room for the last label of the horizontal axis.
const RIGHT: i32 = 22;
const Y_STEPS: u32 = 8;

const INK: RGBColor = RGBColor(0x24, 0x29, 0x2f);
const GRID: RGBColor = RGBColor(0xe6, 0xe8, 0xeb);

/// These stay apart under the common kinds of colour blindness.
const COLOURS: [RGBColor; 10] = [
    RGBColor(0x00, 0x72, 0xb2),
    RGBColor(0xd5, 0x5e, 0x00),
    RGBColor(0x00, 0x9e, 0x73),
    RGBColor(0xcc, 0x79, 0xa7),
    RGBColor(0xe6, 0x9f, 0x00),
    RGBColor(0x56, 0xb4, 0xe9),
    RGBColor(0x33, 0x22, 0x88),
    RGBColor(0x22, 0x22, 0x22),
    RGBColor(0x99, 0x99, 0x33),
    RGBColor(0x99, 0x99, 0x99),
];

/// A line with more points than this does not mark them.
const MOST_MARKS: usize = 30;

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Chart<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<Ruler, Ruler>>;

#[derive(Clone, Copy, PartialEq)]
enum Mark {
    Line,
    Dots,
    /// A ring round a point of another series.
    Ring,
    Bars,
    /// Bins of this width. A point is a bin's left edge and its height.
    Bins(f64),
}

struct Series {
    name: String,
    mark: Mark,
    points: Vec<(f64, f64)>,
}

/// Series on a pair of axes. They take their colours in order, and those with names get a legend.
#[must_use]
pub struct Plot {
    pub(super) title: String,
    x: Axis,
    y: Axis,
    series: Vec<Series>,
}

impl Plot {
    /// An empty plot.
    pub fn new(title: impl Into<String>, x: Axis, y: Axis) -> Self {
        Self {
            title: title.into(),
            x,
            y,
            series: Vec::new(),
        }
    }

    /// Adds points joined in order.
    pub fn line(self, name: impl ToString, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        self.with(name, Mark::Line, points)
    }

    /// Adds points that stand alone.
    pub fn dots(self, name: impl ToString, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        self.with(name, Mark::Dots, points)
    }

    /// Singles out one point.
    pub fn ring(self, name: impl ToString, point: (f64, f64)) -> Self {
        self.with(name, Mark::Ring, [point])
    }

    /// Adds a bar for each of [`Axis::names`], beside those of the other series.
    pub fn bars(self, name: impl ToString, heights: impl IntoIterator<Item = f64>) -> Self {
        self.with(name, Mark::Bars, (0..).map(f64::from).zip(heights))
    }

    /// Adds bins of one `width`, the first of them at zero.
    pub fn histogram(
        self,
        name: impl ToString,
        width: f64,
        heights: impl IntoIterator<Item = f64>,
    ) -> Self {
        let edges = (0..).map(|bin| f64::from(bin) * width);
        self.with(name, Mark::Bins(width), edges.zip(heights))
    }

    fn with(
        mut self,
        name: impl ToString,
        mark: Mark,
        points: impl IntoIterator<Item = (f64, f64)>,
    ) -> Self {
        let points = points.into_iter();
        let points = points.filter(|&(x, y)| self.x.holds(x) && self.y.holds(y));
        let points = points.collect();
        let name = name.to_string();
        self.series.push(Series { name, mark, points });
        self
    }

    /// The plot as an `<svg>` element, which is also a file in its own right.
    pub(super) fn svg(&self, shape: Shape) -> Result<String> {
        let legend = self.legend(shape);
        let rows = legend.last().map_or(0, |&(.., row)| row + 1);
        let head = rows * LEGEND_ROW;
        let mut svg = String::new();
        {
            let size = (shape.width as u32, (head + shape.height) as u32);
            let page = SVGBackend::with_string(&mut svg, size).into_drawing_area();
            page.fill(&WHITE)?;
            let label = font(12.0).pos(Pos::new(HPos::Left, VPos::Center));
            for (series, colour, x, row) in legend {
                let y = row * LEGEND_ROW + LEGEND_ROW / 2;
                if series.mark == Mark::Ring {
                    page.draw(&Circle::new((x + 5, y), 5, colour.stroke_width(2)))?;
                } else {
                    page.draw(&Rectangle::new(
                        [(x, y - 5), (x + 11, y + 6)],
                        colour.filled(),
                    ))?;
                }
                page.draw_text(&series.name, &label, (x + 16, y))?;
            }
            self.draw(&page.split_vertically(head).1, shape)?;
            page.present()?;
        }
        Ok(svg)
    }

    fn coloured(&self) -> impl Iterator<Item = (&Series, RGBColor)> {
        let coloured = self.series.iter().zip(COLOURS.into_iter().cycle());
        coloured.map(|(series, colour)| match series.mark {
            Mark::Ring => (series, INK),
            _ => (series, colour),
        })
    }

    /// Each named series with its colour, and its left edge and row in the legend.
    fn legend(&self, shape: Shape) -> Vec<(&Series, RGBColor, i32, i32)> {
        let (mut x, mut row) = (shape.legend_left, 0);
        let named = self
            .coloured()
            .filter(|(series, _)| !series.name.is_empty());
        let placed = named.map(|(series, colour)| {
            let width = 28 + text_width(&series.name);
            if x + width > shape.width && x > shape.legend_left {
                (x, row) = (shape.legend_left, row + 1);
            }
            x += width;
            (series, colour, x - width, row)
        });
        placed.collect()
    }

    fn draw(&self, area: &Area, shape: Shape) -> Result<()> {
        let xs = self.series.iter().flat_map(|series| {
            let width = match series.mark {
                Mark::Bins(width) => width,
                _ => 0.0,
            };
            series.points.iter().map(move |(x, _)| x + width)
        });
        let points = self.series.iter().flat_map(|series| &series.points);
        let names = self.x.place_names();
        let widest = names.iter().map(|name| text_width(name)).max().unwrap_or(0);
        let crowded = widest * names.len() as i32 > shape.width - shape.left - RIGHT;
        let mut chart = ChartBuilder::on(area)
            .margin_top(10)
            .margin_right(RIGHT)
            .margin_left(2)
            .margin_bottom(8)
            .x_label_area_size(44 + i32::from(crowded) * LEGEND_ROW)
            .y_label_area_size(shape.left - 2)
            .build_cartesian_2d(
                self.x.fit(xs, shape.x_steps),
                self.y.fit(points.map(|&(_, y)| y), Y_STEPS),
            )?;
        let (mut mesh, blank) = (chart.configure_mesh(), |_: &f64| String::new());
        if crowded {
            mesh.x_label_formatter(&blank);
        }
        mesh.disable_x_mesh()
            .bold_line_style(GRID)
            .axis_style(INK.mix(0.6))
            .label_style(font(12.0))
            .axis_desc_style(font(13.0))
            .x_desc(&self.x.label)
            .y_desc(&self.y.label)
            .draw()?;
        if crowded {
            names_in_two_rows(&chart, names)?;
        }

        let is_bars = |series: &&Series| series.mark == Mark::Bars;
        let bar = 0.8 / self.series.iter().filter(is_bars).count().max(1) as f64;
        let mut bar_edge = -0.4;
        for (Series { mark, points, .. }, colour) in self.coloured() {
            match *mark {
                Mark::Line => {
                    chart.draw_series(LineSeries::new(points.clone(), colour.stroke_width(2)))?;
                    if points.len() <= MOST_MARKS {
                        dots(&mut chart, points, colour.filled())?;
                    }
                }
                Mark::Dots => dots(&mut chart, points, colour.mix(0.55).filled())?,
                Mark::Ring => {
                    let ring = |&point| Circle::new(point, 8, colour.stroke_width(2));
                    chart.draw_series(points.iter().map(ring))?;
                }
                Mark::Bars => {
                    columns(&mut chart, points, (bar_edge, bar), colour.filled())?;
                    bar_edge += bar;
                }
                Mark::Bins(width) if self.series.len() == 1 => {
                    columns(&mut chart, points, (0.0, width), colour.filled())?;
                }
                // Histograms that share a plot must show through one another.
                Mark::Bins(width) => {
                    columns(&mut chart, points, (0.0, width), colour.mix(0.15).filled())?;
                    let tops = points.iter().flat_map(|&(x, y)| [(x, y), (x + width, y)]);
                    let outline = [(0.0, 0.0)].into_iter().chain(tops);
                    chart.draw_series(LineSeries::new(outline, colour.stroke_width(2)))?;
                }
            }
        }
        Ok(())
    }
}

/// An estimate, since the reader's browser chooses the font.
fn text_width(text: &str) -> i32 {
    7 * text.chars().count() as i32
}

fn names_in_two_rows(chart: &Chart, names: &[String]) -> Result<()> {
    let style = font(12.0).pos(Pos::new(HPos::Center, VPos::Top));
    for (name, place) in names.iter().zip(0..) {
        let foot = EmptyElement::at((f64::from(place), chart.y_range().start));
        let label = Text::new(name.clone(), (0, 10 + place % 2 * 16), style.clone());
        chart.plotting_area().draw(&(foot + label))?;
    }
    Ok(())
}

fn font(pixels: f64) -> TextStyle<'static> {
    // The SVG back end divides every size by this.
    ("sans-serif", pixels * 1.24).into_font().color(&INK)
}

/// Draws one dot for all the points that would hide one another.
fn dots(chart: &mut Chart, points: &[(f64, f64)], style: ShapeStyle) -> Result<()> {
    let mut taken = HashSet::new();
    let apart = points.iter().filter(|point| {
        let (x, y) = chart.backend_coord(point);
        taken.insert((x / 3, y / 3))
    });
    let dots: Vec<_> = apart.map(|&point| Circle::new(point, 3, style)).collect();
    chart.draw_series(dots)?;
    Ok(())
}

fn columns(
    chart: &mut Chart,
    points: &[(f64, f64)],
    (offset, width): (f64, f64),
    style: ShapeStyle,
) -> Result<()> {
    let visible = points.iter().filter(|&&(_, height)| height != 0.0);
    chart.draw_series(visible.map(|&(x, height)| {
        Rectangle::new([(x + offset, 0.0), (x + offset + width, height)], style)
    }))?;
    Ok(())
}
