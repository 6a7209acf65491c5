//! Estimates against their precision, inside control limits.

use models::assess::funnel_limits;

use super::Axis;
use super::canvas::{Canvas, Font, Point, render, title_height};
use super::colour::{self, GREY, INK, WHITE};
use super::frame::{Frame, Key, Legend, PAGE};

/// A funnel plot.
#[derive(Clone, Debug, Default)]
pub struct Funnel {
    /// The heading, if any.
    pub title: String,
    /// The axis of the estimates.
    pub y: Axis,
    /// The value that the limits surround.
    pub target: f64,
    /// Each unit's label, estimate and standard deviation. Those outside the 95% limits are labelled.
    pub units: Vec<(String, f64, f64)>,
    /// A precision that the horizontal axis must reach, so that several funnels can share it.
    pub reach: f64,
}

impl Funnel {
    /// The figure.
    pub fn svg(&self) -> Canvas {
        let [inner, outer] = funnel_limits();
        let axis = Axis::new("Precision (1 / variance)")
            .including(0.0)
            .including(self.reach);
        let mut units: Vec<_> = self
            .units
            .iter()
            .filter(|unit| self.y.shows(unit.1) && axis.shows(unit.2.powi(-2)))
            .collect();
        let distance = |unit: &(String, f64, f64)| ((unit.1 - self.target) / unit.2).abs();
        units.sort_by(|a, b| distance(b).total_cmp(&distance(a)));
        let x = axis.tight(units.iter().map(|unit| 1.12 * unit.2.powi(-2)));
        let widest = units.iter().map(|unit| unit.2).fold(0.0, f64::max) * outer;
        let y = self.y.padded(
            units
                .iter()
                .map(|unit| unit.1)
                .chain([self.target - widest, self.target + widest]),
            [],
        );

        let limits = [(inner, 2.0, "95% limits"), (outer, 8.0, "99.8% limits")];
        let keys = limits.map(|(_, dash, label)| (Key::Dashed(dash), GREY, label));
        let others = [
            (Key::Line(1.0), INK, "Overall"),
            (Key::Dot, colour::series(1), "Outside the 95% limits"),
        ];
        let legend = Legend::new([others[0], keys[0], keys[1], others[1]], PAGE.0);
        let top = title_height(&self.title);
        let size = (PAGE.0, PAGE.1 + legend.height());
        let frame = Frame::new(x, y, (0.0, top + legend.height()), size);
        render(size, &self.title, |canvas| {
            legend.draw(canvas, top);
            frame.draw_y_axis(canvas);
            frame.draw_x_axis(canvas);
            if y.holds(self.target) {
                canvas.line(
                    [0.0, f64::MAX].map(|precision| frame.at(precision, self.target)),
                    INK,
                    1.0,
                );
            }
            for (deviations, dash) in limits
                .into_iter()
                .flat_map(|(limit, dash, _)| [(limit, dash), (-limit, dash)])
            {
                let precisions =
                    (1..=400).map(|step| x.value_at((f64::from(step) / 400.0).powi(2)));
                let curve = precisions
                    .map(|precision| (precision, self.target + deviations / precision.sqrt()));
                let path: Vec<_> = curve
                    .filter(|point| y.holds(point.1))
                    .map(|point| frame.at(point.0, point.1))
                    .collect();
                canvas.dashed(&path, GREY, 1.3, dash);
            }
            let points: Vec<Point> = units
                .iter()
                .map(|unit| frame.at(unit.2.powi(-2), unit.1))
                .collect();
            let outliers = units
                .iter()
                .take_while(|unit| distance(unit) > inner)
                .count();
            let radius = if units.len() > 300 { 1.8 } else { 3.5 };
            for (index, &point) in points.iter().enumerate().rev() {
                canvas.dot(point, radius + 0.6, WHITE);
                canvas.dot(point, radius, colour::series(usize::from(index < outliers)));
            }
            draw_labels(
                canvas,
                &frame,
                &points,
                units[..outliers].iter().map(|unit| unit.0.as_str()),
            );
        })
    }
}

/// Labels the first points, each in the first free place beside it. A label with no free place is left out.
fn draw_labels<'a>(
    canvas: &mut Canvas,
    frame: &Frame,
    points: &[Point],
    labels: impl Iterator<Item = &'a str>,
) {
    const MOST: usize = 40;
    // Boxes, as a centre and half the width and height.
    let mut taken: Vec<(Point, Point)> = points.iter().map(|&point| (point, (3.5, 3.5))).collect();
    for (label, &(x, y)) in labels.zip(points).take(MOST) {
        let label = Font::SMALL.fit(label, 150.0);
        let half = (Font::SMALL.width(&label) / 2.0, 5.5);
        let (aside, above) = (half.0 + 6.0, 11.0);
        let places = [
            (1.0, 0.0),
            (-1.0, 0.0),
            (0.0, -1.0),
            (0.0, 1.0),
            (0.9, -0.9),
            (0.9, 0.9),
            (-0.9, -0.9),
            (-0.9, 0.9),
        ];
        let is_free = |centre: &Point| {
            let apart = |(other, size): &(Point, Point)| {
                (centre.0 - other.0).abs() >= half.0 + size.0
                    || (centre.1 - other.1).abs() >= half.1 + size.1
            };
            centre.0 - half.0 > frame.left
                && centre.0 + half.0 < frame.right + 20.0
                && taken.iter().all(apart)
        };
        if let Some(centre) = places
            .into_iter()
            .map(|(dx, dy)| (x + dx * aside, y + dy * above))
            .find(is_free)
        {
            canvas.rectangle(
                (centre.0 - half.0, centre.1 - half.1),
                (centre.0 + half.0, centre.1 + half.1),
                WHITE,
            );
            canvas.text(
                &label,
                centre,
                Font {
                    size: Font::SMALL.size,
                    ..Font::CENTRE
                },
            );
            taken.push((centre, half));
        }
    }
}
