//! The search for plausible scales, and for the mode of the coefficients given them.

use linalg::{dot, log_sum_exp, variance};
use rand::rngs::ChaCha8Rng;

use super::conditional::Conditional;
use super::expansion::Expansion;
use super::layout::{LARGEST_HEAD, Layout};
use super::marginal::{map_scales, move_scales};
use super::pattern::Pattern;
use super::scales::ScaleMap;
use super::{Closeness, Geometry};
use crate::optimise::{Evaluator, Limits, Point, Wall, climb, mean_field};
use crate::random::{Stream, standard_normals};
use crate::{Error, Target};

/// The steps before any curvature is known.
const MOST_BLIND_STEPS: usize = 500;
const MOST_PASSES: usize = 15;
/// The passes in which the scales must all but stop moving.
const STRICT_PASSES: usize = 2;
/// The passes in which a climb that meets the edge only tries to get around it. The mode may yet
/// lie well inside.
const PASSES_BEFORE_WALLS: usize = 2;
/// The draws by which the approximation is first judged.
pub(super) const TRIAL_DRAWS: usize = 16;
/// The spreads of their log weights below which the posterior is nearly normal, and from which it is far from that.
const NORMAL_SPREAD: f64 = 1.0;
const POOR_SPREAD: f64 = 10.0;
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
            return Self::of_mean_field(evaluator, &start.position);
        }
        let found = Self::at_mode(evaluator, layout, pattern, start.clone(), nearby);
        let is_walled = !std::mem::take(&mut evaluator.walls).is_empty();
        let mut geometry = match found {
            Err(Error::Numerical(_)) => return Self::of_mean_field(evaluator, &start.position),
            other => other?,
        };
        let weights = geometry.log_weights(evaluator, TRIAL_DRAWS)?;
        // The spread of the log importance weights is the energy error of a long step.
        let spread = variance(&weights).sqrt();
        if !geometry.converged || is_walled || (spread >= POOR_SPREAD && spread.is_finite()) {
            geometry.closeness = Closeness::Poor;
        } else if let Some(wide) = geometry.funnels(evaluator, |_| true)? {
            geometry.closeness = Closeness::Funnelled;
            return match nearby {
                None => geometry.widened(evaluator, pattern, &wide, spread),
                Some(_) => Ok(geometry),
            };
        } else {
            geometry.closeness = match spread {
                _ if geometry.is_skewed(evaluator)? => Closeness::Skewed,
                ..NORMAL_SPREAD => Closeness::NearlyNormal,
                ..POOR_SPREAD => Closeness::Approximate,
                _ => Closeness::Poor,
            };
        }
        // A funnel of which no block tells leads the search up its neck, where there is no
        // mass. Independent normals are then the better guess.
        if geometry.closeness.is_far() {
            let plain =
                match geometry.closeness == Closeness::Poor && !is_walled && nearby.is_none() {
                    true => Self::of_mean_field(evaluator, &start.position)?,
                    false => Self::plain(start.position.clone(), vec![1.0; start.position.len()])?,
                };
            let log_mass = log_sum_exp(&weights) + geometry.log_volume();
            if plain.log_mass(evaluator, TRIAL_DRAWS)? > log_mass + DECISIVE_LOG_MASS {
                return Ok(plain);
            }
        }
        Ok(geometry)
    }

    /// About what it takes to find another like it, in gradients of the target.
    pub(crate) fn work(&self, target: &dyn Target) -> usize {
        const MULTIPLICATIONS_PER_CUBE: usize = 30;
        let head = self.layout.head_size();
        let gradient = target.search_hints().work.max(head * head).max(1);
        let passes = if self.converged { 4 } else { MOST_PASSES };
        passes * (2 * self.dimension() + MULTIPLICATIONS_PER_CUBE * head.pow(3) / gradient)
    }

    fn of_mean_field(evaluator: &mut Evaluator, start: &[f64]) -> Result<Self, Error> {
        let [means, sds] = mean_field(evaluator, start)?;
        match evaluator.value(&means)? {
            Some(_) => Self::plain(means, sds),
            None => Self::plain(start.to_vec(), vec![1.0; start.len()]),
        }
    }

    /// No change but of each coordinate's place and scale, which leaves the rest to warm-up.
    fn plain(centre: Vec<f64>, sds: Vec<f64>) -> Result<Self, Error> {
        Ok(Self {
            layout: Layout::new(Vec::new(), Vec::new(), &centre, 0)?,
            conditional: Conditional::independent(centre.clone(), sds),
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
        // An expansion takes a gradient for each of these, so as many steps are worth taking before it.
        let measured = (0..layout.order.len())
            .filter(|&place| !pattern.is_known(place))
            .count();
        let rough = Limits {
            // Blind steps would leave the region in which a surrogate holds, and beyond it that can rise for ever.
            iterations: nearby.map_or(
                20 + measured.min(40).max(measured / 2).min(MOST_BLIND_STEPS),
                |_| 0,
            ),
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
        let (mode, scales) = map_scales(evaluator, &layout, &conditional, &point)?;
        Ok(Self {
            layout,
            conditional,
            scales,
            mode,
            converged,
            closeness: Closeness::Poor,
        })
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
    pub(super) fn heights(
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
    pub(super) fn log_weights(
        &self,
        evaluator: &mut Evaluator,
        draws: usize,
    ) -> Result<Vec<f64>, Error> {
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
