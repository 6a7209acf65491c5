//! A cohort's sums in every draw, for far less than patients × draws × times.
//!
//! The sums move little between draws, and all in the same few ways. So a pilot of a few draws is
//! evaluated exactly, and regressed on what is cheap in every draw: the parameters, and the terms at
//! a few times over a sample of the patients. The result is then held against exact values at fresh
//! draws, and at the most unusual ones. If it fails, the sample grows, and in the end everything is exact.

mod accuracy;
mod pilot;
mod plan;
mod regression;
mod surrogate;
mod thinning;

use super::evaluate::Evaluation;
use super::selection::{Sample, Terms};
use super::sums::Sums;
use crate::error::Result;
pub(super) use accuracy::{Series, TOLERANCE, spread};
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
/// A sample that fails grows by at least this factor, until it passes this share of the patterns.
const GROWTH: f64 = 3.0;
const LARGEST_SHARE: f64 = 0.4;
/// The most terms in a regression.
const MOST_TERMS: usize = 24;

/// What is made of the sums, by which their error is judged.
pub(super) struct Outcome<'a> {
    pub series: &'a dyn Fn(&Sums) -> Vec<Series>,
    /// The outputs by which others are divided.
    pub denominators: &'a [usize],
}

struct Shortcut<'a> {
    evaluation: Evaluation<'a>,
    everyone: &'a Sample<'a>,
    outcome: &'a Outcome<'a>,
    plan: Plan,
    pilot: Pilot,
    yardstick: Yardstick,
}

/// The sums of an `evaluation` over `everyone`, unless they are better found exactly.
pub(super) fn sums(
    evaluation: Evaluation,
    everyone: &Sample,
    outcome: &Outcome,
) -> Result<Option<Sums>> {
    let Some(plan) = Plan::cheapest(evaluation, everyone.len()) else {
        return Ok(None);
    };
    let Some(pilot) = Pilot::run(evaluation, &plan, everyone)? else {
        return Ok(None);
    };
    let yardstick = Yardstick::new(&(outcome.series)(&pilot.sums));
    let shortcut = Shortcut {
        evaluation,
        everyone,
        outcome,
        plan,
        pilot,
        yardstick,
    };
    let (pilot, terms) = (&shortcut.pilot, evaluation.terms.list.len());
    let fit = |cheap: &Sums, most: usize| {
        Surrogate::fit(
            pilot,
            cheap,
            most.min(MOST_TERMS),
            outcome,
            &shortcut.yardstick,
        )
    };

    let (mut growth, mut round) = (1.0, 0);
    while shortcut.plan.is_complete && growth * FIRST_SHARE <= LARGEST_SHARE {
        let sample = thinning::thinned(everyone, growth * FIRST_SHARE, growth * FIRST_SIZE);
        if sample.len() as f64 > LARGEST_SHARE * everyone.len() as f64 {
            break;
        }
        round += 1;
        growth *= match fit(
            &Pilot::term_by_term(evaluation, &pilot.draws, &sample)?,
            terms,
        ) {
            Ok(surrogate) => match shortcut.checked_sums(&surrogate, &sample, round)? {
                Some(sums) => return Ok(Some(sums)),
                None => GROWTH,
            },
            // A sample's error falls as the root of its size.
            Err(shortfall) => GROWTH.max(2.0 * shortfall * shortfall),
        };
    }
    match fit(&pilot.terms, terms * 3 / 4) {
        Ok(surrogate) => shortcut.checked_sums(&surrogate, everyone, round + 1),
        Err(_) => Ok(None),
    }
}

impl Shortcut<'_> {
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
        let (fitted, slots) = (evaluation.fitted, &self.plan.slots);
        let parameters = |position: usize, features: &mut Vec<f64>| {
            let draw = fitted.draws.get(all[position]);
            features.extend(slots.iter().map(|&slot| draw[slot]));
        };
        let mut sums = evaluation.zeros();
        let leverages = surrogate.predict(parameters, &cheap, self.outcome.denominators, &mut sums);

        let is_unseen = |position: &usize| self.pilot.positions.binary_search(position).is_err();
        let (lost, mut others): (Vec<_>, Vec<_>) = (0..all.len())
            .filter(is_unseen)
            .partition(|&position| leverages[position] == f64::INFINITY);
        if 4 * lost.len() > all.len() || others.len() < CHECKED {
            return Ok(None);
        }
        let fresh =
            (0..FRESH).map(|step| others[(step * others.len() / FRESH + round) % others.len()]);
        let mut checked: Vec<usize> = fresh.collect();
        others.retain(|position| !checked.contains(position));
        others.sort_by(|&a, &b| leverages[b].total_cmp(&leverages[a]));
        checked.extend(others[..UNUSUAL].iter().chain(&lost));
        let draws = &Vec::from_iter(checked.iter().map(|&position| all[position]));
        let direct = Evaluation {
            draws,
            ..evaluation
        }
        .run(self.everyone)?;
        let [found, exact] = [&sums.select(&checked), &direct].map(self.outcome.series);
        // All these draws keep their exact values. The less unusual half speak for those that do not.
        let passes = |errors: &Vec<f64>| {
            root_mean_square(&errors[..FRESH]) <= 1.0
                && errors[FRESH + UNUSUAL / 2..CHECKED]
                    .iter()
                    .all(|error| *error <= UNUSUAL_ALLOWANCE)
        };
        sums.replace(&checked, &direct);
        sums.replace(&self.pilot.positions, &self.pilot.sums);
        Ok(self
            .yardstick
            .errors(&found, &exact)
            .iter()
            .all(passes)
            .then_some(sums))
    }
}
