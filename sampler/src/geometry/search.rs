//! The search for plausible scales, and for the mode of the coefficients given them.

use linalg::{dot, log_sum_exp, moved, variance};
use rand::rngs::ChaCha8Rng;

use super::conditional::Conditional;
use super::expansion::Expansion;
use super::layout::Layout;
use super::marginal::{Marginal, get_scales, move_scales};
use super::pattern::Pattern;
use super::scales::ScaleMap;
use super::{Closeness, Geometry};
use crate::optimise::{Evaluator, Limits, Objective, Point, Wall, climb};
use crate::random::{Stream, standard_normals};
use crate::{Error, Target};

/// With more coefficients than this outside large blocks, dense curvature costs more than it saves.
pub(super) const LARGEST_HEAD: usize = 2000;
const MOST_PASSES: usize = 15;
/// The passes in which the scales must all but stop moving.
const STRICT_PASSES: usize = 2;
/// The passes in which a climb that meets the edge only tries to get around it. The mode may yet
/// lie well inside.
const PASSES_BEFORE_WALLS: usize = 2;
/// The draws by which the approximation is first judged.
pub(super) const TRIAL_DRAWS: usize = 16;
/// Profiles are judged so many standard deviations out.
const TAIL: f64 = 3.0;
/// A profile that is further than this from a parabola is a long tail.
const LARGEST_GAP: f64 = 2.0;
/// So few draws measure a log mass only to within about this.
const DECISIVE_LOG_MASS: f64 = 5.0;

impl Geometry {
    /// Finds the change of variables. It is made at the mode that `start` leads to, whatever the seed.
    pub(crate) fn find(
        target: &dyn Target,
        evaluator: &mut Evaluator,
        start: &[f64],
    ) -> Result<Self, Error> {
        let start = evaluator.start(start, target.dimension())?.position;
        let pattern = Pattern::new(target, &Layout::of(target, &start)?);
        Self::find_with(target, evaluator, &start, &pattern, None)
    }

    /// With an expansion `nearby`, `start` is close to the mode already.
    pub(super) fn find_with(
        target: &dyn Target,
        evaluator: &mut Evaluator,
        start: &[f64],
        pattern: &Pattern,
        nearby: Option<&Expansion>,
    ) -> Result<Self, Error> {
        let start = evaluator.start(start, target.dimension())?;
        let layout = Layout::of(target, &start.position)?;
        if layout.head_size() > LARGEST_HEAD {
            let limits = Limits {
                iterations: 200,
                tolerance: 0.1,
            };
            return Self::plain(
                climb(evaluator, start, &<[f64]>::to_vec, limits)?
                    .point
                    .position,
            );
        }
        let found = Self::at_mode(evaluator, layout, pattern, start.clone(), nearby);
        let is_walled = !std::mem::take(&mut evaluator.walls).is_empty();
        let mut geometry = match found {
            Err(Error::Numerical(_)) => return Self::plain(start.position),
            other => other?,
        };
        let weights = geometry.log_weights(evaluator, TRIAL_DRAWS)?;
        // The spread of the log importance weights is the energy error of a long step.
        let spread = variance(&weights).sqrt();
        geometry.closeness = match spread {
            _ if !geometry.converged || is_walled => Closeness::Poor,
            _ if geometry.tail_gap(evaluator)? > LARGEST_GAP => Closeness::Skewed,
            ..1.0 => Closeness::NearlyNormal,
            ..10.0 => Closeness::Approximate,
            _ => Closeness::Poor,
        };
        // A funnel of which no block tells leads the search up its neck, where there is no
        // mass. The start is then the better guess.
        if matches!(geometry.closeness, Closeness::Skewed | Closeness::Poor) {
            let plain = Self::plain(start.position)?;
            let log_mass = log_sum_exp(&weights) + geometry.log_volume();
            if plain.log_mass(evaluator, TRIAL_DRAWS)? > log_mass + DECISIVE_LOG_MASS {
                return Ok(plain);
            }
        }
        Ok(geometry)
    }

    /// No change but a shift, which leaves everything to warm-up.
    fn plain(centre: Vec<f64>) -> Result<Self, Error> {
        Ok(Self {
            layout: Layout::new(Vec::new(), Vec::new(), &centre)?,
            conditional: Conditional::shift(centre.clone()),
            scales: ScaleMap::default(),
            mode: centre,
            converged: false,
            closeness: Closeness::Poor,
        })
    }

    /// Alternates between the coefficients' mode, their curvature, and the scales' marginal mode.
    fn at_mode(
        evaluator: &mut Evaluator,
        layout: Layout,
        pattern: &Pattern,
        start: Point,
        nearby: Option<&Expansion>,
    ) -> Result<Self, Error> {
        let rough = Limits {
            // Blind steps would leave the region in which a surrogate holds, and beyond it that can rise for ever.
            iterations: nearby.map_or(20 + layout.head_size().min(40), |_| 0),
            tolerance: 0.01,
        };
        let hold_scales = |gradient: &[f64]| layout.scatter(&layout.gather(gradient));
        let mut climbed = climb(evaluator, start, &hold_scales, rough)?;
        let mut earlier = None;
        let mut pass = 0;
        let (point, mut conditional, converged) = loop {
            let mut point = climbed.point;
            let expansion = Expansion::measure(
                evaluator,
                &layout,
                pattern,
                &point,
                earlier.as_ref().or(nearby),
            )?;
            let mut conditional =
                Conditional::new(&layout, &expansion, layout.weights(&point.position))?;
            let at_mode = dot(&conditional.newton, &conditional.newton) < 0.01;
            let gain = move_scales(evaluator, &layout, &expansion, &mut conditional, &mut point)?;
            // The marginal is only approximate, so the scales may swing about their mode for ever.
            let is_settled = gain < if pass < STRICT_PASSES { 0.1 } else { 0.5 };
            let converged = at_mode && is_settled && expansion.as_expected;
            pass += 1;
            if converged || pass == MOST_PASSES {
                break (point, conditional, converged);
            }
            let colour = |normals: &[f64]| {
                layout.scatter(&conditional.factor.colour(&normals[..layout.order.len()]))
            };
            let solve = |gradient: &[f64]| {
                colour(&conditional.factor.whiten_gradient(&layout.gather(gradient)))
            };
            if climbed.blocked {
                let newton = solve(&point.gradient);
                let head = &layout.order[..layout.head_size()];
                let wall = match pass > PASSES_BEFORE_WALLS {
                    true => Wall::ahead(evaluator, &point, &newton, head)?,
                    false => None,
                };
                point = match wall {
                    Some((wall, inside)) => {
                        evaluator.walls.push(wall);
                        evaluator.start(&inside, inside.len())?
                    }
                    None => evaluator.leave_edge(point, &newton, &colour)?,
                };
            }
            climbed = climb(
                evaluator,
                point,
                &solve,
                Limits {
                    iterations: 50,
                    tolerance: 1e-3,
                },
            )?;
            earlier = Some(expansion);
        };
        if !converged && layout.scales.is_empty() {
            // The Newton step of a mode on the edge of the support leads outside it.
            conditional.newton.fill(0.0);
        }
        let mut marginal = Marginal::new(evaluator, &layout, &conditional);
        let centre = marginal
            .at(get_scales(&layout, &point.position))?
            .ok_or_else(|| Error::Numerical("the mode lies outside the support".into()))?;
        let mode = marginal.position_at(&centre.position);
        let scales = ScaleMap::fit(&mut marginal, &centre)?;
        Ok(Self {
            layout,
            conditional,
            scales,
            mode,
            converged,
            closeness: Closeness::Poor,
        })
    }

    /// The furthest that any of the [profiles](Self::tail_falls) is from a parabola.
    fn tail_gap(&self, evaluator: &mut Evaluator) -> Result<f64, Error> {
        let falls = self.tail_falls(evaluator)?.into_iter();
        let inside = falls.filter(|fall| fall.is_finite());
        Ok(inside.fold(0.0, |gap, fall| (fall - 0.5 * TAIL * TAIL).abs().max(gap)))
    }

    /// How far the profile of each coefficient outside the blocks falls, in each tail.
    pub(super) fn tail_falls(&self, evaluator: &mut Evaluator) -> Result<Vec<f64>, Error> {
        let (layout, origin) = (&self.layout, vec![0.0; self.dimension()]);
        let Some(peak) = self.heights(evaluator, std::slice::from_ref(&origin))?[0] else {
            return Ok(Vec::new());
        };
        let mut ends = Vec::new();
        for (place, coordinate) in layout.order.iter().enumerate() {
            if layout
                .blocks
                .iter()
                .any(|block| block.coefficients.contains(coordinate))
            {
                continue;
            }
            let mut axis = vec![0.0; layout.order.len()];
            axis[place] = 1.0;
            let profile = self.conditional.factor.whiten_gradient(&axis);
            let length = TAIL / dot(&profile, &profile).sqrt();
            ends.extend([length, -length].map(|length| moved(&origin, length, &profile)));
        }
        let fall = |height: Option<f64>| height.map_or(f64::INFINITY, |height| peak - height);
        Ok(self
            .heights(evaluator, &ends)?
            .into_iter()
            .map(fall)
            .collect())
    }

    /// The target's position for each of some `normals`, and its log-Jacobian.
    pub(crate) fn place_each(&self, normals: &[Vec<f64>]) -> (Vec<Vec<f64>>, Vec<f64>) {
        let mut workspace = self.workspace();
        let place = |normals: &Vec<f64>| {
            let log_jacobian = self.transform(normals, &mut workspace);
            (workspace.position().to_vec(), log_jacobian)
        };
        normals.iter().map(place).unzip()
    }

    /// The transformed log-density at each of some `normals`, or `None` outside the support.
    fn heights(
        &self,
        evaluator: &mut Evaluator,
        normals: &[Vec<f64>],
    ) -> Result<Vec<Option<f64>>, Error> {
        let (positions, log_jacobians) = self.place_each(normals);
        let height = |(value, log_jacobian): (Option<f64>, f64)| {
            Some(value? + log_jacobian).filter(|total| total.is_finite())
        };
        Ok((evaluator
            .value_each(&positions)?
            .into_iter()
            .zip(log_jacobians))
        .map(height)
        .collect())
    }

    /// So many draws of standard normals.
    pub(crate) fn draw_normals(&self, rng: &mut ChaCha8Rng, draws: usize) -> Vec<Vec<f64>> {
        Vec::from_iter((0..draws).map(|_| standard_normals(rng, self.dimension())))
    }

    /// The logarithm of the mass around the mode, by importance sampling, up to a constant that
    /// is the same for every mode.
    pub(crate) fn log_mass(&self, evaluator: &mut Evaluator, draws: usize) -> Result<f64, Error> {
        Ok(log_sum_exp(&self.log_weights(evaluator, draws)?) + self.log_volume())
    }

    /// The constant that the log-Jacobian leaves out.
    fn log_volume(&self) -> f64 {
        self.conditional.factor.log_volume + self.scales.log_volume
    }

    /// Log importance weights of standard normal draws, up to a constant.
    fn log_weights(&self, evaluator: &mut Evaluator, draws: usize) -> Result<Vec<f64>, Error> {
        let normals = self.draw_normals(&mut Stream::Search.open(), draws);
        let weight = |(height, normals): (Option<f64>, &Vec<f64>)| {
            height.map_or(f64::NEG_INFINITY, |height| {
                height + 0.5 * dot(normals, normals)
            })
        };
        Ok(
            (self.heights(evaluator, &normals)?.into_iter().zip(&normals))
                .map(weight)
                .collect(),
        )
    }
}
