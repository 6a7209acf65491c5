//! Shapes and text on an SVG page, in fractional pixels.

use plotters::prelude::{
    DrawingBackend, FontStyle, FontTransform, IntoFont, RGBAColor, SVGBackend, ShapeStyle,
};
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::colour::{INK, WHITE};

pub(super) type Point = (f64, f64);

/// plotters rounds to whole units, so a pixel is this many of them.
const UNITS: f64 = 10.0;
/// plotters divides a font size by this.
const FONT_FACTOR: f64 = 1.24;
pub(super) const FONT_SIZE: f64 = 13.0;

/// The look of a piece of text.
#[derive(Clone, Copy)]
pub(super) struct Font {
    pub size: f64,
    pub align: HPos,
    pub bold: bool,
    pub upright: bool,
}

impl Font {
    pub const LEFT: Self = Self {
        size: FONT_SIZE,
        align: HPos::Left,
        bold: false,
        upright: false,
    };
    pub const CENTRE: Self = Self {
        align: HPos::Center,
        ..Self::LEFT
    };
    pub const RIGHT: Self = Self {
        align: HPos::Right,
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

/// Drawing on a string cannot fail, so the backend's results are dropped.
pub(super) struct Canvas<'a>(SVGBackend<'a>);

/// A white page of the given size in pixels, with `title` as its heading, as SVG.
pub(super) fn render(
    (width, height): Point,
    title: &str,
    draw: impl FnOnce(&mut Canvas),
) -> String {
    let (width, height) = (width.ceil(), height.ceil());
    let (across, down) = units((width, height));
    let mut svg = String::new();
    let mut canvas = Canvas(SVGBackend::with_string(
        &mut svg,
        (across as u32, down as u32),
    ));
    canvas.rectangle((0.0, 0.0), (width, height), WHITE);
    canvas.text_within(title, (12.0, 18.0), Font::TITLE, width - 24.0);
    draw(&mut canvas);
    drop(canvas);
    let size = format!(r#"width="{across}" height="{down}""#);
    svg.replacen(
        &size,
        &format!(
            r#"width="{width:.0}" height="{height:.0}" fill-rule="evenodd" stroke-linejoin="round""#
        ),
        1,
    )
}

/// Figures one above another, as one.
pub fn stacked(figures: &[String]) -> String {
    if let [only] = figures {
        return only.clone();
    }
    let size = |svg: &str, name: &str| {
        svg.split(name)
            .nth(1)?
            .split('"')
            .next()?
            .parse::<f64>()
            .ok()
    };
    let (mut body, mut width, mut top) = (String::new(), 0.0_f64, 0.0);
    for svg in figures {
        body += &svg.replacen("<svg ", &format!(r#"<svg y="{top}" "#), 1);
        width = width.max(size(svg, r#"width=""#).unwrap_or(0.0));
        top += size(svg, r#"height=""#).unwrap_or(0.0);
    }
    format!(
        r#"<svg width="{width}" height="{top}" viewBox="0 0 {width} {top}" xmlns="http://www.w3.org/2000/svg">{body}</svg>"#
    )
}

/// The height that a title takes.
pub(super) fn title_height(title: &str) -> f64 {
    if title.is_empty() { 8.0 } else { 34.0 }
}

fn units((x, y): Point) -> (i32, i32) {
    ((x * UNITS).round() as i32, (y * UNITS).round() as i32)
}

fn path(points: impl IntoIterator<Item = Point>) -> Vec<(i32, i32)> {
    let mut path: Vec<_> = points.into_iter().map(units).collect();
    path.dedup();
    path
}

fn style(color: RGBAColor, width: f64) -> ShapeStyle {
    ShapeStyle {
        color,
        filled: true,
        stroke_width: (width * UNITS) as u32,
    }
}

impl Canvas<'_> {
    pub fn line(&mut self, points: impl IntoIterator<Item = Point>, colour: RGBAColor, width: f64) {
        _ = self.0.draw_path(path(points), &style(colour, width));
    }

    /// A line of dashes `dash` pixels long.
    pub fn dashed(&mut self, points: &[Point], colour: RGBAColor, width: f64, dash: f64) {
        const GAP: f64 = 3.5;
        let (mut piece, mut pen_down, mut left) = (Vec::new(), true, dash);
        for pair in points.windows(2) {
            let (mut from, to) = (pair[0], pair[1]);
            piece.push(from);
            while let length = (to.0 - from.0).hypot(to.1 - from.1)
                && length > left
            {
                from = (
                    from.0 + (to.0 - from.0) * left / length,
                    from.1 + (to.1 - from.1) * left / length,
                );
                let finished = std::mem::replace(&mut piece, vec![from]);
                if pen_down {
                    self.line(finished.into_iter().chain([from]), colour, width);
                }
                pen_down = !pen_down;
                left = if pen_down { dash } else { GAP };
            }
            left -= (to.0 - from.0).hypot(to.1 - from.1);
        }
        if pen_down {
            self.line(
                piece.into_iter().chain(points.last().copied()),
                colour,
                width,
            );
        }
    }

    pub fn polygon(&mut self, points: impl IntoIterator<Item = Point>, colour: RGBAColor) {
        _ = self.0.fill_polygon(path(points), &style(colour, 0.0));
    }

    pub fn rectangle(&mut self, a: Point, b: Point, colour: RGBAColor) {
        let (top_left, bottom_right) = ((a.0.min(b.0), a.1.min(b.1)), (a.0.max(b.0), a.1.max(b.1)));
        _ = self.0.draw_rect(
            units(top_left),
            units(bottom_right),
            &style(colour, 0.0),
            true,
        );
    }

    pub fn dot(&mut self, centre: Point, radius: f64, colour: RGBAColor) {
        _ = self.0.draw_circle(
            units(centre),
            (radius * UNITS) as u32,
            &style(colour, 0.0),
            true,
        );
    }

    /// A vertical interval with caps.
    pub fn error_bar(&mut self, x: f64, (low, high): (f64, f64), colour: RGBAColor) {
        let cap = |y| [(x - 2.5, y), (x + 2.5, y), (x, y)];
        self.line(
            cap(low).into_iter().chain(cap(high).into_iter().rev()),
            colour,
            1.0,
        );
    }

    /// Text that shrinks to fit its `room`, and is cut only if it would become unreadable.
    pub fn text_within(&mut self, text: &str, at: Point, font: Font, room: f64) {
        let font = font.shrunk(text, room);
        self.text(&font.fit(text, room), at, font);
    }

    /// A line in one of the patterns that tell curves apart without colour.
    pub fn patterned(&mut self, points: Vec<Point>, colour: RGBAColor, pattern: usize) {
        const DASHES: [Option<f64>; 4] = [None, Some(7.0), Some(2.0), Some(17.0)];
        let width = [2.0, 3.4][pattern / DASHES.len() % 2];
        match DASHES[pattern % DASHES.len()] {
            Some(dash) => self.dashed(&points, colour, width, dash),
            None => self.line(points, colour, width),
        }
    }

    /// Text centred vertically on `at`. The backend escapes markup; what XML forbids becomes a space.
    pub fn text(&mut self, text: &str, at: Point, font: Font) {
        if text.is_empty() {
            return;
        }
        let text = text.replace(
            |letter: char| letter.is_control() || matches!(letter, '\u{fffe}' | '\u{ffff}'),
            " ",
        );
        let weight = if font.bold {
            FontStyle::Bold
        } else {
            FontStyle::Normal
        };
        let turn = if font.upright {
            FontTransform::Rotate270
        } else {
            FontTransform::None
        };
        let face = (
            "Helvetica, Arial, sans-serif",
            font.size * UNITS * FONT_FACTOR,
            weight,
        )
            .into_font();
        _ = self.0.draw_text(
            &text,
            &face
                .transform(turn)
                .color(&INK)
                .pos(Pos::new(font.align, VPos::Center)),
            units(at),
        );
    }
}
