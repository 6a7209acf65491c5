//! What warm-up remembers.

use super::Schedule;
use super::step_size::{Aim, DualAverage};
use crate::DrawStats;
use crate::adaptation::{Adaptation, Tuning};
use crate::constants::LONGEST_STEP;
use crate::optimise::Point;

/// The anchor is far too long, so that a normal posterior reaches the longest step at once.
const WHOLE: Aim = Aim {
    rate: 0.8,
    anchor: 10.0,
    firmness: 0.1,
    shortest: 1e-12,
    longest: LONGEST_STEP,
};
/// A region has few visits, and is known to be of about unit scale.
const REGION: Aim = Aim {
    anchor: 0.5,
    firmness: 0.3,
    shortest: 1e-3,
    ..WHOLE
};
/// Steps through the outside cannot be halved, so they are shorter. Coming back in costs acceptance
/// at any step size, so less is asked, and the step has a floor.
const THROUGH_EDGES: Aim = Aim {
    rate: 0.6,
    anchor: 0.3,
    firmness: 0.3,
    shortest: 0.03,
    longest: 0.6,
};

/// The tuning of one metric.
pub(super) struct StepTuner {
    pub(super) step: DualAverage,
    /// The trajectories run in it.
    pub(super) history: Vec<DrawStats>,
    /// How many of them ended at the edge of the support.
    pub(super) edges: usize,
}

/// A warm-up in progress.
pub(in crate::chain) struct Warmup {
    pub(super) schedule: Schedule,
    /// The metrics, with the steps to try next.
    pub(super) adaptation: Adaptation,
    /// The whole posterior's, then the regions'.
    pub(super) tunings: Vec<StepTuner>,
    /// The caller's acceptance rate.
    pub(super) target_accept: Option<f64>,
    /// The draws so far.
    pub(in crate::chain) points: Vec<Point>,
    /// Their number when the metric was last fitted.
    pub(super) fitted: usize,
}

impl Warmup {
    pub(in crate::chain) fn new(
        adaptation: Adaptation,
        schedule: Schedule,
        target_accept: Option<f64>,
    ) -> Self {
        let warmup = |(index, tuning): (usize, &Tuning)| StepTuner {
            step: DualAverage::new(aim(tuning, index > 0, target_accept), tuning.step_size),
            history: Vec::new(),
            edges: 0,
        };
        Self {
            schedule,
            tunings: adaptation.tunings().enumerate().map(warmup).collect(),
            adaptation,
            target_accept,
            points: Vec::new(),
            fitted: 0,
        }
    }

    /// Whether the edge of the support has confined the draws.
    pub(in crate::chain) fn is_bounded(&self) -> bool {
        self.adaptation.tunings().any(|tuning| tuning.passes_edges)
    }
}

/// What the step size of a metric aims for.
pub(super) fn aim(tuning: &Tuning, is_region: bool, target_accept: Option<f64>) -> Aim {
    let rate = target_accept.unwrap_or(WHOLE.rate);
    if tuning.passes_edges {
        // The error of a step grows as its square, so a higher rate shortens it by the root.
        let caution = ((1.0 - rate) / (1.0 - WHOLE.rate)).sqrt().min(1.0);
        Aim {
            anchor: caution * THROUGH_EDGES.anchor,
            shortest: caution * THROUGH_EDGES.shortest,
            longest: caution * THROUGH_EDGES.longest,
            ..THROUGH_EDGES
        }
    } else if is_region {
        Aim { rate, ..REGION }
    } else {
        Aim { rate, ..WHOLE }
    }
}
