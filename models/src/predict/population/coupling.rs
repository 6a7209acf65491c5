//! Under sampling weights the case mix and the coefficients err together: a sample with too few
//! survivors has both too many late stages and too high a hazard. So they do where gaps are modelled,
//! since the known stages and the deaths also decide how the gaps are filled.
//!
//! If batches of people were multiplied by 1 + e, the coefficients would move by z = Cᵀe, in
//! coordinates of unit variance, where C holds the batches' scores with its columns made orthonormal.
//! So the multipliers of a draw at z are e + C(z − Cᵀe).

use linalg::Matrix;

use crate::cohort::{BATCHES, Cohort};
use crate::design::{Design, Draws, whitening};
use crate::error::Result;
use crate::likelihood::scores;

/// Scores with less variance than this, of about 1, belong to scales or to the priors.
const UNINFORMED: f64 = 1e-3;

pub(crate) struct Coupling {
    centre: Vec<f64>,
    shared: Vec<usize>,
    /// C, and C times the map from the shared slots to z.
    scores: Matrix,
    response: Matrix,
}

impl Coupling {
    /// `None` if the draws have no finite covariance. A person's error is `scale` of their first row times one patient's.
    pub fn new(
        design: &Design,
        draws: &Draws,
        cohort: &Cohort,
        scale: impl Fn(usize) -> f64,
    ) -> Result<Option<Self>> {
        let (centre, mut is_effect) = (draws.centre(), vec![false; design.slots]);
        for cluster in &design.clusters {
            let slopes = cluster.slopes.iter().map(|slope| slope.first_slot);
            for first in slopes.chain([cluster.first_slot]) {
                is_effect[first..first + cluster.labels.len()].fill(true);
            }
        }
        let varies = |slot: &usize| draws.iter().any(|draw| draw[*slot] != draws.get(0)[*slot]);
        let (effects, shared): (Vec<_>, Vec<_>) = (0..design.slots)
            .filter(varies)
            .partition(|&slot| is_effect[slot]);
        let covariance = draws.covariance_with(&shared, &effects);
        let Ok(whitening) = whitening(&covariance, &shared) else {
            return Ok(None);
        };
        let (rows, of_people) = scores(
            design,
            cohort,
            &centre,
            &covariance.times(&whitening.transposed()),
        )?;
        let mut of_batches = Matrix::zeros(BATCHES, whitening.rows());
        for (person, row) in rows.into_iter().enumerate() {
            let sums = of_batches.row_mut(cohort.batch(row));
            linalg::add_scaled(sums, scale(row), of_people.row(person));
        }
        let Ok((variances, axes)) = of_batches.transposed().times(&of_batches).eigen() else {
            return Ok(None);
        };
        let scaled = Matrix::from_fn(axes.rows(), axes.rows(), |i, axis| {
            match variances[axis] > UNINFORMED {
                true => axes[(i, axis)] / variances[axis].sqrt(),
                false => 0.0,
            }
        });
        let scores = of_batches.times(&scaled).times(&axes.transposed());
        Ok(Some(Self {
            centre,
            shared,
            response: scores.times(&whitening),
            scores,
        }))
    }

    /// Turns independent `errors` into those that go with a `draw`.
    pub fn condition(&self, draw: &[f64], errors: &mut [f64]) {
        let distance = Vec::from_iter(
            self.shared
                .iter()
                .map(|&slot| draw[slot] - self.centre[slot]),
        );
        self.scores
            .multiply_add(-1.0, &self.scores.apply_transpose(errors), errors);
        self.response.multiply_add(1.0, &distance, errors);
    }
}
