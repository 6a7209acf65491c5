//! A change of variables from draws, for a posterior whose mode says little of its mass.
//!
//! That is so of a product of unknowns, and of a hierarchy that no block describes. The centre is
//! then the draws' mean, and the curvature its average over a few of them.

use linalg::{add_scaled, evenly_spaced, mean, variance};

use super::conditional::Conditional;
use super::expansion::Expansion;
use super::layout::{LARGEST_HEAD, Layout};
use super::pattern::Pattern;
use super::scales::ScaleMap;
use super::{Closeness, Geometry, Transformed};
use crate::constants::AVERAGED_CURVATURES;
use crate::optimise::{Evaluator, Objective};
use crate::{Error, Target};

impl Geometry {
    /// The change of variables that these `draws` give, if it makes them more nearly normal than this does.
    pub(crate) fn bettered_by(
        &self,
        draws: &[Vec<f64>],
        target: &dyn Target,
        evaluator: &mut Evaluator,
    ) -> Result<Option<Self>, Error> {
        let averaged = match Self::averaged(draws, target, evaluator) {
            Err(Error::Numerical(_) | Error::NoStart | Error::Block { .. }) => return Ok(None),
            averaged => averaged?,
        };
        let is_better = averaged.roughness(draws, evaluator)? < self.roughness(draws, evaluator)?;
        Ok(is_better.then_some(averaged))
    }

    fn averaged(
        draws: &[Vec<f64>],
        target: &dyn Target,
        evaluator: &mut Evaluator,
    ) -> Result<Self, Error> {
        let mut centre = vec![0.0; target.dimension()];
        for draw in draws {
            add_scaled(&mut centre, 1.0 / draws.len() as f64, draw);
        }
        let layout = Layout::of(target, &centre)?;
        if layout.head_size() > LARGEST_HEAD {
            return Err(Error::NoStart);
        }
        let (pattern, mut expansions) = (Pattern::new(target, &layout), Vec::new());
        for at in evenly_spaced(AVERAGED_CURVATURES, draws.len()) {
            let point = evaluator.at(draws[at].clone())?.ok_or(Error::NoStart)?;
            expansions.push(Expansion::measure(
                evaluator, &layout, &pattern, &point, None,
            )?);
        }
        let expansion = Expansion::average(&expansions, &layout, &centre)?;
        let spread =
            |&at: &usize| variance(&Vec::from_iter(draws.iter().map(|draw| draw[at]))).sqrt();
        Ok(Self {
            conditional: Conditional::new(&layout, &expansion, layout.weights(&centre))?,
            scales: ScaleMap::normal(layout.scales.iter().map(|at| (centre[*at], spread(at)))),
            layout,
            mode: centre,
            converged: false,
            closeness: Closeness::Poor,
        })
    }

    /// The mean, over the normals of some `draws`, of the spread of each times that of its gradient. That is the
    /// Fisher divergence under the best diagonal metric: one for independent normals, and otherwise more.
    fn roughness(&self, draws: &[Vec<f64>], evaluator: &mut Evaluator) -> Result<f64, Error> {
        let mut posterior = Transformed::new(self, evaluator);
        let points = draws.iter().map(|draw| posterior.at_position(draw));
        let Some(points) = points.collect::<Result<Option<Vec<_>>, _>>()? else {
            return Ok(f64::INFINITY);
        };
        let product = |at: usize| {
            let (normals, slopes): (Vec<f64>, Vec<f64>) = points
                .iter()
                .map(|point| (point.position[at], point.gradient[at]))
                .unzip();
            (variance(&normals) * variance(&slopes)).sqrt()
        };
        Ok(mean(&Vec::from_iter((0..self.dimension()).map(product))))
    }
}
