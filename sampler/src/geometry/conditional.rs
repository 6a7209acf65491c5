//! The coefficients given the scales, as a function of standard normals.
//!
//! The factorisation is frozen at reference weights, and only a diagonal follows the ratios
//! `r = weight / reference`. In a stage's whitened basis each coordinate has
//!
//! ```text
//! prior      p = Σ λ·r                       over the stage's own terms, of shares λ
//! sharpness  s = τ / (1 + Σ κ·(1/r − 1))     over later terms, whose variance blurs the data
//! precision  d = (1 − Σλ)·s + p
//! mean       m = (s·b + μ·(s·Σλ − p) − τ·Σ e·φ(r)) / d
//! deviation  y = m + z / √d,                 log-Jacobian −½ Σ ln d
//! ```
//!
//! Here `b` is the conditional mean at the reference weights and `μ` the centre. This is the exact
//! conditional of the expansion wherever the structures are diagonal in that basis. Elsewhere the
//! corrections `e` make the mean right to first order. The [centredness](super::noncentring) `τ` is one unless
//! draws have shown otherwise. Any loadings move `b` along straight lines.

use linalg::{add_scaled, dot, moved, multiply_add, quadratic_form, widest};

use super::expansion::Expansion;
use super::factor::{Factor, Stage};
use super::layout::Layout;
use crate::Error;

/// How one term acts on one stage.
struct Influence {
    term: usize,
    /// `λ` for an own term, `κ` for a later one.
    shares: Vec<f64>,
    corrections: Vec<f64>,
}

/// How one stage follows the weights.
struct Response {
    within: Vec<Influence>,
    later: Vec<Influence>,
    /// `Σλ`.
    prior_share: Vec<f64>,
    /// `1 − Σλ`, but not below zero.
    data_share: Vec<f64>,
}

pub(super) struct Conditional {
    pub(super) factor: Factor,
    centre: Vec<f64>,
    /// The whitened Newton step from the centre, at the reference weights.
    pub(super) newton: Vec<f64>,
    /// For each loading, its value at the centre and the slope of that step in it.
    drifts: Vec<(f64, Vec<f64>)>,
    reference: Vec<f64>,
    /// For each term, the share `c` in `φ(r) = (r − 1) / (1 − c + c·r)`.
    saturations: Vec<f64>,
    responses: Vec<Response>,
}

/// What the forward pass leaves for the reverse pass, over places.
pub(super) struct Trace {
    /// `τ`, which the passes only read.
    pub(super) centredness: Vec<f64>,
    ratios: Vec<f64>,
    loadings: Vec<f64>,
    frozen_mean: Vec<f64>,
    sharpness: Vec<f64>,
    /// `1 / √d`.
    pub(super) spread: Vec<f64>,
    mean: Vec<f64>,
    scratch: [Vec<f64>; 4],
}

impl Trace {
    pub(super) fn new(size: usize) -> Self {
        let zeros = || vec![0.0; size];
        Self {
            centredness: vec![1.0; size],
            ratios: Vec::new(),
            loadings: Vec::new(),
            frozen_mean: zeros(),
            sharpness: zeros(),
            spread: zeros(),
            mean: zeros(),
            scratch: [zeros(), zeros(), zeros(), zeros()],
        }
    }

    /// Places past the end of the `centredness` have one.
    pub(super) fn set_centredness(&mut self, centredness: &[f64]) {
        for (place, value) in self.centredness.iter_mut().enumerate() {
            *value = centredness.get(place).copied().unwrap_or(1.0);
        }
    }

    /// The log-Jacobian of the last pass, up to a constant. Products spare most of the logarithms.
    fn log_jacobian(&self) -> f64 {
        let products = self
            .spread
            .chunks(8)
            .map(|chunk| chunk.iter().product::<f64>());
        products.map(f64::ln).sum()
    }
}

impl Conditional {
    /// Independent coordinates, about a `centre`.
    pub(super) fn independent(centre: Vec<f64>, sds: Vec<f64>) -> Self {
        let factor = Factor::diagonal(sds);
        Self {
            responses: vec![Response::new(&factor.stages[0], &[], &[])],
            factor,
            newton: vec![0.0; centre.len()],
            centre,
            drifts: Vec::new(),
            reference: Vec::new(),
            saturations: Vec::new(),
        }
    }

    pub(super) fn new(
        layout: &Layout,
        expansion: &Expansion,
        reference: Vec<f64>,
    ) -> Result<Self, Error> {
        let factor = Factor::new(layout, expansion, &reference)?;
        let centre = expansion.centre.clone();
        let mut newton = factor.whiten_gradient(&expansion.gradient);
        let (mut pulls, mut saturations) = (Vec::new(), Vec::new());
        for (term, &weight) in layout.terms.iter().zip(&reference) {
            let mut pull = vec![0.0; centre.len()];
            multiply_add(&term.entries, weight, &centre, &mut pull);
            let pull = factor.whiten_gradient(&pull);
            add_scaled(&mut newton, -1.0, &pull);
            let share =
                weight * quadratic_form(&term.entries, &factor.colour(&pull)) / dot(&pull, &pull);
            saturations.push(if share.is_finite() {
                share.clamp(0.2, 0.9)
            } else {
                0.5
            });
            pulls.push(pull);
        }
        let places: Vec<usize> = layout.terms.iter().map(|term| term.place).collect();
        let responses = factor
            .stages
            .iter()
            .map(|stage| Response::new(stage, &places, &pulls))
            .collect();
        let drifts = expansion.drifts.iter();
        Ok(Self {
            drifts: Vec::from_iter(drifts.map(|(at, slope)| (*at, factor.whiten_gradient(slope)))),
            factor,
            centre,
            newton,
            reference,
            saturations,
            responses,
        })
    }

    /// `φ(r)` and its derivative in `ln r`.
    fn saturate(&self, term: usize, ratio: f64) -> (f64, f64) {
        let below = 1.0 + self.saturations[term] * (ratio - 1.0);
        ((ratio - 1.0) / below, ratio / (below * below))
    }

    fn set_ratios(&self, weights: &[f64], trace: &mut Trace) {
        let (weights, loadings) = weights.split_at(weights.len() - self.drifts.len());
        loadings.clone_into(&mut trace.loadings);
        trace.ratios.clear();
        let ratios = weights
            .iter()
            .zip(&self.reference)
            .map(|(weight, reference)| weight / reference);
        trace
            .ratios
            .extend(ratios.map(|ratio| ratio.clamp(1e-30, 1e30)));
    }

    /// Sets the trace's mean and spread over one stage, given the earlier stages' `deviations`.
    #[inline(always)]
    fn condition(&self, index: usize, deviations: &[f64], trace: &mut Trace) {
        let (stage, response) = (&self.factor.stages[index], &self.responses[index]);
        let places = || stage.places.clone();
        let prior = &mut trace.scratch[0][places()];
        let frozen_mean = &mut trace.frozen_mean[places()];
        let sharpness = &mut trace.sharpness[places()];
        let (spread, mean) = (&mut trace.spread[places()], &mut trace.mean[places()]);

        frozen_mean.copy_from_slice(&self.newton[places()]);
        for ((centre, slope), loading) in self.drifts.iter().zip(&trace.loadings) {
            add_scaled(frozen_mean, loading - centre, &slope[places()]);
        }
        stage.condition(deviations, frozen_mean);
        prior.fill(0.0);
        sharpness.fill(1.0);
        mean.fill(0.0);
        for term in &response.within {
            add_scaled(prior, trace.ratios[term.term], &term.shares);
        }
        for later in &response.later {
            add_scaled(
                sharpness,
                1.0 / trace.ratios[later.term] - 1.0,
                &later.shares,
            );
        }
        for influence in response.within.iter().chain(&response.later) {
            let (saturated, _) = self.saturate(influence.term, trace.ratios[influence.term]);
            add_scaled(mean, -saturated, &influence.corrections);
        }
        let centredness = &trace.centredness[places()];
        // Slices of one known length let the loop run in vectors.
        let size = mean.len();
        let (centre, data_share) = (&stage.centre[..size], &response.data_share[..size]);
        let prior_share = &response.prior_share[..size];
        for i in 0..size {
            let [in_precision, in_mean] = response.split_centredness(centredness[i]);
            let s = in_precision / sharpness[i];
            frozen_mean[i] *= in_mean;
            let variance = 1.0 / (data_share[i] * s + prior[i]);
            let shrinkage = centre[i] * (s * prior_share[i] - prior[i]);
            sharpness[i] = s;
            spread[i] = variance.sqrt();
            mean[i] = (centredness[i] * mean[i] + s * frozen_mean[i] + shrinkage) * variance;
        }
    }

    /// Turns `normals` into `coefficients`, and returns the log-Jacobian up to a constant.
    pub(super) fn forward(
        &self,
        normals: &[f64],
        weights: &[f64],
        trace: &mut Trace,
        coefficients: &mut [f64],
    ) -> f64 {
        if weights.is_empty() {
            let whitened = &mut trace.mean;
            whitened.copy_from_slice(&self.newton);
            add_scaled(whitened, 1.0, &normals[..self.newton.len()]);
            self.factor.follow(whitened, coefficients);
            add_scaled(coefficients, 1.0, &self.centre);
            return 0.0;
        }
        self.set_ratios(weights, trace);
        for (index, stage) in self.factor.stages.iter().enumerate() {
            widest(
                #[inline(always)]
                || self.condition(index, coefficients, trace),
            );
            let places = || stage.places.clone();
            let (spread, mean) = (&trace.spread[places()], &trace.mean[places()]);
            let (deviation, normals) = (&mut trace.scratch[1][places()], &normals[places()]);
            for i in 0..normals.len() {
                deviation[i] = mean[i] + spread[i] * normals[i];
            }
            stage.colour(deviation, coefficients);
        }
        add_scaled(coefficients, 1.0, &self.centre);
        trace.log_jacobian()
    }

    /// The normals that [`forward`](Self::forward) turns into `coefficients`.
    pub(super) fn backward(
        &self,
        coefficients: &[f64],
        weights: &[f64],
        trace: &mut Trace,
    ) -> Vec<f64> {
        let deviations = moved(coefficients, -1.0, &self.centre);
        let mut normals = Vec::with_capacity(deviations.len());
        self.set_ratios(weights, trace);
        for (index, stage) in self.factor.stages.iter().enumerate() {
            self.condition(index, &deviations, trace);
            let whitened = stage.places.clone().zip(stage.whiten(&deviations));
            normals.extend(whitened.map(|(at, value)| (value - trace.mean[at]) / trace.spread[at]));
        }
        normals
    }

    /// Takes the log-density's `gradient` in the coefficients (which it overwrites) back to the
    /// normals, adding the log-Jacobian's. Returns the gradient in the logarithms of the weights, and in the loadings.
    pub(super) fn reverse(
        &self,
        normals: &[f64],
        trace: &mut Trace,
        gradient: &mut [f64],
        by_normal: &mut [f64],
    ) -> Vec<f64> {
        if self.reference.is_empty() {
            self.factor.follow_back(gradient, by_normal);
            return Vec::new();
        }
        widest(
            #[inline(always)]
            || self.reverse_stages(normals, trace, gradient, by_normal),
        )
    }

    #[inline(always)]
    fn reverse_stages(
        &self,
        normals: &[f64],
        trace: &mut Trace,
        gradient: &mut [f64],
        by_normal: &mut [f64],
    ) -> Vec<f64> {
        let mut by_log_weight = vec![0.0; self.reference.len()];
        for (stage, response) in self.factor.stages.iter().zip(&self.responses).rev() {
            let places = || stage.places.clone();
            let [by_numerator, by_prior, by_blur, by_correction] =
                trace.scratch.each_mut().map(|vector| &mut vector[places()]);
            let (frozen_mean, sharpness) =
                (&trace.frozen_mean[places()], &trace.sharpness[places()]);
            let (spread, mean) = (&trace.spread[places()], &trace.mean[places()]);
            let (normals, by_normal) = (&normals[places()], &mut by_normal[places()]);

            let centredness = &trace.centredness[places()];

            stage.whiten_gradient(gradient, by_normal);
            let size = normals.len();
            let (centre, data_share) = (&stage.centre[..size], &response.data_share[..size]);
            let prior_share = &response.prior_share[..size];
            for i in 0..size {
                let (by_deviation, variance) = (by_normal[i], spread[i] * spread[i]);
                let by_precision =
                    -variance * (by_deviation * (mean[i] + 0.5 * spread[i] * normals[i]) + 0.5);
                by_normal[i] = by_deviation * spread[i];
                by_numerator[i] = by_deviation * variance;
                by_prior[i] = by_precision - by_numerator[i] * centre[i];
                let by_sharpness = by_numerator[i] * (frozen_mean[i] + centre[i] * prior_share[i])
                    + by_precision * data_share[i];
                let [in_precision, in_mean] = response.split_centredness(centredness[i]);
                let blur = sharpness[i] / in_precision;
                by_blur[i] = -by_sharpness * sharpness[i] * blur;
                (by_correction[i], by_numerator[i]) = (
                    by_numerator[i] * centredness[i],
                    by_numerator[i] * sharpness[i] * in_mean,
                );
            }
            for term in &response.within {
                by_log_weight[term.term] += dot(by_prior, &term.shares) * trace.ratios[term.term];
            }
            for later in &response.later {
                by_log_weight[later.term] -= dot(by_blur, &later.shares) / trace.ratios[later.term];
            }
            for influence in response.within.iter().chain(&response.later) {
                let (_, slope) = self.saturate(influence.term, trace.ratios[influence.term]);
                by_log_weight[influence.term] -= slope * dot(by_correction, &influence.corrections);
            }
            let by_loading = by_log_weight[trace.ratios.len()..].iter_mut();
            for (by_loading, (_, slope)) in by_loading.zip(&self.drifts) {
                *by_loading += dot(by_numerator, &slope[places()]);
            }
            stage.pass_back(by_numerator, gradient);
        }
        by_log_weight
    }
}

impl Response {
    /// What a centredness multiplies: the data's precision in a block, and outside the blocks, where no
    /// scale competes with the data, how far the mean follows the earlier stages.
    #[inline(always)]
    fn split_centredness(&self, centredness: f64) -> [f64; 2] {
        match self.within.is_empty() {
            true => [1.0, centredness],
            false => [centredness, 1.0],
        }
    }

    /// `pulls` holds, for each term, minus the true derivative of the whitened means in `ln r`.
    fn new(stage: &Stage, term_places: &[usize], pulls: &[Vec<f64>]) -> Self {
        let size = stage.places.len();
        let influences = |acts: &dyn Fn(usize) -> bool| -> Vec<Influence> {
            (0..term_places.len())
                .filter(|&term| acts(term_places[term]))
                .map(|term| Influence {
                    term,
                    shares: stage.shares[term]
                        .iter()
                        .map(|share| share.max(0.0))
                        .collect(),
                    corrections: pulls[term][stage.places.clone()].to_vec(),
                })
                .collect()
        };
        let total = |influences: &[Influence]| -> Vec<f64> {
            (0..size)
                .map(|i| influences.iter().map(|influence| influence.shares[i]).sum())
                .collect()
        };
        let mut within = influences(&|place| stage.places.contains(&place));
        let mut later = influences(&|place| place >= stage.places.end);
        let (prior_share, later_share) = (total(&within), total(&later));
        let data_share: Vec<f64> = prior_share
            .iter()
            .map(|share| (1.0 - share).max(0.0))
            .collect();
        for i in 0..size {
            for term in &mut within {
                term.corrections[i] -= stage.centre[i] * term.shares[i];
            }
            for later in &mut later {
                // Σκ stays below one, so that the sharpness is bounded. The small constant leaves
                // alone a coordinate that the data say nothing about.
                later.shares[i] /= data_share[i].max(1.001 * later_share[i]) + 1e-6;
                later.corrections[i] += stage.centre[i] * prior_share[i] * later.shares[i];
            }
        }
        Self {
            within,
            later,
            prior_share,
            data_share,
        }
    }
}
