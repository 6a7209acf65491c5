//! Curves with bands, step curves and points with error bars, on one pair of axes.

use models::predict::Estimate;
use survival::nonparametric;
use survival::time::TimeUnit;

use super::canvas::{Canvas, Font, Point, render, title_height};
use super::colour::{self, GREY, faded};
use super::frame::{Frame, Key, Legend, PAGE};
use super::{Axis, Interval};

/// How a series is drawn.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mark {
    /// A curve, with its intervals as a band. Each colour has its own pattern.
    Line,
    /// A thin curve that holds each value until the next, with its intervals as a band.
    Steps,
    /// Separate points with error bars.
    Points,
}

/// One curve or set of points.
#[derive(Clone, Debug)]
pub struct Series {
    /// Its entry in the legend; an empty label has none.
    pub label: String,
    /// Its place in the palette. Give a fit and its data the same one.
    pub colour: usize,
    /// How it is drawn.
    pub mark: Mark,
    /// Positions and estimates, from left to right. A value that cannot be drawn breaks the curve.
    pub points: Vec<(f64, Interval)>,
}

impl Series {
    /// The place of black in the palette.
    pub const BLACK: usize = 6;

    /// The colour of the curve in some place, where black is kept for what was observed.
    pub fn beside_black(place: usize) -> usize {
        place + usize::from(place >= Self::BLACK)
    }

    pub fn new(
        label: impl Into<String>,
        colour: usize,
        mark: Mark,
        points: impl IntoIterator<Item = (f64, Interval)>,
    ) -> Self {
        let (label, points) = (label.into(), points.into_iter().collect());
        Self {
            label,
            colour,
            mark,
            points,
        }
    }

    /// A series without intervals.
    pub fn exact(
        label: impl Into<String>,
        colour: usize,
        mark: Mark,
        points: impl IntoIterator<Item = (f64, f64)>,
    ) -> Self {
        let points = points.into_iter().map(|(x, y)| (x, Interval::exact(y)));
        Self::new(label, colour, mark, points)
    }

    pub fn of_means(label: String, colour: usize, estimates: &[Estimate]) -> Self {
        let points = estimates.iter().map(|at| (at.time, Interval::of_mean(at)));
        Self::new(label, colour, Mark::Line, points)
    }

    /// A few draws can decide the mean of a hazard or a ratio, so these are drawn at their median.
    pub fn of_medians(label: String, colour: usize, estimates: &[Estimate]) -> Self {
        let point = |at: &Estimate| (at.time, Interval::of_median(at));
        Self::new(label, colour, Mark::Line, estimates.iter().map(point))
    }

    /// A fitted survival curve, from 1 at time 0.
    pub fn survival(label: String, colour: usize, estimates: &[Estimate]) -> Self {
        let mut series = Self::of_means(label, colour, estimates);
        series.points.insert(0, (0.0, Interval::new(1.0, 1.0, 1.0)));
        series
    }

    /// A non-parametric estimate of survival.
    pub fn steps<'a>(
        label: impl Into<String>,
        colour: usize,
        curve: impl IntoIterator<Item = &'a nonparametric::Estimate>,
    ) -> Self {
        let point = |at: &nonparametric::Estimate| {
            (at.time, Interval::new(at.survival, at.lower, at.upper))
        };
        Self::new(label, colour, Mark::Steps, curve.into_iter().map(point))
    }

    pub fn without_bands(mut self) -> Self {
        (self.points.iter_mut()).for_each(|point| point.1 = Interval::exact(point.1.value));
        self
    }
}

/// Several series on one pair of axes.
#[derive(Clone, Debug, Default)]
pub struct Curves {
    /// The heading, if any.
    pub title: String,
    /// The horizontal axis.
    pub x: Axis,
    /// The vertical axis.
    pub y: Axis,
    /// What is drawn.
    pub series: Vec<Series>,
    /// The height of a reference line, such as a hazard ratio of 1.
    pub reference: Option<f64>,
}

/// A row of figures under the horizontal axis: its label, and its text at any tick.
pub type Tally<'a> = (String, Box<dyn Fn(f64) -> String + 'a>);

impl Curves {
    pub fn of_survival(unit: TimeUnit, series: Vec<Series>) -> Self {
        Self::new(Axis::time(unit), Axis::probability("Survival"), series)
    }

    /// Ratios over time, on a logarithmic axis with a line at 1.
    pub fn of_ratios(unit: TimeUnit, name: impl Into<String>, series: Vec<Series>) -> Self {
        Self::new(Axis::time(unit), Axis::new(name).log(), series).against(1.0)
    }

    /// The same, with any reference line.
    pub fn against(self, reference: impl Into<Option<f64>>) -> Self {
        let reference = reference.into();
        Self { reference, ..self }
    }

    /// Series without a title or a reference line.
    pub fn new(x: Axis, y: Axis, series: Vec<Series>) -> Self {
        Self {
            x,
            y,
            series,
            ..Self::default()
        }
    }

    /// The figure.
    pub fn svg(&self) -> Canvas {
        self.svg_above(&[])
    }

    /// The figure, with `tallies` such as the numbers at risk under it.
    pub fn svg_above(&self, tallies: &[Tally]) -> Canvas {
        const TALLY: f64 = 34.0;
        let points = || {
            self.series
                .iter()
                .flat_map(|series| &series.points)
                .filter(|point| self.shows(point))
        };
        let x = self.x.tight(points().map(|point| point.0));
        let values = points().map(|point| point.1.value).chain(self.reference);
        let y = self
            .y
            .padded(values, points().flat_map(|point| point.1.ends()));
        let entries = self.series.iter().map(|series| {
            let key = match series.mark {
                Mark::Line => Key::Pattern(series.colour),
                Mark::Steps => Key::Line(1.0),
                Mark::Points => Key::Dot,
            };
            (key, colour::series(series.colour), series.label.as_str())
        });
        let legend = Legend::new(entries, PAGE.0);
        let top = title_height(&self.title);
        let size = (PAGE.0, PAGE.1 + legend.height());
        let frame = Frame::new(x, y, (0.0, top + legend.height()), size);
        let whole = (size.0, size.1 + TALLY * tallies.len() as f64);
        render(whole, &self.title, |canvas| {
            let mut font = Font::CENTRE;
            font.size = Font::SMALL.size;
            for (row, (label, tally)) in tallies.iter().enumerate() {
                let y = size.1 + TALLY * row as f64 + 8.0;
                canvas.text_within(label, (12.0, y), Font::SMALL, size.0 - 24.0);
                for (tick, _) in frame.x_ticks() {
                    canvas.text(&tally(tick), (frame.across(tick), y + 15.0), font);
                }
            }
            legend.draw(canvas, top);
            frame.draw_y_axis(canvas);
            (self.series.iter()).for_each(|series| self.draw_band(canvas, &frame, series));
            if let Some(reference) = self.reference.filter(|&y| self.y.shows(y)) {
                let y = frame.down(reference);
                canvas.dashed(&[(frame.left, y), (frame.right, y)], GREY, 1.0, 4.0);
            }
            frame.draw_x_axis(canvas);
            (self.series.iter()).for_each(|series| self.draw_values(canvas, &frame, series));
        })
    }

    fn shows(&self, (x, estimate): &(f64, Interval)) -> bool {
        self.x.shows(*x) && self.y.shows(estimate.value)
    }

    fn draw_band(&self, canvas: &mut Canvas, frame: &Frame, series: &Series) {
        let colour = colour::series(series.colour);
        for run in series
            .points
            .split(|point| !self.shows(point) || !point.1.has_ends())
            .filter(|run| !run.is_empty())
        {
            if series.mark == Mark::Points {
                for (x, estimate) in run {
                    let ends = (frame.down(estimate.lower), frame.down(estimate.upper));
                    canvas.error_bar(frame.across(*x), ends, faded(colour, 0.7));
                }
            } else {
                let lower = trace(frame, run, series.mark, |estimate| estimate.lower);
                let upper = trace(frame, run, series.mark, |estimate| estimate.upper);
                let opacity = [0.17, 0.08][usize::from(series.mark == Mark::Steps)];
                let outline = lower.into_iter().chain(upper.into_iter().rev());
                canvas.polygon(outline, faded(colour, opacity));
            }
        }
    }

    fn draw_values(&self, canvas: &mut Canvas, frame: &Frame, series: &Series) {
        let colour = colour::series(series.colour);
        for run in series.points.split(|point| !self.shows(point)) {
            let path = trace(frame, run, series.mark, |estimate| estimate.value);
            match series.mark {
                Mark::Line if run.len() > 1 => canvas.patterned(path, colour, series.colour),
                Mark::Steps if run.len() > 1 => canvas.line(path, colour, 1.0),
                _ => path
                    .into_iter()
                    .for_each(|point| canvas.dot(point, 3.0, colour)),
            }
        }
    }
}

/// The path of one part of the estimates. Points too close to see apart are skipped, so that a curve
/// from a million patients stays small.
fn trace(
    frame: &Frame,
    run: &[(f64, Interval)],
    mark: Mark,
    part: fn(&Interval) -> f64,
) -> Vec<Point> {
    let mut path: Vec<Point> = Vec::new();
    for (index, (x, estimate)) in run.iter().enumerate() {
        let point = frame.at(*x, part(estimate));
        if let Some(&last) = path.last().filter(|_| mark != Mark::Points) {
            if (point.0 - last.0).abs().max((point.1 - last.1).abs()) < 0.4 && index + 1 < run.len()
            {
                continue;
            }
            if mark == Mark::Steps {
                path.push((point.0, last.1));
            }
        }
        path.push(point);
    }
    path
}
