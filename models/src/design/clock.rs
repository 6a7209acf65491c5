//! The scale of follow-up on which hazards are smooth, and the prior of a curve along it.
//!
//! A cancer's hazard changes over days at first and over years later, so the scale is nearly log time.

use linalg::Matrix;

pub(crate) fn tune(name: &str, default: f64) -> f64 {
    std::env::var(name).map_or(default, |text| text.parse().unwrap())
}

/// u = log(t + offset) + `LINEAR` × t / end. After the end of follow-up only the logarithm goes on.
#[derive(Clone, Copy)]
pub(crate) struct Clock {
    offset: f64,
    pub end: f64,
}

impl Clock {
    /// From the median event time and the end of follow-up.
    pub fn new(typical: f64, end: f64) -> Self {
        Self {
            offset: tune("OFFSET", 0.02) * typical,
            end,
        }
    }

    pub fn read(self, time: f64) -> f64 {
        (time + self.offset).ln() + tune("EARLY", 2.0) * ((time + self.offset) / (time + tune("EW", 10.0) * self.offset)).ln() + tune("LINEAR", 1.5) * (time / self.end).min(1.0)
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
    /// slope in u has a standard deviation of 1, and a correlation of exp(−d / r) at a distance d. So
    /// a trend goes on where the data are thin, but fades. The variance of a change over d is
    /// 2r²(d/r − 1 + exp(−d/r)). `None` if times coincide.
    pub fn curves(self, times: &[f64]) -> Option<Vec<Vec<f64>>> {
        let range = tune("RANGE", 1.0);
        let (count, places) = (times.len(), Vec::from_iter(times.iter().map(|&t| self.read(t))));
        let half_variance = Matrix::from_fn(count, count, |j, k| {
            let distance = (places[j] - places[k]).abs() / range;
            range * range * (distance + (-distance).exp_m1())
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
