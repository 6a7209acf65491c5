//! How far approximate results are from exact ones, in units of what is allowed.

/// The error allowed in one draw, in posterior standard deviations, as a root mean square. That is a
/// quarter of the Monte Carlo error of the mean of 4,000 independent draws, and it averages out.
pub const TOLERANCE: f64 = 0.004;
/// The error allowed in a positive result as a share of itself, so that a limit near 0 keeps its digits.
const RELATIVE_TOLERANCE: f64 = 0.01;
/// Errors this small are rounding.
const NEGLIGIBLE: f64 = 1e-10;

/// One result in each of some draws.
pub struct Series {
    pub values: Vec<f64>,
    pub is_positive: bool,
}

/// The median, and the standard deviation of a normal with the same quartiles, which heavy tails leave alone.
pub fn spread(values: &[f64]) -> (f64, f64) {
    let mut finite: Vec<f64> = values
        .iter()
        .copied()
        .filter(|value| value.is_finite())
        .collect();
    finite.sort_by(f64::total_cmp);
    let quartile = |which: usize| finite.get(finite.len() * which / 4).copied().unwrap_or(0.0);
    (quartile(2), (quartile(3) - quartile(1)) / 1.349)
}

/// The centre and spread of each result.
pub struct Yardstick(Vec<(f64, f64)>);

impl Yardstick {
    pub fn new(exact: &[Series]) -> Self {
        Self(exact.iter().map(|series| spread(&series.values)).collect())
    }

    /// For each result and draw, the error over what is allowed.
    pub fn errors(&self, approximate: &[Series], exact: &[Series]) -> Vec<Vec<f64>> {
        let of_result =
            |((approximate, exact), &(centre, spread)): ((&Series, &Series), &(f64, f64))| {
                let error = |(&approximate, &value): (&f64, &f64)| {
                    if approximate == value || approximate.is_nan() && value.is_nan() {
                        return 0.0;
                    }
                    // Quantiles far out in a tail are less well known, in proportion.
                    let mut allowed = TOLERANCE * spread.max((value - centre).abs());
                    if exact.is_positive {
                        allowed = allowed.min(RELATIVE_TOLERANCE * value);
                    }
                    let error = (approximate - value).abs() / allowed.max(NEGLIGIBLE);
                    if error.is_nan() { f64::INFINITY } else { error }
                };
                approximate
                    .values
                    .iter()
                    .zip(&exact.values)
                    .map(error)
                    .collect()
            };
        approximate
            .iter()
            .zip(exact)
            .zip(&self.0)
            .map(of_result)
            .collect()
    }
}

pub fn root_mean_square(values: &[f64]) -> f64 {
    (linalg::dot(values, values) / values.len() as f64).sqrt()
}
