//! Independent draws from a Laplace approximation, checked by importance sampling.

use feedback::{Code, Diagnostic, option_set, text};
use linalg::{dot, mean, variance};
use rand::RngExt;
use rand::rngs::ChaCha8Rng;
use rand::seq::SliceRandom;

use crate::constants::SMALLEST_ESS;
use crate::diagnostics::{Importance, pareto_k_limit};
use crate::geometry::Geometry;
use crate::modes::Landscape;
use crate::optimise::Evaluator;
use crate::random::Stream;
use crate::{Error, Settings, Target};

/// The draws that are weighed first. If they show nothing to correct, the rest are not evaluated.
const PILOT_DRAWS: usize = 400;
/// Otherwise at least this many are weighed, since the tail's shape is noisy in fewer.
const FEWEST_WEIGHED: usize = 4000;
/// A pilot that is worth fewer draws than this shows that no more would be worth enough.
const HOPELESS_ESS: f64 = 10.0;
/// No mean of any quantity is out by more standard deviations than the weights' coefficient of
/// variation, so above this the draws are always corrected.
const LARGEST_VARIATION: f64 = 0.5;
/// Weights that move no coordinate's mean or standard deviation by this share of the latter
/// change nothing that matters.
const NEGLIGIBLE_SHIFT: f64 = 0.1;
/// The draws outside the support, for each one inside, at which to give up.
const MOST_REJECTIONS: usize = 100;

/// Draws from an approximation of the posterior.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Approximation {
    /// The draws one after another, in the target's unconstrained coordinates.
    pub positions: Vec<f64>,
    /// The log-density at the first draws: all, or at least 400.
    pub log_densities: Vec<f64>,
    /// The scales at their marginal mode, and the other coordinates at their mode given those.
    pub mode: Vec<f64>,
    /// The number of evaluations spent.
    pub gradients: u64,
    /// Whether the draws passed their check. If not, they should not be trusted.
    pub converged: bool,
    /// The shape of the importance weights' tail: see [`pareto_k_limit`].
    pub pareto_k: f64,
    /// What the check found, and what was done about it.
    pub diagnostics: Vec<Diagnostic>,
}

/// Draws from the approximation, truncated to the support, with their densities.
struct Proposals<'a> {
    geometry: &'a Geometry,
    rng: ChaCha8Rng,
    positions: Vec<Vec<f64>>,
    log_densities: Vec<f64>,
    log_weights: Vec<f64>,
    rejected: usize,
}

impl Proposals<'_> {
    /// Draws until there are `count`, which are weighed if there is an `evaluator`.
    fn fill(&mut self, count: usize, mut evaluator: Option<&mut Evaluator>) -> Result<(), Error> {
        while self.positions.len() < count {
            let wanted = PILOT_DRAWS.min(count - self.positions.len());
            let normals = self.geometry.draw_normals(&mut self.rng, wanted);
            let (positions, log_jacobians) = self.geometry.place_each(&normals);
            let Some(evaluator) = &mut evaluator else {
                self.positions.extend(positions);
                continue;
            };
            let values = evaluator.value_each(&positions)?;
            for (at, (position, value)) in positions.into_iter().zip(values).enumerate() {
                let Some(value) = value else {
                    self.rejected += 1;
                    continue;
                };
                self.log_weights
                    .push(value + log_jacobians[at] + 0.5 * dot(&normals[at], &normals[at]));
                self.log_densities.push(value);
                self.positions.push(position);
            }
            if self.rejected > MOST_REJECTIONS * (self.positions.len() + 10) {
                let reason = "the Laplace approximation lies almost wholly outside the support";
                return Err(Error::Numerical(reason.into()));
            }
        }
        Ok(())
    }

    /// Whether the weights are too even to move any estimate.
    fn need_no_correction(&self, importance: &Importance) -> bool {
        let (weights, count) = (&importance.weights, self.positions.len() as f64);
        let is_unmoved = |coordinate: usize| {
            let values: Vec<f64> = self.positions.iter().map(|x| x[coordinate]).collect();
            let (centre, sd) = (mean(&values), variance(&values).sqrt());
            let shifted = dot(weights, &values);
            let squares: Vec<f64> = values.iter().map(|x| (x - shifted).powi(2)).collect();
            let stretched = dot(weights, &squares).sqrt();
            (shifted - centre).abs().max((stretched - sd).abs()) <= NEGLIGIBLE_SHIFT * sd
        };
        self.rejected == 0
            && count / importance.effective_size() < 1.0 + LARGEST_VARIATION.powi(2)
            && (0..self.geometry.dimension()).all(is_unmoved)
    }

    /// Systematic resampling of `count` draws, in random order.
    fn resample(&mut self, weights: &[f64], count: usize) {
        let (mut due, mut chosen) = (self.rng.random::<f64>(), Vec::new());
        for (index, weight) in weights.iter().enumerate() {
            due += weight * count as f64;
            chosen.resize((due as usize).min(count), index);
        }
        chosen.resize(count, weights.len() - 1);
        chosen.shuffle(&mut self.rng);
        self.positions = chosen
            .iter()
            .map(|&at| self.positions[at].clone())
            .collect();
        self.log_densities = chosen.iter().map(|&at| self.log_densities[at]).collect();
    }
}

/// Approximates the posterior by a normal distribution at its heaviest mode.
///
/// The scales of Gaussian blocks are drawn from their Laplace marginals, skew included, and the
/// other coordinates from a normal distribution given them. The draws are checked by
/// Pareto-smoothed importance sampling (Vehtari and others, 2024). They are resampled by their
/// weights where those matter and can be trusted, and come with a warning where they cannot.
pub fn laplace(target: &dyn Target, draws: usize, seed: u64) -> Result<Approximation, Error> {
    let mut evaluator = Evaluator::exact(target, &());
    let landscape = Landscape::explore(
        target,
        &mut evaluator,
        &Settings {
            seed,
            ..Settings::default()
        },
    )?;
    let mut proposals = Proposals {
        geometry: &landscape.geometry,
        rng: Stream::Approximation { seed }.open(),
        positions: Vec::new(),
        log_densities: Vec::new(),
        log_weights: Vec::new(),
        rejected: 0,
    };
    proposals.fill(PILOT_DRAWS, Some(&mut evaluator))?;
    let mut importance = Importance::smoothed(&proposals.log_weights);
    let mut diagnostics = Vec::new();
    if proposals.need_no_correction(&importance) {
        proposals.fill(draws, None)?;
    } else if importance.effective_size() < HOPELESS_ESS && proposals.rejected == 0 {
        proposals.fill(draws, None)?;
        diagnostics.push(judge(&importance));
    } else {
        proposals.fill(draws.max(FEWEST_WEIGHED), Some(&mut evaluator))?;
        importance = Importance::smoothed(&proposals.log_weights);
        let verdict = judge(&importance);
        if !verdict.is_warning() {
            proposals.resample(&importance.weights, draws);
        }
        diagnostics.push(verdict);
    }
    if !landscape.geometry.converged && diagnostics.iter().any(Diagnostic::is_warning) {
        let problem = "The search for the mode did not converge";
        diagnostics.push(doubt(Code::NoMaximum, problem.into()));
    }
    if let Some(modes) = landscape.describe_modes(target) {
        let problem = format!("{modes}. The Laplace approximation covers only the first");
        diagnostics.push(doubt(Code::SeveralModes, problem));
    }
    proposals.positions.truncate(draws);
    proposals.log_densities.truncate(draws);
    Ok(Approximation {
        positions: proposals.positions.concat(),
        log_densities: proposals.log_densities,
        mode: landscape.geometry.mode.clone(),
        gradients: evaluator.gradients,
        converged: !diagnostics.iter().any(Diagnostic::is_warning),
        pareto_k: importance.pareto_k,
        diagnostics,
    })
}

fn doubt(code: Code, problem: String) -> Diagnostic {
    Diagnostic::warning(code, problem).with_remedy(text!["use ", option_set("method", "nuts")])
}

/// A notice if the weights can correct the draws, and a warning if they cannot.
fn judge(importance: &Importance) -> Diagnostic {
    let (count, size) = (importance.weights.len(), importance.effective_size());
    let evidence = format!(
        "Pareto k {:.2}, and {size:.0} effective draws in {count}",
        importance.pareto_k
    );
    if importance.pareto_k <= pareto_k_limit(count) && size >= SMALLEST_ESS {
        let problem =
            format!("The Laplace approximation was corrected by importance sampling ({evidence})");
        return Diagnostic::notice(Code::Approximation, problem);
    }
    let problem = format!(
        "The Laplace approximation is too poor here for importance sampling to correct ({evidence}), so estimates and intervals may be wrong"
    );
    doubt(Code::Approximation, problem)
}
