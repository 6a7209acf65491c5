//! Independent draws from a Laplace approximation.

use crate::geometry::Geometry;
use crate::optimise::{Evaluator, Objective};
use crate::random::{Stream, standard_normals};
use crate::{Error, Target};

/// If this many draws in a row lie inside the support from the first, the rest are not checked.
const CHECKED_DRAWS: usize = 100;

/// Draws from an approximation of the posterior.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Approximation {
    /// The draws one after another, in the target's unconstrained coordinates.
    pub positions: Vec<f64>,
    /// The scales at their marginal mode, and the other coordinates at their mode given those.
    pub mode: Vec<f64>,
    /// The number of evaluations spent.
    pub gradients: u64,
    /// Whether the mode was reached. If not, the draws should not be trusted.
    pub converged: bool,
}

/// Approximates the posterior by a normal distribution at its mode.
///
/// The scales of Gaussian blocks are drawn from their Laplace marginals, skew included, and the
/// other coordinates from a normal distribution given them. Where the first draws show that the
/// approximation reaches outside the support, it is truncated to it.
pub fn laplace(target: &dyn Target, draws: usize, seed: u64) -> Result<Approximation, Error> {
    let mut evaluator = Evaluator::exact(target, &());
    let geometry = Geometry::find(target, &mut evaluator)?;
    let mut workspace = geometry.workspace();
    let mut rng = Stream::Approximation { seed }.open();
    let mut positions = Vec::new();
    let (mut kept, mut rejected) = (0, 0);
    while kept < draws {
        geometry.transform(
            &standard_normals(&mut rng, geometry.dimension()),
            &mut workspace,
        );
        let checking = kept < CHECKED_DRAWS || rejected > 0;
        if checking && evaluator.at(workspace.position().to_vec())?.is_none() {
            rejected += 1;
            if rejected > 100 * (kept + 10) {
                let reason = "the Laplace approximation lies almost wholly outside the support";
                return Err(Error::Numerical(reason.into()));
            }
        } else {
            positions.extend(workspace.position());
            kept += 1;
        }
    }
    Ok(Approximation {
        positions,
        mode: geometry.mode,
        gradients: evaluator.gradients,
        converged: geometry.converged,
    })
}
