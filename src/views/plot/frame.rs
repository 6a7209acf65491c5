//! The panel that data are drawn in, with its axes, legend and colour bar.

use super::axis::Scale;
use super::canvas::{Canvas, FONT_SIZE, Font, Point};
use super::colour::{Colour, GRID, INK, ramp};

/// The size of a figure that fills a journal's page width.
pub(super) const PAGE: Point = (680.0, 420.0);
/// The room under a panel for ticks and a label.
pub(super) const FOOT: f64 = 48.0;
/// The room beside a panel for a colour bar.
pub(super) const COLOUR_BAR: f64 = 104.0;

pub(super) struct Frame<'a> {
    pub x: Scale<'a>,
    pub y: Scale<'a>,
    pub left: f64,
    pub top: f64,
    pub right: f64,
    pub bottom: f64,
}

impl<'a> Frame<'a> {
    /// A panel that fits, with its axes, between two corners.
    pub fn new(x: Scale<'a>, y: Scale<'a>, (left, top): Point, (right, bottom): Point) -> Self {
        let mut frame = Self {
            x,
            y,
            left,
            top: top + 6.0,
            right: right - 24.0,
            bottom: bottom - FOOT,
        };
        let widest = frame
            .y_ticks()
            .iter()
            .map(|(_, label)| Font::RIGHT.width(label))
            .fold(24.0, f64::max);
        frame.left += 42.0 + widest;
        frame
    }

    fn y_ticks(&self) -> Vec<(f64, String)> {
        self.y
            .ticks(((self.bottom - self.top) / 36.0).max(5.0) as usize)
    }

    pub fn across(&self, x: f64) -> f64 {
        self.left + self.x.share(x) * (self.right - self.left)
    }

    pub fn down(&self, y: f64) -> f64 {
        self.bottom - self.y.share(y) * (self.bottom - self.top)
    }

    pub fn at(&self, x: f64, y: f64) -> Point {
        (self.across(x), self.down(y))
    }

    pub fn draw_x_axis(&self, canvas: &mut Canvas) {
        canvas.line(
            [(self.left, self.bottom), (self.right, self.bottom)],
            INK,
            1.0,
        );
        for (value, label) in self.x_ticks() {
            let x = self.across(value);
            canvas.line([(x, self.bottom), (x, self.bottom + 4.0)], INK, 1.0);
            canvas.text(&label, (x, self.bottom + 14.0), Font::CENTRE);
        }
        self.draw_x_label(canvas);
    }

    pub fn draw_x_label(&self, canvas: &mut Canvas) {
        let at = ((self.left + self.right) / 2.0, self.bottom + 34.0);
        canvas.text_within(
            &self.x.axis.label,
            at,
            Font::CENTRE,
            self.right - self.left + 40.0,
        );
    }

    pub fn x_ticks(&self) -> Vec<(f64, String)> {
        self.x
            .ticks(((self.right - self.left) / 55.0).max(5.0) as usize)
    }

    /// Draws the vertical axis and its grid, so it comes before the data.
    pub fn draw_y_axis(&self, canvas: &mut Canvas) {
        let mut widest = 24.0f64;
        for (value, label) in self.y_ticks() {
            let y = self.down(value);
            canvas.line([(self.left, y), (self.right, y)], GRID, 1.0);
            canvas.line([(self.left - 4.0, y), (self.left, y)], INK, 1.0);
            canvas.text(&label, (self.left - 7.0, y), Font::RIGHT);
            widest = widest.max(Font::RIGHT.width(&label));
        }
        canvas.line([(self.left, self.top), (self.left, self.bottom)], INK, 1.0);
        upright_label(
            canvas,
            &self.y.axis.label,
            self.left - widest - 24.0,
            (self.top, self.bottom),
        );
    }
}

fn upright_label(canvas: &mut Canvas, label: &str, x: f64, (top, bottom): (f64, f64)) {
    let font = Font {
        upright: true,
        ..Font::CENTRE
    };
    canvas.text_within(label, (x, (top + bottom) / 2.0), font, bottom - top + 40.0);
}

/// Draws the colours of a scale as a column whose left edge is at `left`.
pub(super) fn draw_colour_bar(
    canvas: &mut Canvas,
    scale: &Scale,
    left: f64,
    (top, bottom): (f64, f64),
) {
    const STEPS: u8 = 64;
    let height = |share: f64| bottom - share * (bottom - top);
    for step in 0..STEPS {
        // Each colour runs to the top, under the next, so that no seams show.
        let share = f64::from(step) / f64::from(STEPS);
        canvas.rectangle(
            (left, height(share)),
            (left + 14.0, top),
            ramp(share + 0.5 / f64::from(STEPS)),
        );
    }
    let mut widest = 0.0f64;
    for (value, label) in scale.ticks(7) {
        let y = height(scale.share(value));
        canvas.line([(left + 14.0, y), (left + 18.0, y)], INK, 1.0);
        canvas.text(&label, (left + 21.0, y), Font::LEFT);
        widest = widest.max(Font::LEFT.width(&label));
    }
    upright_label(
        canvas,
        &scale.axis.label,
        left + (widest + 36.0).min(COLOUR_BAR - 10.0),
        (top, bottom),
    );
}

/// The sample beside a legend's label.
#[derive(Clone, Copy)]
pub(super) enum Key {
    Line(f64),
    Dashed(f64),
    Pattern(usize),
    Dot,
    Block,
}

/// Keys and labels, flowing in rows above a panel.
pub(super) struct Legend {
    /// The widest that a label may be.
    room: f64,
    entries: Vec<(Point, Key, Colour, String)>,
}

impl Legend {
    const ROW: f64 = FONT_SIZE + 6.0;
    const INDENT: f64 = 66.0;

    /// Entries without a label are left out.
    pub fn new<'a>(
        entries: impl IntoIterator<Item = (Key, Colour, &'a str)>,
        page_width: f64,
    ) -> Self {
        let (mut x, mut y) = (Self::INDENT, Self::ROW / 2.0);
        let room = page_width - Self::INDENT - 50.0;
        let place = |(key, colour, label): (Key, Colour, &str)| {
            let width = 28.0 + Font::LEFT.width(label).min(room);
            if x + width > page_width - 10.0 {
                (x, y) = (Self::INDENT, y + Self::ROW);
            }
            x += width + 16.0;
            ((x - width - 16.0, y), key, colour, label.to_owned())
        };
        Self {
            room,
            entries: entries
                .into_iter()
                .filter(|entry| !entry.2.is_empty())
                .map(place)
                .collect(),
        }
    }

    pub fn height(&self) -> f64 {
        self.entries
            .last()
            .map_or(0.0, |entry| entry.0.1 + Self::ROW / 2.0 + 4.0)
    }

    pub fn draw(&self, canvas: &mut Canvas, top: f64) {
        for &((x, y), key, colour, ref label) in &self.entries {
            let y = top + y;
            let ends = [(x, y), (x + 22.0, y)];
            match key {
                Key::Line(width) => canvas.line(ends, colour, width),
                Key::Dashed(dash) => canvas.dashed(&ends, colour, 1.5, dash),
                Key::Pattern(pattern) => {
                    canvas.patterned(vec![(x - 8.0, y), ends[1]], colour, pattern)
                }
                Key::Dot => canvas.dot((x + 15.0, y), 3.5, colour),
                Key::Block => canvas.rectangle((x + 10.0, y - 6.0), (x + 22.0, y + 6.0), colour),
            }
            canvas.text_within(label, (x + 28.0, y), Font::LEFT, self.room);
        }
    }
}
