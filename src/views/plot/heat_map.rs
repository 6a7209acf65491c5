//! A surface over two axes, as colours.

use super::Axis;
use super::canvas::{Canvas, render, title_height};
use super::colour::{NO_DATA, ramp};
use super::frame::{COLOUR_BAR, Frame, PAGE, draw_colour_bar};

/// A heat map.
#[derive(Clone, Debug, Default)]
pub struct HeatMap {
    /// The heading, if any.
    pub title: String,
    /// The horizontal axis.
    pub x: Axis,
    /// The vertical axis.
    pub y: Axis,
    /// The scale of the colours.
    pub scale: Axis,
    /// The columns' centres, rising.
    pub columns: Vec<f64>,
    /// Each row's centre, rising, with its value in each column.
    pub rows: Vec<(f64, Vec<f64>)>,
}

impl HeatMap {
    /// The figure.
    pub fn svg(&self) -> Canvas {
        let columns = edges(&self.columns);
        let rows = edges(&self.rows.iter().map(|row| row.0).collect::<Vec<_>>());
        let x = self.x.tight(columns.iter().copied());
        let y = self.y.tight(rows.iter().copied());
        let scale = self
            .scale
            .tight(self.rows.iter().flat_map(|row| row.1.iter().copied()));
        let frame = Frame::new(
            x,
            y,
            (0.0, title_height(&self.title)),
            (PAGE.0 - COLOUR_BAR, PAGE.1),
        );
        render(PAGE, &self.title, |canvas| {
            frame.draw_y_axis(canvas);
            for (row, (_, values)) in rows.windows(2).zip(&self.rows) {
                for (column, &value) in columns.windows(2).zip(values) {
                    let colour = if self.scale.shows(value) {
                        ramp(scale.share(value))
                    } else {
                        NO_DATA
                    };
                    // Cells reach under their later neighbours, so that no seams show.
                    let (right, top) = frame.at(column[1], row[1]);
                    let corner = ((right + 1.5).min(frame.right), (top - 1.5).max(frame.top));
                    canvas.rectangle(frame.at(column[0], row[0]), corner, colour);
                }
            }
            frame.draw_x_axis(canvas);
            draw_colour_bar(
                canvas,
                &scale,
                PAGE.0 - COLOUR_BAR,
                (frame.top, frame.bottom),
            );
        })
    }
}

/// The borders of cells around their centres.
fn edges(centres: &[f64]) -> Vec<f64> {
    match centres {
        [] => Vec::new(),
        [only] => vec![only - 0.5, only + 0.5],
        [first, second, ..] => {
            let mut edges = vec![first - (second - first) / 2.0];
            edges.extend(centres.windows(2).map(|pair| (pair[0] + pair[1]) / 2.0));
            edges.push(2.0 * centres[centres.len() - 1] - edges[edges.len() - 1]);
            edges
        }
    }
}
