//! Which polygons touch. Borders are compared as line segments, so they need not share vertices.

use std::collections::HashSet;

use super::{Area, Point};
use crate::error::{MAX_LINKS, Result, invalid};

/// Points this close, as a share of the map's extent, coincide: a centimetre in 1,000 km.
const TOLERANCE: f64 = 1e-8;
const MAX_COMPARISONS: usize = 1_000_000_000;

/// What makes two polygons neighbours.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Contiguity {
    /// They share at least a point.
    #[default]
    Queen,
    /// They share a length of border.
    Rook,
}

struct Segment {
    area: usize,
    ends: [Point; 2],
}

fn distance(a: Point, b: Point) -> f64 {
    ((a[0] - b[0]).powi(2) + (a[1] - b[1]).powi(2)).sqrt()
}

impl Segment {
    fn length(&self) -> f64 {
        distance(self.ends[0], self.ends[1])
    }

    fn at(&self, share: f64) -> Point {
        let [start, end] = self.ends;
        [0, 1].map(|axis| start[axis] + share * (end[axis] - start[axis]))
    }

    fn span(&self, axis: usize) -> (f64, f64) {
        let [start, end] = self.ends;
        (start[axis].min(end[axis]), start[axis].max(end[axis]))
    }

    fn distance_to(&self, point: Point) -> f64 {
        let [start, end] = self.ends;
        let along: f64 = (0..2)
            .map(|axis| (point[axis] - start[axis]) * (end[axis] - start[axis]))
            .sum();
        distance(
            point,
            self.at((along / self.length().powi(2)).clamp(0.0, 1.0)),
        )
    }

    fn touches(&self, other: &Self, contiguity: Contiguity, tolerance: f64) -> bool {
        let mut contacts = [(self, other), (other, self)]
            .into_iter()
            .flat_map(|(one, another)| {
                one.ends
                    .into_iter()
                    .filter(move |&end| another.distance_to(end) <= tolerance)
            });
        contacts.next().is_some_and(|first| {
            contiguity == Contiguity::Queen
                || contacts.any(|contact| distance(first, contact) > 2.0 * tolerance)
        })
    }
}

pub(super) fn neighbours(
    areas: &[Area],
    contiguity: Contiguity,
) -> Result<HashSet<(usize, usize)>> {
    let mut segments = Vec::new();
    for (area, outline) in areas.iter().enumerate() {
        for ring in &outline.rings {
            let sides = ring.iter().zip(ring.iter().cycle().skip(1));
            segments.extend(sides.map(|(&start, &end)| Segment {
                area,
                ends: [start, end],
            }));
        }
    }
    segments.retain(|segment| segment.length() > 0.0);
    segments.sort_by(|a, b| a.span(0).0.total_cmp(&b.span(0).0));
    let extent = |axis| {
        let spans = segments.iter().map(|segment| segment.span(axis));
        let (low, high) = spans.fold((f64::MAX, f64::MIN), |all, one| {
            (all.0.min(one.0), all.1.max(one.1))
        });
        high - low
    };
    let tolerance = TOLERANCE * extent(0).max(extent(1));

    let mut pairs = HashSet::new();
    let mut comparisons = 0;
    for band in bands(&segments, tolerance).chunk_by(|a, b| a.0 == b.0) {
        // Within a band, segments run from west to east: only those that start before this one ends can touch it.
        for (position, &(_, index)) in band.iter().enumerate() {
            let segment = &segments[index];
            let later = band[position + 1..]
                .iter()
                .map(|&(_, index)| &segments[index]);
            for other in later.take_while(|other| other.span(0).0 <= segment.span(0).1 + tolerance)
            {
                comparisons += 1;
                if segment.area != other.area && segment.touches(other, contiguity, tolerance) {
                    pairs.insert((segment.area.min(other.area), segment.area.max(other.area)));
                }
            }
            if comparisons > MAX_COMPARISONS || pairs.len() > MAX_LINKS {
                return Err(invalid(
                    "too many borders overlap",
                    "remove repeated polygons or simplify the map",
                ));
            }
        }
    }
    Ok(pairs)
}

/// Each horizontal band with each segment that enters it, sorted. Bands as tall as the mean segment is
/// long keep the list within a few entries per segment.
fn bands(segments: &[Segment], tolerance: f64) -> Vec<(i64, usize)> {
    let height =
        (segments.iter().map(Segment::length).sum::<f64>() / segments.len() as f64).max(tolerance);
    let band = |y: f64| (y / height).floor() as i64;
    let mut entries = Vec::new();
    for (index, segment) in segments.iter().enumerate() {
        let (south, north) = segment.span(1);
        entries
            .extend((band(south - tolerance)..=band(north + tolerance)).map(|band| (band, index)));
    }
    entries.sort_unstable();
    entries
}
