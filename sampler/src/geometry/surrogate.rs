//! A stand-in for the posterior of many rows: its exact prior, and a [polynomial](super::polynomial)
//! for the likelihood. The change of variables is found from it, and trajectories follow it.

use linalg::{add_scaled, moved, variance};

use super::Geometry;
use super::conditional::Conditional;
use super::expansion::Expansion;
use super::layout::{LARGEST_HEAD, Layout};
use super::pattern::Pattern;
use super::polynomial::Polynomial;
use super::saturation::Saturation;
use super::search::TRIAL_DRAWS;
use crate::constants::*;
use crate::optimise::{Evaluator, Limits, Objective, Point, climb};
use crate::random::Stream;
use crate::{Density, DensityError, Error, GaussianBlock, LargeData, SearchHints, Target};

const ROUGH: Limits = Limits {
    iterations: 60,
    tolerance: 0.3,
};

pub(crate) struct Surrogate {
    likelihood: Polynomial,
    /// The trajectories that make one proposal.
    pub(crate) trajectories: usize,
}

/// A surrogate as a target.
pub(crate) struct StandIn<'a> {
    prior: &'a dyn Target,
    likelihood: &'a Polynomial,
}

impl Surrogate {
    /// The surrogate and its change of variables, if the posterior is close enough to it.
    pub(crate) fn fit(
        target: &dyn Target,
        data: LargeData,
        evaluator: &mut Evaluator,
        is_forced: bool,
    ) -> Result<Option<(Self, Geometry)>, Error> {
        match Self::try_fit(target, data, evaluator, is_forced) {
            Err(Error::Numerical(_) | Error::NoStart) => Ok(None),
            outcome => outcome,
        }
    }

    fn try_fit(
        target: &dyn Target,
        data: LargeData,
        evaluator: &mut Evaluator,
        is_forced: bool,
    ) -> Result<Option<(Self, Geometry)>, Error> {
        let layout = Layout::new(
            target.gaussian_blocks(),
            Vec::new(),
            &target.initial(),
            usize::MAX,
        )?;
        let (size, head_size) = (layout.order.len() as f64, layout.head_size());
        let cost = size * (ROWS_PER_COEFFICIENT + ROWS_PER_ENTRY * head_size as f64);
        let saving = data.rows as f64 / (cost + data.prior_rows as f64);
        if saving < SMALLEST_SAVING || head_size > LARGEST_HEAD {
            return Ok(None);
        }
        let speed = if target.batches_chains() {
            GPU_IN_CORES
        } else {
            1.0
        };
        let trajectories =
            ((saving / speed / SAVING_PER_TRAJECTORY) as usize).clamp(1, MOST_TRAJECTORIES);
        let pattern = Pattern::new(target, &layout);
        let (mut point, mut earlier) = approach(data.subsample, &layout, &pattern, evaluator)?;
        let mut of_prior = evaluator.of(data.prior);
        for largest_error in LARGEST_ERRORS {
            let whole = Expansion::measure(evaluator, &layout, &pattern, &point, Some(&earlier))?;
            let there = (of_prior.at(point.position.clone())?).ok_or(Error::NoStart)?;
            let prior = Expansion::measure(&mut of_prior, &layout, &pattern, &there, Some(&whole))?;
            let mut surrogate = Self {
                likelihood: Polynomial::new(evaluator, &layout, &point, &whole, &prior)?,
                trajectories,
            };
            if data.prior_rows > 0 {
                surrogate.likelihood.saturation =
                    Saturation::new(&layout, &whole, &point.position)?;
            }
            let find = |surrogate: &Self, evaluator: &Evaluator, start: &[f64]| {
                let stand_in = surrogate.with(data.prior);
                Geometry::find_with(
                    &stand_in,
                    &mut evaluator.of(&stand_in),
                    start,
                    &pattern,
                    Some(&whole),
                )
            };
            let first = find(&surrogate, evaluator, &point.position)?;
            let tilt = surrogate.missing_gradient(data.prior, &first, evaluator)?;
            surrogate.likelihood.tilt(&tilt);
            let geometry = find(&surrogate, evaluator, &first.mode)?;
            // A polynomial is good only about a true mode. A summary holds wherever the scales have stopped.
            if !geometry.converged && data.prior_rows == 0 {
                return Ok(None);
            }
            if is_forced
                || (surrogate.error(data.prior, &geometry, evaluator)? < largest_error
                    && surrogate.tail_error(data.prior, &geometry, evaluator)? < LARGEST_TAIL_ERROR)
            {
                // No polynomial proposes the tail of a cluster without events.
                let hides_tail = geometry
                    .funnels(evaluator, |block| block.levels.is_some())?
                    .is_some();
                return Ok((!hides_tail).then_some((surrogate, geometry)));
            }
            (point, earlier) = (evaluator.at(geometry.mode)?.ok_or(Error::NoStart)?, whole);
        }
        Ok(None)
    }

    pub(crate) fn with<'a>(&'a self, prior: &'a dyn Target) -> StandIn<'a> {
        StandIn {
            prior,
            likelihood: &self.likelihood,
        }
    }

    /// The posterior's gradient less its own, on average over opposite draws of the `geometry`. With
    /// many levels those are all far from the mode, where the two agree.
    fn missing_gradient(
        &self,
        prior: &dyn Target,
        geometry: &Geometry,
        evaluator: &mut Evaluator,
    ) -> Result<Vec<f64>, Error> {
        let stand_in = self.with(prior);
        let mut cheap = evaluator.of(&stand_in);
        let draws = geometry.draw_normals(&mut Stream::Tilt.open(), TRIAL_DRAWS / 2);
        let pairs =
            (draws.into_iter()).flat_map(|normals| [moved(&normals, -2.0, &normals), normals]);
        let (positions, _) = geometry.place_each(&Vec::from_iter(pairs));
        let mut mean = vec![0.0; geometry.dimension()];
        let points = evaluator.at_each(positions.clone())?.into_iter();
        for (exact, approximate) in points.zip(cheap.at_each(positions)?) {
            for (point, sign) in [(exact, 1.0), (approximate, -1.0)] {
                let gradient = point.ok_or(Error::NoStart)?.gradient;
                add_scaled(&mut mean, sign / TRIAL_DRAWS as f64, &gradient);
            }
        }
        Ok(mean)
    }

    /// The standard deviation of the log-posterior less the surrogate, over draws of the `geometry`.
    fn error(
        &self,
        prior: &dyn Target,
        geometry: &Geometry,
        evaluator: &mut Evaluator,
    ) -> Result<f64, Error> {
        let stand_in = self.with(prior);
        let mut cheap = evaluator.of(&stand_in);
        let draws = geometry.draw_normals(&mut Stream::Search.open(), TRIAL_DRAWS);
        let (positions, _) = geometry.place_each(&draws);
        let values =
            (evaluator.value_each(&positions)?.into_iter()).zip(cheap.value_each(&positions)?);
        let mut gaps = Vec::from_iter(values.map(|(exact, approximate)| {
            (exact.zip(approximate)).map_or(f64::NAN, |(exact, approximate)| exact - approximate)
        }));
        // A draw that lands far up a wall errs without bound, and is one proposal lost at most.
        gaps.sort_by(f64::total_cmp);
        let middle = gaps[gaps.len() / 2];
        (gaps.iter_mut()).for_each(|gap| *gap = (*gap - middle).clamp(-WHOLE_ERROR, WHOLE_ERROR));
        Ok(variance(&gaps).sqrt())
    }

    /// Its largest error in the fall of a profile, three standard deviations out.
    fn tail_error(
        &self,
        prior: &dyn Target,
        geometry: &Geometry,
        evaluator: &mut Evaluator,
    ) -> Result<f64, Error> {
        let stand_in = self.with(prior);
        let approximate = geometry.tail_falls(&mut evaluator.of(&stand_in))?;
        let falls = geometry.tail_falls(evaluator)?.into_iter().zip(approximate);
        let errors = falls
            .map(|(exact, approximate)| (exact.min(UNVISITED) - approximate.min(UNVISITED)).abs());
        Ok(errors.fold(0.0, f64::max))
    }
}

/// A point near the coefficients' mode at the first scales, in few gradients of all the data. Also
/// the `subsample`'s expansion, which leads there.
fn approach(
    subsample: &dyn Target,
    layout: &Layout,
    pattern: &Pattern,
    evaluator: &mut Evaluator,
) -> Result<(Point, Expansion), Error> {
    let mut cheap = evaluator.of(subsample);
    // A subsample has too few rows for each level.
    let hold_levels = |gradient: &[f64]| {
        let mut direction = layout.scatter(&layout.gather(gradient));
        for block in layout.blocks.iter().filter(|block| block.levels.is_some()) {
            direction[block.coefficients.clone()].fill(0.0);
        }
        direction
    };
    let start = cheap.start(&subsample.initial(), subsample.dimension())?;
    let limits = Limits {
        iterations: 4 * ROUGH.iterations,
        ..ROUGH
    };
    let near = climb(&mut cheap, start, &hold_levels, limits)?.point;
    let rough = Expansion::measure(&mut cheap, layout, pattern, &near, None)?;
    let expansion = Expansion::measure(&mut cheap, layout, pattern, &near, Some(&rough))?;
    let factor = Conditional::new(layout, &expansion, layout.weights(&near.position))?.factor;
    let solve = |gradient: &[f64]| {
        layout.scatter(&factor.colour(&factor.whiten_gradient(&layout.gather(gradient))))
    };
    let start = evaluator.at(near.position)?.ok_or(Error::NoStart)?;
    Ok((climb(evaluator, start, &solve, ROUGH)?.point, expansion))
}

struct Sum<'a> {
    prior: Box<dyn Density + 'a>,
    likelihood: &'a Polynomial,
}

impl Density for Sum<'_> {
    fn evaluate(&mut self, position: &[f64], gradient: &mut [f64]) -> Result<f64, DensityError> {
        let prior = self.prior.evaluate(position, gradient)?;
        Ok(prior + self.likelihood.evaluate(position, gradient))
    }
}

impl Target for StandIn<'_> {
    fn dimension(&self) -> usize {
        self.prior.dimension()
    }

    fn density(&self) -> Box<dyn Density + '_> {
        Box::new(Sum {
            prior: self.prior.exact_density(),
            likelihood: self.likelihood,
        })
    }

    fn names(&self) -> Vec<String> {
        self.prior.names()
    }

    fn constrain(&self, position: &[f64]) -> Vec<f64> {
        self.prior.constrain(position)
    }

    fn gaussian_blocks(&self) -> Vec<GaussianBlock> {
        self.prior.gaussian_blocks()
    }

    /// Its layout must be the polynomial's.
    fn search_hints(&self) -> SearchHints<'_> {
        SearchHints {
            work: usize::MAX,
            ..SearchHints::default()
        }
    }
}
