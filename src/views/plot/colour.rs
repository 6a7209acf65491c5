//! Colours that stay distinct with colour blindness.

/// Red, green, blue and opacity.
#[derive(Clone, Copy)]
pub(super) struct Colour(u8, u8, u8, f64);

impl Colour {
    /// Gives a shape's `fill` or `stroke` this colour.
    pub fn paint<T: svg::Node>(self, mut shape: T, part: &str) -> T {
        let Self(red, green, blue, opacity) = self;
        shape.assign(part, format!("#{red:02x}{green:02x}{blue:02x}"));
        if opacity < 1.0 {
            shape.assign("opacity", opacity);
        }
        shape
    }
}

const fn rgb(hex: u32) -> Colour {
    Colour((hex >> 16) as u8, (hex >> 8) as u8, hex as u8, 1.0)
}

pub(super) const WHITE: Colour = rgb(0xffffff);
pub(super) const INK: Colour = rgb(0x222222);
pub(super) const GREY: Colour = rgb(0x777777);
pub(super) const GRID: Colour = rgb(0xebebeb);
pub(super) const NO_DATA: Colour = rgb(0xd4d4d4);

/// Okabe and Ito's palette with its faint yellow late, then two darker colours.
pub(super) fn series(index: usize) -> Colour {
    const PALETTE: [u32; 10] = [
        0x0072b2, 0xd55e00, 0x009e73, 0xcc79a7, 0xe69f00, 0x56b4e9, 0x222222, 0xc9bd2e, 0x7b3294,
        0x8c510a,
    ];
    rgb(PALETTE[index % PALETTE.len()])
}

pub(super) fn faded(colour: Colour, opacity: f64) -> Colour {
    Colour(colour.0, colour.1, colour.2, opacity)
}

/// Viridis, from dark at 0 to light at 1.
pub(super) fn ramp(share: f64) -> Colour {
    const STOPS: [u32; 9] = [
        0x440154, 0x472d7b, 0x3b528b, 0x2c728e, 0x21918c, 0x28ae80, 0x5ec962, 0xaddc30, 0xfde725,
    ];
    let position = share.clamp(0.0, 1.0) * 8.0;
    let stop = (position as usize).min(7);
    let (from, to) = (rgb(STOPS[stop]), rgb(STOPS[stop + 1]));
    let mix = |a: u8, b: u8| {
        (f64::from(a) + (position - stop as f64) * (f64::from(b) - f64::from(a))).round() as u8
    };
    Colour(mix(from.0, to.0), mix(from.1, to.1), mix(from.2, to.2), 1.0)
}
