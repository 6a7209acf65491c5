//! The scale of follow-up on which hazards are smooth, and the prior of a curve along it.
//!
//! A cancer's hazard changes over days at first and over years later, so the scale is nearly log time.

use linalg::Matrix;

/// The offset, as a share of the median event time.
const OFFSET: f64 = 0.02;
/// Deaths around diagnosis and surgery have causes of their own, so the clock runs faster by this factor
/// at first, and that fades over so many offsets.
const EARLY: f64 = 2.0;
const EARLY_SPAN: f64 = 10.0;
/// A hazard may die away exponentially, which is steep in log time. So the whole of follow-up adds this much.
const LINEAR: f64 = 1.5;

/// u = log(t + c) + 2 log((t + c) / (t + 10c)) + 1.5 t / end, for a small offset c. After the end of follow-up
/// the last term stops.
#[derive(Clone, Copy)]
pub(crate) struct Clock {
    pub offset: f64,
    pub end: f64,
}

impl Clock {
    /// From the median event time and the end of follow-up.
    pub fn new(typical: f64, end: f64) -> Self {
        Self {
            offset: OFFSET * typical,
            end,
        }
    }

    pub fn read(self, time: f64) -> f64 {
        let early = (time + self.offset) / (time + EARLY_SPAN * self.offset);
        (time + self.offset).ln() + EARLY * early.ln() + LINEAR * (time / self.end).min(1.0)
    }

    /// The time within follow-up at which it has a `reading`, by bisection.
    pub fn time_at(self, reading: f64) -> f64 {
        let halve = |[low, high]: [f64; 2], _| match low.midpoint(high) {
            middle if self.read(middle) < reading => [middle, high],
            middle => [low, middle],
        };
        (0..f64::MANTISSA_DIGITS).fold([0.0, self.end], halve)[1]
    }

    /// Independent curves, largest first, as their changes from the first of some `times` to each.
    ///
    /// With standard normal coefficients they add up to an integrated Ornstein–Uhlenbeck process: its
    /// slope in u has a standard deviation of 1, and a correlation of exp(−d) at a distance d. So
    /// a trend goes on where the data are thin, but fades. The variance of a change over d is
    /// 2(d − 1 + exp(−d)). `None` if times coincide.
    pub fn curves(self, times: &[f64]) -> Option<Vec<Vec<f64>>> {
        let count = times.len();
        let places = Vec::from_iter(times.iter().map(|&t| self.read(t)));
        let half_variance = Matrix::from_fn(count, count, |j, k| {
            let distance = (places[j] - places[k]).abs();
            distance + (-distance).exp_m1()
        });
        let means = Vec::from_iter((0..count).map(|j| linalg::mean(half_variance.row(j))));
        let overall = linalg::mean(&means);
        // The covariance about the curve's own mean, whose one null direction is the constant.
        let (variances, axes) = Matrix::from_fn(count, count, |j, k| {
            means[j] + means[k] - overall - half_variance[(j, k)]
        })
        .eigen()
        .ok()?;
        let mut order = Vec::from_iter(0..count);
        order.sort_by(|&a, &b| variances[b].total_cmp(&variances[a]));
        let curve = |&axis: &usize| {
            let sd = variances[axis].sqrt().copysign(-axes[(0, axis)]);
            (variances[axis] > 0.0).then(|| {
                Vec::from_iter((0..count).map(|j| sd * (axes[(j, axis)] - axes[(0, axis)])))
            })
        };
        order[..count - 1].iter().map(curve).collect()
    }
}
