//! The model against Pohar Perme or Kaplan–Meier, overall, by each factor and by age.
//!
//! Those estimates multiply the survival of whoever is at risk in each stretch of time. The model's
//! curve is built in the same way, from its own chances for the same people. So late entry, censoring
//! that depends on covariates, and covariates that change all leave the two equal but for chance.

use feedback::{Code, Diagnostic};
use rayon::prelude::*;
use survival::nonparametric::{Estimate, Estimator};
use survival::normal_limit;

use crate::cohort::{AGE, Cohort, Expected, Groups};
use crate::design::Draws;
use crate::error::{Result, listed};
use crate::fit::Estimation;
use crate::predict::Fitted;

/// A difference in survival that chance does not explain is wider than the reported interval, so it
/// matters. One below this is lost in the check's own approximations.
const LEAST_DIFFERENCE: f64 = 0.002;
/// The share of the largest step at tied times by which the model may differ.
const STEP_SHARE: f64 = 0.4;
/// The youngest and the oldest are checked apart, each as about this share of the patients.
const AGE_TAIL: f64 = 0.17;
/// Stretches also end at these quantiles of the event times, for the steep first weeks.
const EARLY: [f64; 2] = [0.01, 0.04];
/// But none ends before this share of the median event time: nobody reports survival over the first hours.
const EARLIEST: f64 = 0.01;
/// How seldom a right model is called wrong, over all groups and times.
const FALSE_ALARMS: f64 = 0.01;
/// The times of one curve are so correlated that they count as this many tests.
const TESTS_PER_CURVE: f64 = 6.0;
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
    /// The squares times the model's chance of dying in it.
    dying: f64,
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
    let cohort = &*cohort.under_multiplier(design.multiplier_in(&fit.draws.centre()));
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
    let mut divisions = vec![(String::new(), Vec::new())];
    for column in design.covariates() {
        if design.levels.contains_key(&column) && is_complete(&column) {
            divisions.push((column.clone(), vec![column]));
        } else if column.eq_ignore_ascii_case(AGE) {
            divisions.extend(age_groups(cohort).map(|groups| (column, vec![groups])));
        }
    }
    let divisions = (divisions.into_iter())
        .map(|(column, by)| Ok((column, cohort.frame.groups(&by)?)))
        .collect::<Result<Vec<_>>>()?;
    let curves: usize = divisions
        .iter()
        .map(|(_, groups)| groups.labels.len())
        .sum();
    let limit = normal_limit(1.0 - FALSE_ALARMS / (TESTS_PER_CURVE * curves as f64));
    let comparison = Comparison::new(fit, cohort, estimator)?;

    let check = |(column, groups): &(String, Groups)| -> Result<Option<Diagnostic>> {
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
            let whom: String = labels.iter().map(|label| format!(" where {column} is {label}")).collect();
            let digits = if estimate.time < 0.1 { 3 } else { 2 };
            let problem = format!(
                "The model does not fit{whom}: at {:.digits$} {} its {measure} is {model:.3}, and the {name} estimate is {:.3}",
                estimate.time, design.unit, estimate.survival
            );
            let remedy = match column.as_str() {
                _ if estimate.survival > 1.0 => "check the life table, since these patients outlive it, or write multiplier = \"estimate\" under [background]".to_owned(),
                "" => "leave out model.knots, or use a more flexible baseline".to_owned(),
                _ if !design.levels.contains_key(column) => format!("let its effect curve and change over follow-up, with tv(te({column})), and leave out model.knots"),
                _ => format!("let the effect change over follow-up, with tv({column}) or model.shape, or use more knots"),
            };
            Diagnostic::warning(Code::Misfit, problem).with_remedy(remedy)
        }))
    };
    let found = divisions
        .par_iter()
        .map(check)
        .collect::<Result<Vec<_>>>()?;
    let mut found: Vec<Diagnostic> = found.into_iter().flatten().collect();
    if found.is_empty() {
        let factors = Vec::from_iter(divisions[1..].iter().map(|(column, _)| column));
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

fn sorted(mut values: Vec<f64>) -> Vec<f64> {
    values.sort_unstable_by(f64::total_cmp);
    values
}

/// The `cut()` of age that sets the youngest and the oldest apart, at whole years.
fn age_groups(cohort: &Cohort) -> Option<String> {
    let ages = sorted(cohort.frame.numbers(AGE).ok()?.to_vec());
    let at = |share: f64| ages[(share * ages.len() as f64) as usize].round();
    let mut breaks = vec![at(AGE_TAIL), at(1.0 - AGE_TAIL)];
    breaks.retain(|age| ages[0] < *age && *age <= ages[ages.len() - 1]);
    breaks.dedup();
    (!breaks.is_empty()).then(|| format!("cut({AGE}, breaks = {breaks:?})"))
}

fn event_times(cohort: &Cohort, rows: impl Iterator<Item = usize>) -> Vec<f64> {
    sorted(Vec::from_iter(
        rows.filter(|&row| cohort.event[row])
            .map(|row| cohort.exit[row]),
    ))
}

/// From 0 until all but a twentieth of the rows have left. Each end lies midway between two exits, since
/// an estimate that jumps at tied times stands there for the curve.
fn stretch_ends(cohort: &Cohort) -> Vec<f64> {
    let events = event_times(cohort, 0..cohort.exit.len());
    let exits = sorted(cohort.exit.clone());
    let end = exits[(exits.len() - 1) * 19 / 20];
    let [by_events, by_time] = STRETCHES;
    let shares = (1..=by_events).map(|step| step as f64 / (by_events + 1) as f64);
    let quantiles = (shares.chain(EARLY))
        .filter_map(|share| events.get((share * events.len() as f64) as usize).copied());
    let even = (1..=by_time).map(|step| end * step as f64 / by_time as f64);
    let between = |time: f64| match exits.partition_point(|exit| *exit <= time * (1.0 + 1e-9)) {
        0 => time,
        later => exits
            .get(later)
            .map_or(time, |next| next.midpoint(exits[later - 1])),
    };
    let earliest = EARLIEST * events.get(events.len() / 2).unwrap_or(&0.0);
    let ends = quantiles
        .map(|time| time.max(earliest))
        .filter(|time| *time < end)
        .chain(even)
        .map(between);
    let mut times = sorted(ends.chain([0.0]).collect());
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
            false => fit.draws.evenly_spaced(count),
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
                let lives = steps[patterns[row]][at] * (background[at] - background[at + 1]).exp();
                Totals {
                    weights,
                    squares,
                    net,
                    overall: weights * lives,
                    dying: squares * (1.0 - lives),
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
        for (sum, row) in rows
            .iter()
            .flat_map(|&row| self.totals[row].iter().enumerate())
        {
            let sum = &mut stretches[sum];
            (sum.weights, sum.squares) = (sum.weights + row.weights, sum.squares + row.squares);
            (sum.net, sum.overall) = (sum.net + row.net, sum.overall + row.overall);
            sum.dying += row.dying;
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
        let events = event_times(self.cohort, rows.iter().copied());
        let mut ties = events.chunk_by(|a, b| b - a <= 1e-9 * b).peekable();
        let mut largest_step = 0.0_f64;
        let (mut model, mut variance, mut worst) = (1.0, 0.0, None::<Misfit>);
        for (sum, estimate) in stretches
            .into_iter()
            .zip(estimates)
            .filter(|(sum, _)| sum.weights > 0.0)
        {
            // Kish's effective number at risk, and Greenwood's variance with the model's chances.
            let at_risk = sum.weights * sum.weights / sum.squares;
            let lives = sum.overall / sum.weights;
            model *= sum.net / sum.weights;
            variance += sum.dying / (lives * sum.weights * sum.weights);
            let own = if self.cohort.is_sample() {
                0.0
            } else {
                estimate.sd
            };
            let (misfit, error) = (Misfit { model, estimate }, own.max(model * variance.sqrt()));
            // Tied times do not say where within their step the deaths lie.
            while let Some(tied) = ties.next_if(|tied| tied[0] <= misfit.estimate.time) {
                largest_step = largest_step.max(tied.len() as f64 / rows.len() as f64);
            }
            // A count of few deaths is skewed, which moves its limit by (z² − 1) / 6 deaths (Cornish–Fisher).
            let skew = (limit * limit - 1.0) / (6.0 * at_risk);
            let chance = limit * error + skew.max(STEP_SHARE * largest_step);
            let to_beat = worst.as_ref().map_or(LEAST_DIFFERENCE, Misfit::size);
            if at_risk >= FEWEST_AT_RISK && misfit.size() > chance.max(to_beat) {
                worst = Some(misfit);
            }
        }
        Ok(worst)
    }
}
