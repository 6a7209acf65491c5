//! The model against Pohar Perme or Kaplan–Meier, overall and by each factor.
//!
//! Those estimates multiply the survival of whoever is at risk in each stretch of time. The model's
//! curve is built in the same way, from its own chances for the same people. So late entry, censoring
//! that depends on covariates, and covariates that change all leave the two equal but for chance.

use feedback::{Code, Diagnostic};
use rayon::prelude::*;
use survival::nonparametric::{Estimate, Estimator};
use survival::normal_limit;

use crate::cohort::{Cohort, Expected};
use crate::design::Draws;
use crate::error::{Result, listed};
use crate::fit::Estimation;
use crate::predict::Fitted;

/// A difference in survival below this does not matter.
const LEAST_DIFFERENCE: f64 = 0.03;
/// How seldom a right model is called wrong, over all groups and times.
const FALSE_ALARMS: f64 = 0.01;
/// The times of one curve are so correlated that they count as this many tests.
const TESTS_PER_CURVE: f64 = 4.0;
/// With fewer at risk, an estimate is too far from normal to judge by.
const FEWEST_AT_RISK: f64 = 10.0;
/// The stretches end at this many quantiles of the event times, and at this many evenly spaced times.
const STRETCHES: [usize; 2] = [8, 4];
/// Draws times rows. In a larger cohort the posterior is narrow, and its mean serves.
const BUDGET: usize = 60_000;
const MOST_DRAWS: usize = 24;

/// What a row adds to one stretch.
#[derive(Clone, Copy, Default)]
struct Totals {
    /// Of Pohar Perme's weights, times the share of the stretch that is observed.
    weights: f64,
    squares: f64,
    /// Those weights times the model's chance of living through it: without other causes, and with them.
    net: f64,
    overall: f64,
}

/// A group's largest difference from its estimate, among those that chance does not explain.
struct Misfit {
    model: f64,
    estimate: Estimate,
}

impl Misfit {
    fn size(&self) -> f64 {
        (self.model - self.estimate.survival).abs()
    }
}

struct Comparison<'a> {
    cohort: &'a Cohort,
    estimator: Estimator,
    expected: Option<Expected>,
    /// The ends of the stretches, from 0.
    times: Vec<f64>,
    /// By row, then stretch.
    totals: Vec<Vec<Totals>>,
}

pub(super) fn compare_with_estimates(fit: &Estimation, cohort: &Cohort) -> Result<Vec<Diagnostic>> {
    let design = &fit.design;
    let (estimator, name, measure) = match design.excess {
        true => (Estimator::PoharPerme, "Pohar Perme", "net survival"),
        false => (Estimator::KaplanMeier, "Kaplan–Meier", "survival"),
    };
    if cohort.event_after.is_some() || design.excess && cohort.background.is_none() {
        let lack = if cohort.event_after.is_some() {
            "exact times"
        } else {
            "a life table"
        };
        let words =
            format!("The model is not checked against the {name} estimate, which needs {lack}");
        return Ok(vec![Diagnostic::notice(Code::ModelCheck, words)]);
    }
    // Those whose level is known may have been picked by their outcome.
    let is_complete = |column: &String| !design.gaps.iter().any(|gap| gap.variable == *column);
    let factors: Vec<String> = design
        .covariates()
        .into_iter()
        .filter(|column| design.levels.contains_key(column) && is_complete(column))
        .collect();
    let curves = 1 + factors
        .iter()
        .map(|factor| design.levels[factor].len())
        .sum::<usize>();
    let limit = normal_limit(1.0 - FALSE_ALARMS / (TESTS_PER_CURVE * curves as f64));
    let comparison = Comparison::new(fit, cohort, estimator)?;

    let check = |factor: Option<&String>| -> Result<Option<Diagnostic>> {
        let groups = cohort.frame.groups(&Vec::from_iter(factor.cloned()))?;
        let members = groups.members();
        let misfits = members
            .iter()
            .map(|rows| comparison.misfit(rows, limit))
            .collect::<Result<Vec<_>>>()?;
        let misfits = misfits
            .into_iter()
            .zip(&groups.labels)
            .filter_map(|(misfit, labels)| Some((misfit?, labels)));
        Ok(misfits.max_by(|a, b| a.0.size().total_cmp(&b.0.size())).map(|(Misfit { model, estimate }, labels)| {
            let whom: String = factor.iter().map(|factor| format!(" where {factor} is {}", labels[0])).collect();
            let problem = format!(
                "The model does not fit{whom}: at {:.2} {} its {measure} is {model:.3}, and the {name} estimate is {:.3}",
                estimate.time, design.unit, estimate.survival
            );
            let remedy = match factor {
 _ if estimate.survival > 1.0 => "check the life table, since these patients outlive it".to_owned(),
                Some(factor) => format!("let the effect change over follow-up, with tv({factor}) or model.shape, or use more knots"),
                None => "use more knots, or a more flexible baseline".to_owned(),
            };
            Diagnostic::warning(Code::Misfit, problem).with_remedy(remedy)
        }))
    };
    let divisions: Vec<Option<&String>> =
        [None].into_iter().chain(factors.iter().map(Some)).collect();
    let found = divisions
        .into_par_iter()
        .map(check)
        .collect::<Result<Vec<_>>>()?;
    let mut found: Vec<Diagnostic> = found.into_iter().flatten().collect();
    if found.is_empty() {
        let by = if factors.is_empty() {
            String::new()
        } else {
            format!(", overall and by {}", listed(&factors))
        };
        found.push(Diagnostic::notice(
            Code::ModelCheck,
            format!("The model agrees with the {name} estimate{by}"),
        ));
    }
    Ok(found)
}

/// From 0 until all but a twentieth of the rows have left.
fn stretch_ends(cohort: &Cohort) -> Vec<f64> {
    let sorted = |mut times: Vec<f64>| {
        times.sort_unstable_by(f64::total_cmp);
        times
    };
    let rows = 0..cohort.exit.len();
    let events = sorted(
        rows.filter(|&row| cohort.event[row])
            .map(|row| cohort.exit[row])
            .collect(),
    );
    let end = sorted(cohort.exit.clone())[(cohort.exit.len() - 1) * 19 / 20];
    let [by_events, by_time] = STRETCHES;
    let quantiles = (1..=by_events)
        .filter_map(|step| events.get(events.len() * step / (by_events + 1)).copied());
    let even = (0..=by_time).map(|step| end * step as f64 / by_time as f64);
    let mut times = sorted(quantiles.filter(|time| *time < end).chain(even).collect());
    times.dedup();
    times
}

impl<'a> Comparison<'a> {
    fn new(fit: &Estimation, cohort: &'a Cohort, estimator: Estimator) -> Result<Self> {
        let times = stretch_ends(cohort);
        let count = (BUDGET / cohort.exit.len())
            .min(MOST_DRAWS)
            .min(fit.draws.len());
        let draws = match count < MOST_DRAWS / 3 || fit.draws.estimate_first {
            true => fit.draws.centre(),
            false => (0..count)
                .flat_map(|step| fit.draws.get(step * fit.draws.len() / count))
                .copied()
                .collect(),
        };
        let draws = Draws::new(fit.design.slots, draws);
        let (patterns, steps) = Fitted::new(fit)
            .at(&draws)
            .steps_of_each(&cohort.frame, &times)?;
        let expected = cohort.expected()?;
        let of_row = |row: usize| {
            let (entry, exit) = (cohort.entry_of(row), cohort.exit[row]);
            let reached = times
                .partition_point(|time| *time < exit)
                .min(times.len() - 1);
            let mut background = vec![0.0; reached + 1];
            if let Some(expected) = &expected {
                expected.cumulative_hazard(row, &times[..=reached], &mut background)?;
            }
            // A row that another takes over from counts only until then.
            let end = if cohort.has_split_rows() && !cohort.event[row] {
                exit
            } else {
                f64::INFINITY
            };
            let of_stretch = |at: usize| {
                let observed = (end.min(times[at + 1]) - entry.max(times[at])).max(0.0)
                    / (times[at + 1] - times[at]);
                let weights = cohort.frame.weight(row) * background[at].exp() * observed;
                let net = weights * steps[patterns[row]][at];
                let squares = if observed > 0.0 {
                    weights * weights / (cohort.weight_of(row) * observed)
                } else {
                    0.0
                };
                Totals {
                    weights,
                    squares,
                    net,
                    overall: net * (background[at] - background[at + 1]).exp(),
                }
            };
            Ok((0..reached).map(of_stretch).collect())
        };
        let totals = (0..cohort.exit.len())
            .into_par_iter()
            .map(of_row)
            .collect::<Result<_>>()?;
        Ok(Self {
            cohort,
            estimator,
            expected,
            times,
            totals,
        })
    }

    /// `limit` is the number of standard errors that chance explains.
    fn misfit(&self, rows: &[usize], limit: f64) -> Result<Option<Misfit>> {
        let mut stretches = vec![Totals::default(); self.times.len() - 1];
        for (sum, own) in rows
            .iter()
            .flat_map(|&row| self.totals[row].iter().enumerate())
        {
            let sum = &mut stretches[sum];
            (sum.weights, sum.squares) = (sum.weights + own.weights, sum.squares + own.squares);
            (sum.net, sum.overall) = (sum.net + own.net, sum.overall + own.overall);
        }
        if stretches.is_empty() {
            return Ok(None);
        }
        let estimates = self.cohort.estimate_rows(
            self.estimator,
            rows,
            self.expected.as_ref(),
            &self.times[1..],
        )?;
        let (mut model, mut variance, mut worst) = (1.0, 0.0, None::<Misfit>);
        for (sum, estimate) in stretches
            .into_iter()
            .zip(estimates)
            .filter(|(sum, _)| sum.weights > 0.0)
        {
            // Greenwood's variance, with the model's chances and Kish's effective number at risk.
            let (at_risk, lives) = (
                sum.weights * sum.weights / sum.squares,
                sum.overall / sum.weights,
            );
            model *= sum.net / sum.weights;
            variance += (1.0 - lives) / (lives * at_risk);
            let own = if self.cohort.is_sample() {
                0.0
            } else {
                estimate.sd
            };
            let (misfit, error) = (Misfit { model, estimate }, own.max(model * variance.sqrt()));
            // One death more than a small expectation is no evidence, however many errors it makes.
            let chance = limit * error + 1.0 / at_risk;
            let to_beat = worst.as_ref().map_or(LEAST_DIFFERENCE, Misfit::size);
            if at_risk >= FEWEST_AT_RISK && misfit.size() > chance.max(to_beat) {
                worst = Some(misfit);
            }
        }
        Ok(worst)
    }
}
