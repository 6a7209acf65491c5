//! Builds an adaptation from draws.

use linalg::Matrix;

use super::metric::LARGEST_DENSE;
use super::mixture::Component;
use super::{Adaptation, Metric, Region, Responsibilities, Tuning, mixture};
use crate::constants::*;
use crate::point::Point;
use crate::stretches::Stretches;

/// One of several modes.
pub(crate) struct Mode {
    /// Its estimated share of the mass.
    pub(crate) share: f64,
    /// Where it is, in the target's coordinates.
    pub(crate) position: Vec<f64>,
    /// Draws from its Laplace approximation, in the heaviest mode's normals.
    pub(crate) cloud: Vec<Vec<f64>>,
}

/// The `count` coordinates of highest `score`, in order, or all if they are few enough to be dense.
fn highest(dimension: usize, score: impl Fn(usize) -> f64) -> Vec<usize> {
    let mut coordinates: Vec<usize> = (0..dimension).collect();
    if dimension > LARGEST_DENSE {
        let scores: Vec<f64> = (0..dimension).map(score).collect();
        coordinates.sort_by(|&a, &b| scores[b].total_cmp(&scores[a]));
        coordinates.truncate(CHOSEN_COORDINATES);
        coordinates.sort_unstable();
    }
    coordinates
}

/// The weighted mean and standard deviation.
fn moments(values: impl Iterator<Item = (f64, f64)> + Clone) -> (f64, f64) {
    let total: f64 = values.clone().map(|(_, weight)| weight).sum();
    let mean = values.clone().map(|(x, weight)| x * weight).sum::<f64>() / total;
    let squares: f64 = values.map(|(x, weight)| (x - mean).powi(2) * weight).sum();
    (mean, (squares / total).sqrt())
}

/// The coordinates that are farthest from a standard normal, by their gradients and their moments.
pub(crate) fn irregular_coordinates(points: &[Point]) -> Vec<usize> {
    highest(points[0].position.len(), |at| {
        let (mean, sd) = moments(points.iter().map(|point| (point.position[at], 1.0)));
        let residuals = (points.iter()).map(|point| (point.position[at] + point.gradient[at], 1.0));
        mean.powi(2) + (2.0 * sd.ln()).powi(2) + moments(residuals).1.powi(2)
    })
}

fn columns(draws: &[&[f64]], dense: &[usize]) -> Matrix {
    Matrix::from_fn(dense.len(), draws.len(), |row, column| {
        draws[column][dense[row]]
    })
}

impl Region {
    fn new(
        component: Component,
        weight: f64,
        draws: &[&[f64]],
        dense: &[usize],
        whole: &Metric,
    ) -> Self {
        let mut metric = Metric {
            stretches: Stretches::default(),
            ..whole.clone()
        };
        for at in (0..metric.shift.len()).filter(|at| !dense.contains(at)) {
            let weighted = draws.iter().zip(&component.members);
            let (mean, sd) = moments(weighted.map(|(draw, share)| (draw[at], *share)));
            let moved = (mean - whole.shift[at]).abs() / sd;
            let stretched = (sd / whole.scale[at]).ln().abs();
            if sd.is_normal() && moved.max(stretched) > NOTABLE_DIFFERENCE {
                (metric.shift[at], metric.scale[at]) = (mean, sd);
            }
        }
        let others = (0..metric.shift.len()).filter(|at| !dense.contains(at));
        let log_volume = component.log_volume + others.map(|at| metric.scale[at].ln()).sum::<f64>();
        for (index, &at) in dense.iter().enumerate() {
            (metric.shift[at], metric.scale[at]) = (component.mean[index], component.scale[index]);
        }
        (metric.mixing, metric.dense) = (Some(component.mixing), dense.to_vec());
        Self {
            tuning: Tuning::untuned(metric),
            log_weight: weight.ln(),
            log_volume,
            log_height: weight.ln() - component.log_volume,
        }
    }
}

/// A region for each mode, from its Laplace approximation, with `weight` in all.
fn regions_of_modes(modes: &[Mode], dense: &[usize], weight: f64) -> Vec<Region> {
    let region = |mode: &Mode| {
        let cloud: Vec<&[f64]> = mode.cloud.iter().map(Vec::as_slice).collect();
        let component = Component::fit(&columns(&cloud, dense), vec![1.0; cloud.len()])?;
        let whole = Metric::identity(cloud[0].len());
        Some(Region::new(
            component,
            weight * mode.share,
            &cloud,
            dense,
            &whole,
        ))
    };
    modes.iter().filter_map(region).collect()
}

/// A region for each of several `modes`, dense in the coordinates that tell them apart.
pub(crate) fn laplace_regions(modes: &[Mode]) -> Vec<Region> {
    let draws = || modes.iter().flat_map(|mode| &mode.cloud);
    let Some(first) = draws().next() else {
        return Vec::new();
    };
    let dense = highest(first.len(), |at| draws().map(|x| x[at] * x[at]).sum());
    regions_of_modes(modes, &dense, 1.0)
}

impl Adaptation {
    /// One metric for the `points`, which the edge of the support may have `bounded`.
    pub(crate) fn single(points: &[Point], bounded: bool) -> Self {
        let mut adaptation = Self::identity(points[0].position.len());
        if let Some(metric) = Metric::estimate(points, &irregular_coordinates(points), bounded) {
            adaptation.whole.metric = metric;
        }
        adaptation.whole.passes_edges = bounded;
        adaptation
    }

    /// As many regions as the `points` call for, and one for each of several `modes`.
    pub(crate) fn mixed(points: &[Point], bounded: bool, modes: &[Mode]) -> Self {
        let mut adaptation = Self::single(points, bounded);
        let dense = irregular_coordinates(points);
        let draws: Vec<&[f64]> = points.iter().map(|point| &*point.position).collect();
        let reserve = regions_of_modes(modes, &dense, RESERVE_WEIGHT);

        let mut memberships = vec![vec![0.0; draws.len()]; reserve.len().max(1)];
        let mut responsibilities = Responsibilities::default();
        for (index, draw) in draws.iter().enumerate() {
            responsibilities.measure(&reserve, draw);
            memberships[responsibilities.likeliest()][index] = 1.0;
        }
        let components = mixture::fit(&columns(&draws, &dense), memberships, MOST_REGIONS);
        let region = |component: Component| {
            let weight = component.count() / draws.len() as f64;
            Region::new(component, weight, &draws, &dense, &adaptation.whole.metric)
        };
        adaptation.regions = components.into_iter().map(region).collect();
        adaptation.regions.extend(reserve);
        let whole_volume = adaptation.whole.metric.log_volume();
        for region in &mut adaptation.regions {
            region.log_volume -= whole_volume;
        }
        if adaptation.regions.len() < 2 {
            adaptation.regions.clear();
        }
        adaptation
    }
}
