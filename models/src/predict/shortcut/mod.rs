//! A cohort's sums in every draw, for far less than patients × draws × times.
//!
//! The sums move little between draws, and all in the same few ways. So a pilot of a few draws is
//! evaluated exactly, and regressed on what is cheap in every draw: the parameters, and the terms at
//! a few times over a sample of the patients. Where parameters are many, the sums' exact tangent takes
//! their place, and only what it leaves is regressed.
//!
//! The result is then held against exact values at fresh
//! draws, and at the most unusual ones. If it fails, the sample grows, and in the end everything is exact.

mod accuracy;
mod pilot;
mod plan;
mod regression;
mod surrogate;
mod thinning;

use super::evaluate::Evaluation;
use super::evaluate::selection::{Sample, Terms};
use super::evaluate::sums::Sums;
use crate::error::Result;
pub(crate) use accuracy::{Series, TOLERANCE, spread};
use accuracy::{Yardstick, root_mean_square};
use pilot::Pilot;
use plan::Plan;
use surrogate::Surrogate;

/// The draws on which a result is checked: evenly spaced ones, and those of the highest leverage.
const FRESH: usize = 20;
const UNUSUAL: usize = 12;
const CHECKED: usize = FRESH + UNUSUAL;
/// An unusual draw may err by this multiple of the others' allowance.
const UNUSUAL_ALLOWANCE: f64 = 10.0;
/// The first sample has this share of each group's patterns, or this many if that is more.
const FIRST_SHARE: f64 = 1.0 / 128.0;
const FIRST_SIZE: f64 = 192.0;
/// A sample grows by these factors at least: if it fails the check, and if it misses the regression's aim.
const GROWTH: f64 = 3.0;
const LEAST_GROWTH: f64 = 1.7;
/// It stops past this share of the patterns.
const LARGEST_SHARE: f64 = 0.4;
/// The most terms in a regression.
const MOST_TERMS: usize = 24;
/// Beside a tangent, the pilot needs only this share of each group's patterns, or this many.
const PILOT_SHARE: f64 = 1.0 / 16.0;
const PILOT_SIZE: f64 = 50_000.0;

/// What is made of the sums, by which their error is judged.
pub(crate) struct Outcome<'a> {
    pub series: &'a dyn Fn(&Sums) -> Vec<Series>,
    /// The outputs by which others are divided.
    pub denominators: &'a [usize],
}

struct Shortcut<'a> {
    evaluation: Evaluation<'a>,
    everyone: &'a Sample<'a>,
    outcome: &'a Outcome<'a>,
    plan: &'a Plan,
    /// The outputs in every draw before the regression adds to them: their tangent, or zeros.
    known: &'a Sums,
    pilot: Pilot,
    yardstick: Yardstick,
}

/// The sums of an `evaluation` over `everyone`, unless they are better found exactly.
pub(crate) fn sums(
    evaluation: Evaluation,
    everyone: &Sample,
    outcome: &Outcome,
) -> Result<Option<Sums>> {
    let (mut plan, mut known) = (Plan::cheapest(evaluation, everyone, true), None);
    if plan.as_ref().is_some_and(|plan| plan.has_tangent) {
        known = Some(evaluation.run_tangent(everyone)?).filter(Sums::is_finite);
        plan = Plan::cheapest(evaluation, everyone, known.is_some());
    }
    let Some(plan) = plan else {
        return Ok(None);
    };
    let known = known.unwrap_or_else(|| evaluation.zeros());
    let part = (plan.has_tangent)
        .then(|| thinning::thinned(everyone, PILOT_SHARE, PILOT_SIZE))
        .filter(|part| 2 * part.len() < everyone.len());
    let pilots = part.iter().map(|part| (part, Some(&known)));
    let mut round = 0;
    for (sample, tangent) in pilots.chain([(everyone, None)]) {
        let Some(pilot) = Pilot::run(evaluation, &plan, sample, tangent)? else {
            return Ok(None);
        };
        let shortcut = Shortcut {
            evaluation,
            everyone,
            outcome,
            plan: &plan,
            known: &known,
            yardstick: Yardstick::new(&(outcome.series)(&pilot.sums)),
            pilot,
        };
        if let Some(sums) = shortcut.grow(sample, &mut round)? {
            return Ok(Some(sums));
        }
    }
    Ok(None)
}

impl Shortcut<'_> {
    /// Tries ever larger samples, and in the end the `largest`, which is the pilot's own.
    fn grow(&self, largest: &Sample, round: &mut usize) -> Result<Option<Sums>> {
        let (pilot, terms) = (&self.pilot, self.evaluation.terms);
        let fit = |sums: Sums, sample: &Sample, most: usize| -> Result<_> {
            let cheap = self.features(sums, &terms.places, &pilot.draws, sample)?;
            Ok(Surrogate::fit(
                pilot,
                self.known,
                &cheap,
                most.min(MOST_TERMS),
                self.outcome,
                &self.yardstick,
            ))
        };
        let mut growth = 1.0;
        while self.plan.is_complete && growth * FIRST_SHARE <= LARGEST_SHARE {
            let sample =
                thinning::thinned(self.everyone, growth * FIRST_SHARE, growth * FIRST_SIZE);
            if sample.len() as f64 > LARGEST_SHARE * self.everyone.len() as f64
                || sample.len() >= largest.len()
            {
                break;
            }
            *round += 1;
            let sums = Pilot::term_by_term(self.evaluation, &pilot.draws, &sample)?;
            growth *= match fit(sums, &sample, terms.list.len())? {
                Ok(surrogate) => match self.checked_sums(&surrogate, &sample, *round)? {
                    Some(sums) => return Ok(Some(sums)),
                    None => GROWTH,
                },
                // A sample's error falls as the root of its size.
                Err(shortfall) => LEAST_GROWTH.max(1.6 * shortfall * shortfall),
            };
        }
        *round += 1;
        match fit(pilot.terms.clone(), largest, terms.list.len() * 3 / 4)? {
            Ok(surrogate) => self.checked_sums(&surrogate, largest, *round),
            Err(_) => Ok(None),
        }
    }

    /// The `sums` of the terms at some `places`, less their tangent if the outputs' is known.
    fn features(
        &self,
        sums: Sums,
        places: &[usize],
        draws: &[usize],
        sample: &Sample,
    ) -> Result<Sums> {
        if !self.plan.has_tangent {
            return Ok(sums);
        }
        let terms = &Terms::apart(self.evaluation.measure, places);
        Ok(sums.less(
            &Evaluation {
                terms,
                draws,
                ..self.evaluation
            }
            .run_tangent(sample)?,
        ))
    }

    /// The sums in every draw, if they pass their check. Each `round` has its own fresh draws, so
    /// that none passes by trying again.
    fn checked_sums(
        &self,
        surrogate: &Surrogate,
        sample: &Sample,
        round: usize,
    ) -> Result<Option<Sums>> {
        let (evaluation, all) = (self.evaluation, self.evaluation.draws);
        let terms = &Terms::apart(evaluation.measure, &surrogate.terms);
        let cheap = Evaluation {
            terms,
            ..evaluation
        }
        .run(sample)?;
        let cheap = self.features(cheap, &surrogate.terms, all, sample)?;
        let (fitted, slots) = (evaluation.fitted, &self.plan.slots);
        let parameters = |position: usize, features: &mut Vec<f64>| {
            let draw = fitted.draws.get(all[position]);
            features.extend(slots.iter().map(|&slot| draw[slot]));
        };
        let mut sums = self.known.clone();
        let leverages = surrogate.predict(parameters, &cheap, self.outcome.denominators, &mut sums);

        let is_unseen = |position: &usize| self.pilot.positions.binary_search(position).is_err();
        let (lost, mut others): (Vec<_>, Vec<_>) = (0..all.len())
            .filter(|position| !self.pilot.is_exact || is_unseen(position))
            .partition(|&position| leverages[position] == f64::INFINITY);
        others.retain(is_unseen);
        if 4 * lost.len() > all.len() || others.len() < CHECKED {
            return Ok(None);
        }
        let fresh = linalg::evenly_spaced(FRESH, others.len())
            .map(|at| others[(at + round) % others.len()]);
        let mut checked: Vec<usize> = fresh.collect();
        others.retain(|position| !checked.contains(position));
        others.sort_by(|&a, &b| leverages[b].total_cmp(&leverages[a]));
        checked.extend(others[..UNUSUAL].iter().chain(&lost));
        // The first draw may be a maximum likelihood estimate, which must be exact.
        checked.extend((!self.pilot.is_exact).then_some(0));
        let draws = &Vec::from_iter(checked.iter().map(|&position| all[position]));
        let direct = Evaluation {
            draws,
            ..evaluation
        }
        .run(self.everyone)?;
        let [found, exact] = [&sums.select(&checked), &direct].map(self.outcome.series);
        // Checked draws keep their exact values. The unchecked ones have lower leverage than any unusual
        // draw, so the errors of the lower half of those bound theirs.
        let passes = |errors: &Vec<f64>| {
            root_mean_square(&errors[..FRESH]) <= 1.0
                && errors[FRESH + UNUSUAL / 2..CHECKED]
                    .iter()
                    .all(|error| *error <= UNUSUAL_ALLOWANCE)
        };
        sums.replace(&checked, &direct);
        if self.pilot.is_exact {
            sums.replace(&self.pilot.positions, &self.pilot.sums);
        }
        Ok(self
            .yardstick
            .errors(&found, &exact)
            .iter()
            .all(passes)
            .then_some(sums))
    }
}
