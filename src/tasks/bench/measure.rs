//! Times one backend's gradient, and compares it with the fused f64 path.

use std::time::{Duration, Instant};

use engine::{Backend, Posterior};
use models::fit::{FitOptions, typical_positions};
use models::likelihood::SurvivalModel;
use sampler::{Density, Target};

use crate::error::{Result, failed};

const POINTS: usize = 3;

#[derive(Clone, Copy)]
pub(super) enum Evaluation {
    Gradient,
    Value,
}

struct Point {
    position: Vec<f64>,
    value: f64,
    gradient: Vec<f64>,
}

impl Point {
    fn evaluate(density: &mut dyn Density, position: &[f64]) -> Result<Self> {
        let mut gradient = vec![0.0; position.len()];
        let value = density.evaluate(position, &mut gradient).map_err(failed)?;
        Ok(Self {
            position: position.to_vec(),
            value,
            gradient,
        })
    }
}

/// The largest magnitude, or infinity if any is not a number.
fn largest(values: impl Iterator<Item = f64>) -> f64 {
    values
        .map(|value| {
            if value.is_nan() {
                f64::INFINITY
            } else {
                value.abs()
            }
        })
        .fold(0.0, f64::max)
}

/// Typical points of the posterior, where a sampler spends its time, with their f64 answers.
pub(super) struct Reference(Vec<Point>);

impl Reference {
    /// Unless they must be `typical`, which takes a search for the mode, the start stands for them.
    pub fn new(model: &SurvivalModel, typical: bool) -> Result<Self> {
        let fused = model.posterior(Backend::Fused)?;
        let draws = match typical {
            true => typical_positions(model, &fused, POINTS)?,
            false => fused.initial(),
        };
        let mut density = fused.exact_density();
        let points = draws
            .chunks(fused.dimension())
            .map(|position| Point::evaluate(&mut *density, position));
        points.collect::<Result<_>>().map(Self)
    }

    /// The error in differences of the log-density, which is what a sampler acts on, and the
    /// error in the gradient relative to its largest entry.
    pub fn errors(&self, mut density: Box<dyn Density + '_>) -> Result<[f64; 2]> {
        let (mut offsets, mut gradient_errors) = (Vec::new(), Vec::new());
        for exact in &self.0 {
            let point = Point::evaluate(&mut *density, &exact.position)?;
            let differences = point
                .gradient
                .iter()
                .zip(&exact.gradient)
                .map(|(ours, exact)| ours - exact);
            let alone = density.value(&exact.position).map_err(failed)?;
            offsets.extend([point.value - exact.value, alone - exact.value]);
            gradient_errors.push(largest(differences) / largest(exact.gradient.iter().copied()));
        }
        Ok([
            largest(offsets.iter().map(|offset| offset - offsets[0])),
            largest(gradient_errors.into_iter()),
        ])
    }

    /// The time of one `evaluation`. A GPU serves all chains in one launch, so its time is shared between them.
    pub fn seconds(
        &self,
        posterior: &Posterior,
        evaluation: Evaluation,
        budget: Duration,
    ) -> Result<f64> {
        if !posterior.batches_chains() {
            // On a worker, as chains are, so that no time goes in handing work to the pool.
            return rayon::scope(|_| self.median_seconds(posterior.density(), evaluation, budget));
        }
        let chains = FitOptions::default().chains;
        let mut results = vec![Ok(0.0); chains];
        let densities: Vec<_> = (0..chains).map(|_| posterior.density()).collect();
        std::thread::scope(|scope| {
            for (density, result) in densities.into_iter().zip(&mut results) {
                scope.spawn(move || *result = self.median_seconds(density, evaluation, budget));
            }
        });
        Ok(results.into_iter().sum::<Result<f64>>()? / (chains * chains) as f64)
    }

    fn median_seconds(
        &self,
        mut density: Box<dyn Density + '_>,
        evaluation: Evaluation,
        budget: Duration,
    ) -> Result<f64> {
        let mut gradient = self.0[0].gradient.clone();
        let mut evaluate = |round: usize| {
            let position = &self.0[round % self.0.len()].position;
            let value = match evaluation {
                Evaluation::Gradient => density.evaluate(position, &mut gradient),
                Evaluation::Value => density.value(position),
            };
            value.map_err(failed)
        };
        // The first pass may touch fresh memory.
        evaluate(0)?;
        let (start, mut times) = (Instant::now(), Vec::new());
        while times.is_empty() || start.elapsed() < budget {
            let before = Instant::now();
            evaluate(times.len())?;
            times.push(before.elapsed());
        }
        times.sort();
        Ok(times[times.len() / 2].as_secs_f64())
    }
}

/// The most memory that the process holds from now on. Only Linux tells.
pub(super) struct PeakMemory {
    is_known: bool,
}

impl PeakMemory {
    pub fn start() -> Self {
        // "5" resets the high-water mark of resident memory: see proc(5).
        Self {
            is_known: cfg!(target_os = "linux")
                && std::fs::write("/proc/self/clear_refs", "5").is_ok(),
        }
    }

    pub fn megabytes(&self) -> Option<f64> {
        let status = std::fs::read_to_string("/proc/self/status")
            .ok()
            .filter(|_| self.is_known)?;
        let line = status
            .lines()
            .find_map(|line| line.strip_prefix("VmHWM:"))?;
        Some(line.split_whitespace().next()?.parse::<f64>().ok()? / 1024.0)
    }
}
