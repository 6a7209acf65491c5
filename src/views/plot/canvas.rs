//! Shapes and text on an SVG page, in fractional pixels.

use svg::Node;
use svg::node::element::{Circle, Polygon, Polyline, Rectangle, SVG, Text};

use super::colour::{Colour, INK, WHITE};

pub(super) type Point = (f64, f64);

pub(super) const FONT_SIZE: f64 = 13.0;

/// The look of a piece of text.
#[derive(Clone, Copy)]
pub(super) struct Font {
    pub size: f64,
    /// Its `text-anchor`.
    pub align: &'static str,
    pub bold: bool,
    pub upright: bool,
}

impl Font {
    pub const LEFT: Self = Self {
        size: FONT_SIZE,
        align: "start",
        bold: false,
        upright: false,
    };
    pub const CENTRE: Self = Self {
        align: "middle",
        ..Self::LEFT
    };
    pub const RIGHT: Self = Self {
        align: "end",
        ..Self::LEFT
    };
    pub const TITLE: Self = Self {
        size: 15.0,
        bold: true,
        ..Self::LEFT
    };
    pub const SMALL: Self = Self {
        size: 11.5,
        ..Self::LEFT
    };

    /// A generous estimate of the width: the reader's fonts are unknown.
    pub fn width(self, text: &str) -> f64 {
        let em = |letter: char| match letter {
            'i' | 'j' | 'l' | 'f' | 't' | 'r' | ' ' | '.' | ',' | '(' | ')' | '[' | ']' => 0.33,
            'm' | 'w' | 'M' | 'W' | '%' | '\u{2e80}'.. => 0.95,
            '<' | '>' | '=' | '+' | '≤' | '≥' => 0.84,
            'A'..='Z' => 0.72,
            _ => 0.62,
        };
        text.chars().map(em).sum::<f64>() * self.size * if self.bold { 1.07 } else { 1.0 }
    }

    /// This font, made smaller if the text would otherwise be wider than `room`.
    pub fn shrunk(self, text: &str, room: f64) -> Self {
        const SMALLEST: f64 = 7.5;
        let size = (0.999 * self.size * room / self.width(text)).clamp(SMALLEST, self.size);
        Self { size, ..self }
    }

    /// The text, cut with an ellipsis if it is wider than `room`.
    pub fn fit(self, text: &str, room: f64) -> String {
        let mut kept: String = text.chars().take(400).collect();
        if self.width(&kept) > room {
            while kept.pop().is_some() && self.width(&kept) + self.size > room {}
            kept.push('…');
        }
        kept
    }
}

/// A figure, which displays as SVG.
pub struct Canvas {
    page: SVG,
    size: Point,
}

impl std::fmt::Display for Canvas {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        self.page.fmt(formatter)
    }
}

fn page((width, height): Point) -> Canvas {
    let size = (width.ceil(), height.ceil());
    let page = (SVG::new().set("width", size.0).set("height", size.1))
        .set("viewBox", (0, 0, size.0, size.1))
        .set("font-family", "Helvetica, Arial, sans-serif")
        .set("fill-rule", "evenodd")
        .set("stroke-linejoin", "round");
    Canvas { page, size }
}

/// A white page of the given size in pixels, with `title` as its heading.
pub(super) fn render(size: Point, title: &str, draw: impl FnOnce(&mut Canvas)) -> Canvas {
    let mut canvas = page(size);
    canvas.rectangle((0.0, 0.0), canvas.size, WHITE);
    canvas.text_within(title, (12.0, 18.0), Font::TITLE, size.0 - 24.0);
    draw(&mut canvas);
    canvas
}

/// Figures one above another, as one.
pub fn stacked(mut figures: Vec<Canvas>) -> Canvas {
    if figures.len() == 1 {
        return figures.remove(0);
    }
    let width = figures.iter().map(|part| part.size.0).fold(0.0, f64::max);
    let mut whole = page((width, figures.iter().map(|part| part.size.1).sum()));
    let mut top = 0.0;
    for figure in figures {
        whole.page.append(figure.page.set("y", top));
        top += figure.size.1;
    }
    whole
}

/// The height that a title takes.
pub(super) fn title_height(title: &str) -> f64 {
    if title.is_empty() { 8.0 } else { 34.0 }
}

/// To a tenth of a pixel, which keeps files small. What is no number becomes 0.
fn pixels(length: f64) -> f64 {
    f64::from((length * 10.0).round() as i32) / 10.0
}

fn path(points: impl IntoIterator<Item = Point>) -> Vec<Point> {
    let mut path = Vec::from_iter(points.into_iter().map(|(x, y)| (pixels(x), pixels(y))));
    path.dedup();
    path
}

fn stroke(points: impl IntoIterator<Item = Point>, colour: Colour, width: f64) -> Polyline {
    let line = (Polyline::new().set("points", path(points))).set("fill", "none");
    colour.paint(line, "stroke").set("stroke-width", width)
}

impl Canvas {
    pub(super) fn line(
        &mut self,
        points: impl IntoIterator<Item = Point>,
        colour: Colour,
        width: f64,
    ) {
        self.page.append(stroke(points, colour, width));
    }

    /// A line of dashes `dash` pixels long.
    pub(super) fn dashed(&mut self, points: &[Point], colour: Colour, width: f64, dash: f64) {
        let line = stroke(points.iter().copied(), colour, width);
        self.page.append(line.set("stroke-dasharray", (dash, 3.5)));
    }

    pub(super) fn polygon(&mut self, points: impl IntoIterator<Item = Point>, colour: Colour) {
        let shape = Polygon::new().set("points", path(points));
        self.page.append(colour.paint(shape, "fill"));
    }

    pub(super) fn rectangle(&mut self, a: Point, b: Point, colour: Colour) {
        let shape = Rectangle::new()
            .set("x", pixels(a.0.min(b.0)))
            .set("y", pixels(a.1.min(b.1)))
            .set("width", pixels((a.0 - b.0).abs()))
            .set("height", pixels((a.1 - b.1).abs()));
        self.page.append(colour.paint(shape, "fill"));
    }

    pub(super) fn dot(&mut self, (x, y): Point, radius: f64, colour: Colour) {
        let shape = Circle::new().set("cx", pixels(x)).set("cy", pixels(y));
        self.page
            .append(colour.paint(shape.set("r", radius), "fill"));
    }

    /// A vertical interval with caps.
    pub(super) fn error_bar(&mut self, x: f64, (low, high): (f64, f64), colour: Colour) {
        let cap = |y| [(x - 2.5, y), (x + 2.5, y), (x, y)];
        self.line(
            cap(low).into_iter().chain(cap(high).into_iter().rev()),
            colour,
            1.0,
        );
    }

    /// Text that shrinks to fit its `room`, and is cut only if it would become unreadable.
    pub(super) fn text_within(&mut self, text: &str, at: Point, font: Font, room: f64) {
        let font = font.shrunk(text, room);
        self.text(&font.fit(text, room), at, font);
    }

    /// A line in one of the patterns that tell curves apart without colour.
    pub(super) fn patterned(&mut self, points: Vec<Point>, colour: Colour, pattern: usize) {
        const DASHES: [Option<f64>; 4] = [None, Some(7.0), Some(2.0), Some(17.0)];
        let width = [2.0, 3.4][pattern / DASHES.len() % 2];
        match DASHES[pattern % DASHES.len()] {
            Some(dash) => self.dashed(&points, colour, width, dash),
            None => self.line(points, colour, width),
        }
    }

    /// Text centred vertically on `at`. The library escapes markup; what XML forbids becomes a space.
    pub(super) fn text(&mut self, text: &str, at: Point, font: Font) {
        if text.is_empty() {
            return;
        }
        let is_forbidden =
            |letter: char| letter.is_control() || matches!(letter, '\u{fffe}' | '\u{ffff}');
        let (x, y) = (pixels(at.0), pixels(at.1));
        let mut text = (Text::new(text.replace(is_forbidden, " "))
            .set("x", x)
            .set("y", y))
        .set("dy", "0.5ex")
        .set("text-anchor", font.align)
        .set("font-size", pixels(font.size));
        if font.bold {
            text.assign("font-weight", "bold");
        }
        if font.upright {
            text.assign("transform", format!("rotate(270 {x} {y})"));
        }
        self.page.append(INK.paint(text, "fill"));
    }
}
