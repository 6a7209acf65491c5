//! Draws of a model's slots.

/// Draws of a [`Design`](crate::design::Design)'s slots.
#[derive(Clone, Debug, PartialEq)]
pub struct Draws {
    width: usize,
    values: Vec<f64>,
    /// Whether the first is a maximum likelihood estimate, around which the others scatter.
    pub(crate) estimate_first: bool,
}

impl Draws {
    /// Draws of `width` values each, laid end to end.
    pub fn new(width: usize, values: Vec<f64>) -> Self {
        Self {
            width: width.max(1),
            values,
            estimate_first: false,
        }
    }

    /// Takes the first draw to be the point estimate, and the others to measure its uncertainty.
    #[must_use]
    pub fn around_the_first(self) -> Self {
        Self {
            estimate_first: true,
            ..self
        }
    }

    /// The number of draws.
    pub fn len(&self) -> usize {
        self.values.len() / self.width
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Each draw.
    pub fn iter(&self) -> impl Iterator<Item = &[f64]> {
        self.values.chunks_exact(self.width)
    }

    /// All values, draw after draw.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The point estimate, or else the mean of the draws.
    pub fn centre(&self) -> Vec<f64> {
        let count = if self.estimate_first { 1 } else { self.len() };
        (0..self.width)
            .map(|slot| self.iter().take(count).map(|draw| draw[slot]).sum::<f64>() / count as f64)
            .collect()
    }

    /// A draw at this share of its distance from the first. Near a maximum, that is the delta method.
    pub(crate) fn nearer<'a>(&'a self, draw: &'a [f64], share: f64) -> impl Iterator<Item = f64> {
        draw.iter()
            .zip(self.get(0))
            .map(move |(value, first)| first + share * (value - first))
    }

    /// The values of so many evenly spaced draws.
    pub(crate) fn evenly_spaced(&self, count: usize) -> Vec<f64> {
        let draws = linalg::evenly_spaced(count, self.len()).flat_map(|at| self.get(at));
        draws.copied().collect()
    }

    pub(crate) fn get(&self, index: usize) -> &[f64] {
        &self.values[index % self.len() * self.width..][..self.width]
    }
}
