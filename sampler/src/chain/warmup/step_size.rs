//! Nesterov's dual averaging of the log step size (Hoffman and Gelman, 2014).

/// Imaginary iterations, which damp the first few real ones: their `t₀`.
const DAMPING: f64 = 10.0;
/// How fast the average forgets: their `κ`.
const FORGETTING: f64 = 0.75;

/// Where the step is drawn to, and its limits.
#[derive(Clone, Copy)]
pub(super) struct Aim {
    /// The mean of the statistic that is sought.
    pub(super) rate: f64,
    /// The step that few iterations give: their `exp(μ)`.
    pub(super) anchor: f64,
    /// How firmly it is held there: their `γ`.
    pub(super) firmness: f64,
    pub(super) shortest: f64,
    pub(super) longest: f64,
}

pub(super) struct DualAverage {
    aim: Aim,
    iterations: f64,
    mean_shortfall: f64,
    mean_log_step: f64,
}

impl DualAverage {
    pub(super) fn new(aim: Aim, step: f64) -> Self {
        Self {
            aim,
            iterations: 0.0,
            mean_shortfall: 0.0,
            mean_log_step: step.ln(),
        }
    }

    /// Takes one trajectory's acceptance `rate`, and returns the step to try next.
    pub(super) fn advance(&mut self, rate: f64) -> f64 {
        let aim = self.aim;
        self.iterations += 1.0;
        self.mean_shortfall +=
            (aim.rate - rate - self.mean_shortfall) / (self.iterations + DAMPING);
        let pull = self.mean_shortfall * self.iterations.sqrt() / aim.firmness;
        let step = (aim.anchor * (-pull).exp()).clamp(aim.shortest, aim.longest);
        self.mean_log_step += (step.ln() - self.mean_log_step) * self.iterations.powf(-FORGETTING);
        step
    }

    /// The step to keep.
    pub(super) fn settled(&self) -> f64 {
        self.mean_log_step.exp()
    }
}
