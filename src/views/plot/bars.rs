//! Bars in groups, with intervals.

use super::canvas::{Canvas, Font, render, title_height};
use super::colour::{self, INK, faded};
use super::frame::{Frame, Key, Legend, PAGE};
use super::{Axis, Interval};

/// A grouped bar chart. Bars start at zero.
#[derive(Clone, Debug, Default)]
pub struct Bars {
    /// The heading, if any.
    pub title: String,
    /// What the groups are.
    pub x: Axis,
    /// The axis of the estimates.
    pub y: Axis,
    /// The groups' labels.
    pub groups: Vec<String>,
    /// Each colour's label, with its estimate in each group.
    pub series: Vec<(String, Vec<Interval>)>,
}

impl Bars {
    /// The figure.
    pub fn svg(&self) -> Canvas {
        let axis = self.y.clone().including(0.0);
        let estimates = self.series.iter().flat_map(|series| &series.1);
        let y = axis.padded(
            estimates.flat_map(|bar| [bar.value, bar.lower, bar.upper]),
            [],
        );
        let fill = |index| faded(colour::series(index), 0.85);
        let entries = self
            .series
            .iter()
            .enumerate()
            .map(|(index, series)| (Key::Block, fill(index), series.0.as_str()));
        let legend = Legend::new(entries, PAGE.0);
        let top = title_height(&self.title);
        let size = (PAGE.0, PAGE.1 + legend.height());
        let frame = Frame::new(self.x.tight([]), y, (0.0, top + legend.height()), size);
        let slot = (frame.right - frame.left) / self.groups.len() as f64;
        let width = (0.8 * slot / self.series.len() as f64).min(70.0);

        render(size, &self.title, |canvas| {
            legend.draw(canvas, top);
            frame.draw_y_axis(canvas);
            frame.draw_x_label(canvas);
            let base = frame.down(0.0);
            for (group, label) in self.groups.iter().enumerate() {
                let centre = frame.left + slot * (group as f64 + 0.5);
                canvas.text(
                    &Font::CENTRE.fit(label, slot - 4.0),
                    (centre, frame.bottom + 14.0),
                    Font::CENTRE,
                );
                for (index, (_, estimates)) in self.series.iter().enumerate() {
                    let Some(bar) = estimates.get(group).filter(|bar| axis.shows(bar.value)) else {
                        continue;
                    };
                    let x = centre + width * (index as f64 + 0.5 - self.series.len() as f64 / 2.0);
                    canvas.rectangle(
                        (x - 0.46 * width, base),
                        (x + 0.46 * width, frame.down(bar.value)),
                        fill(index),
                    );
                    if bar.has_ends() {
                        canvas.error_bar(x, (frame.down(bar.lower), frame.down(bar.upper)), INK);
                    }
                }
            }
            canvas.line([(frame.left, base), (frame.right, base)], INK, 1.0);
        })
    }
}
