//! Areas coloured by a value.

use super::Axis;
use super::canvas::{Canvas, Point, render, title_height};
use super::colour::{NO_DATA, WHITE, ramp};
use super::frame::{COLOUR_BAR, Key, Legend, PAGE, draw_colour_bar};

/// The tallest that the land may be, in pixels.
const TALLEST: f64 = 620.0;
/// Vertices closer than this many pixels to the last one kept are dropped.
const DETAIL: f64 = 0.8;

/// A choropleth map.
#[derive(Clone, Debug)]
pub struct Choropleth<'a> {
    /// The heading, if any.
    pub title: String,
    /// The scale of the colours.
    pub scale: Axis,
    /// The outlines.
    pub map: &'a spatial::Map,
    /// A value for each of the map's areas; NaN is drawn grey.
    pub values: Vec<f64>,
}

impl Choropleth<'_> {
    /// The figure.
    pub fn svg(&self) -> Canvas {
        let points = || {
            self.map
                .areas()
                .iter()
                .flat_map(|area| area.rings.iter().flatten())
        };
        let span = |axis: usize| {
            let ends = points().map(|point| (point[axis], point[axis]));
            ends.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
                .unwrap_or((0.0, 1.0))
        };
        let ((west, east), (south, north)) = (span(0), span(1));
        // A degree of longitude shrinks with the cosine of latitude; projected coordinates are left alone.
        let in_degrees = west >= -180.0 && east <= 360.0 && south >= -90.0 && north <= 90.0;
        let squeeze = if in_degrees {
            ((south + north) / 2.0).to_radians().cos()
        } else {
            1.0
        };
        let wide = ((east - west) * squeeze).max(1e-12);
        let tall = (north - south).max(1e-12);
        let room = PAGE.0 - COLOUR_BAR - 36.0;
        let zoom = (room / wide).min(TALLEST / tall);

        let value = |area: usize| {
            self.values
                .get(area)
                .copied()
                .filter(|&value| self.scale.shows(value))
        };
        let has_gaps = (0..self.map.areas().len()).any(|area| value(area).is_none());
        let legend = Legend::new(
            has_gaps.then_some((Key::Block, NO_DATA, "No estimate")),
            PAGE.0,
        );
        let (top, height) = (title_height(&self.title) + 4.0, (tall * zoom).max(280.0));
        let origin = (
            12.0 + (room - wide * zoom) / 2.0,
            top + (height - tall * zoom) / 2.0,
        );
        let project = |&[x, y]: &[f64; 2]| {
            (
                origin.0 + (x - west) * squeeze * zoom,
                origin.1 + (north - y) * zoom,
            )
        };
        let scale = self.scale.tight(self.values.iter().copied());
        let border = (12.0 / (self.map.areas().len() as f64).sqrt()).min(0.7);

        render(
            (PAGE.0, top + height + 12.0 + legend.height()),
            &self.title,
            |canvas| {
                for (index, area) in self.map.areas().iter().enumerate() {
                    let rings = area.rings.iter().filter(|ring| !ring.is_empty());
                    let rings: Vec<Vec<Point>> = rings
                        .map(|ring| thinned(ring.iter().map(project).collect()))
                        .collect();
                    // Returning to one point after each ring joins them by bridges of no width, so holes stay open.
                    let joined = rings
                        .iter()
                        .flat_map(|ring| ring.iter().chain([&rings[0][0]]))
                        .copied();
                    canvas.polygon(
                        joined,
                        value(index).map_or(NO_DATA, |value| ramp(scale.share(value))),
                    );
                    rings
                        .into_iter()
                        .for_each(|ring| canvas.line(ring, WHITE, border));
                }
                let middle = top + height / 2.0;
                draw_colour_bar(
                    canvas,
                    &scale,
                    PAGE.0 - COLOUR_BAR,
                    (middle - 130.0, middle + 130.0),
                );
                legend.draw(canvas, top + height + 8.0);
            },
        )
    }
}

/// A closed ring with no more detail than the page can show. Small rings keep their shape.
fn thinned(mut ring: Vec<Point>) -> Vec<Point> {
    let apart = |a: &Point, b: &Point| (a.0 - b.0).hypot(a.1 - b.1);
    let reach = ring
        .iter()
        .map(|point| apart(point, &ring[0]))
        .fold(0.0, f64::max);
    ring.dedup_by(|next, kept| apart(next, kept) < DETAIL.min(reach / 8.0));
    ring.push(ring[0]);
    ring
}
