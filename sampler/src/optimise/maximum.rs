//! The maximum of a log-density, and the normal distribution that its curvature implies.

use linalg::{Matrix, dot, moved};

use super::flat::hold_flat_directions;
use super::{
    Differences, Evaluator, Limits, Objective, Peaks, Point, Search, climb, curvature_in,
    fit_nested,
};
use crate::random::{Stream, standard_normals};
use crate::whitening::Whitening;
use crate::{Error, Target};

/// The distance from the maximum that is aimed for, in standard errors.
const TOLERANCE: f64 = 1e-6;
/// The distance that still counts as converged when rounding stops the climb.
const ACCEPTABLE: f64 = 1e-3;
const TIGHT: Limits = Limits {
    iterations: 100,
    tolerance: 0.1 * TOLERANCE,
};
/// A climb from another start, which only has to show whether it ends higher.
const RIVAL: Limits = Limits {
    iterations: 200,
    tolerance: 1e-3,
};
/// The peaks from dispersed starts that are climbed to their tops.
const MOST_RIVALS: usize = 4;
/// Log-densities that differ by less than this are equal.
const TIE: f64 = 1e-4;

/// The highest point of a log-density.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Maximum {
    /// Where it is, in the target's unconstrained coordinates.
    pub position: Vec<f64>,
    /// The log-density there.
    pub log_density: f64,
    /// The inverse of the curvature, row by row. A [`flat`](Self::flat) coordinate has infinite variance.
    pub covariance: Vec<f64>,
    /// The coordinates that the density does not determine: collinear with others, without any
    /// effect, or highest at infinity (a level without events, say).
    pub flat: Vec<usize>,
    /// The number of evaluations spent.
    pub gradients: u64,
    /// Whether the gradient vanishes there and no direction curves upward.
    pub converged: bool,
    /// A square root of the covariance, with the flat directions held still.
    root: Matrix,
}

/// The maximum of a density that resembles one already maximised.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Refit {
    /// Where it is.
    pub position: Vec<f64>,
    /// The log-density there.
    pub log_density: f64,
    /// The number of evaluations spent.
    pub gradients: u64,
    /// Whether the gradient vanishes there.
    pub converged: bool,
}

/// With this many draws for each coordinate, their mean and covariance are made exact.
const MATCHED_DRAWS: usize = 20;

/// Gives some points a mean of 0 and the identity as their covariance.
fn match_moments(points: &mut [Vec<f64>], size: usize) {
    let count = points.len() as f64;
    let mean = Vec::from_iter(
        (0..size).map(|at| points.iter().map(|point| point[at]).sum::<f64>() / count),
    );
    let centred = Matrix::from_fn(points.len(), size, |row, at| {
        (points[row][at] - mean[at]) / (count - 1.0).sqrt()
    });
    if let Ok([whitening]) = centred.transposed().times(&centred).powers([-0.5]) {
        points
            .iter_mut()
            .for_each(|point| *point = whitening.apply(&moved(point, -1.0, &mean)));
    }
}

impl Maximum {
    /// `count` draws, one after another, from the normal approximation. Flat directions stay still.
    pub fn draws(&self, count: usize, seed: u64) -> Vec<f64> {
        let mut rng = Stream::Approximation { seed }.open();
        let size = self.position.len();
        let mut noise = Vec::from_iter((0..count).map(|_| standard_normals(&mut rng, size)));
        if count >= MATCHED_DRAWS * size {
            match_moments(&mut noise, size);
        }
        noise
            .iter()
            .flat_map(|noise| moved(&self.position, 1.0, &self.root.apply(noise)))
            .collect()
    }

    /// Maximises a similar `target`, such as a bootstrap resample, from this maximum and with its
    /// curvature. That takes about a dozen gradients, and gives no new covariance.
    pub fn refit(&self, target: &dyn Target) -> Result<Refit, Error> {
        let mut evaluator = Evaluator::exact(target, &());
        let start = evaluator.start(&self.position, target.dimension())?;
        let precondition = |gradient: &[f64]| self.root.apply(&self.root.apply_transpose(gradient));
        let limits = Limits {
            tolerance: TOLERANCE,
            ..TIGHT
        };
        let climbed = climb(&mut evaluator, start, &precondition, limits)?;
        let Point {
            position, value, ..
        } = climbed.point;
        let mut refit = Refit {
            position,
            log_density: value,
            gradients: evaluator.gradients,
            converged: climbed.converged,
        };
        drop(evaluator);
        if !refit.converged || !self.flat.is_empty() {
            let afresh = maximise(target, Some(&refit.position))?;
            refit = Refit {
                position: afresh.position,
                log_density: afresh.log_density,
                gradients: refit.gradients + afresh.gradients,
                converged: afresh.converged,
            };
        }
        Ok(refit)
    }
}

/// Finds the maximum of the target's density: the one nearest `start`, or else the highest that
/// its own initial point, its nested models and dispersed starts lead to.
///
/// Gaussian blocks are ignored: use [`laplace`](crate::laplace) for a target that has them.
pub fn maximise(target: &dyn Target, start: Option<&[f64]>) -> Result<Maximum, Error> {
    let mut evaluator = Evaluator::exact(target, &());
    let initial = start.map_or_else(|| target.initial(), <[f64]>::to_vec);
    let point = evaluator.start(&initial, target.dimension())?;
    let mut best = nearest_maximum(&mut evaluator, point)?;
    if start.is_none() {
        for rival in rivals(target, &mut evaluator, &best)? {
            if rival.value > best.log_density + TIE {
                let (position, value) = (rival.position.clone(), rival.value);
                match nearest_maximum(&mut evaluator, rival) {
                    Ok(higher) => best = higher,
                    Err(Error::Numerical(_)) => {
                        (best.position, best.log_density, best.converged) =
                            (position, value, false);
                    }
                    Err(error) => return Err(error),
                }
            }
        }
    }
    best.gradients = evaluator.gradients;
    Ok(best)
}

/// Points that may lie above the `first` maximum, highest first.
fn rivals(
    target: &dyn Target,
    evaluator: &mut Evaluator,
    first: &Maximum,
) -> Result<Vec<Point>, Error> {
    let (hints, initial) = (target.search_hints(), target.initial());
    hints.validate(initial.len())?;
    let is_regular = first.converged && first.flat.is_empty();
    // Far along a flat direction the curvature says nothing about the rest of the density.
    let precondition = |gradient: &[f64]| match is_regular {
        true => first.root.apply(&first.root.apply_transpose(gradient)),
        false => gradient.to_vec(),
    };
    let mut rivals = Vec::new();
    for held in &hints.nested {
        if let Some(nested) = fit_nested(evaluator, &initial, held, &precondition, RIVAL)? {
            rivals.push(climb(evaluator, nested, &precondition, RIVAL)?.point);
        }
    }
    if !(hints.single_peak && is_regular) {
        let search = Search {
            initial: &initial,
            dispersed: &Vec::from_iter(0..initial.len()),
            colour: &|normals| first.root.apply(normals),
            precondition: &precondition,
            is_brief: false,
        };
        let peaks = match hints.large_data {
            Some(data) => other_peaks(&mut evaluator.of(data.subsample), &search, first)?,
            None => other_peaks(evaluator, &search, first)?,
        };
        for peak in peaks {
            if let Some(point) = evaluator.at(peak.position)? {
                rivals.push(climb(evaluator, point, &precondition, RIVAL)?.point);
            }
        }
    }
    rivals.sort_by(|a, b| b.value.total_cmp(&a.value));
    Ok(rivals)
}

/// The highest few peaks besides the `first`. A maximum has no seed, so the starts are always the same.
fn other_peaks(
    objective: &mut dyn Objective,
    search: &Search,
    first: &Maximum,
) -> Result<Vec<Point>, Error> {
    let Some(start) = objective.at(first.position.clone())? else {
        return Ok(Vec::new());
    };
    let found = vec![climb(objective, start, search.precondition, RIVAL)?.point];
    let mut peaks = Peaks { found };
    peaks.search(objective, search, &mut Stream::Starts { seed: 0 }.open())?;
    let mut others = peaks.found.split_off(1);
    others.sort_by(|a, b| b.value.total_cmp(&a.value));
    others.truncate(MOST_RIVALS);
    Ok(others)
}

/// Alternates between climbing and measuring the curvature, until both have settled.
fn nearest_maximum(evaluator: &mut Evaluator, point: Point) -> Result<Maximum, Error> {
    let dimension = point.position.len();
    let coordinates: Vec<usize> = (0..dimension).collect();
    let rough = Limits {
        iterations: 20 + dimension,
        tolerance: 0.01,
    };
    let mut climbed = climb(evaluator, point, &<[f64]>::to_vec, rough)?;
    let mut whitening = Whitening::guess(dimension, 0.05);
    let (mut pass, mut passes_at_top) = (0, 0);
    let (point, curvature, distance) = loop {
        let mut point = climbed.point;
        let differences = if pass == 0 {
            Differences::Forward
        } else {
            Differences::Central
        };
        let curvature = curvature_in(evaluator, &point, &coordinates, &whitening, differences)?;
        whitening = Whitening::new(&curvature.columns)?;
        let newton = whitening.solve(&point.gradient);
        let distance = dot(&newton, &point.gradient).abs().sqrt();
        pass += 1;
        passes_at_top += usize::from(distance < ACCEPTABLE);
        let settled = pass > 1 && distance < TOLERANCE && curvature.as_guessed;
        if settled || passes_at_top == 5 || pass == 30 {
            break (point, curvature.columns, distance);
        }
        if climbed.blocked {
            point = evaluator.leave_edge(point, &newton, &|noise| whitening.basis.apply(noise))?;
        }
        climbed = climb(
            evaluator,
            point,
            &|gradient| whitening.solve(gradient),
            TIGHT,
        )?;
    };

    let mut root = whitening.basis;
    let flat = hold_flat_directions(evaluator, &point, &curvature, &mut root)?;
    let mut covariance = root.times(&root.transposed());
    for &coordinate in &flat {
        covariance[(coordinate, coordinate)] = f64::INFINITY;
    }
    Ok(Maximum {
        position: point.position,
        log_density: point.value,
        covariance: covariance.into_values(),
        flat,
        gradients: evaluator.gradients,
        converged: distance < ACCEPTABLE && whitening.concave,
        root,
    })
}
