//! What every fit checks of itself, against things that do not share its assumptions.

use std::borrow::Cow;
use std::time::Instant;

use feedback::{Code, Diagnostic, Progress, text};
use survival::normal_limit;

use super::conflict::misfits;
use super::nonparametric::compare_with_estimates;
use crate::cohort::Cohort;
use crate::error::Result;
use crate::fit::Estimation;
use crate::predict::{Fitted, Subjects};

/// Curves are checked on a sample of this many rows, whose error is far below any that matters.
const MOST_ROWS: usize = 50_000;
/// The shape of the average curve needs fewer still.
const MOST_ROWS_FOR_TAILS: usize = 2_000;
/// Without any excess hazard, the deaths fall below this interval in one cohort of 200.
const DEATHS_LEVEL: f64 = 0.99;
/// A shortfall of less than this share of the expected deaths changes no result visibly.
const LEAST_SHORTFALL: f64 = 0.02;
/// Deaths that pass the expected number by fewer standard deviations than this show no excess.
const LEAST_EXCESS: f64 = 1.0;

/// Adds to a whole fit's record what its checks find, and tells `progress`.
pub fn check_fit(fit: &mut Estimation, cohort: &Cohort, progress: &dyn Progress) {
    if fit.record.interrupted {
        return;
    }
    let start = Instant::now();
    let case_mix = cohort.case_mix();
    let (tails, (deaths, curves)) = rayon::join(
        || Fitted::new(fit).check_tails(&Subjects::cohort(&sample(&case_mix, MOST_ROWS_FOR_TAILS))),
        || {
            (
                compare_deaths(cohort),
                compare_with_estimates(fit, &sample(cohort, MOST_ROWS)),
            )
        },
    );
    let or_reason = |check: Result<Vec<Diagnostic>>| {
        check.unwrap_or_else(|cause| {
            vec![Diagnostic::notice(
                Code::ModelCheck,
                text!["A check of the fit could not be made: ", cause.problem],
            )]
        })
    };
    let found = [deaths, curves, Ok(misfits(fit)), tails]
        .map(or_reason)
        .concat();
    found
        .iter()
        .for_each(|diagnostic| progress.diagnostic(diagnostic));
    fit.record.note(found);
    fit.record.seconds += start.elapsed().as_secs_f64();
}

/// The cohort or, if it has more than `most` rows, a random part of its people.
pub(super) fn sample(cohort: &Cohort, most: usize) -> Cow<'_, Cohort> {
    let rows = cohort.exit.len();
    if rows <= most {
        return Cow::Borrowed(cohort);
    }
    let limit = u64::MAX / rows as u64 * most as u64;
    Cow::Owned(cohort.select(&Vec::from_iter(
        (0..rows).filter(|&row| cohort.lot(row) < limit),
    )))
}

/// An excess hazard cannot be negative, so the model has at least the life table's deaths.
fn compare_deaths(cohort: &Cohort) -> Result<Vec<Diagnostic>> {
    let Some([expected, observed]) = cohort.expected_and_observed_deaths()? else {
        return Ok(Vec::new());
    };
    let weighted = if cohort.is_sample() {
        ", by weight,"
    } else {
        ","
    };
    let words = format!(
        "There were {observed:.0} deaths{weighted} where the life table expects {expected:.1} from other causes"
    );
    let chance = normal_limit(DEATHS_LEVEL) * expected.sqrt();
    Ok(vec![
        if expected - observed > chance.max(LEAST_SHORTFALL * expected) {
            let problem = format!(
                "{words}. The model cannot go below the life table, so it understates survival, with intervals that are too narrow"
            );
            Diagnostic::warning(Code::FewerDeathsThanExpected, problem)
            .with_remedy("check that the event is death from any cause, that no deaths were missed, and that the life table is of these people")
        } else if observed - expected < LEAST_EXCESS * expected.sqrt() {
            let problem = format!(
                "{words}. That shows no excess, and the model cannot go below the life table, so its excess hazard rests on that bound and on the priors"
            );
            Diagnostic::warning(Code::NoExcessDeaths, problem)
            .with_remedy("compare it with the Pohar Perme estimate, and check that the life table is of these people, who may be healthier")
        } else {
            Diagnostic::notice(Code::ExpectedDeaths, words)
        },
    ])
}
