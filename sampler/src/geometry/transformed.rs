//! The posterior as a function of the normals, with what draws have taught of their shape.

use serde::{Deserialize, Serialize};

use super::conditional::Trace;
use super::tails::{Stretch, Tails};
use super::{Geometry, Workspace};
use crate::Error;
use crate::constants::MOST_DRAWS_FOR_TAILS;
use crate::optimise::{Evaluator, Objective, Point};

/// What draws add to the change of variables.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Refinement {
    /// The [centredness](super::noncentring) of each place, or none if all are one.
    pub(crate) centredness: Vec<f64>,
    pub(crate) tails: Vec<Tails>,
}

impl Geometry {
    /// The refinement under which these `positions` are most nearly normal.
    pub(crate) fn refine(&self, positions: &[Vec<f64>]) -> Refinement {
        let centredness = self.fit_centredness(positions);
        let mut trace = Trace::new(self.layout.order.len());
        trace.set_centredness(&centredness);
        let kept = positions
            .iter()
            .step_by(positions.len().div_ceil(MOST_DRAWS_FOR_TAILS).max(1));
        let normals = Vec::from_iter(kept.map(|position| self.invert(position, &mut trace)));
        Refinement {
            centredness,
            tails: Tails::fit_each(&normals),
        }
    }
}

/// The transformed posterior, for one thread.
pub(crate) struct Transformed<'a, 'b> {
    geometry: &'a Geometry,
    evaluator: &'a mut Evaluator<'b>,
    workspace: Workspace,
    tails: Vec<Tails>,
    /// The maps of the tails at the last normals, those normals, and the same when stretched.
    stretches: Vec<Stretch>,
    placed: Vec<f64>,
    stretched: Vec<f64>,
    log_jacobian: f64,
}

impl<'a, 'b> Transformed<'a, 'b> {
    pub(crate) fn new(geometry: &'a Geometry, evaluator: &'a mut Evaluator<'b>) -> Self {
        Self {
            geometry,
            evaluator,
            workspace: geometry.workspace(),
            tails: Vec::new(),
            stretches: Vec::new(),
            placed: Vec::new(),
            stretched: Vec::new(),
            log_jacobian: 0.0,
        }
    }

    pub(crate) fn gradients(&self) -> u64 {
        self.evaluator.gradients
    }

    /// Changes the normals to those of a refinement.
    pub(crate) fn refine(&mut self, refinement: &Refinement) {
        self.workspace
            .trace
            .set_centredness(&refinement.centredness);
        self.tails.clone_from(&refinement.tails);
        self.placed.clear();
    }

    fn transform(&mut self, normals: &[f64]) {
        normals.clone_into(&mut self.placed);
        normals.clone_into(&mut self.stretched);
        self.stretches.clear();
        for tails in &self.tails {
            let stretch = tails.stretch(normals[tails.coordinate]);
            self.stretched[tails.coordinate] = stretch.value;
            self.stretches.push(stretch);
        }
        let slopes = self
            .stretches
            .chunks(8)
            .map(|chunk| chunk.iter().map(|stretch| stretch.slope).product());
        self.log_jacobian = slopes.map(f64::ln).sum::<f64>()
            + self
                .geometry
                .transform(&self.stretched, &mut self.workspace);
    }

    /// The log-density and its gradient, or `None` outside the support.
    pub(crate) fn evaluate(
        &mut self,
        normals: &[f64],
        gradient: &mut [f64],
    ) -> Result<Option<f64>, Error> {
        self.transform(normals);
        let workspace = &mut self.workspace;
        let Some(value) = self
            .evaluator
            .evaluate(&workspace.position, &mut workspace.gradient)?
        else {
            return Ok(None);
        };
        self.geometry
            .pull_back(workspace, &self.stretched, gradient);
        for (tails, stretch) in self.tails.iter().zip(&self.stretches) {
            gradient[tails.coordinate] = gradient[tails.coordinate] * stretch.slope + stretch.bend;
        }
        // A sum of squares is finite only if every entry is, and is far from overflow.
        Ok(Some(value + self.log_jacobian)
            .filter(|total| (total + linalg::dot(gradient, gradient)).is_finite()))
    }

    /// The point at the target's `position`, or `None` outside the support.
    pub(crate) fn at_position(&mut self, position: &[f64]) -> Result<Option<Point>, Error> {
        let mut normals = self.geometry.invert(position, &mut self.workspace.trace);
        for tails in &self.tails {
            normals[tails.coordinate] = tails.draw_in(normals[tails.coordinate]);
        }
        self.at(normals)
    }

    /// The target's coordinates of `normals`, and the log-Jacobian up to a constant.
    pub(crate) fn place(&mut self, normals: &[f64]) -> (&[f64], f64) {
        // A draw is often the last point of its trajectory.
        if self.placed != normals {
            self.transform(normals);
        }
        (self.workspace.position(), self.log_jacobian)
    }
}

impl Objective for Transformed<'_, '_> {
    fn at(&mut self, position: Vec<f64>) -> Result<Option<Point>, Error> {
        Point::evaluated(position, |position, gradient| {
            self.evaluate(position, gradient)
        })
    }
}
