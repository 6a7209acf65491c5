//! Widens a fit under sampling weights to its spread over repeated samples.
//!
//! In coordinates where the draws have unit covariance, that spread is V = I − H + J: the information H
//! that the weighted likelihood claims gives way to its score's variance J, and what priors and
//! external evidence add stays. Each draw's distance from the centre is multiplied by √V. Under
//! maximum likelihood H = I, and this is the usual sandwich.
//!
//! A posterior's mean lies ½ T:I from its mode, where T holds the third derivatives. That offsets the
//! curvature of survival only at the posterior's own spread, so the centre moves by ½ T:(V − I).

use feedback::{Code, Diagnostic, option, option_set, text};
use linalg::{Matrix, NotFinite};

use super::{Estimation, Job, Method};
use crate::design::{Draws, whitening};
use crate::error::Result;
use crate::likelihood::scores;

/// Below this, a posterior's variance of V is noise in the difference J − H.
const LEAST_VARIANCE: f64 = 0.1;
/// A shift of more standard errors than this is beyond the reach of third derivatives.
const LONGEST_SHIFT: f64 = 0.5;

/// ½ T:(V − I), from the `axes` of V and its `variances` along them.
fn recentring(job: &Job, centre: &[f64], axes: &Matrix, variances: &[f64]) -> Result<Vec<f64>> {
    let variances = Vec::from_iter(
        variances
            .iter()
            .map(|variance| variance.max(LEAST_VARIANCE)),
    );
    let changes = Vec::from_iter(variances.iter().map(|variance| (variance - 1.0) / 2.0));
    let mut shift = job.model.skewness(centre, axes)?.apply(&changes);
    for (shift, variance) in shift.iter_mut().zip(variances) {
        let most = LONGEST_SHIFT * variance.sqrt();
        *shift = if shift.is_finite() {
            shift.clamp(-most, most)
        } else {
            0.0
        };
    }
    Ok(axes.apply(&shift))
}

impl Estimation {
    pub(super) fn allow_for_sampling(&mut self, job: &Job) -> Result<()> {
        if !job.cohort.is_sample() || self.record.bootstrap.is_some() || self.widen(job)?.is_ok() {
            return Ok(());
        }
        let problem = "The intervals cannot be corrected for the sampling weights, since the fit has no finite curvature";
        let remedy = text![
            "simplify the model, or use ",
            option_set("method", "mle"),
            " with ",
            option("bootstrap")
        ];
        Err(Diagnostic::error(Code::DoubtfulWeights, problem).with_remedy(remedy))
    }

    fn widen(&mut self, job: &Job) -> Result<std::result::Result<(), NotFinite>> {
        let is_maximum = self.record.method == Method::Mle;
        let (centre, [shared, effects]) = (self.draws.centre(), job.model.coefficient_slots());
        let covariance = if is_maximum {
            let all = sampler::maximise(&job.posterior, Some(&self.centre))?.covariance;
            Matrix::from_fn(centre.len(), shared.len(), |slot, at| {
                all[slot * centre.len() + shared[at]]
            })
        } else {
            self.draws.covariance_with(&shared, &effects)
        };
        let Ok(whitening) = whitening(&covariance, &shared) else {
            return Ok(Err(NotFinite));
        };
        // Random effects move with the coefficients, as they do in the posterior.
        let directions = covariance.times(&whitening.transposed());
        let claimed = job.model.information(&centre, &directions)?;
        let (_, scores) = scores(&self.design, job.cohort, &centre, &directions)?;
        let variance = scores.transposed().times(&scores);
        let size = variance.rows();
        let spread = Matrix::from_fn(size, size, |i, j| {
            f64::from(i == j) - claimed[(i, j)] + variance[(i, j)]
        });
        let Ok((variances, axes)) = spread.eigen() else {
            return Ok(Err(NotFinite));
        };
        let least = if is_maximum { 0.0 } else { LEAST_VARIANCE };
        let along_axes = |factor: &dyn Fn(f64) -> f64| {
            directions.times(&Matrix::from_fn(size, size, |i, axis| {
                axes[(i, axis)] * factor(variances[axis].max(least).sqrt())
            }))
        };
        let growth = along_axes(&|sd| sd - 1.0)
            .times(&axes.transposed())
            .times(&whitening);
        let mut values = self.draws.values().to_vec();
        let shift = match is_maximum {
            true => vec![0.0; centre.len()],
            false => recentring(job, &centre, &along_axes(&|_| 1.0), &variances)?,
        };
        for draw in values.chunks_mut(centre.len()) {
            let distance: Vec<f64> = shared
                .iter()
                .map(|&slot| draw[slot] - centre[slot])
                .collect();
            growth.multiply_add(1.0, &distance, draw);
            linalg::add_scaled(draw, 1.0, &shift);
        }
        self.draws = Draws::new(centre.len(), values);
        if is_maximum {
            self.draws.estimate_first = true;
            let root = along_axes(&|sd| sd);
            self.summarise_maximum(&root.times(&root.transposed()).into_values());
        } else {
            self.summarise_draws();
        }
        Ok(Ok(()))
    }
}
