//! A sample of the patterns that is spread evenly over their clusters and covariates.

use crate::predict::evaluate::selection::{Pattern, Sample};
use crate::predict::population::Piece;

type Coordinate<'a> = Box<dyn Fn(usize) -> f64 + Sync + 'a>;

/// About a `share` of each group's patterns, or `fewest` if that is more.
pub fn thinned<'a>(everyone: &Sample<'a>, share: f64, fewest: f64) -> Sample<'a> {
    let of_piece = |(piece, patterns): &(&'a Piece, Vec<Pattern<'a>>)| {
        let groups = patterns.chunk_by(|a, b| a.group() == b.group());
        let taken = groups.flat_map(|group| {
            systematic(
                piece,
                group.to_vec(),
                (share * group.len() as f64).max(fewest),
            )
        });
        (*piece, taken.collect())
    };
    Sample(everyone.0.iter().map(of_piece).collect())
}

/// Takes patterns at even steps of their running importance, with neighbours in covariates together.
fn systematic<'a>(piece: &Piece, mut patterns: Vec<Pattern<'a>>, wanted: f64) -> Vec<Pattern<'a>> {
    if wanted >= patterns.len() as f64 {
        return patterns;
    }
    let coordinates = piece.data.coordinates();
    let cell = (patterns.len() as f64 / wanted / 2.0) as usize;
    // Most of a sample's error is in its share of each cluster, whose effects are the least certain.
    let cluster = |pattern: &Pattern| piece.data.first_cluster(pattern.typical_row() as usize);
    patterns.sort_by_cached_key(cluster);
    (patterns.chunk_by_mut(|a, b| cluster(a) == cluster(b)))
        .for_each(|patterns| arrange(patterns, &coordinates, 0, cell.max(1)));
    let importances = importances(piece, &patterns, &coordinates);
    let (total, mut due) = (importances.iter().sum::<f64>(), 0.5);
    let mut taken = Vec::new();
    for (pattern, importance) in patterns.into_iter().zip(importances) {
        let chance = (wanted * importance / total).min(1.0);
        due += chance;
        if due >= 1.0 {
            due -= 1.0;
            taken.push(Pattern {
                stands_for: 1.0 / chance,
                ..pattern
            });
        }
    }
    taken
}

/// Each pattern's weight, times more for unusual covariates, whose effects are the least certain.
fn importances(piece: &Piece, patterns: &[Pattern], coordinates: &[Coordinate]) -> Vec<f64> {
    let mut distances = vec![1.0; patterns.len()];
    for coordinate in coordinates {
        let values = Vec::from_iter(
            patterns
                .iter()
                .map(|pattern| coordinate(pattern.typical_row() as usize)),
        );
        let (mean, variance) = (linalg::mean(&values), linalg::variance(&values));
        if variance > 0.0 {
            for (distance, value) in distances.iter_mut().zip(values) {
                *distance += (value - mean).powi(2) / (variance * coordinates.len() as f64);
            }
        }
    }
    let weight = |pattern: &Pattern| -> f64 {
        let of_row = |row: usize| {
            piece
                .weights
                .iter()
                .map(move |(_, weights)| weights[row].abs())
        };
        pattern
            .members
            .iter()
            .flat_map(|member| of_row(member.row as usize))
            .sum()
    };
    patterns
        .iter()
        .zip(distances)
        .map(|(pattern, distance)| weight(pattern) * distance)
        .collect()
}

/// Orders patterns as the leaves of a k-d tree, by halving on each coordinate in turn from `next`.
fn arrange(patterns: &mut [Pattern], coordinates: &[Coordinate], next: usize, cell: usize) {
    if patterns.len() <= cell {
        return;
    }
    for axis in (next..next + coordinates.len()).map(|axis| axis % coordinates.len()) {
        let value = |pattern: &Pattern| coordinates[axis](pattern.typical_row() as usize);
        let mean = patterns.iter().map(value).sum::<f64>() / patterns.len() as f64;
        let mut below = 0;
        for at in 0..patterns.len() {
            if value(&patterns[at]) < mean {
                patterns.swap(at, below);
                below += 1;
            }
        }
        if (1..patterns.len()).contains(&below) {
            let (low, high) = patterns.split_at_mut(below);
            arrange(low, coordinates, axis + 1, cell);
            return arrange(high, coordinates, axis + 1, cell);
        }
    }
}
