//! The true excess hazard: log-linear in time between knots, shaped like colon cancer's.

/// Years since diagnosis. The last is the longest follow-up.
pub(super) const KNOTS: [f64; 5] = [0.0, 0.28, 1.08, 2.4, 8.0];
/// The knots of the non-linear age effect.
pub(super) const AGE_KNOTS: [f64; 2] = [43.0, 71.0];
pub(super) const CENTRAL_AGE: f64 = 70.0;

/// At each knot: the log hazard of a woman of 70 whose other effects are zero.
const BASELINE: [f64; 5] = [-0.95, -2.0, -2.35, -2.6, -4.0];
/// At each knot: the log hazard ratio per year of age.
const AGE_SLOPE: [f64; 5] = [0.055, 0.03, 0.018, 0.012, 0.008];
/// At each knot: what remains of an early effect.
const EARLY_SHARE: [f64; 5] = [1.0, 0.6, 0.2, 0.0, 0.0];
/// The coefficient of |age − knot|³ for each age knot.
const AGE_BENDS: [f64; 2] = [1.5e-6, 2.0e-6];

/// One patient's excess hazard.
#[derive(Clone, Copy, Debug)]
pub(super) struct ExcessHazard {
    log_at_knots: [f64; 5],
    cumulative_at_knots: [f64; 5],
}

impl ExcessHazard {
    /// `lasting` is the sum of the proportional effects, and `early` of those that fade.
    pub(super) fn new(age: f64, lasting: f64, early: f64) -> Self {
        let cube = |distance: f64| distance.abs().powi(3);
        let bends: f64 = (AGE_KNOTS.iter().zip(AGE_BENDS))
            .map(|(knot, bend)| bend * (cube(age - knot) - cube(CENTRAL_AGE - knot)))
            .sum();
        Self::through(std::array::from_fn(|k| {
            BASELINE[k]
                + AGE_SLOPE[k] * (age - CENTRAL_AGE)
                + bends
                + lasting
                + early * EARLY_SHARE[k]
        }))
    }

    fn through(log_at_knots: [f64; 5]) -> Self {
        let mut hazard = Self {
            log_at_knots,
            cumulative_at_knots: [0.0; 5],
        };
        for (interval, &end) in KNOTS[1..].iter().enumerate() {
            hazard.cumulative_at_knots[interval + 1] = hazard.cumulative_in(interval, end);
        }
        hazard
    }

    fn slope(&self, interval: usize) -> f64 {
        (self.log_at_knots[interval + 1] - self.log_at_knots[interval])
            / (KNOTS[interval + 1] - KNOTS[interval])
    }

    /// H(t) = H(a) + h(a) (e^{b(t − a)} − 1) / b, in the interval from a with slope b.
    fn cumulative_in(&self, interval: usize, time: f64) -> f64 {
        let (elapsed, slope) = (time - KNOTS[interval], self.slope(interval));
        let exposure = if slope == 0.0 {
            elapsed
        } else {
            (slope * elapsed).exp_m1() / slope
        };
        self.cumulative_at_knots[interval] + self.log_at_knots[interval].exp() * exposure
    }

    pub(super) fn net_survival(&self, time: f64) -> f64 {
        let interval = KNOTS[1..KNOTS.len() - 1].partition_point(|&knot| knot < time);
        (-self.cumulative_in(interval, time)).exp()
    }

    /// When the cumulative hazard reaches `target`: infinity if that is after the last knot.
    pub(super) fn time_to_reach(&self, target: f64) -> f64 {
        let interval = self.cumulative_at_knots[1..].partition_point(|&sum| sum < target);
        if interval == KNOTS.len() - 1 {
            return f64::INFINITY;
        }
        let slope = self.slope(interval);
        let exposure =
            (target - self.cumulative_at_knots[interval]) / self.log_at_knots[interval].exp();
        KNOTS[interval]
            + if slope == 0.0 {
                exposure
            } else {
                (slope * exposure).ln_1p() / slope
            }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn straight_log_hazards_are_exponential_and_gompertz() {
        let flat = ExcessHazard::through([0.3_f64.ln(); 5]);
        let gompertz = ExcessHazard::through(KNOTS.map(|time| -1.0 - 0.4 * time));
        for time in [0.0, 0.1, 0.28, 2.0, 7.9_f64] {
            let cumulative = (-1.0_f64).exp() * (1.0 - (-0.4 * time).exp()) / 0.4;
            assert!((flat.net_survival(time) - (-0.3 * time).exp()).abs() < 1e-14);
            assert!((gompertz.net_survival(time) - (-cumulative).exp()).abs() < 1e-14);
            assert!((flat.time_to_reach(0.3 * time) - time).abs() < 1e-12);
            assert!((gompertz.time_to_reach(cumulative) - time).abs() < 1e-12);
        }
        assert_eq!(flat.time_to_reach(2.41), f64::INFINITY);
    }
}
