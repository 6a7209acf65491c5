//! Slices as vectors.

/// Runs `work`, with whatever is inlined into it, in the processor's widest vectors. No operations
/// are fused, so the result has the same bits.
#[inline(always)]
pub fn widest<T>(work: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(work)
}

/// `Σ aᵢbᵢ`, in eight running sums so that it vectorises.
#[inline(always)]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    let length = a.len().min(b.len());
    let (a_chunks, a_rest) = a[..length].as_chunks::<8>();
    let (b_chunks, b_rest) = b[..length].as_chunks::<8>();
    let mut sums = [0.0; 8];
    for (a, b) in a_chunks.iter().zip(b_chunks) {
        for lane in 0..8 {
            sums[lane] += a[lane] * b[lane];
        }
    }
    let rest: f64 = a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum();
    sums.iter().sum::<f64>() + rest
}

/// `target += factor · source`.
#[inline(always)]
pub fn add_scaled(target: &mut [f64], factor: f64, source: &[f64]) {
    for (target, source) in target.iter_mut().zip(source) {
        *target += factor * source;
    }
}

/// `origin + length · direction`.
pub fn moved(origin: &[f64], length: f64, direction: &[f64]) -> Vec<f64> {
    let mut result = origin.to_vec();
    add_scaled(&mut result, length, direction);
    result
}

/// The unit vector along what the orthonormal `axes` leave of a `vector`, unless they leave nothing.
pub fn new_axis(axes: &[Vec<f64>], mut vector: Vec<f64>) -> Option<Vec<f64>> {
    let before = dot(&vector, &vector);
    // Twice, since one pass leaves rounding errors that grow.
    for axis in axes.iter().chain(axes) {
        let along = dot(axis, &vector);
        add_scaled(&mut vector, -along, axis);
    }
    let square = dot(&vector, &vector);
    (square > f64::EPSILON * before)
        .then(|| vector.iter().map(|value| value / square.sqrt()).collect())
}

/// The arithmetic mean.
pub fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// The sample variance, with `n − 1` below.
pub fn variance(values: &[f64]) -> f64 {
    let centre = mean(values);
    let squares: f64 = values.iter().map(|value| (value - centre).powi(2)).sum();
    squares / (values.len() as f64 - 1.0)
}

/// `ln Σ exp(value)`, without overflow.
pub fn log_sum_exp(values: &[f64]) -> f64 {
    let largest = values.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    if largest.is_infinite() {
        return largest;
    }
    let sum: f64 = values.iter().map(|value| (value - largest).exp()).sum();
    largest + sum.ln()
}

/// The middle of the values that are not NaN, or the higher of the middle two.
pub fn median(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    let mut values = Vec::from_iter(values.into_iter().filter(|value| !value.is_nan()));
    let middle = values.len() / 2;
    (middle < values.len()).then(|| *values.select_nth_unstable_by(middle, f64::total_cmp).1)
}

/// The places of `count` evenly spaced items `among` so many, the first always one of them.
pub fn evenly_spaced(count: usize, among: usize) -> impl Iterator<Item = usize> + Clone {
    (0..count).map(move |step| step * among / count)
}
