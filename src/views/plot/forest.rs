//! Estimates and intervals, one to a row.

use super::canvas::{Canvas, Font, render, title_height};
use super::colour::{self, GREY, GRID, faded};
use super::frame::{FOOT, Frame, PAGE};
use super::{Axis, Interval, number};

const ROW: f64 = 22.0;
const LABEL_ROOM: f64 = 300.0;

/// A forest plot.
#[derive(Clone, Debug, Default)]
pub struct Forest {
    /// The axis of the estimates.
    pub x: Axis,
    /// The value that means no effect.
    pub reference: Option<f64>,
    /// Labels and estimates, from the top down.
    pub rows: Vec<(String, Interval)>,
}

impl Forest {
    pub fn new(
        x: Axis,
        reference: Option<f64>,
        rows: impl IntoIterator<Item = (String, Interval)>,
    ) -> Self {
        let rows = rows.into_iter().collect();
        Self { x, reference, rows }
    }

    /// The figure.
    pub fn svg(&self) -> Canvas {
        let estimates = || self.rows.iter().map(|row| row.1);
        let values = estimates()
            .map(|estimate| estimate.value)
            .chain(self.reference);
        let x = self.x.padded(values, estimates().flat_map(Interval::ends));
        let labels = Vec::from_iter(self.rows.iter().map(|row| row.0.clone()));
        let figures: Vec<_> = estimates().map(written).collect();
        let widest = |texts: &[String]| {
            texts
                .iter()
                .map(|text| Font::LEFT.width(text))
                .fold(0.0, f64::max)
        };
        let top = title_height("");
        let bottom = top + ROW * self.rows.len() as f64 + 4.0;
        let frame = Frame {
            x,
            y: x,
            left: widest(&labels).min(LABEL_ROOM) + 30.0,
            top,
            right: PAGE.0 - widest(&figures) - 34.0,
            bottom,
        };
        let middle = |row: usize| top + ROW * (row as f64 + 0.5);

        render((PAGE.0, bottom + FOOT), "", |canvas| {
            for y in (0..self.rows.len()).step_by(2).map(middle) {
                canvas.rectangle(
                    (6.0, y - ROW / 2.0),
                    (PAGE.0 - 6.0, y + ROW / 2.0),
                    faded(GRID, 0.5),
                );
            }
            frame.draw_x_axis(canvas);
            if let Some(x) = self
                .reference
                .filter(|&x| self.x.shows(x))
                .map(|x| frame.across(x))
            {
                canvas.dashed(&[(x, top), (x, bottom)], GREY, 1.0, 4.0);
            }
            for (row, estimate) in estimates().enumerate() {
                let (y, colour) = (middle(row), colour::series(0));
                canvas.text_within(&labels[row], (12.0, y), Font::LEFT, LABEL_ROOM);
                canvas.text(&figures[row], (PAGE.0 - 12.0, y), Font::RIGHT);
                if estimate.has_ends() {
                    canvas.line(
                        estimate.ends().map(|end| (frame.across(end), y)),
                        colour,
                        1.6,
                    );
                    // An arrowhead marks an interval that runs off the axis.
                    for (end, back) in [(estimate.lower, 6.0), (estimate.upper, -6.0)]
                        .into_iter()
                        .filter(|end| !x.holds(end.0))
                    {
                        let tip = frame.across(end);
                        canvas.line(
                            [(tip + back, y - 4.0), (tip, y), (tip + back, y + 4.0)],
                            colour,
                            1.6,
                        );
                    }
                }
                if self.x.shows(estimate.value) {
                    canvas.dot((frame.across(estimate.value), y), 3.8, colour);
                }
            }
        })
    }
}

/// `1.23 (1.05 to 1.44)`, with more decimals when the interval is narrow.
fn written(estimate: Interval) -> String {
    let step = ((estimate.upper - estimate.lower) / 5.0).min(0.01);
    let step = if step > 0.0 { step } else { 0.01 };
    let write = |value: f64| match value {
        _ if value.is_nan() => "–".to_owned(),
        _ if value.is_infinite() => if value > 0.0 { "∞" } else { "−∞" }.to_owned(),
        _ => number(value, step.max(value.abs() * 1e-3)),
    };
    if estimate.has_ends() {
        format!(
            "{} ({} to {})",
            write(estimate.value),
            write(estimate.lower),
            write(estimate.upper)
        )
    } else {
        write(estimate.value)
    }
}
